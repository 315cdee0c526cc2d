"""The size of a process that was seen only in part, which its timing can imitate.

While a season grows, an early one looks like a large one. So the level is not estimated and then
held, as it can be for a whole process. The evidence is worked out on a grid of levels, and each
batch of draws takes a level from that posterior.
"""

from dataclasses import replace

import numpy as np
import scipy

from rmpp.models.joint.alignment import Alignment
from rmpp.models.joint.amplitude import strata
from rmpp.models.joint.model import WarpPrior
from rmpp.models.joint.solution import DRAWS, Solution

_REACH = 5.0  # of the first grid, in logs
_POINTS = 9
_NEGLIGIBLE = 8.0  # nats


def log_factors(solution: Solution, batches: int, rng: np.random.Generator) -> np.ndarray:
    """By batch and process: stratified draws of the log of the factor on the present level."""
    processes = solution.events.processes
    low = np.full(processes, -_REACH)
    high = -low
    for _ in range(3):
        grid = np.linspace(low, high, _POINTS)
        scores = np.array([_log_posterior(solution, each, rng) for each in grid])
        likely = np.where(scores > scores.max(axis=0) - _NEGLIGIBLE, grid, np.nan)
        spacing = grid[1] - grid[0]
        low = np.nanmin(likely, axis=0) - spacing
        high = np.nanmax(likely, axis=0) + spacing

    fine = np.linspace(0, _POINTS - 1, 400)
    log_density = scipy.interpolate.PchipInterpolator(range(_POINTS), scores - scores.max(axis=0))
    density = np.exp(log_density(fine))
    cdf = density.cumsum(axis=0) / density.sum(axis=0)
    levels = (strata(processes, batches, rng) + rng.random((batches, processes))) / batches
    return grid[0] + spacing * fine[(cdf[:, np.newaxis] < levels).sum(axis=0).clip(max=399)]


def resized(solution: Solution, log_factor: np.ndarray) -> Solution:
    return replace(solution, process_levels=solution.process_levels.times(np.exp(log_factor)))


def align_anywhere(
    solution: Solution, prior: WarpPrior, draws: int, rng: np.random.Generator
) -> Alignment:
    around = replace(solution, warp=solution.survey(rng, prior, 2 * DRAWS).warp)
    return around.draw(rng, prior=prior, draws=draws)


def _log_posterior(
    solution: Solution, log_factor: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    solution = resized(solution, log_factor)
    is_warped = ~solution.locked
    evidence = align_anywhere(solution, solution.prior, 1, rng).evidence[0]
    log_level = np.log(solution.level[:, is_warped].mean(axis=1))
    log_prior = -0.5 * np.square(log_level) * solution.process_levels.shape
    return evidence + solution.events.counts @ is_warped * log_factor + log_prior

"""How large the warps are. Few events leave that in doubt, so the draws mix over it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from rmpp.models.joint import model
from rmpp.models.joint.hyperparameters import learnt_names, moved
from rmpp.models.joint.model import WarpPrior
from rmpp.models.joint.solution import Solution

TYPICAL = 0.6
"""The quantile of a scale at which templates are learnt. Its posterior has a long lower tail."""

_LOG_FACTORS = np.log([0.03, 0.25, 0.55, 0.8, 1.0, 1.3, 1.8, 2.8])
_WIDER = np.log(1.6)


class Scale(NamedTuple):
    """The posterior of one standard deviation, given the other hyperparameters."""

    name: str
    value: np.ndarray
    cdf: np.ndarray


def scale_posteriors(solution: Solution, rng: np.random.Generator) -> list[Scale]:
    """Of the slopes' and the shifts' standard deviations, from the evidence at a few values."""
    if solution.is_still:
        return []
    prior = solution.prior
    names = [name for name in learnt_names(solution.lattice) if name.endswith("_sd")]
    wide = prior
    for name in names:
        wide = moved(wide, name, _WIDER)
    bands = solution.bands(solution.survey(rng, wide).warp)
    priors = [moved(prior, name, distance) for name in names for distance in _LOG_FACTORS]
    evidence = solution.align(bands, priors, 0, rng).evidence.sum(axis=1)

    scales = []
    for name, scores in zip(names, evidence.reshape(len(names), -1), strict=True):
        tried = [getattr(moved(prior, name, distance), name) for distance in _LOG_FACTORS]
        logs, distinct = np.unique(np.log(tried), return_index=True)
        fine = np.linspace(logs[0], logs[-1], 400)
        log_density = scipy.interpolate.PchipInterpolator(logs, scores[distinct])(fine)
        log_density += model.log_normal(name, np.exp(fine))
        cdf = np.exp(log_density - log_density.max()).cumsum()
        scales.append(Scale(name, np.exp(fine), cdf / cdf[-1]))
    return scales


def rescaled(solution: Solution, rng: np.random.Generator) -> Solution:
    """With typical scales. Small strides would take long to come down to warps of no size."""
    if solution.rounds >= solution.problem.most_rounds:
        return solution
    scales = scale_posteriors(solution, rng)
    return replace(solution, prior=at_quantiles(solution.prior, scales, TYPICAL))


def at_quantiles(prior: WarpPrior, scales: list[Scale], levels: np.ndarray | float) -> WarpPrior:
    pairs = zip(scales, np.broadcast_to(levels, len(scales)), strict=True)
    values = {scale.name: float(np.interp(level, scale.cdf, scale.value)) for scale, level in pairs}
    return prior._replace(**values)

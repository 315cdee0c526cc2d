"""Pinned ends: the chain of a warp's slopes, given that it returns to no displacement."""

import numpy as np

from rmpp.models.joint.model import WarpPrior, autoregression, slope_chain

_FREQUENCIES = 48
_HIGHEST_FREQUENCY = 16.0  # over a standard deviation


def unstuck(prior: WarpPrior, segments: int, cells: int) -> WarpPrior:
    """The prior with its memory cut until a slope's innovations are half a cell.

    With less, slopes would stick to the lattice, and pinned ends would then favour no warp at all.
    """
    kept = max(1 - (0.5 / (cells * prior.slope_sd)) ** 2, 0.01)  # the squared correlation
    return prior._replace(memory=min(prior.memory, -2 / (segments * np.log(kept))))


def log_chance_of_return(
    prior: WarpPrior, slopes: np.ndarray, steps: np.ndarray, segments: int
) -> float:
    """That the steps of a lattice's chain sum to 0, which is what pinned ends condition on.

    The characteristic function of the sum is a product of matrices, and is then inverted.
    """
    first, later = slope_chain(prior, slopes, segments)
    cells = -steps[0]
    correlation, innovation_sd = autoregression(prior, segments)
    carried = np.cumsum(correlation ** np.arange(segments - 1))
    least_sd = cells * innovation_sd * np.linalg.norm(carried)  # of the sum, given the first step
    highest = min(np.pi, _HIGHEST_FREQUENCY / least_sd)
    # The sums with and without jumps differ much in spread, so the frequencies spread out from 0.
    finest = 0.5 / (segments * cells)
    node = np.linspace(0, np.arcsinh(highest / finest), _FREQUENCIES)
    weight = np.cosh(node) * node[1] * finest
    weight[0] /= 2
    weight[-1] = highest - weight[:-1].sum()

    turn = np.exp(1j * np.outer(steps, finest * np.sinh(node)))
    message = first[:, np.newaxis] * turn
    for _ in range(segments - 1):
        message = turn * (later @ message.view(float)).view(complex)
    return float(np.log(message.sum(axis=0).real @ weight / np.pi))

"""The priors of the warps and of the templates. Times are shares of the window.

A warp's term l has a variance in proportion to (1 + (l / corner)² / decay) ** -decay. While they
are small, the terms together move a time by `bend`, as a root mean square. Free ends add a shift
and a log stretch, and each covariate has a size of its own.

A template's log-density has a second-order random walk of some roughness, and is drawn back
towards its mean with some range.
"""

import inspect
import math

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.space import Space

BEND, CORNER, DECAY, SHIFT, STRETCH, EFFECT = range(6)

# Each hyperparameter is log-normal within bounds. The columns are the logs of its median, of its
# factor for one standard deviation, and of the bounds. An effect's size has a floor, or its many
# idle terms would shrink the few that are real.
SPREADS = np.log(
    [
        [0.01, 7.0, 1e-5, 0.4],
        [1.5, 2.5, 0.3, 50.0],
        [2.5, 1.6, 0.7, 8.0],
        [0.01, 7.0, 1e-5, 0.4],
        [0.02, 5.0, 1e-5, 0.7],
        [0.04, 2.0, 0.02, 0.4],
    ]
).round(6)
TEXTURES = np.log([[100.0, 20.0, 0.3, 1e6], [5.0, 3.0, 0.1, 100.0]]).round(6)
_BEND_BESIDE_SPELLS, _CLEAR_SPELLS = np.log([0.07, 1.8, 1e-5, 0.4]).round(6), 1.3
LARGEST_KINK = 4.0
"""The most that a template's second differences may spread. Beyond it, quadrature would fail."""


def spreads_for(dispersion: float) -> np.ndarray:
    """Spells can stand in for small warps. Beside them, a prior that favoured none would decide."""
    table = SPREADS.copy()
    if dispersion >= _CLEAR_SPELLS:
        table[BEND] = _BEND_BESIDE_SPELLS
    return table


@inlined
def log_hyperprior(table: np.ndarray, values: np.ndarray) -> float:
    total = 0.0
    for j in range(values.size):
        row = table[min(j, len(table) - 1)]
        if not row[2] <= values[j] <= row[3]:
            return -math.inf
        z = (values[j] - row[0]) / row[1]
        total -= 0.5 * z * z
    return total


def anchor(processes: int) -> float:
    """The weight of the penalty on the sum of the warps, which the data cannot identify.

    It counts as a warp's square would, so the prior stays proper and rescales as a whole.
    """
    return min(1.0, 2.5 / math.sqrt(processes))


def precision_at(space: Space, spread: np.ndarray) -> np.ndarray:
    """What `warp_precision` gives, for calls from Python."""
    out = np.empty(space.free + len(space.cosines))
    inspect.unwrap(warp_precision)(space, spread, out)
    return out


@inlined
def warp_precision(space: Space, spread: np.ndarray, out: np.ndarray) -> None:
    corner, decay = math.exp(spread[CORNER]), math.exp(spread[DECAY])
    mean_square = 0.0
    for term in range(1, len(space.cosines) + 1):
        x = term / corner
        precision = out[space.free + term - 1] = math.exp(decay * math.log(1 + x * x / decay))
        mean_square += 1 / (2 * math.pi * math.pi * term * term * precision)
    scale = mean_square * math.exp(-2 * spread[BEND])
    for j in range(space.free, out.size):
        out[j] *= scale
    if space.free:
        out[0], out[1] = math.exp(-2 * spread[SHIFT]), math.exp(-2 * spread[STRETCH])


@inlined
def effect_precision(space: Space, log_size: float, coefficient: int) -> float:
    """A shift, a stretch and the first cosine each move a time by about the effect's size."""
    term = coefficient - space.free + 1
    relative = term * term / (2 * math.pi * math.pi) if term > 0 else 1.0 if term < 0 else 1 / 12
    return relative * math.exp(-2 * log_size)


@inlined
def template_precision(space: Space, texture: np.ndarray) -> tuple[float, float]:
    """Of the coefficients' second differences, and of their departures from the mean."""
    pieces = float(space.per_unit)
    return pieces * pieces * pieces * math.exp(-2 * texture[0]), math.exp(
        -2 * texture[1]
    ) * 32 / pieces


@inlined
def add_template_precision(stiffness: float, spring: float, band: np.ndarray) -> None:
    for j in range(len(band)):
        band[j, 0] += spring
    for j in range(2, len(band)):
        band[j - 2, 0] += stiffness
        band[j - 1, 0] += 4 * stiffness
        band[j, 0] += stiffness
        band[j - 1, 1] -= 2 * stiffness
        band[j, 1] -= 2 * stiffness
        band[j, 2] += stiffness


@inlined
def log_template_prior(
    stiffness: float, spring: float, beta: np.ndarray, gradient: np.ndarray
) -> float:
    """Without its normalising constant. Its gradient is added to `gradient`."""
    mean = total = 0.0
    for j in range(beta.size):
        mean += beta[j]
    mean /= beta.size
    for j in range(beta.size):
        gradient[j] -= spring * (beta[j] - mean)
        total -= 0.5 * spring * (beta[j] - mean) * (beta[j] - mean)
    for j in range(beta.size - 2):
        kink = beta[j] - 2 * beta[j + 1] + beta[j + 2]
        gradient[j] -= stiffness * kink
        gradient[j + 1] += 2 * stiffness * kink
        gradient[j + 2] -= stiffness * kink
        total -= 0.5 * stiffness * kink * kink
    return total

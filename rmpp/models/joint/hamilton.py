"""What the moves of warps and of templates share.

Each block of coefficients has a likelihood that is roughly Gaussian. Its Fisher information plus
the prior's precision is the block's mass matrix, so that a few leaps cross the posterior.
"""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.banded import factorise, solve_lower, solve_upper
from rmpp.models.joint.space import copy

DURATION, _MOST_LEAPS = 1.7, 100
LEAPS_ACCEPTED, JUMPS_ACCEPTED = 0.8, 0.4


class Tuning(NamedTuple):
    """By block, the log-likelihood is roughly pull·x - x·fisher·x / 2. Frozen after warm-up."""

    fisher: np.ndarray  # banded
    pull: np.ndarray
    log_step: np.ndarray
    duration: np.ndarray  # of a trip
    log_jump: np.ndarray  # of the hyperparameters' proposals: holding the blocks, or carrying them


class Trip(NamedTuple):
    """Room to move one block."""

    position: np.ndarray
    gradient: np.ndarray
    momentum: np.ndarray  # whitened
    factor: np.ndarray


def new_trip(size: int, width: int) -> Trip:
    return Trip(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros((size, width)))


@inlined
def launch(
    tuning: Tuning, block: int, trip: Trip, rng: np.random.Generator
) -> tuple[int, float, float]:
    """Factorise the mass and draw a momentum; return the leaps, their size and the energy."""
    factorise(trip.factor)
    kinetic = 0.0
    for j in range(trip.momentum.size):
        trip.momentum[j] = rng.standard_normal()
        kinetic += 0.5 * trip.momentum[j] * trip.momentum[j]
    duration = tuning.duration[block] * (0.75 + 0.5 * rng.random())
    # Now and then much shorter steps, which get into and out of narrow places.
    chance = rng.random()
    step = math.exp(tuning.log_step[block]) * (
        1.0 if chance > 0.3 else 0.45 if chance > 0.08 else 0.18
    )
    return min(max(int(duration / step + rng.random()), 1), _MOST_LEAPS), step, kinetic


@inlined
def leap(trip: Trip, number: int, leaps: int, step: float) -> float:
    """Use the gradient at stop `number`, go on to the next, and return the kinetic energy."""
    solve_lower(trip.factor, trip.gradient)
    kick, kinetic = step if 0 < number < leaps else step / 2, 0.0
    for j in range(trip.momentum.size):
        speed = trip.gradient[j] = trip.momentum[j] = trip.momentum[j] + kick * trip.gradient[j]
        kinetic += 0.5 * speed * speed
    if number < leaps:
        solve_upper(trip.factor, trip.gradient)
        for j in range(trip.momentum.size):
            trip.position[j] += step * trip.gradient[j]
    return kinetic


@inlined
def carry(trip: Trip, direction: int) -> float:
    """Whiten the position (direction 1), or colour it again (-1); return the log-Jacobian.

    The Gaussian has the precision in `factor`, and that times its mean in `gradient`. Whitened
    under one prior and coloured under another, a block keeps what the data pin down, and
    rescales what they leave to the prior.
    """
    factor, x = trip.factor, trip.position
    log_det = factorise(factor)
    solve_lower(factor, trip.gradient)
    for j in range(x.size):
        if direction > 0:
            x[j] /= factor[j, 0]
            for d in range(1, min(x.size - j, factor.shape[1])):
                x[j] += factor[j + d, d] * x[j + d]
        x[j] -= direction * trip.gradient[j]
    if direction < 0:
        solve_upper(factor, x)
    return direction * log_det


@inlined
def load(tuning: Tuning, block: int, trip: Trip) -> None:
    """Start the precision, and its product with the mean, from the likelihood's share."""
    for j in range(len(trip.factor)):
        copy(tuning.fisher[block, j], trip.factor[j])
    copy(tuning.pull[block], trip.gradient)


@inlined
def decide(
    log_ratio: float,
    log_size: np.ndarray,
    index: int,
    aim: float,
    gain: float,
    rng: np.random.Generator,
) -> bool:
    """Metropolis's rule. While `gain` is positive, it also steers the proposal's size."""
    chance = math.exp(min(log_ratio, 0.0)) if log_ratio < math.inf else 0.0  # NaN is refused
    log_size[index] = min(max(log_size[index] + gain * (chance - aim), -7.0), 1.0)
    return rng.random() < chance

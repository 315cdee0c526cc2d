"""A move along a warp's ridge, which keeps the features that its events pin down.

In the prior's whitened coordinates, it proposes along the ridge's usual tangents, as the prior
would, and returns to the ridge along its usual normals by Newton's method.
"""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint import hamilton
from rmpp.models.joint.banded import factorise, solve_lower, solve_upper
from rmpp.models.joint.ridges import Ridges
from rmpp.models.joint.space import copy, fill
from rmpp.models.joint.warp import lay_out, to_coefficients
from rmpp.models.joint.warp_moves import Warps, conditional_prior, likelihood_of

_MOST_ITERATIONS, _ON_RIDGE, _SAME_POINT = 12, 1e-5, 1e-3  # in the prior's standard deviations


class Room(NamedTuple):
    """To move one warp. Its first rows serve a ridge with fewer features."""

    sd: np.ndarray  # the prior's
    points: np.ndarray  # whitened: the state, the proposal, and the way back
    normal: np.ndarray  # orthonormal
    held: np.ndarray  # the features at the state
    row: np.ndarray  # of the Jacobian of the features, along the normals
    gram: np.ndarray  # that Jacobian's, banded
    step: np.ndarray


def new_room(ridges: Ridges) -> Room:
    most, size = ridges.normal.shape[1:]
    return Room(*map(np.zeros, (size, (3, size), (most, size), most, most, (most, most), most)))


@inlined
def tries(ridges: Ridges, i: int) -> int:
    """The shorter its proposals must be, the more of them a sweep makes."""
    return min(int(1 + 1.2 * math.exp(-2 * ridges.log_angle[i])), 5) if ridges.features[i] else 0


@inlined
def slide(
    w: Warps, ridges: Ridges, room: Room, i: int, gain: float, rng: np.random.Generator
) -> None:
    """Move process i, whose likelihood must be up to date, as it is after `glide`."""
    here, points, normal = w.state.warp[i], room.points, room.normal[: ridges.features[i]]
    conditional_prior(w, i)
    angle = min(math.exp(ridges.log_angle[i]), math.pi / 2) * (1.0 if rng.random() < 0.8 else 0.4)
    for j in range(here.size):
        room.sd[j] = 1 / math.sqrt(w.precision[1, j])
        points[0, j] = points[2, j] = (here[j] - w.centre[j]) / room.sd[j]
        points[1, j] = math.cos(angle) * points[0, j] + math.sin(angle) * rng.standard_normal()
    for k in range(len(normal)):
        for j in range(here.size):
            normal[k, j] = ridges.normal[i, k, j] * room.sd[j]
        for earlier in range(k):
            _add(normal[k], -_dot(normal[k], normal[earlier]), normal[earlier])
        _add(normal[k], 1 / math.sqrt(_dot(normal[k], normal[k])) - 1, normal[k])

    log_ratio, likelihood = -w.likelihood[i], 0.0
    for leg in range(3):
        point, start = points[leg], points[max(leg - 1, 0)]
        for k in range(len(normal)):
            _add(point, _dot(start, normal[k]) - _dot(point, normal[k]), normal[k])
        log_density = -_restore(w, ridges.weights[i], room, normal, point, leg == 0)
        for k in range(len(normal)):
            log_density -= _dot(point, normal[k]) * _dot(point, normal[k]) / 2
        log_ratio += log_density if leg else -log_density
        if leg == 1:
            copy(w.cells.coefficients, w.proposal[i])
            likelihood = likelihood_of(w, i, 1) if log_ratio > -math.inf else -math.inf
            aim = hamilton.JUMPS_ACCEPTED
            if not hamilton.decide(log_ratio + likelihood, ridges.log_angle, i, aim, gain, rng):
                return
    # The move is reversible only if Newton's method also finds the way back.
    _add(points[2], -1.0, points[0])
    if log_ratio > -math.inf and _dot(points[2], points[2]) < _SAME_POINT * _SAME_POINT:
        w.likelihood[i] = likelihood
        for j in range(here.size):
            w.total[j] += w.proposal[i, j] - here[j]
            here[j] = w.proposal[i, j]


@inlined
def _restore(
    w: Warps, weights: np.ndarray, room: Room, normal: np.ndarray, point: np.ndarray, is_state: bool
) -> float:
    """Bring `point` onto the ridge, and leave its warp in the cells.

    Return the log-determinant of the features' Jacobian along the normals, or inf on failure.
    """
    cells, count = w.cells, len(normal)
    gram, step = room.gram[:count], room.step[:count]
    for _ in range(_MOST_ITERATIONS):
        for j in range(point.size):
            cells.coefficients[j] = w.centre[j] + room.sd[j] * point[j]
        lay_out(w.space, cells)
        for a in range(count):
            fill(gram[a], 0.0)
            step[a] = 0.0
        for k in range(count):
            feature = _dot(weights[k, 0], cells.knot) + _dot(weights[k, 1], cells.slope)
            if is_state:
                room.held[k] = feature
            copy(weights[k, 0], cells.by_knot)
            copy(weights[k, 1], cells.by_slope)
            to_coefficients(w.space, cells)
            for j in range(point.size):
                cells.gradient[j] *= room.sd[j]
            for a in range(count):
                room.row[a] = _dot(cells.gradient, normal[a])
                step[a] += room.row[a] * (room.held[k] - feature)
                for d in range(a + 1):
                    gram[a, d] += room.row[a] * room.row[a - d]
        log_det = factorise(gram)
        solve_lower(gram, step)
        solve_upper(gram, step)
        distance = _dot(step, step)
        if distance < _ON_RIDGE * _ON_RIDGE:
            return log_det
        if not distance < 100:
            break
        for a in range(count):
            _add(point, step[a], normal[a])
    return math.inf


@inlined
def _dot(x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for j in range(x.size):
        total += x[j] * y[j]
    return total


@inlined
def _add(x: np.ndarray, multiple: float, y: np.ndarray) -> None:
    for j in range(x.size):
        x[j] += multiple * y[j]

"""During warm-up, the Fisher information and the gradient of each block's likelihood."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.space import AT_NODES, NODES, copy
from rmpp.models.joint.template_moves import Templates, gauged_likelihood
from rmpp.models.joint.warp import log_template, place, seen_mass
from rmpp.models.joint.warp_moves import Warps, likelihood_of

_EVENTS_PER_COEFFICIENT = 12  # at each look; more would only sharpen a rough guide


class Seen(NamedTuple):
    """Sums over some states, by block."""

    fisher: np.ndarray
    gradient: np.ndarray
    position: np.ndarray
    likelihood: np.ndarray


@inlined
def look_at_warps(w: Warps, seen: Seen, turn: int, lift: np.ndarray) -> None:
    """Add up the outer products of the events' scores. `lift` is room for `_differentiate`."""
    events, cells, score, ratio = w.events, w.cells, w.centre, w.space.pieces_per_cell
    mass = w.tables.mass
    for i in range(len(events.counts)):
        copy(w.state.warp[i], cells.coefficients)
        seen.likelihood[i] += likelihood_of(w, i, 0)
        for c in range(0 if w.space.truncated else len(mass)):  # which warps need not know
            whole = mass[c, mass.shape[1] - 1] - mass[c, 0]
            seen.likelihood[i] -= w.weight * events.counts[i, c] * math.log(whole)
        for j in range(score.size):
            seen.gradient[i, j] += w.weight * cells.gradient[j]
            seen.position[i, j] += cells.coefficients[j]
        _differentiate(w, lift)
        a, part_a, slope_a = place(cells, events.window[i, 0], np.uint64(0))
        b, part_b, slope_b = place(cells, events.window[i, 1], a)
        start, end = NODES * ratio * (a + part_a), NODES * ratio * (b + part_b)
        first, last, g = events.first[i], events.first[i + 1], a
        stride = 1 + (last - first) // (_EVENTS_PER_COEFFICIENT * score.size)
        for e in range(first + turn % stride, last, stride):
            g, part, slope = place(cells, w.state.time[e], g)
            after, channel = g + np.uint64(1), events.channel[e]
            pull = ratio * log_template(w.tables.cubic, channel, ratio * (g + part))[1]
            pull -= (cells.slope[after] - cells.slope[g]) / slope
            inside, left, right = seen_mass(w.tables, channel, start, end)
            for j in range(score.size):
                score[j] = -(lift[1, g, j] * (1 - part) + lift[1, after, j] * part) / slope
            _add_lift(lift, g, part, -pull / slope, score)
            _add_lift(lift, a, part_a, -NODES * ratio * left / (inside * slope_a), score)
            _add_lift(lift, b, part_b, NODES * ratio * right / (inside * slope_b), score)
            for j in range(score.size):
                row, weight = seen.fisher[i, j], w.weight * stride * score[j]
                for d in range(j + 1):
                    row[d] += weight * score[np.uint64(j - d)]


@inlined
def _add_lift(lift: np.ndarray, g: np.uint64, part: float, size: float, out: np.ndarray) -> None:
    """Add a multiple of the derivatives of T at one place."""
    knot, left, right = lift[0, g], lift[1, g], lift[1, g + np.uint64(1)]
    for j in range(out.size):
        out[j] += size * (knot[j] + part * (left[j] + part * (right[j] - left[j]) / 2))


@inlined
def _differentiate(w: Warps, lift: np.ndarray) -> None:
    """The derivatives of the knots, and of the slopes, by edge and coefficient."""
    space, knot, slope = w.space, w.cells.knot, w.cells.slope
    opens, closes = space.margin, knot.size - 1 - space.margin
    stretch, pivot = knot[closes] - knot[opens], space.pivot_edge
    for term in range(len(space.cosines)):
        j = space.free + term
        for g in range(knot.size):
            lift[1, g, j] = slope[g] * w.cells.response[g] * space.cosines[term, g]
            lift[0, g, j] = lift[0, g - 1, j] + (lift[1, g - 1, j] + lift[1, g, j]) / 2 if g else 0
        start, growth = lift[0, pivot, j], (lift[0, closes, j] - lift[0, opens, j]) / stretch
        for g in range(knot.size):
            lift[0, g, j] -= start + growth * (knot[g] - knot[pivot])
            lift[1, g, j] -= growth * slope[g]
    for g in range(knot.size if space.free else 0):
        lift[0, g, 0], lift[0, g, 1] = 1.0, knot[g] - knot[pivot]
        lift[1, g, 1] = slope[g]


@inlined
def look_at_templates(t: Templates, seen: Seen) -> None:
    """Add up the expected information. It must follow `sum_events`."""
    for c in range(len(t.likelihood)):
        beta = t.state.template[c]
        copy(beta, t.trip.position)
        gauged_likelihood(t, c, True)
        offset = 0.0
        for j in range(beta.size):
            offset += t.gauge[c, j] * beta[j]
        for j in range(beta.size):
            seen.gradient[c, j] += t.trip.gradient[j] + offset * t.gauge[c, j]
            seen.position[c, j] += beta[j]
        for node in range(NODES * (beta.size - 3)):
            expected, at = t.weight * max(t.sums.exposure[node], 0.0), AT_NODES[node % NODES]
            for a in range(4):
                for b in range(a + 1):
                    seen.fisher[c, node // NODES + a, a - b] += expected * at[a] * at[b]

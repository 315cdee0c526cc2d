"""One process's log-likelihood as a function of its warp and gain, with the templates fixed."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled, inlined, unsigned
from rmpp.models.joint.basis import Basis
from rmpp.models.joint.density.arrays import add_rows, exponentiate, fill, split
from rmpp.models.joint.density.template import Tables, log_template
from rmpp.models.joint.model import FLOOR, SOFTNESS, Model, State


class Curves(NamedTuple):
    """The process that was last evaluated. A name with "by" is a derivative of its likelihood."""

    coefficients: np.ndarray
    knot: np.ndarray
    slope: np.ndarray
    response: np.ndarray  # of the log slope to the cosine series
    gain: np.ndarray
    ends: np.ndarray  # of its window, in cells
    mass: np.ndarray  # the expected events of each channel, at a level of 1
    by_coefficient: np.ndarray
    by_knot: np.ndarray
    by_slope: np.ndarray
    by_gain: np.ndarray
    by_mass: np.ndarray

    @classmethod
    def empty(cls, basis: Basis, channels: int) -> "Curves":
        size, edges, gains = basis.size, basis.cells + 1, basis.gain_cosines.shape[1]
        lengths = size, edges, edges, edges, gains, 2, channels, size, edges, edges, gains, channels
        return cls(*map(np.zeros, lengths))


@compiled
def log_likelihood(
    model: Model,
    state: State,
    tables: Tables,
    curves: Curves,
    process: int,
    with_value: bool,
    with_gradient: bool,
) -> float:
    """Of the channels that are not locked, up to a constant. It leaves its work in `curves`."""
    events, basis, one = model.events, model.basis, unsigned(1)
    processes, whole = len(events.counts), curves.coefficients
    for j in range(whole.size):
        whole[j] = state.coefficients[process, j]
    add_rows(events.covariate[process], state.coefficients[processes:], whole)
    _lay_out(basis, curves)
    opens, closes = events.window[process, 0], events.window[process, 1]
    cells, gain = curves.knot.size - 1, curves.gain
    if not (curves.knot[0] < opens + 1e-9 and closes - 1e-9 < curves.knot[cells]):
        return -math.inf
    fill(curves.by_knot, 0.0)
    fill(curves.by_slope, 0.0)
    fill(curves.by_gain, 0.0)
    to_pieces, to_gain = tables.cubic.shape[1] / cells, (gain.size - 1) / cells
    per_unit = cells - 2 * basis.margin
    first, last = events.first[process], events.first[process + 1]
    times, channels = state.time[first:last], events.channel[first:last]
    g_opens, part_opens, slope_opens = place(curves, opens, unsigned(0))
    g, total, product = g_opens, 0.0, 1.0
    for event in range(times.size):
        if model.locked[channels[event]]:
            continue
        g, part, slope = place(curves, times[event], g)
        x = np.int64(g) + part
        value, rise = log_template(tables.cubic, channels[event], to_pieces * x)
        e, along = split(to_gain * x, gain.size - 1)
        step = gain[e + one] - gain[e]
        there = gain[e] + along * step
        per_both = 1 / (there * slope)
        per_gain, per_slope = per_both * slope, per_both * there
        total, product = total + value, product * (slope * per_unit * per_gain)
        if not 1e-200 < product < 1e200:
            total, product = total - math.log(product), 1.0
        if with_gradient:
            curves.by_gain[e] += (1 - along) * per_gain
            curves.by_gain[e + one] += along * per_gain
            _pull(curves, g, part, per_slope, to_pieces * rise + to_gain * step * per_gain, 1.0)
    total = model.weight * (total - math.log(product))

    g, part, slope = place(curves, closes, g)
    curves.ends[0], curves.ends[1] = np.int64(g_opens) + part_opens, np.int64(g) + part
    _integrate(tables, curves)
    for c in range(curves.mass.size):
        count = model.weight * events.counts[process, c] + state.shape[c]
        curves.by_mass[c] = 0.0
        if count > 0 and not model.locked[c]:
            exposure = state.shape[c] + model.weight * curves.mass[c]
            if not curves.mass[c] > 0:  # rounding has swallowed it
                return -math.inf
            curves.by_mass[c] = -count / exposure
            if with_value:
                total -= count * math.log(exposure)
    if with_gradient:
        by_opens, by_closes = _differentiate_integral(tables, curves)
        _pull(curves, g_opens, part_opens, 1 / slope_opens, by_opens, 0.0)
        _pull(curves, g, part, 1 / slope, by_closes, 0.0)
        _to_coefficients(basis, curves, model.weight)
    return total


@inlined
def place(curves: Curves, time: float, g: np.uint64) -> tuple[np.uint64, float, float]:
    """The cell in which T reaches this time, how far through it, and T's slope there.

    The search starts at the cell g.
    """
    one = unsigned(1)
    while time >= curves.knot[g + one] and g + unsigned(2) < unsigned(curves.knot.size):
        g += one
    while time < curves.knot[g] and g >= one:
        g -= one
    left, rest = curves.slope[g], 2 * max(time - curves.knot[g], 0.0)
    slope = math.sqrt(abs(left * left + (curves.slope[g + one] - left) * rest))
    return g, min(rest / (left + slope), 1.0), slope


@inlined
def gain_at(curves: Curves, share: float) -> float:
    e, along = split(share * (curves.gain.size - 1), curves.gain.size - 1)
    return float(curves.gain[e] + along * (curves.gain[e + unsigned(1)] - curves.gain[e]))


@inlined
def _lay_out(basis: Basis, curves: Curves) -> None:
    """What `model.warps` and `model.gains` give."""
    whole, knot, slope = curves.coefficients, curves.knot, curves.slope
    fill(slope, 1.0)
    add_rows(whole[basis.free :], basis.cosines, slope)
    for g in range(slope.size):
        root = math.sqrt(slope[g] * slope[g] + SOFTNESS * SOFTNESS)
        bent = slope[g] + root
        slope[g], curves.response[g] = bent + 2 * FLOOR, bent / (root * (bent + 2 * FLOOR))
    level = knot[0] = 0.0
    for g in range(slope.size - 1):
        level = knot[g + 1] = level + (slope[g] + slope[g + 1]) / 2
    shift = whole[0] if basis.free else 0.0
    stretch = math.exp(whole[1]) if basis.free > 1 else 1.0
    scale = stretch / (knot[knot.size - 1 - basis.margin] - knot[basis.margin])
    start = basis.pivot + shift - scale * knot[basis.pivot_edge]
    for g in range(slope.size):
        knot[g], slope[g] = start + scale * knot[g], scale * slope[g]
    fill(curves.gain, 0.0)
    add_rows(whole[basis.free + len(basis.cosines) :], basis.gain_cosines, curves.gain)
    exponentiate(curves.gain)


@inlined
def _end(tables: Tables, curves: Curves, end: int) -> tuple[np.uint64, float, np.uint64, float]:
    """A window's end: its slice and how far through it, and likewise that slice's gain cell."""
    slices, cells = len(tables.below), curves.gain.size - 1
    s, within = split(curves.ends[end] * slices / (curves.knot.size - 1), slices)
    e, along = split((s + 0.5) * cells / slices, cells)
    return s, within, e, along


@inlined
def _integrate(tables: Tables, curves: Curves) -> None:
    """The gain is a sum of hats, one on each edge. The window cuts two of them at either end."""
    gain, mass = curves.gain, curves.mass
    fill(mass, 0.0)
    first, last = _end(tables, curves, 0)[2], _end(tables, curves, 1)[2]
    add_rows(gain[first:last], tables.hat[first:last], mass)
    for end in range(2):
        (s, within, e, along), sign = _end(tables, curves, end), 2.0 * end - 1
        left, right = sign * gain[e], sign * gain[e + unsigned(1)]
        own, below = within * (left + along * (right - left)), tables.below[s]
        for c in range(mass.size):
            mass[c] += left * below[0, c] + right * below[1, c] + own * below[2, c]


@inlined
def _differentiate_integral(tables: Tables, curves: Curves) -> tuple[float, float]:
    """Add the masses' part of `by_gain`, and return the derivatives by the window's ends."""
    gain, by_mass, by_opens, by_end = curves.gain, curves.by_mass, 0.0, 0.0
    first, last = _end(tables, curves, 0)[2], _end(tables, curves, 1)[2]
    for c in range(by_mass.size):
        hats, by_gain = tables.hat_by_channel[c, first:last], curves.by_gain[first:last]
        for j in range(hats.size):
            by_gain[j] += by_mass[c] * hats[j]
    for end in range(2):
        (s, within, e, along), sign = _end(tables, curves, end), 2.0 * end - 1
        left = right = own = 0.0
        for c in range(by_mass.size):
            left += by_mass[c] * tables.below[s, 0, c]
            right += by_mass[c] * tables.below[s, 1, c]
            own += by_mass[c] * tables.below[s, 2, c]
        after = e + unsigned(1)
        curves.by_gain[e] += sign * (left + within * (1 - along) * own)
        curves.by_gain[after] += sign * (right + within * along * own)
        there = gain[e] + along * (gain[after] - gain[e])
        by_opens, by_end = by_end, sign * own * there * len(tables.below) / (curves.knot.size - 1)
    return by_opens, by_end


@inlined
def _pull(
    curves: Curves, g: np.uint64, part: float, per_slope: float, rise: float, events: float
) -> None:
    """Add the derivatives of a term that has this `rise` in S(t), and of -`events` · log T'."""
    after, direct = g + unsigned(1), events * per_slope
    lift = (direct * (curves.slope[after] - curves.slope[g]) - rise) * per_slope
    share = part * (lift * part / 2 - direct)
    curves.by_knot[g] += lift
    curves.by_slope[g] += lift * part - direct - share
    curves.by_slope[after] += share


@inlined
def _to_coefficients(basis: Basis, curves: Curves, weight: float) -> None:
    """The chain rule through `_lay_out`. A slope lifts all later knots."""
    slope, by_slope, gradient = curves.slope, curves.by_slope, curves.by_coefficient
    last, by_shift, by_log_stretch = slope.size - 1, 0.0, 0.0
    for g in range(last, 0, -1):
        by_shift += curves.by_knot[g]
        by_slope[g] += by_shift / 2
        by_slope[g - 1] += by_shift / 2
    by_shift += curves.by_knot[0]
    _add_trapezoid(by_slope[: basis.pivot_edge + 1], -by_shift)
    for g in range(slope.size):
        by_log_stretch += by_slope[g] * slope[g]
    stretch = curves.knot[last - basis.margin] - curves.knot[basis.margin]
    _add_trapezoid(by_slope[basis.margin : slope.size - basis.margin], -by_log_stretch / stretch)
    for g in range(slope.size):
        by_slope[g] *= weight * slope[g] * curves.response[g]
    for e in range(curves.gain.size):
        curves.by_gain[e] *= weight * curves.gain[e]
    fill(gradient, 0.0)
    for j in range(basis.free):
        gradient[j] = weight * (by_log_stretch if j else by_shift)
    warp_size = basis.free + len(basis.cosines)
    add_rows(by_slope, basis.cosines_by_edge, gradient[basis.free : warp_size])
    add_rows(curves.by_gain, basis.gain_cosines_by_edge, gradient[warp_size:])


@inlined
def _add_trapezoid(values: np.ndarray, size: float) -> None:
    for g in range(values.size):
        values[g] += size
    values[0] -= size / 2
    values[values.size - 1] -= size / 2

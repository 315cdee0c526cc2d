"""One process's log-likelihood as a function of its warp T, with the templates fixed.

With S the inverse of T, an event of channel c has the density f_c(S(x)) S'(x) / Z_c, where Z_c is
the mass of f_c that the process's window sees. T' is 1 plus a cosine series, bent upwards where
it would near 0. So T is almost linear in its coefficients, and their posterior almost Gaussian.
"""

import math

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.events import Events
from rmpp.models.joint.space import FLOOR, NODES, SOFTNESS, Space, fill
from rmpp.models.joint.state import Cells, Tables


@inlined
def lay_out(space: Space, cells: Cells) -> None:
    """Compute T from `cells.coefficients`."""
    theta, knot, slope, response = cells.coefficients, cells.knot, cells.slope, cells.response
    fill(slope, 1.0)
    for term in range(len(space.cosines)):
        weight, cosine = theta[space.free + term], space.cosines[term]
        for g in range(slope.size):
            slope[g] += weight * cosine[g]
    for g in range(slope.size):
        root = math.sqrt(slope[g] * slope[g] + SOFTNESS * SOFTNESS)
        bent = slope[g] + root
        slope[g], response[g] = bent + 2 * FLOOR, bent / (root * (bent + 2 * FLOOR))
    level = knot[0] = 0.0
    for g in range(slope.size - 1):
        level = knot[g + 1] = level + (slope[g] + slope[g + 1]) / 2
    shift, stretch = (theta[0], math.exp(theta[1])) if space.free else (0.0, 1.0)
    scale = stretch / (knot[knot.size - 1 - space.margin] - knot[space.margin])
    start = space.pivot + shift - scale * knot[space.pivot_edge]
    for g in range(slope.size):
        knot[g], slope[g] = start + scale * knot[g], scale * slope[g]


@inlined
def place(cells: Cells, x: float, g: np.uint64) -> tuple[np.uint64, float, float]:
    """The cell in which T reaches x, how far through it, and T' there. The search starts at g."""
    one = np.uint64(1)  # unsigned, so that indexing is quick
    while x >= cells.knot[g + one] and g + np.uint64(2) < np.uint64(cells.knot.size):
        g += one
    while x < cells.knot[g] and g >= one:
        g -= one
    left, rest = cells.slope[g], 2 * max(x - cells.knot[g], 0.0)
    slope = math.sqrt(abs(left * left + (cells.slope[g + one] - left) * rest))
    return g, min(rest / (left + slope), 1.0), slope


@inlined
def split(x: float, cells: int) -> tuple[np.uint64, float]:
    """The whole part of x, as an index below `cells`, and the rest."""
    whole = min(int(x), cells - 1)
    return np.uint64(whole), x - whole


@inlined
def log_template(cubic: np.ndarray, channel: int, u: float) -> tuple[float, float]:
    """The log-density at u, which counts pieces, and its slope."""
    j, r = split(u, cubic.shape[1])
    b, c, d = cubic[channel, j, 1], cubic[channel, j, 2], cubic[channel, j, 3]
    return cubic[channel, j, 0] + r * (b + r * (c + r * d)), b + r * (2 * c + r * 3 * d)


@inlined
def seen_mass(tables: Tables, channel: int, start: float, end: float) -> tuple[float, float, float]:
    """The mass between two places counted in nodes, and the heights there."""
    a, part_a = split(start, tables.height.shape[1])
    b, part_b = split(end, tables.height.shape[1])
    left, right = tables.height[channel, a], tables.height[channel, b]
    mass = tables.mass[channel, b] - tables.mass[channel, a] + part_b * right - part_a * left
    # Where rounding has swallowed the mass, so has it the likelihood.
    return mass if mass > 1e-10 * abs(tables.mass[channel, a]) else math.nan, left, right


@inlined
def log_likelihood(
    events: Events,
    space: Space,
    tables: Tables,
    time: np.ndarray,
    process: int,
    cells: Cells,
    wanted: int,
) -> float:
    """At `cells.coefficients`, up to a constant, with its gradient in `cells.gradient`.

    It is -inf if the window runs off the template. To save time, a negative `wanted` asks only
    for the gradient, and a positive one only for the value.
    """
    lay_out(space, cells)
    opens, closes = events.window[process, 0], events.window[process, 1]
    if not (cells.knot[0] < opens + 1e-9 and closes - 1e-9 < cells.knot[cells.knot.size - 1]):
        return -math.inf
    fill(cells.by_knot, 0.0)
    fill(cells.by_slope, 0.0)
    ratio, cells_per_unit = space.pieces_per_cell, space.per_unit / space.pieces_per_cell
    first, last = events.first[process], events.first[process + 1]
    times, channels = time[first:last], events.channel[first:last]
    g_start, part_start, slope_start = place(cells, opens, np.uint64(0))
    g, total, slopes = g_start, 0.0, 1.0
    for e in range(times.size):
        g, part, slope = place(cells, times[e], g)
        value, pull = log_template(tables.cubic, channels[e], ratio * (g + part))
        total, slopes = total + value, slopes * (slope * cells_per_unit)
        if not 1e-200 < slopes < 1e200:
            total, slopes = total - math.log(slopes), 1.0
        if wanted <= 0:
            _pull(cells, g, part, slope, ratio * pull, 1.0)

    if space.truncated:
        g, part, slope = place(cells, closes, g)
        start, end = NODES * ratio * (g_start + part_start), NODES * ratio * (g + part)
        pull_start = pull_end = 0.0
        for c in range(events.counts.shape[1]):
            count = events.counts[process, c]
            if count > 0:
                mass, left, right = seen_mass(tables, c, start, end)
                share = NODES * ratio * count / mass
                pull_start, pull_end = pull_start + share * left, pull_end - share * right
                if wanted >= 0:
                    total -= count * math.log(mass)
        _pull(cells, g_start, part_start, slope_start, pull_start, 0.0)
        _pull(cells, g, part, slope, pull_end, 0.0)
    if wanted <= 0:
        to_coefficients(space, cells)
    return total - math.log(slopes)


@inlined
def _pull(
    cells: Cells, g: np.uint64, part: float, slope: float, pull: float, events: float
) -> None:
    """Add the derivatives of a term with this slope in S(x), and of `events` times -log T'."""
    after, per_slope = g + np.uint64(1), 1 / slope
    direct = events * per_slope
    lift = (direct * (cells.slope[after] - cells.slope[g]) - pull) * per_slope
    share = part * (lift * part / 2 - direct)
    cells.by_knot[g] += lift
    cells.by_slope[g] += lift * part - direct - share
    cells.by_slope[after] += share


@inlined
def to_coefficients(space: Space, cells: Cells) -> None:
    """The chain rule, from derivatives by the knots and slopes. A slope lifts all later knots."""
    slope, by_slope, last = cells.slope, cells.by_slope, cells.slope.size - 1
    later = whole = 0.0
    for g in range(last, 0, -1):
        later += cells.by_knot[g]
        by_slope[g] += later / 2
        by_slope[g - 1] += later / 2
    later += cells.by_knot[0]
    _add_trapezoid(by_slope[: space.pivot_edge + 1], -later)
    for g in range(slope.size):
        whole += by_slope[g] * slope[g]
    stretch = cells.knot[last - space.margin] - cells.knot[space.margin]
    if space.free:
        cells.gradient[0], cells.gradient[1] = later, whole
    _add_trapezoid(by_slope[space.margin : slope.size - space.margin], -whole / stretch)
    for g in range(slope.size):
        by_slope[g] *= slope[g] * cells.response[g]
    for term in range(len(space.cosines)):
        cosine = space.cosines[term]
        a, b, c, d = cosine[last] * by_slope[last], 0.0, 0.0, 0.0
        for quarter in range(last // 4):  # four sums, so that none waits for another
            g = 4 * quarter
            a, b = a + cosine[g] * by_slope[g], b + cosine[g + 1] * by_slope[g + 1]
            c, d = c + cosine[g + 2] * by_slope[g + 2], d + cosine[g + 3] * by_slope[g + 3]
        cells.gradient[space.free + term] = (a + b) + (c + d)


@inlined
def _add_trapezoid(values: np.ndarray, size: float) -> None:
    for g in range(values.size):
        values[g] += size
    values[0] -= size / 2
    values[values.size - 1] -= size / 2

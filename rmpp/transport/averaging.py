"""From distribution functions to their Fréchet–Wasserstein mean, warps and registered times.

The mean's quantile function is the average of the processes' quantile functions. Each cdf is taken
as straight between its knots, so the average is straight between the pooled levels of all knots.
One pass through those levels in order gives everything, however flat a cdf is in a gap.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from rmpp._support.jit import compiled, inlined, unsigned
from rmpp._support.parallel import parallel_map

_VALUES_PER_TASK = 2**22
VALUES_IN_CACHE = 2**16


class Curves(Protocol):
    """Strictly increasing distribution functions on [0, 1], by draw and process."""

    @property
    def shape(self) -> tuple[int, int]: ...
    def draws(self, rows: slice) -> "Curves": ...
    def knots(self) -> np.ndarray: ...
    def cdf(self, x: np.ndarray) -> np.ndarray: ...
    def density(self, x: np.ndarray) -> np.ndarray: ...


class Transport(NamedTuple):
    warp: np.ndarray  # draw, process, grid point
    frechet_cdf: np.ndarray  # draw, grid point
    registered: np.ndarray  # draw, event

    @classmethod
    def empty(cls, draws: int, processes: int, points: int, events: int) -> "Transport":
        warp = np.empty((draws, processes, points))
        return cls(warp, np.empty((draws, points)), np.empty((draws, events)))


class _Events(NamedTuple):
    process: np.ndarray
    knot: np.ndarray  # the last one before the event...
    part: np.ndarray  # ...and how far the event is on the way to the next


class _Pooled(NamedTuple):
    """One draw's levels of all processes, in rising order."""

    slope: np.ndarray  # of each quantile function, from each knot to the next
    rank: np.ndarray  # of each knot's level among the pooled ones
    level: np.ndarray  # by rank
    mean: np.ndarray  # the mean quantile at each level
    passed: np.ndarray  # by process, the last knot that the climb has passed


def blocks(draws: int, values_per_draw: int, at_once: int = _VALUES_PER_TASK) -> list[slice]:
    """Equal runs of draws that are small enough to work on at once."""
    count = min(draws, math.ceil(draws * max(values_per_draw, 1) / at_once))
    return [slice(draws * i // count, draws * (i + 1) // count) for i in range(count)]


def transport(
    curves: Curves,
    grid: np.ndarray,
    event_time: np.ndarray,
    event_process: np.ndarray,
    window: tuple[float, float] = (0.0, 1.0),
) -> Transport:
    """Warps and Fréchet mean at the increasing `grid`, and each event's registered time.

    Times come in on [0, 1] and go out on `window`.
    """
    draws, processes = curves.shape
    out = Transport.empty(draws, processes, grid.size, event_time.size)
    knots = curves.knots()
    stencil = _stencil(knots)
    knot = np.minimum(knots.searchsorted(event_time, side="right"), knots.size - 1) - 1
    part = (event_time - knots[knot]) / np.diff(knots)[knot]
    events = _Events(event_process.astype(np.int64), knot, part)

    def run(rows: slice) -> None:
        cdfs = np.ascontiguousarray(curves.draws(rows).cdf(knots))
        cdfs[..., 0] = 0.0
        cdfs[..., -1] = 1.0
        for part in blocks(len(cdfs), cdfs[0].size, VALUES_IN_CACHE):
            block = Transport(*(array[rows][part] for array in out))
            owners = order_levels(cdfs[part])
            _transport_draws(cdfs[part], owners, knots, stencil, grid, events, block)
            stretch(block.warp, window)
            stretch(block.registered, window)

    parallel_map(run, blocks(draws, processes * knots.size), "Registering")
    return out


def order_levels(cdfs: np.ndarray) -> np.ndarray:
    """By draw, the process of each pooled level in rising order, without the first knot's."""
    processes = np.arange(cdfs.shape[1])
    bits = (processes.size - 1).bit_length()
    # A key sorts as its level does, with the process in its low bits. argsort is much slower.
    keys = (cdfs[..., 1:] * 2.0 ** (62 - bits)).astype(np.int64)
    keys <<= bits
    keys |= processes[:, np.newaxis]
    keys = keys.reshape(len(cdfs), -1)
    keys.sort()
    keys &= (1 << bits) - 1
    return keys


def stretch(times: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """Carry times from [0, 1] to the window, in place. Its ends are met exactly."""
    start, end = window
    width = end - start
    if start + width < end:
        width = math.nextafter(width, math.inf)
    times *= width
    times += start
    return np.minimum(times, end, out=times)


def _stencil(knots: np.ndarray) -> np.ndarray:
    """By knot: the weights of five levels around it that give a cdf's slope there."""
    first = np.clip(np.arange(knots.size) - 2, 0, knots.size - 5)
    offsets = knots[first[:, np.newaxis] + np.arange(5)] - knots[:, np.newaxis]
    width = np.ptp(offsets, axis=1, keepdims=True)
    powers = (offsets / width)[..., np.newaxis] ** np.arange(5)
    return np.linalg.inv(powers)[:, 1] / width  # the linear term of the quartic through them


@compiled
def _transport_draws(
    cdfs: np.ndarray,
    owners: np.ndarray,
    knots: np.ndarray,
    stencil: np.ndarray,
    grid: np.ndarray,
    events: _Events,
    out: Transport,
) -> None:
    """`cdfs` is by draw, process and knot, and `owners` is from `order_levels`."""
    pooled = _Pooled(
        np.zeros(cdfs.shape[1:]),
        np.zeros(cdfs.shape[1:], np.int64),
        np.zeros(owners.shape[1] + 1),
        np.zeros(owners.shape[1] + 1),
        np.zeros(cdfs.shape[1], np.int64),
    )
    event_level = np.zeros(events.knot.size)
    below = np.zeros(events.knot.size, np.int64)
    for draw, cdf in enumerate(cdfs):
        _average(cdf, owners[draw], knots, grid, pooled, out.warp[draw], out.frechet_cdf[draw])
        _register(cdf, knots, stencil, events, pooled, event_level, below, out.registered[draw])


@inlined
def _average(
    cdf: np.ndarray,
    owners: np.ndarray,
    knots: np.ndarray,
    grid: np.ndarray,
    pooled: _Pooled,
    warp: np.ndarray,
    frechet_cdf: np.ndarray,
) -> None:
    """Climb the levels. Where the mean quantile passes a grid point, read off every quantile."""
    slope, rank, level, mean, passed = pooled
    total_slope = 0.0
    for i in range(len(cdf)):
        for g in range(knots.size - 1):
            slope[i, g] = (knots[g + 1] - knots[g]) / max(cdf[i, g + 1] - cdf[i, g], 1e-20)
        passed[i] = 0
        total_slope += slope[i, 0]

    t = 0
    for r in range(owners.size):
        owner = unsigned(owners[r])
        last = unsigned(passed[owner])
        k = last + unsigned(1)
        level[r + 1] = max(cdf[owner, k], level[r])
        mean[r + 1] = mean[r] + total_slope * (1 / len(cdf)) * (level[r + 1] - level[r])
        while t < grid.size and grid[t] < min(mean[r + 1], 1):
            part = (grid[t] - mean[r]) / (mean[r + 1] - mean[r])
            p = frechet_cdf[t] = level[r] + part * (level[r + 1] - level[r])
            total_slope = 0.0  # summed afresh, since slopes span many orders of magnitude
            for i in range(len(cdf)):
                j = unsigned(passed[i])
                total_slope += slope[i, j]
                quantile = knots[j] + slope[i, j] * (p - cdf[i, j])
                warp[i, t] = min(quantile, knots[unsigned(min(passed[i] + 1, knots.size - 1))])
            t += 1
        total_slope = max(total_slope + (slope[owner, k] - slope[owner, last]), 0.0)
        passed[owner] = k
        rank[owner, k] = r + 1

    for rest in range(t, grid.size):
        frechet_cdf[rest] = 1.0
        for i in range(len(cdf)):
            warp[i, rest] = 1.0


@inlined
def _register(
    cdf: np.ndarray,
    knots: np.ndarray,
    stencil: np.ndarray,
    events: _Events,
    pooled: _Pooled,
    event_level: np.ndarray,
    below: np.ndarray,
    registered: np.ndarray,
) -> None:
    """An event's registered time is the mean quantile at its level, above the rank `below`."""
    _, rank, level, mean, _ = pooled
    process, knot, part = events
    widest = 1
    for e, i in enumerate(process):
        k = knot[e]
        climb = _climb(cdf, i, k, part[e], knots, stencil)
        event_level[e] = cdf[i, k] + climb * (cdf[i, k + 1] - cdf[i, k])
        below[e] = rank[i, k]
        widest = max(widest, rank[i, k + 1] - rank[i, k])
        # Its own process's quantile is known exactly.
        registered[e] = (part[e] - climb) * (knots[k + 1] - knots[k]) / len(cdf)

    while widest > 1:  # a bisection for all events at once, so that none waits for another
        widest = (widest + 1) // 2
        for e in range(below.size):
            probe = min(below[e] + widest, level.size - 2)
            below[e] += (probe - below[e]) * (level[unsigned(probe)] < event_level[e])

    for e, r in enumerate(below):
        share = (event_level[e] - level[r]) / max(level[r + 1] - level[r], 1e-300)
        time = mean[r] + (mean[r + 1] - mean[r]) * min(max(share, 0.0), 1.0) + registered[e]
        registered[e] = 1.0 if event_level[e] == 1 else min(time, 1.0)


@inlined
def _climb(
    cdf: np.ndarray, i: int, k: int, part: float, knots: np.ndarray, stencil: np.ndarray
) -> float:
    """The share of its rise from knot k to the next that process i's cdf has made at an event.

    Another process's gap magnifies any error in an event's level, so a straight line will not do
    here. This is Hermite's cubic, with slopes limited so that it stays monotone.
    """
    left = right = 0.0
    for s in range(5):
        left += stencil[k, s] * cdf[i, min(max(k - 2, 0), knots.size - 5) + s]
        right += stencil[k + 1, s] * cdf[i, min(max(k - 1, 0), knots.size - 5) + s]
    per_chord = (knots[k + 1] - knots[k]) / max(cdf[i, k + 1] - cdf[i, k], 1e-20)
    left = min(max(left * per_chord, 0.0), 3.0)
    right = min(max(right * per_chord, 0.0), 3.0)
    return part + part * (1 - part) * ((1 - part) * (left - 1) - part * (right - 1))

"""From distribution functions to their Fréchet–Wasserstein mean, warps and registered times.

The mean's quantile function is the average of the processes' quantile functions. Each cdf is taken
as straight between its knots, so the average is straight between the pooled levels of all knots.
One pass through those levels in order gives everything, however flat a cdf is in a gap.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rmpp._support.jit import compiled, inlined
from rmpp._support.workers import Workers
from rmpp.transport.pooling import order_levels

_VALUES_PER_TASK = 2**22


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


class _Events(NamedTuple):
    process: np.ndarray
    knot: np.ndarray  # the last one before the event...
    part: np.ndarray  # ...and how far the event is on the way to the next
    stencil: np.ndarray  # by knot: the weights of five levels around it that give the cdf's slope


class _Scratch(NamedTuple):
    slope: np.ndarray  # by process and knot: of the quantile function, up to the next knot
    rank: np.ndarray  # by process and knot: its place among the pooled levels
    knot: np.ndarray  # by process: the last knot passed
    level: np.ndarray  # by place: the level...
    mean: np.ndarray  # ...and the mean quantile there
    keys: np.ndarray  # room to put the levels in order


def blocks(draws: int, values_per_draw: int) -> list[slice]:
    """Equal runs of draws that are small enough to work on at once."""
    count = min(draws, -(-draws * max(values_per_draw, 1) // _VALUES_PER_TASK))
    return [slice(draws * i // count, draws * (i + 1) // count) for i in range(count)]


def transport(
    curves: Curves,
    grid: np.ndarray,
    event_time: np.ndarray,
    event_process: np.ndarray,
    workers: Workers,
    window: tuple[float, float] = (0.0, 1.0),
) -> Transport:
    """Warps and Fréchet mean at the increasing `grid`, and each event's registered time.

    Times come in on [0, 1] and go out on `window`.
    """
    draws, processes = curves.shape
    knots = curves.knots()
    out = Transport(
        np.empty((draws, processes, grid.size)),
        np.empty((draws, grid.size)),
        np.empty((draws, event_time.size)),
    )
    events = _place_events(event_time, event_process, knots)
    values = processes * knots.size

    def run(rows: slice) -> None:
        cdfs = curves.draws(rows).cdf(knots)
        scratch = _Scratch(
            np.empty((processes, knots.size)),
            np.empty((processes, knots.size), np.int64),
            np.empty(processes, np.int64),
            np.empty(values),
            np.empty(values),
            np.empty((2, values - processes), np.int64),
        )
        these = Transport(*(array[rows] for array in out))
        _transport_draws(cdfs, knots, grid, events, scratch, these)
        stretch(these.warp, window)
        stretch(these.registered, window)

    workers.map(run, blocks(draws, values), "Registering")
    return out


def stretch(times: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """Carry times from [0, 1] to the window, in place. Its ends are met exactly."""
    start, end = window
    width = end - start
    times *= width if start + width >= end else np.nextafter(width, np.inf)
    times += start
    return np.minimum(times, end, out=times)


def _place_events(time: np.ndarray, process: np.ndarray, knots: np.ndarray) -> _Events:
    knot = np.minimum(knots.searchsorted(time, side="right"), knots.size - 1) - 1
    first = np.clip(np.arange(knots.size) - 2, 0, knots.size - 5)
    offsets = knots[first[:, np.newaxis] + np.arange(5)] - knots[:, np.newaxis]
    width = np.ptp(offsets, axis=1, keepdims=True)
    powers = (offsets / width)[..., np.newaxis] ** np.arange(5)
    stencil = np.linalg.inv(powers)[:, 1] / width  # the linear term of the quartic through them
    part = (time - knots[knot]) / np.diff(knots)[knot]
    return _Events(process.astype(np.int64), knot, part, stencil)


@compiled
def _transport_draws(
    cdfs: np.ndarray,
    knots: np.ndarray,
    grid: np.ndarray,
    events: _Events,
    scratch: _Scratch,
    out: Transport,
) -> None:
    for draw in range(len(cdfs)):
        cdf = cdfs[draw]
        for i in range(len(cdf)):
            cdf[i, 0], cdf[i, knots.size - 1] = 0.0, 1.0
        _average(cdf, knots, grid, scratch, out.warp[draw], out.frechet_cdf[draw])
        for e in range(events.process.size):
            i, g, part = events.process[e], events.knot[e], events.part[e]
            step, climb = knots[g + 1] - knots[g], _climb(cdf[i], g, part, knots, events.stencil)
            level = cdf[i, g] + climb * (cdf[i, g + 1] - cdf[i, g])
            mean = _mean_quantile(scratch, level, scratch.rank[i, g], scratch.rank[i, g + 1])
            mean += (part - climb) * step / len(cdf)  # the event's own quantile is known exactly
            out.registered[draw, e] = 1.0 if level == 1 else min(mean, 1.0)


@inlined
def _climb(cdf: np.ndarray, g: int, part: float, knots: np.ndarray, stencil: np.ndarray) -> float:
    """The share of its rise from knot g to the next that the cdf has made at an event.

    Another process's gap magnifies any error in an event's level, so a straight line will not do
    here. This is Hermite's cubic, with slopes limited so that it stays monotone.
    """
    left = right = 0.0
    for s in range(5):
        left += stencil[g, s] * cdf[min(max(g - 2, 0), knots.size - 5) + s]
        right += stencil[g + 1, s] * cdf[min(max(g - 1, 0), knots.size - 5) + s]
    per_chord = (knots[g + 1] - knots[g]) / max(cdf[g + 1] - cdf[g], 1e-20)
    left, right = min(max(left * per_chord, 0.0), 3.0), min(max(right * per_chord, 0.0), 3.0)
    return part + part * (1 - part) * ((1 - part) * (left - 1) - part * (right - 1))


@inlined
def _average(
    cdf: np.ndarray,
    knots: np.ndarray,
    grid: np.ndarray,
    scratch: _Scratch,
    warp: np.ndarray,
    frechet_cdf: np.ndarray,
) -> None:
    """Climb the levels. Where the mean quantile passes a grid point, read off every quantile."""
    slope, knot = scratch.slope, scratch.knot
    processes, last = len(cdf), knots.size - 1
    total_slope = 0.0
    for i in range(processes):
        for g in range(last):
            slope[i, g] = (knots[g + 1] - knots[g]) / max(cdf[i, g + 1] - cdf[i, g], 1e-20)
        slope[i, last], knot[i], scratch.rank[i, 0] = 0.0, 0, 0
        total_slope += slope[i, 0]

    level = mean = scratch.level[0] = scratch.mean[0] = 0.0
    share, t = 1 / processes, 0
    owners = scratch.keys[order_levels(cdf, scratch.keys)]
    for place in range(owners.size):
        owner = np.uint64(owners[place])  # unsigned, so no check for a negative index
        next_knot = np.uint64(knot[owner] + 1)
        next_level = max(cdf[owner, next_knot], level)
        next_mean = mean + total_slope * share * (next_level - level)
        while t < grid.size and grid[t] < min(next_mean, 1.0):
            p = level + (next_level - level) * (grid[t] - mean) / (next_mean - mean)
            frechet_cdf[t] = p
            total_slope = 0.0  # summed afresh, since slopes span many orders of magnitude
            for i in range(processes):
                passed = np.uint64(knot[i])
                quantile = knots[passed] + slope[i, passed] * (p - cdf[i, passed])
                warp[i, t] = min(quantile, knots[np.uint64(min(knot[i] + 1, last))])
                total_slope += slope[i, passed]
            t += 1
        total_slope = max(total_slope + (slope[owner, next_knot] - slope[owner, knot[owner]]), 0.0)
        knot[owner], scratch.rank[owner, next_knot] = next_knot, place + 1
        level = scratch.level[place + 1] = next_level
        mean = scratch.mean[place + 1] = next_mean
    for rest in range(t, grid.size):
        frechet_cdf[rest] = 1.0
        for i in range(processes):
            warp[i, rest] = 1.0


@inlined
def _mean_quantile(scratch: _Scratch, p: float, low: int, high: int) -> float:
    """The mean quantile at level `p`, which lies between two places."""
    level, mean = scratch.level, scratch.mean
    while high - low > 1:
        middle = (low + high) >> 1
        above = level[middle] <= p
        low, high = middle if above else low, high if above else middle
    if level[high] <= level[low]:
        return mean[low]
    return mean[low] + (mean[high] - mean[low]) * (p - level[low]) / (level[high] - level[low])

"""The likelihood of every state of a lattice, compiled. `model.log_likelihood` is its reference.

Times count the lattice's cells, and an event is spread evenly over its cell. A state is a segment's
step and its displacement at the segment's start. Each segment of each process has a block of a flat
table, with a row for each step in its band and a column for each displacement.

What a state needs is a sum, over the edges of its bins, of running totals over the cells. One more
cell of displacement moves every edge by one cell, so a row is a sum of shifted rows of totals. The
cost therefore hardly depends on the number of events.
"""

from typing import Any, NamedTuple

import numpy as np

from rmpp._support.jit import compiled, inlined, unsigned

_IMPOSSIBLE = np.float32(-1e30)
_NO_WIDTH = 0.25  # cells
_COUNT, _TIME, _EFFORT, _EDGES = range(4)  # the rows of the totals; each edge has one
_LIKELIHOOD, _EVENTS, _EXPECTED, _MOMENT = range(4)  # the rows of the tables

f32 = np.float32


class _Segment(NamedTuple):
    """What the states of one segment of one process share. Cells count from its totals' first."""

    columns: tuple[int, int]  # those that are needed
    opens: bool  # with free ends, the first bin has no start...
    closes: bool  # ...and the last bin no end
    seen: tuple[int, int]  # the cells in which there is effort
    even: tuple[int, int]  # a run of those with equal effort...
    even_mass: float  # ...in which a state expects so many events at slope 1
    centre: float  # of the expected events, as a share of the segment


@compiled
def tabulate(
    time: np.ndarray,
    channel: np.ndarray,
    weight: np.ndarray,
    first: np.ndarray,
    effort: np.ndarray,
    log_template: np.ndarray,
    fold: np.ndarray,
    log_size: np.ndarray,
    height: np.ndarray,
    elasticity: float,
    origin: np.ndarray,
    arm: np.ndarray,
    steps: np.ndarray,
    cells: int,
    is_free: bool,
    displacement: np.ndarray,
    step_band: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Fill `tables`, which holds zeros. The log likelihood then lacks only `integrate_gains`.

    `effort` is by process and cell, and `log_template` by fold, channel and bin. `log_size`, and
    `height`, which is the rate of all channels for unit effort, are by process and bin.
    `origin` is the warp with no displacement, by process and knot.
    """
    length = step_band.shape[1]
    bins = height.shape[1] // length
    is_smooth = arm[0] == 0
    row = 0
    for i in range(len(origin)):
        times = time[first[i] : first[i + 1]]
        for k in range(length):
            columns = displacement[i, k, 1] - displacement[i, k, 0]
            ends = displacement[i, k + 1, 1] - displacement[i, k + 1, 0]
            drift = displacement[i, k, 0] - displacement[i, k + 1, 0]
            start = origin[i, k] + displacement[i, k, 0]
            plain_width = origin[i, k + 1] - origin[i, k]
            opens = is_free and k == 0
            closes = is_free and k == length - 1

            # The cells that any of these states can touch.
            least = steps[step_band[i, k, 0]]
            most = steps[step_band[i, k, 1] - 1]
            low = int(np.floor(start + min(least * arm[k], most * arm[k])))
            reach = max(least * arm[k], most * arm[k]) + max(plain_width + most, 1.0)
            high = int(start + reach) + columns + 2
            low = min(low, 0) if opens else low
            high = max(high, effort.shape[1]) if closes else high

            totals = np.zeros((_EDGES + bins + 1, high - low + 1), np.float32)
            for e in range(first[i] + _before(times, low), first[i] + _before(times, high)):
                cell = int(time[e]) - low + 1
                totals[_COUNT, cell] += weight[e]
                totals[_TIME, cell] += weight[e] * (cell - 0.5)
                # At each edge, what the event gains by falling before it and not after it.
                before = 0.0
                for r in range(bins):
                    after = log_template[fold[i], channel[e], k * bins + r]
                    after += log_size[i, k * bins + r]
                    totals[_EDGES + r, cell] += weight[e] * (before - after)
                    before = after
                totals[_EDGES + bins, cell] += weight[e] * before
            seen, even, even_effort = _add_effort(effort[i], low, totals)
            for cell in range(high - low):
                for r in range(len(totals)):
                    totals[r, cell + 1] += totals[r, cell]

            rate = height[i, k * bins : (k + 1) * bins]
            mean_rate, centre = _mean_and_centre(rate)
            even_mass = mean_rate * even_effort * cells

            for j in range(step_band[i, k, 0], step_band[i, k, 1]):
                width = plain_width + steps[j]
                move = drift + int(steps[j]) if is_smooth else 0
                reaching = max(-move, 0), min(ends - move, columns)  # the next band
                if width < -0.5 or (width < _NO_WIDTH and (opens or closes or not is_smooth)):
                    _add(tables, _LIKELIHOOD, row, row + columns, _IMPOSSIBLE)
                elif width < _NO_WIDTH:  # its events are expected in an instant, and none came
                    mass = mean_rate * cells * (_NO_WIDTH / cells) ** elasticity
                    for m in range(columns):
                        cell = int(np.floor(start + m - 1e-6))
                        cell = cell if is_free else max(cell, 0)
                        if 0 <= cell < effort.shape[1]:
                            tables[_EXPECTED, row + m] = mass * effort[i, cell]
                elif seen[0] < seen[1] and reaching[0] < reaching[1]:
                    segment = _Segment(reaching, opens, closes, seen, even, even_mass, centre)
                    begin = start - low + steps[j] * arm[k]
                    _fill_row(tables, row, totals, rate, segment, begin, width, cells, elasticity)
                row += columns


@inlined
def _fill_row(
    tables: np.ndarray,
    row: int,
    totals: np.ndarray,
    rate: np.ndarray,
    segment: _Segment,
    begin: float,
    width: float,
    cells: int,
    elasticity: float,
) -> None:
    """The states of one step. In the first column, the segment has this `begin` and `width`."""
    (first, stop), opens, closes, seen, even, even_mass, centre = segment
    bins = rate.size
    slope = width / cells
    mean_gain = slope**elasticity if elasticity else 1.0

    # The columns in which something is seen, and within them those whose effort is even.
    live = first if closes else min(max(int(seen[0] - begin - width), first), stop)
    dead = stop if opens else min(max(int(seen[1] - begin) + 1, live), stop)
    level = min(max(int(np.ceil(even[0] - begin)), live), dead)
    rough = min(max(int(np.floor(even[1] - begin - width)) + 1, level), dead)
    rough = level if opens or closes else rough

    _add(tables, _EXPECTED, row + level, row + rough, even_mass * mean_gain)
    for r in range(1 if opens else 0, bins if closes else bins + 1):
        edge = begin + width * r / bins
        _shift(tables, _LIKELIHOOD, row, live, dead, totals, _EDGES + r, edge, 1.0)
        if r == 0 or r == bins:
            sign = 1.0 if r else -1.0
            _shift(tables, _EVENTS, row, live, dead, totals, _COUNT, edge, sign)
            _shift(tables, _MOMENT, row, level, rough, totals, _TIME, edge, sign)
        fall = (rate[r - 1] if r else 0.0) - (rate[r] if r < bins else 0.0)
        fall *= mean_gain / slope
        _shift(tables, _EXPECTED, row, live, level, totals, _EFFORT, edge, fall)
        _shift(tables, _EXPECTED, row, rough, dead, totals, _EFFORT, edge, fall)
    if closes:
        beyond = totals[_EFFORT, -1] * rate[-1] * mean_gain / slope
        _add(tables, _LIKELIHOOD, row + live, row + dead, totals[-1, -1])
        _add(tables, _EVENTS, row + live, row + dead, totals[_COUNT, -1])
        _add(tables, _EXPECTED, row + live, row + dead, beyond)

    # How far the events lie beyond their expected centre, in shares of the segment.
    middle = f32(begin + centre * width - row)
    for m in range(unsigned(row + level), unsigned(row + rough)):
        expected_time = tables[_EVENTS, m] * (middle + f32(m))
        tables[_MOMENT, m] = (tables[_MOMENT, m] - expected_time) * f32(1 / width)

    # The Jacobian of the warp, times the mean gain, at each event.
    log_speed = f32((elasticity - 1) * np.log(slope))
    for m in range(unsigned(row + live), unsigned(row + dead)):
        tables[_LIKELIHOOD, m] += tables[_EVENTS, m] * log_speed


@compiled
def integrate_gains(tables: np.ndarray, variance: float, tilt: float) -> None:
    """Add `model.log_gain_term` and `model.log_tilt_term`, the first by Stirling's series."""
    if variance == 0:
        for m in range(tables.shape[1]):
            tables[_LIKELIHOOD, m] -= tables[_EXPECTED, m]
        return
    for m in range(tables.shape[1]):
        count = max(tables[_EVENTS, m], f32(0))
        expected = max(tables[_EXPECTED, m], f32(0))
        moment = tables[_MOMENT, m]
        shape = f32(1) + count * f32(variance)  # of the gain's posterior, over its prior's
        rate = f32(1) + expected * f32(variance)
        spread = f32(1) + count * f32(tilt / 12)
        term = (count + f32(1 / variance)) * _log(shape / rate) - count
        term -= f32(0.5) * _log(shape * spread)
        term += f32(tilt / 2) * moment * moment / spread
        term += f32(variance / 12) / shape - f32(variance / 12)
        tables[_LIKELIHOOD, m] += term


@inlined
def _before(time: np.ndarray, bound: int) -> int:
    """How many of these sorted times are below the bound. `np.searchsorted` compiles slowly."""
    low = 0
    high = time.size
    while low < high:
        middle = (low + high) // 2
        if time[middle] < bound:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _add_effort(
    effort: np.ndarray, low: int, totals: np.ndarray
) -> tuple[tuple[int, int], tuple[int, int], float]:
    """Return the cells that have effort, the run of even effort in their middle, and its height."""
    start = max(low, 0)
    stop = min(low + totals.shape[1] - 1, effort.size)
    while start < stop and effort[start] <= 0:
        start += 1
    while start < stop and effort[stop - 1] <= 0:
        stop -= 1
    for cell in range(start, stop):
        totals[_EFFORT, cell - low + 1] = effort[cell]

    left = right = (start + stop) // 2
    height = effort[left] if start < stop else 0.0
    while left > start and abs(effort[left - 1] - height) <= 1e-9 * height:
        left -= 1
    while right < stop and abs(effort[right] - height) <= 1e-9 * height:
        right += 1
    return (start - low, stop - low), (left - low, right - low), height


@inlined
def _mean_and_centre(rate: np.ndarray) -> tuple[float, float]:
    mean = 1e-30
    moment = 0.0
    for r in range(rate.size):
        mean += rate[r] / rate.size
        moment += rate[r] / rate.size * (r + 0.5) / rate.size
    return mean, moment / mean


@inlined
def _add(tables: np.ndarray, which: int, start: int, stop: int, value: Any) -> None:
    for m in range(unsigned(start), unsigned(stop)):
        tables[which, m] += f32(value)


@inlined
def _shift(
    tables: np.ndarray,
    which: int,
    row: int,
    start: int,
    stop: int,
    totals: np.ndarray,
    source: int,
    position: float,
    factor: float,
) -> None:
    """Add `factor` times a running total to some columns. Column 0 reads it at `position`."""
    cell = int(position)
    right = f32(factor * (position - cell))
    left = f32(factor) - right
    out = unsigned(row + start)
    before = unsigned(cell + start)
    after = unsigned(cell + start + 1)
    for m in range(unsigned(stop - start)):
        between = left * totals[source, before + m] + right * totals[source, after + m]
        tables[which, out + m] += between


@inlined
def _log(x: Any) -> Any:
    """By Briggs's method, which runs on vectors: roots bring x near 1, where a series is exact."""
    root = np.sqrt(np.sqrt(np.sqrt(x)))
    z = (root - f32(1)) / (root + f32(1))
    square = z * z
    series = f32(1 / 7) + square * f32(1 / 9)
    series = f32(1 / 5) + square * series
    series = f32(1 / 3) + square * series
    return f32(16) * z * (f32(1) + square * series)

"""Times that were rounded. Left as they are, their ties would line up only if nothing moved."""

import numpy as np

_FINEST = 5e-5  # of the window; no template resolves a finer rounding
_SLACK = 0.02  # of a step, for times that were stored with few digits
_ENOUGH_EVENTS = 8  # to show that one process is coarser than the others
_LEAST_EXCESS = 1 / 3  # of the events that chance would leave off a lattice
_SURE = 6.0  # standard errors
_PILE = 3
_PILE_WIDTH = 1 / 32


def recognise_steps(time: np.ndarray, process: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """The step to which each time was rounded, or 0. Times are sorted within each process.

    All may share a step. Some processes may be coarser than the rest. And where the tied times lie
    on a lattice, every time on it counts as rounded, though others are not.
    """
    gaps = np.diff(time)[np.diff(process) == 0]  # each process may have its own phase
    if np.count_nonzero(gaps > _FINEST * _SLACK) < 10:
        gaps = np.diff(np.unique(time))
    steps = np.full(time.size, _common_step(gaps))

    groups = np.split(np.arange(time.size), np.flatnonzero(np.diff(process)) + 1)
    is_tied = _is_tied(time, process, channel)
    for rows in [np.arange(time.size), *groups]:
        if rows.size < _ENOUGH_EVENTS:
            continue
        values, counts = np.unique(time[rows], return_counts=True)
        for least in range(1, 4 if is_tied[rows].any() else 2):
            repeated = values[counts >= least]
            step = _common_step(np.diff(repeated), least_distinct=1) if repeated.size > 3 else 0.0
            if step <= 1.5 * steps[rows].min():
                continue
            phase = (time[rows] - repeated[0]) / step
            miss = np.abs(phase - np.rint(phase))
            usual_miss = miss[np.isin(time[rows], repeated)].max()
            on_lattice = rows[miss <= 2 * usual_miss + 1e-6]
            by_chance = max(steps[rows].min() / step, 2 * _SLACK)
            if (
                _is_beyond_chance(on_lattice.size, rows.size, by_chance)
                and is_tied[on_lattice].any()
            ):
                steps[on_lattice] = np.maximum(steps[on_lattice], step)
    return steps


def _is_beyond_chance(count: int, total: int, chance: float) -> bool:
    """A few tied times fit some lattice by chance, which then holds no more others than any."""
    excess = (count / total - chance) / (1 - chance)
    return excess > max(_LEAST_EXCESS, _SURE * np.sqrt(chance / (1 - chance) / total))


def _is_tied(time: np.ndarray, process: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """Whether each event has the time of an earlier one in its process and channel."""
    order = np.lexsort((time, channel, process))
    is_tied = np.zeros(time.size, bool)
    is_tied[order[1:]] = (np.diff([time[order], channel[order], process[order]]) == 0).all(axis=0)
    return is_tied


def _common_step(gaps: np.ndarray, least_distinct: int = 3) -> float:
    """A step of which all these gaps are multiples, or 0."""
    gaps = np.unique(gaps[gaps > _FINEST * _SLACK])
    if gaps.size < least_distinct:
        return 0.0
    # With few gaps, some fine lattice would fit any times.
    for step in gaps[0] / np.arange(1, 1 + min(20, gaps.size)):
        polished = _polished(gaps, step) if step >= _FINEST else 0.0
        if polished:
            return polished
    return 0.0


def _polished(gaps: np.ndarray, step: float) -> float:
    """Improve `step` on ever longer gaps, as long as they are multiples of it."""
    reach = 0.0
    while reach < gaps[-1]:
        reach = max(4 * reach, gaps[0])
        shorter = gaps[gaps <= reach]
        multiples = np.rint(shorter / step)
        step = float(shorter.sum() / multiples.sum())
        if np.abs(shorter / step - multiples).max() > _SLACK:
            return 0.0
    return step


def intervals(
    time: np.ndarray, process: np.ndarray, window: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of the interval for which each time stands."""
    start, end = window[process].T
    on_start = time <= start + _SLACK * step
    on_end = time >= end - _SLACK * step
    # Times that reach only one end of their window were rounded towards it.
    reaches_start = on_start[step > 0].any()
    reaches_end = on_end[step > 0].any()
    share_before = 0.5 if reaches_start == reaches_end else float(reaches_end)
    low = time - share_before * step
    high = time + (1 - share_before) * step
    # A pile of exact times on an edge was clipped there. As one time, it would outweigh all else.
    depth = _PILE_WIDTH * (end - start)
    for edge, inner_end, inwards in [(start, high, 1), (end, low, -1)]:
        on_edge = (np.abs(time - edge) <= _FINEST) & (step == 0)
        is_piled = on_edge & (np.bincount(process, on_edge)[process] >= _PILE)
        inner_end[is_piled] += inwards * depth[is_piled]
    return np.maximum(low, start), np.minimum(high, end)


def spread_out(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A time anywhere in each interval. The choice is fixed, so every seed sees the same data."""
    return low + (high - low) * np.random.default_rng(0).random(low.size)

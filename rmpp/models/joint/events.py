"""Events on the unit interval, each known to lie in an interval of its own."""

from typing import NamedTuple

import numpy as np

_FINEST = 5e-5  # of the window; no template resolves a finer rounding
_SLACK = 0.02  # of a step, for times that were stored with few digits
_PILE, _PILE_WIDTH = 3, 1 / 32


class Events(NamedTuple):
    """Laid end to end, by process and then by time."""

    first: np.ndarray  # each process's first event, and the number of all events
    channel: np.ndarray
    low: np.ndarray
    width: np.ndarray  # 0 for a time that is exact
    counts: np.ndarray  # by process and channel
    window: np.ndarray  # by process
    covariate: np.ndarray  # by process and covariate, in standard deviations from the origin

    @property
    def time(self) -> np.ndarray:
        return self.low + self.width / 2

    @property
    def process(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), np.diff(self.first))

    def of(self, processes: np.ndarray) -> "Events":
        """These processes, which may repeat."""
        sizes = np.diff(self.first)[processes]
        first = np.append(0, sizes.cumsum())
        some = np.arange(first[-1]) + np.repeat(self.first[processes] - first[:-1], sizes)
        by_event = (array[some] for array in (self.channel, self.low, self.width))
        by_process = (array[processes] for array in (self.counts, self.window, self.covariate))
        return Events(first, *by_event, *by_process)

    def by_channel(self) -> list[np.ndarray]:
        """The numbers of each channel's events."""
        ends = self.counts.sum(axis=0).cumsum()[:-1].astype(int)
        return np.split(self.channel.argsort(kind="stable"), ends)


def origin_of(events: Events) -> np.ndarray:
    """The covariates at which the templates are to hold: each one's median over the events.

    Between two groups no pattern was seen. A template there could be made smoother, and so more
    probable, by setting the groups out of step and mending that with their gains.
    """
    weights = events.counts.sum(axis=1) + 1e-9
    return np.array(
        [np.quantile(z, 0.5, weights=weights, method="inverted_cdf") for z in events.covariate.T]
    )


def binned(share: np.ndarray, bins: int, row: np.ndarray, rows: int) -> np.ndarray:
    """Counts by row, and by equal bins of a share that runs from 0 to 1."""
    index = row.astype(int) * bins + np.clip((share * bins).astype(int), 0, bins - 1)
    return np.bincount(index, minlength=rows * bins).reshape(rows, bins).astype(float)


def gather(
    time: np.ndarray,
    process: np.ndarray,
    channel: np.ndarray,
    channels: int,
    window: np.ndarray,
    step: float = 0.0,
    covariate: np.ndarray | None = None,
) -> Events:
    """Events from times that were rounded to multiples of `step`, or are exact if that is 0."""
    processes = len(window)
    count = np.bincount(process * channels + channel, minlength=processes * channels)
    low, high = _intervals(time, process, window, step)
    return Events(
        np.searchsorted(process, np.arange(processes + 1)).astype(np.int64),
        np.array(channel, np.uint32),
        low,
        high - low,
        count.reshape(processes, channels).astype(float),
        np.array(window, float, order="C"),
        np.array(np.empty((processes, 0)) if covariate is None else covariate, float, order="C"),
    )


def rounding(time: np.ndarray, process: np.ndarray) -> float:
    """The step to which the times were rounded, or 0 if they seem exact.

    Each process may have a lattice of its own, as when trials are cut from one recording.
    """
    gaps = np.diff(time)[np.diff(process) == 0]
    gaps = gaps[gaps > _FINEST * _SLACK]
    if gaps.size < 10:
        gaps = np.diff(np.unique(time))
    gaps = np.unique(gaps[gaps > _FINEST * _SLACK])
    if gaps.size < 3:
        return 0.0
    # With few gaps, some fine lattice would fit any times.
    for step in gaps[0] / np.arange(1, 1 + min(20, gaps.size)):
        if step >= _FINEST and (found := _lattice(gaps, step)):
            return found
    return 0.0


def _lattice(gaps: np.ndarray, step: float) -> float:
    """Polish `step` on ever longer gaps, as long as they are multiples of it."""
    reach = 0.0
    while reach < gaps[-1]:
        reach = max(4 * reach, gaps[0])
        some = gaps[gaps <= reach]
        multiples = np.rint(some / step)
        step = float(some.sum() / multiples.sum())
        if np.abs(some / step - multiples).max() > _SLACK:
            return 0.0
    return step


def _intervals(
    time: np.ndarray, process: np.ndarray, window: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    start, end = window[process].T
    on_start, on_end = time <= start + _SLACK * step, time >= end - _SLACK * step
    # Times that reach only one end of their window were rounded towards it.
    share_before = (1 - on_start.any() + on_end.any()) / 2
    low, high = time - share_before * step, time + (1 - share_before) * step
    # A pile on an edge was clipped there. As one time, it would have unbounded likelihood.
    for on_edge, inwards in [] if step else [(on_start, 1), (on_end, -1)]:
        for i in np.flatnonzero(np.bincount(process, on_edge) >= _PILE):
            pile = np.flatnonzero(on_edge & (process == i))
            depth = _PILE_WIDTH * np.ptp(window[i]) * (np.arange(pile.size) + 0.5) / pile.size
            low[pile] = high[pile] = time[pile] + inwards * depth[::inwards]
    return np.maximum(low, start), np.minimum(high, end)

"""Gathered times become numbers on one scale, inside their processes' windows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.messages import about, counted, listed, shown, warn
from rmpp.events.gathering import Gathered
from rmpp.events.labels import Label, year_of
from rmpp.events.tables import scale_of_dates
from rmpp.events.times import Times, common_unit
from rmpp.events.timescale import TimeScale, Window
from rmpp.events.windows import ends_of, hull, night_of, onto_edges, pairs_of, shared, written

_KINDS = {"duration": "duration", "clock time": "clock", "day of the year": "calendar"}
_SLIVER = 1e-5  # of a window; pynapple parts intervals that touch


class Flat(NamedTuple):
    """By event, in any order."""

    time: np.ndarray
    process: np.ndarray
    channel: np.ndarray
    count: Any = None  # type: ignore[assignment]

    def where(self, is_kept: np.ndarray | slice) -> "Flat":
        return Flat(*(array[is_kept] for array in self if array is not None))


def scale_for(arrays: list[Times]) -> TimeScale:
    """What their types say."""
    arrays = [times for times in arrays if times.values.size] or arrays
    kinds = {times.kind for times in arrays}
    if kinds == {"date"}:
        return scale_of_dates(arrays)
    has_units = all(times.unit for times in arrays)
    if kinds <= {"number"} or (kinds == {"number", "duration"} and has_units):
        return TimeScale("number", common_unit(arrays))
    scales = {_KINDS.get(kind, kind) for kind in kinds - {"date"}}
    if len(scales) > 1 or "number" in scales:
        raise ValueError(f"The times mix forms: {listed(sorted(kinds))}. Give them all in one.")
    return TimeScale(scales.pop())  # type: ignore[arg-type]


def numbers_of(gathered: Gathered, scale: TimeScale, night: Window | None = None) -> Flat:
    years = np.array([year_of(label) for label in gathered.labels], float)
    numbers = [np.empty(0)]
    for times, process in zip(gathered.arrays, gathered.process, strict=True):
        if process.size:
            with about(f"Process {shown(gathered.labels[process[0]])}"):
                year = years[process] if times.kind == "day of the year" else None
                numbers.append(scale.numbers(times, year=year, window=night))
    none = np.empty(0, np.intp)
    process = np.concatenate([none, *gathered.process])
    flat = Flat(np.concatenate(numbers), process, np.concatenate([none, *gathered.channel]))
    refuse(flat, ~np.isfinite(flat.time), gathered.labels, "that is missing (NaN) or infinite")
    return flat


def refuse(flat: Flat, is_bad: np.ndarray, labels: list[Label], complaint: str) -> None:
    if is_bad.any():
        process = flat.process[is_bad.argmax()]
        count = counted(np.sum(is_bad & (flat.process == process)), "event")
        raise ValueError(f"Process {labels[process]!r} has {count} {complaint}.")


def placed(gathered: Gathered, window: Any, stated: TimeScale | None) -> tuple[Flat, TimeScale]:
    """A process's dates must lie in one year, and its timestamps in one day or night.

    A scale that the user has `stated` pools them instead, unless the process is itself a year.
    """
    scale = stated or scale_for(gathered.arrays)
    pairs = pairs_of(window, gathered.labels) or [window]
    nights = list(filter(None, map(night_of, pairs))) if scale.kind == "clock" else []
    night = hull(nights) if nights else None
    dated = [index for index, times in enumerate(gathered.arrays) if times.kind == "date"]
    if not dated or (stated and scale.kind != "calendar"):
        return numbers_of(gathered, scale, night), scale

    stamps = Times("date", np.concatenate([gathered.arrays[index].values for index in dated]))
    process = np.concatenate([gathered.process[index] for index in dated])
    night = night or _night_in(stamps, process)
    flat = numbers_of(gathered, scale, night)
    periods = pd.Series(scale.locate(stamps, window=night)[0]).groupby(process).nunique()
    for index in periods.index[periods > 1]:
        label = gathered.labels[index]
        if not stated or year_of(label):
            raise ValueError(
                f"Process {label!r} has times in more than one "
                f"{'year' if scale.kind == 'calendar' else 'day or night'}. To pool them, pass "
                f"scale=TimeScale({scale.kind!r}). For other starts, give year_start or a window."
            )
    return flat, scale


def _night_in(stamps: Times, process: np.ndarray) -> Window | None:
    """The hours of the processes that run through midnight, if there are any."""
    by_process = pd.Series(stamps.values).groupby(process)
    midnight = by_process.min().dt.normalize()
    first = (by_process.min() - midnight) / pd.Timedelta(hours=1)
    last = (by_process.max() - midnight) / pd.Timedelta(hours=1)
    return (first[last >= 24].min(), last.max()) if (last >= 24).any() else None


def windowed(
    gathered: Gathered, flat: Flat, window: Any, scale: TimeScale
) -> tuple[Flat, np.ndarray, pd.DataFrame | None]:
    """The events that were observed, each process's window, and the periods if some have holes."""
    labels = gathered.labels
    observed = {
        process: scale.numbers(Times("duration", shared(sets), "s"))
        for process, sets in gathered.observed.items()
    }
    if window is None:
        spans = [intervals[[0, -1], [0, 1]] for intervals in observed.values() if intervals.size]
        whole = hull([*spans, (flat.time.min(), flat.time.max())])
        if whole[0] == whole[1]:
            raise ValueError("All events are at one time, so the window has zero width. Give one.")
        return observed_parts(flat, np.tile(whole, (len(labels), 1)), observed, labels)

    pairs = pairs_of(window, labels)
    if pairs or scale.kind == "calendar":
        given = zip(pairs or [window] * len(labels), labels, strict=True)
        windows = np.array([ends_of(pair, scale, year_of(label)) for pair, label in given])
    else:
        windows = np.tile(ends_of(window, scale), (len(labels), 1))
    start, end = windows[flat.process].T
    precision = max(times.precision for times in gathered.arrays)
    flat = flat._replace(time=onto_edges(flat.time, start, end, precision))
    is_outside = (flat.time < start) | (flat.time > end)
    if is_outside.any():
        first = is_outside.argmax()
        texts = written([start[first], end[first], flat.time[first]], scale)
        refuse(flat, is_outside, labels, "outside the window, {} to {}, such as {}".format(*texts))
    if not pairs:
        windows[:] = hull(windows)  # the same dates end a day later in a leap year
    # A stated window overrules what every process implies alike, but not what only some saw.
    is_alike = len({intervals.tobytes() for intervals in observed.values()}) == 1
    if is_alike and len(next(iter(observed.values()))) == 1:
        observed = {}
    return observed_parts(flat, windows, observed, labels)


def observed_parts(
    flat: Flat, windows: np.ndarray, observed: dict[int, np.ndarray], labels: list[Label]
) -> tuple[Flat, np.ndarray, pd.DataFrame | None]:
    """Each window shrinks to span the parts that were observed. With none, it becomes NaN."""
    parts = {}
    for process, intervals in observed.items():
        inside = intervals.clip(*windows[process])
        shares = np.diff(inside).ravel() / np.ptp(windows[process])
        if shares.sum() < 1 - _SLIVER:
            parts[process] = inside[shares > _SLIVER]
    if not parts:
        return flat, windows, None

    windows = windows.copy()
    is_kept = np.ones(flat.time.size, bool)
    rows = pd.Series(flat.process).groupby(flat.process).indices
    for process, seen in parts.items():
        windows[process] = (seen[0, 0], seen[-1, 1]) if seen.size else np.nan
        times = flat.time[rows.get(process, [])]
        is_inside = seen[:, 0].searchsorted(times, "right") > seen[:, 1].searchsorted(times)
        is_kept[rows.get(process, [])] = is_inside
    unseen = [process for process, seen in parts.items() if not seen.size]
    thinned = np.setdiff1d(flat.process[~is_kept], unseen).tolist()
    for processes, fate in [(unseen, "were left out"), (thinned, "lost some events")]:
        if processes:
            warn(
                f"The processes {listed(np.array(labels)[processes])} {fate}, since the recording "
                "says that some channel was not observed there (obs_intervals, invalid_times, "
                "time_support or t_stop). To keep more, leave such channels out."
            )
    pieces = [
        (label, *piece)
        for process, label in enumerate(labels)
        for piece in parts.get(process, [windows[process]])
    ]
    periods = pd.DataFrame(pieces, columns=["process", "start", "until"]).dropna()
    return flat.where(is_kept), windows, periods if periods["process"].duplicated().any() else None

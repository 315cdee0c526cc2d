"""The intervals on which processes were observed: one for all, or one for each."""

import calendar
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import about, counted, listed, warn
from rmpp.events.columns import words
from rmpp.events.convert import Process
from rmpp.events.foreign import as_table
from rmpp.events.forms import as_array, by_form, rounding_of
from rmpp.events.labels import Label, find_label
from rmpp.events.long import LABEL_WORDS, times_in
from rmpp.events.timescale import TimeScale, Window

_STARTS, _ENDS = {"start", "begin", "onset"}, {"end", "stop", "offset"}


def by_label(window: Any) -> dict[Any, Any] | None:
    """The windows as a mapping from label to pair, if they come with labels."""
    if (table := as_table(window)) is not None:
        starts, ends = (times_in(table, name) for name in end_columns(table) or ())
        dtype = starts.dtype if starts.dtype == ends.dtype else object
        pairs = (np.array(pair, dtype) for pair in zip(starts, ends, strict=True))
        labels = row_labels(table)
    elif isinstance(window, pd.Series) and all(np.ndim(pair) for pair in window):
        pairs, labels = (pair for pair in window), window.index
    else:
        return dict(window) if isinstance(window, Mapping) else None
    if labels.has_duplicates:
        raise ValueError(
            f"window has several rows for {listed(labels[labels.duplicated()].unique())}. "
            "Index it by the processes' labels, with one row for each."
        )
    return dict(zip(labels, pairs, strict=True))


def end_columns(table: pd.DataFrame, *, strict: bool = False) -> list[Any] | None:
    """The columns in which a table of intervals has their starts and their ends.

    If `strict`, only their names count, and a table that has none holds no intervals.
    """
    named = [[name for name in table if ends & {*words(name)}] for ends in (_STARTS, _ENDS)]
    # NWB's own columns may stand beside the likes of "stimulus_start".
    named = [
        [n for n in names if words(n)[1:] in ([], ["time"]) and words(n)[0] != "onset"] or names
        for names in named
    ]
    if all(len(names) == 1 for names in named):
        return [names[0] for names in named]
    if strict:
        return None
    if table.shape[1] != 2:
        raise ValueError(
            f"A table of intervals needs the columns 'start' and 'end', not {listed(table)}."
        )
    return list(table)


def row_labels(table: pd.DataFrame) -> pd.Index:
    """The labels of a table with a row per process: a column such as "trial", or its index."""
    names = [n for n in table if {*words(n)} - {"id"} <= LABEL_WORDS and table[n].is_unique]
    is_unindexed = isinstance(table.index, pd.RangeIndex) and len(names) == 1
    return pd.Index(table[names[0]]) if is_unindexed else table.index


def one_each(window: Any, labels: list[Label]) -> dict[Label, Any] | None:
    """Each process's window as it was given, or None if they share one."""
    if (given := by_label(window)) is not None:
        known = set(labels)
        own = {find_label(known, label): pair for label, pair in given.items()}
        if absent := [label for label in labels if label not in own]:
            raise ValueError(
                f"window has no (start, end) for the processes {listed(absent)}. Its labels are "
                f"{listed(given, most=5)}."
            )
        return {label: own[label] for label in labels}
    pairs = as_array(window)
    if pairs.shape[1:] != (2,) or len(pairs) == 1:
        return None
    if len(pairs) != len(labels):
        raise ValueError(
            f"window must be a pair (start, end), or a pair for each of the {len(labels)} "
            f"processes, but it has {counted(len(pairs), 'pair')}. To say which is whose, give a "
            "mapping from label to pair."
        )
    return dict(zip(labels, pairs, strict=True))


def clock_span(window: Any) -> Window | None:
    """The hours that one window covers, if it can be read as hours."""
    try:
        is_pair = by_label(window) is None and as_array(window).size == 2
        return ends_of(window, TimeScale("clock")) if is_pair else None
    except ValueError:
        return None


def checked_windows(
    window: Any, processes: dict[Label, Process], scale: TimeScale
) -> tuple[dict[Label, Window], dict[Label, np.ndarray]]:
    """Each process's window on the events' scale, and its events, which are all inside."""
    times = {label: process.times for label, process in processes.items()}
    if window is None:
        return dict.fromkeys(processes, _range(times, scale)), times
    windows: dict[Label, Window] = {}
    if (own := one_each(window, list(processes))) is not None:
        for label, process in processes.items():
            with about(f"Process {label!r}"):
                windows[label] = ends_of(own[label], scale, process.year)
            times[label] = _inside(label, process, windows[label], own[label], scale)
        return windows, times

    # The same dates fall on later days in a leap year, and the one window must hold both.
    by_year = {year: ends_of(window, scale, year) for year in {p.year for p in processes.values()}}
    start, end = hull(by_year.values())
    for label, process in processes.items():
        own_start, own_end = by_year[process.year]
        times[label] = _inside(label, process, (start, own_end), window, scale)
        if times[label].size and times[label][0] < own_start:
            warn(
                f"Process {label!r} has an event on the day before the window {window!r}. It was "
                "kept, because in other years that day of the year is the window's first."
            )
    return dict.fromkeys(processes, (start, end)), times


def hull(windows: Iterable[Window]) -> Window:
    starts, ends = zip(*windows, strict=True)
    return min(starts), max(ends)


def onto_edges(times: np.ndarray, window: Window, rounding: float) -> np.ndarray:
    """Put the times that only rounding has left outside the window on its edge."""
    inside = np.clip(times, *window)
    return np.where(np.abs(times - inside) <= rounding * np.abs(inside), inside, times)


def ends_of(window: Any, scale: TimeScale, year: int | None = None) -> Window:
    pair = as_array(window)
    if pair.size != 2:
        raise ValueError(f"window must be a pair (start, end), not {window!r}.")
    pair = pair.ravel()
    with about("window"):
        if scale.kind == "calendar" and year:
            pair = _in_year(pair, scale, year)
        start, end = scale.numbers(pair, year=year).tolist()
    if scale.kind == "clock" and end == 0 and by_form(pair[1:])[0][1].form != "number":
        end = 24.0  # datetime.time has no other way to say "until midnight"
    if scale.kind == "clock" and 0 <= end < start <= 24:
        end += 24
    if start == end:
        day = f", as in ({start:g}, {start + 24:g}) for 24 hours" if scale.kind == "clock" else ""
        raise ValueError(
            f"The window {window!r} has zero width. Its end must follow its start{day}."
        )
    if start > end:
        season = ", or for a season across the new year choose an earlier year_start"
        raise ValueError(
            f"The window {window!r} ends before it starts. Give it as (start, end)"
            f"{season if scale.kind == 'calendar' else ''}."
        )
    return _finite(start, end)


def _in_year(pair: np.ndarray, scale: TimeScale, year: int) -> np.ndarray:
    """A window's dates as "MM-DD", with 29 February replaced if the year has none."""
    ends = np.array(list(pair), object)
    for positions, times in by_form(pair):
        if times.form == "date":
            ends[positions] = pd.DatetimeIndex(times.values).strftime("%m-%d")
    if not calendar.isleap(year + (scale.year_start > "02-29")):
        for i, instead in enumerate(("03-01", "02-28")):
            ends[i] = instead if str(ends[i]) == "02-29" else ends[i]
    return ends


def _inside(
    label: Label, process: Process, window: Window, given: Any, scale: TimeScale
) -> np.ndarray:
    start, end = window
    times = onto_edges(process.times, window, max(process.rounding, rounding_of(as_array(given))))
    outside = times[(times < start) | (times > end)]
    if outside.size:
        raise ValueError(
            f"Process {label!r} has {counted(outside.size, 'event')} outside the window "
            f"({start!r}, {end!r}), at {listed(outside, most=3)}"
            f"{f' ({scale.unit})' if scale.unit else ''}. Widen the window, or remove them."
        )
    return times


def _range(events: dict[Label, np.ndarray], scale: TimeScale) -> Window:
    start, end = hull((float(t[0]), float(t[-1])) for t in events.values() if t.size)
    if start == end:
        raise ValueError(
            f"The window has zero width, because all events of all processes are at "
            f"{scale.format(start)}. Pass a wider window=(start, end)."
        )
    return _finite(start, end)


def _finite(start: float, end: float) -> Window:
    if not np.isfinite(end - start):
        raise ValueError(f"The window must be finite, not ({start}, {end}).")
    return start, end

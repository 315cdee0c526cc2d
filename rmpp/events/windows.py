"""The intervals on which processes were observed: one for all, or one for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import about, counted, listed
from rmpp.events.columns import words
from rmpp.events.forms import as_array, by_form
from rmpp.events.labels import Label, find_label
from rmpp.events.timescale import TimeScale

Window = tuple[float, float]

_STARTS, _ENDS = {"start", "begin"}, {"end", "stop"}


def by_label(window: Any) -> dict[Any, Any] | None:
    """The windows as a mapping from label to pair, if they come with labels."""
    if isinstance(window, pd.DataFrame):
        pairs = zip(*(window[name] for name in end_columns(window)), strict=True)
        labels = window.index
    elif isinstance(window, pd.Series) and all(np.ndim(pair) for pair in window):
        pairs, labels = zip(*zip(*window, strict=True), strict=True), window.index
    else:
        return dict(window) if isinstance(window, Mapping) else None
    if labels.has_duplicates:
        raise ValueError(
            f"window has several rows for {listed(labels[labels.duplicated()].unique())}. "
            "Index it by the processes' labels, with one row for each."
        )
    return dict(zip(labels, pairs, strict=True))


def end_columns(table: pd.DataFrame) -> list[Any]:
    """The columns in which a table of intervals has their starts and their ends."""
    named = [[name for name in table if ends & {*words(name)}] for ends in (_STARTS, _ENDS)]
    if all(len(names) == 1 for names in named):
        return [names[0] for names in named]
    if table.shape[1] != 2:
        raise ValueError(
            f"A table of intervals needs the columns 'start' and 'end', not {listed(table)}."
        )
    return list(table)


def checked_windows(
    window: Any, events: dict[Label, np.ndarray], scale: TimeScale
) -> dict[Label, Window]:
    """Each process's window on the events' scale, with all its events inside."""
    if window is None:
        windows = dict.fromkeys(events, _range(events, scale))
    elif (own := _one_each(window, list(events))) is None:
        windows = dict.fromkeys(events, _ends(window, scale))
    else:
        windows = {}
        for label in events:
            with about(f"Process {label!r}"):
                windows[label] = _ends(own[label], scale)

    for label, times in events.items():
        start, end = windows[label]
        outside = times[(times < start) | (times > end)]
        if outside.size:
            raise ValueError(
                f"Process {label!r} has {counted(outside.size, 'event')} outside the window "
                f"({start!r}, {end!r}), at {listed(outside, most=3)}"
                f"{f' ({scale.unit})' if scale.unit else ''}. Widen the window, or remove them."
            )
    return windows


def _one_each(window: Any, labels: list[Label]) -> dict[Label, Any] | None:
    if (given := by_label(window)) is not None:
        own = {find_label(labels, label): pair for label, pair in given.items()}
        if absent := [label for label in labels if label not in own]:
            raise ValueError(
                f"window has no (start, end) for the processes {listed(absent)}. Its labels are "
                f"{listed(given, most=5)}."
            )
        return {label: own[label] for label in labels}
    if (shape := as_array(window).shape)[1:] != (2,):
        return None
    if shape[0] != len(labels):
        raise ValueError(
            f"window must be a pair (start, end), or a pair for each of the {len(labels)} "
            f"processes, but it has {counted(shape[0], 'pair')}. To say which is whose, give a "
            "mapping from label to pair."
        )
    return dict(zip(labels, window, strict=True))


def _range(events: dict[Label, np.ndarray], scale: TimeScale) -> Window:
    start = min(float(times[0]) for times in events.values() if times.size)
    end = max(float(times[-1]) for times in events.values() if times.size)
    if start == end:
        raise ValueError(
            f"The window has zero width, because all events of all processes are at "
            f"{scale.format(start)}. Pass a wider window=(start, end)."
        )
    return _finite(start, end)


def _ends(window: Any, scale: TimeScale) -> Window:
    if as_array(window).shape != (2,):
        raise ValueError(f"window must be a pair (start, end), not {window!r}.")
    with about("window"):
        start, end = scale.numbers(window).tolist()
    if scale.kind == "clock" and end == 0 and by_form(as_array(window)[1:])[0][1].form != "number":
        end = 24.0  # datetime.time has no other way to say "until midnight"
    if start == end:
        raise ValueError(f"The window {window!r} has zero width. Its end must follow its start.")
    if start > end:
        raise ValueError(f"The window {window!r} ends before it starts. Give it as (start, end).")
    return _finite(start, end)


def _finite(start: float, end: float) -> Window:
    if not np.isfinite(end - start):
        raise ValueError(f"The window must be finite, not ({start}, {end}).")
    return start, end

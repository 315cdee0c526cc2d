"""Several point processes, observed on one window."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rmpp._support.wording import counted, listed
from rmpp.events.forms import as_array, by_form
from rmpp.events.labels import Label, plain_labels
from rmpp.events.long import Columns, scale_of_dates, split_table
from rmpp.events.timescale import TimeScale


class PointProcesses(Mapping[Any, NDArray[np.float64]]):
    """A read-only mapping from each process's label to its sorted event times.

    Parameters
    ----------
    events : mapping, sequence of arrays, pandas.DataFrame or PointProcesses
        At least two processes, each with at least one event. A sequence is labelled 0, 1, ...
        A DataFrame has a row per event, and its processes are sorted by label. Times are numbers
        in any unit, durations (kept as seconds), clock times or timestamps with a process per day
        (kept as hours since midnight), or dates with a process per year (kept as days from 1).
    window : (start, end), optional
        The interval on which all processes were observed, in the same forms as the times. The
        default is the pooled minimum and maximum, as in the paper.
    process, time : str, optional
        A DataFrame's columns, needed unless the table leaves no doubt. ``process`` may be a list
        of columns, for a process per combination.
    scale : TimeScale, optional
        What the times mean, such as ``TimeScale("number", "ms")``. By default their form decides.

    Notes
    -----
    Labels are kept if all are integers or all are floats. Any others become text.

    Examples
    --------
    >>> events = PointProcesses({"Mon": ["09:30", "06:15"], "Tue": ["07:45"]})
    >>> events["Mon"]
    array([6.25, 9.5 ])
    >>> events.window
    (6.25, 9.5)
    """

    __slots__ = ("_events", "_scale", "_window")
    _events: dict[Label, NDArray[np.float64]]
    _scale: TimeScale
    _window: tuple[float, float]

    def __init__(
        self,
        events: Any,
        window: Any = None,
        *,
        process: Columns | None = None,
        time: Hashable | None = None,
        scale: TimeScale | None = None,
    ) -> None:
        if scale is not None and not isinstance(scale, TimeScale):
            raise TypeError(
                f"scale must be a TimeScale, such as TimeScale('clock'), not {scale!r}."
            )
        if isinstance(events, PointProcesses):
            window = events.window if window is None else window
            scale = scale or events.scale
        if isinstance(events, pd.DataFrame):
            pairs = split_table(events, process, time, scale)
        elif process is None and time is None:
            pairs = _pairs(events)
        else:
            raise TypeError(
                "process= and time= name the columns of a DataFrame, "
                f"but events is a {type(events).__name__}."
            )

        labels = plain_labels([label for label, _ in pairs])
        if len(labels) < 2:
            found = f"only process {labels[0]!r}" if labels else "none"
            raise ValueError(f"Registration needs at least two processes, but there is {found}.")
        given = {
            label: _flat(label, times) for label, (_, times) in zip(labels, pairs, strict=True)
        }
        self._scale = scale or _infer_scale(given)
        self._events = {label: _sorted(label, times, self._scale) for label, times in given.items()}
        self._window = _checked_window(window, self._events, self._scale)

    @property
    def window(self) -> tuple[float, float]:
        """The start and end of the interval on which the processes were observed."""
        return self._window

    @property
    def scale(self) -> TimeScale:
        """What the times mean."""
        return self._scale

    def __getitem__(self, label: Any) -> NDArray[np.float64]:
        return self._events[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._events)

    def __len__(self) -> int:
        return len(self._events)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PointProcesses):
            return NotImplemented
        return (
            (self.window, self.scale) == (other.window, other.scale)
            and self.keys() == other.keys()
            and all(np.array_equal(times, other[label]) for label, times in self.items())
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays would be writeable, so they go through the constructor again.
        return _restore, (self._events, self._window, self._scale)

    def __repr__(self) -> str:
        labels = [repr(label) for label in self]
        names = ", ".join(labels if len(labels) <= 4 else [*labels[:2], "...", labels[-1]])
        fewest, most = min(map(len, self.values())), max(map(len, self.values()))
        each = counted(most, "event") if fewest == most else f"{fewest:,} to {most:,} events"
        window = _span(self.window, self.scale)
        return f"<PointProcesses: {len(self)} processes ({names}), {each} each, window {window}>"


def _restore(events: Any, window: Any, scale: TimeScale) -> PointProcesses:
    return PointProcesses(events, window, scale=scale)


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{subject}: {str(error).rstrip('.')}.") from None


def _span(window: Any, scale: TimeScale) -> str:
    unit = f" {scale.unit}" if scale.kind in ("number", "duration") and scale.unit else ""
    start, end = window
    if scale.kind == "calendar" and end <= 366:  # a leap year's last day is not the next's first
        end = min(end, 365)
    return f"{scale.format(start)} to {scale.format(end)}{unit}"


def _pairs(events: Any) -> list[tuple[Any, Any]]:
    if isinstance(events, str | bytes | os.PathLike):
        raise TypeError(f"{events!r} is not a collection of events. For a file, use read_events.")
    if isinstance(events, pd.api.typing.SeriesGroupBy):
        return list(events)
    if isinstance(events, Mapping | pd.Series):
        pairs = list(events.items())
    elif isinstance(events, Iterable):
        pairs = list(enumerate(events))
    else:
        raise TypeError(
            "events must be a mapping from label to times, a sequence of arrays or a DataFrame, "
            f"not {type(events).__name__}."
        )
    if pairs and not isinstance(events, Mapping) and all(as_array(t).ndim == 0 for _, t in pairs):
        raise ValueError(
            "events is one flat run of values, but registration needs at least two processes. "
            "Give an array of times for each, or use peaks for a daily series."
        )
    return pairs


def _flat(label: Label, times: Any) -> np.ndarray:
    array = as_array(list(times) if isinstance(times, Iterator) else times)
    if array.size == 0:
        raise ValueError(f"Process {label!r} is empty. Each needs an event, so leave it out.")
    if array.size != max(array.shape, default=1):  # a row or a column, as from MATLAB, is fine
        raise ValueError(
            f"Process {label!r} has times of shape {array.shape}. Give a one-dimensional array."
        )
    return array.ravel()


def _infer_scale(events: dict[Label, np.ndarray]) -> TimeScale:
    holders: dict[str, Label] = {}
    for label, times in events.items():
        with _about(f"Process {label!r}"):
            for _, found in by_form(times):
                holders.setdefault(found.form, label)
    if len(holders) > 1:
        forms = " and ".join(f"a {form} in process {label!r}" for form, label in holders.items())
        raise ValueError(f"The times mix forms: there is {forms}. Give them all in one form.")

    match next(iter(holders), "number"):
        case "date":
            kinds = {scale_of_dates(times).kind for times in events.values()}
            return TimeScale("clock" if "clock" in kinds else "calendar")
        case "day of the year":
            return TimeScale("calendar")
        case "duration":
            return TimeScale("duration")
        case "clock time":
            return TimeScale("clock")
    return TimeScale()


def _sorted(label: Label, times: np.ndarray, scale: TimeScale) -> NDArray[np.float64]:
    with _about(f"Process {label!r}"):
        numbers = scale.numbers(times)
    for bad, what in ((np.isnan, "missing (NaN) time"), (np.isinf, "infinite time")):
        if count := int(bad(numbers).sum()):
            raise ValueError(
                f"Process {label!r} has {counted(count, what)}. Correct or remove such events."
            )
    for _, found in by_form(times):
        if found.form == "date":
            _check_one_period(label, found.values, scale)
        if found.form == "clock time" and scale.kind == "clock" and numbers.max() > 24:
            raise ValueError(
                f"Process {label!r} has the clock time {scale.format(numbers.max())}, which is "
                "past 24:00. If these are durations, write them as 'HH:MM:SS' and pass "
                "scale=TimeScale('duration')."
            )
    # An array over bytes cannot be made writeable again.
    return np.frombuffer(np.sort(numbers).tobytes())


def _check_one_period(label: Label, dates: np.ndarray, scale: TimeScale) -> None:
    periods = np.unique(scale.locate(dates)[0])
    if periods.size > 1:
        raise ValueError(
            f"Process {label!r} has events in more than one "
            f"{'day' if scale.kind == 'clock' else 'year'} ({listed(periods, most=3)}). Subtract "
            "each process's start to get durations or, for a process per year, pass "
            "scale=TimeScale('calendar', year_start='MM-DD')."
        )


def _checked_window(
    window: Any, events: dict[Label, NDArray[np.float64]], scale: TimeScale
) -> tuple[float, float]:
    if window is None:
        start = min(float(times[0]) for times in events.values())
        end = max(float(times[-1]) for times in events.values())
        if start == end:
            raise ValueError(
                f"The window has zero width, because all events of all processes are at "
                f"{scale.format(start)}. Pass a wider window=(start, end)."
            )
    else:
        start, end = _window_ends(window, scale)
    if not np.isfinite(end - start):
        raise ValueError(f"The window must be finite, not ({start}, {end}).")

    for label, times in events.items():
        outside = times[(times < start) | (times > end)]
        if outside.size:
            raise ValueError(
                f"Process {label!r} has {counted(outside.size, 'event')} outside the window "
                f"({start!r}, {end!r}), at {listed(outside, most=3)}"
                f"{f' ({scale.unit})' if scale.unit else ''}. Widen the window, or remove them."
            )
    return start, end


def _window_ends(window: Any, scale: TimeScale) -> tuple[float, float]:
    if as_array(window).shape != (2,):
        raise ValueError(f"window must be a pair (start, end), not {window!r}.")
    with _about("window"):
        start, end = scale.numbers(window).tolist()
    if scale.kind == "clock" and end == 0 and by_form(as_array(window)[1:])[0][1].form != "number":
        end = 24.0  # datetime.time has no other way to say "until midnight"
    if start == end:
        raise ValueError(f"The window {window!r} has zero width. Its end must follow its start.")
    if start > end:
        raise ValueError(f"The window {window!r} ends before it starts. Give it as (start, end).")
    return start, end

"""Several point processes, observed on one window."""

from collections.abc import Hashable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rmpp._support.wording import about, counted, listed
from rmpp.events.forms import by_form
from rmpp.events.gather import Gathered, Piece, gather
from rmpp.events.labels import Label, chosen_labels, find_label, natural_order, plain_labels
from rmpp.events.long import Columns, scale_of_dates
from rmpp.events.timescale import TimeScale
from rmpp.events.windows import Window, by_label, checked_windows


class PointProcesses(Mapping[Any, NDArray[np.float64]]):
    """A read-only mapping from each process's label to its sorted event times.

    Parameters
    ----------
    events : mapping, sequence of arrays, pandas.DataFrame or PointProcesses
        At least two processes, of which some may be empty. A sequence is labelled 0, 1, ...
        A process may itself be a mapping from channel to times.
        A DataFrame has a row per event, and its processes are sorted by label. Times are numbers
        in any unit, durations (kept as seconds), clock times or timestamps with a process per day
        (kept as hours since midnight), or dates with a process per year (kept as days from 1).
    window : (start, end), optional
        The interval on which all processes were observed, in the same forms as the times. The
        default is the pooled minimum and maximum, as in the paper. For a window per process, give
        a mapping, Series or DataFrame from label to pair, or an array with a row per process.
        A label that only the windows have is an empty process.
    process, time : str, optional
        A DataFrame's columns, needed unless the table leaves no doubt. ``process`` may be a list
        of columns, for a process per combination.
    channel : str, optional
        A DataFrame's column of channels, such as neurons, which share their process's warp.
    scale : TimeScale, optional
        What the times mean, such as ``TimeScale("number", "ms")``. By default their form decides.

    Notes
    -----
    Labels are kept if all are integers or all are floats. Any others become text.

    With ``channel=`` or a window per process, the unused categories of a categorical process
    column are empty processes. Otherwise they are left out.

    Examples
    --------
    >>> events = PointProcesses({"Mon": ["09:30", "06:15"], "Tue": ["07:45"]})
    >>> events["Mon"]
    array([6.25, 9.5 ])
    >>> events.window
    (6.25, 9.5)
    """

    __slots__ = ("_channel_of", "_channels", "_events", "_scale", "_windows")
    _events: dict[Label, NDArray[np.float64]]
    _channel_of: dict[Label, NDArray[np.intp]]
    _channels: tuple[Label, ...]
    _windows: dict[Label, Window]
    _scale: TimeScale

    def __init__(
        self,
        events: Any,
        window: Any = None,
        *,
        process: Columns | None = None,
        time: Hashable | None = None,
        channel: Columns | None = None,
        scale: TimeScale | None = None,
    ) -> None:
        self._read(events, window, process, time, channel, scale, fewest=2)

    @classmethod
    def _one_or_more(
        cls,
        events: Any,
        window: Any = None,
        *,
        process: Columns | None = None,
        time: Hashable | None = None,
        channel: Columns | None = None,
        scale: TimeScale | None = None,
    ) -> Self:
        """As the constructor, but a single process will do."""
        self = cls.__new__(cls)
        self._read(events, window, process, time, channel, scale, fewest=1)
        return self

    def _read(
        self,
        events: Any,
        window: Any,
        process: Columns | None,
        time: Hashable | None,
        channel: Columns | None,
        scale: TimeScale | None,
        fewest: int,
    ) -> None:
        if scale is not None and not isinstance(scale, TimeScale):
            raise TypeError(
                f"scale must be a TimeScale, such as TimeScale('clock'), not {scale!r}."
            )
        named = by_label(window)
        keep_unused = channel is not None or named is not None
        found = gather(events, process, time, channel, scale, keep_unused=keep_unused)
        if isinstance(events, PointProcesses):
            window = events.windows if window is None else window
            scale = scale or events.scale
            pieces = [[Piece(times, events.channel_of(label))] for label, times in events.items()]
            found = Gathered(list(events), pieces, list(events.channels))
        elif named:
            found = _with_empty(found, list(named))

        labels = plain_labels(found.labels)
        if len(labels) < fewest:
            there = f"only process {labels[0]!r}" if labels else "none"
            raise ValueError(f"Registration needs at least two processes, but there is {there}.")
        given = dict(zip(labels, found.pieces, strict=True))
        if not any(piece.times.size for pieces in given.values() for piece in pieces):
            raise ValueError("Every process is empty, so there are no events to register.")
        scale = scale or _infer_scale(given)
        times, channel_of = {}, {}
        for label, pieces in given.items():
            times[label], channel_of[label] = _sorted(label, pieces, scale)
        channels = tuple(plain_labels(found.channels, "channel"))
        self.__setstate__(
            (times, channel_of, channels, checked_windows(window, times, scale), scale)
        )

    @property
    def window(self) -> Window:
        """The start and end of the shortest interval that holds every process's window."""
        starts, ends = zip(*self._windows.values(), strict=True)
        return min(starts), max(ends)

    @property
    def windows(self) -> Mapping[Any, Window]:
        """The start and end of the interval on which each process was observed, by label."""
        return MappingProxyType(self._windows)

    @property
    def channels(self) -> tuple[Label, ...]:
        """The channels' labels, in natural order. Empty if the events have no channels."""
        return self._channels

    @property
    def scale(self) -> TimeScale:
        """What the times mean."""
        return self._scale

    def channel_of(self, label: Any) -> NDArray[np.intp]:
        """The index into `channels` of each of a process's events. Zeros without channels."""
        return self._channel_of[label]

    def select(self, processes: Any = None, channels: Any = None) -> Self:
        """Keep some of the processes or channels, with their windows and in their present order.

        Parameters
        ----------
        processes, channels : label or list of labels, optional
            Those to keep. The default is all.

        Examples
        --------
        >>> events = PointProcesses({1: {"a": [0.2], "b": [0.1]}, 2: {"a": [0.4]}})
        >>> events.select(channels="a")[1]
        array([0.2])
        """
        labels = chosen_labels(list(self), processes, "process")
        names = chosen_labels(self.channels, channels, "channel")
        is_kept = np.array([name in names for name in self.channels] or [True])
        index = np.cumsum(is_kept) - 1
        times, channel_of = {}, {}
        for label in labels:
            kept = is_kept[self._channel_of[label]]
            times[label] = self[label][kept]
            channel_of[label] = index[self._channel_of[label][kept]]
        windows = {label: self._windows[label] for label in labels}
        subset = type(self).__new__(type(self))
        subset.__setstate__((times, channel_of, tuple(names), windows, self.scale))
        return subset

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
            (self._windows, self.scale) == (other._windows, other.scale)
            and self.channels == other.channels
            and all(np.array_equal(times, other[label]) for label, times in self.items())
            and all(np.array_equal(self.channel_of(at), other.channel_of(at)) for at in self)
        )

    def __getstate__(self) -> tuple[Any, ...]:
        return self._events, self._channel_of, self._channels, self._windows, self._scale

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        times, channel_of, self._channels, self._windows, self._scale = state
        self._events = {label: _frozen(array) for label, array in times.items()}
        self._channel_of = {label: _frozen(array) for label, array in channel_of.items()}

    def __repr__(self) -> str:
        labels = [repr(label) for label in self]
        names = ", ".join(labels if len(labels) <= 4 else [*labels[:2], "...", labels[-1]])
        processes = "1 process" if len(self) == 1 else f"{len(self)} processes"
        channels = f"{counted(len(self.channels), 'channel')}, " if self.channels else ""
        fewest, most = min(map(len, self.values())), max(map(len, self.values()))
        each = counted(most, "event") if fewest == most else f"{fewest:,} to {most:,} events"
        windows = "window" if len(set(self._windows.values())) == 1 else "own windows within"
        return (
            f"<PointProcesses: {processes} ({names}), {channels}{each} each, "
            f"{windows} {_span(self.window, self.scale)}>"
        )


def _restore(events: Any, window: Any, scale: TimeScale) -> PointProcesses:
    """Pickles written by 0.1.0 name this function."""
    return PointProcesses(events, window, scale=scale)


def _frozen(array: np.ndarray) -> np.ndarray:
    # An array over bytes cannot be made writeable again.
    return np.frombuffer(array.tobytes(), array.dtype)


def _with_empty(found: Gathered, named: list[Any]) -> Gathered:
    """Add the processes that have a window but no events."""
    labels = plain_labels(found.labels)
    extra = [label for label in named if find_label(labels, label) is None]
    rows = [*zip(found.labels, found.pieces, strict=True), *((label, []) for label in extra)]
    if extra and found.labels == sorted(found.labels, key=natural_order):
        rows.sort(key=lambda row: natural_order(row[0]))
    return Gathered([label for label, _ in rows], [pieces for _, pieces in rows], found.channels)


def _span(window: Any, scale: TimeScale) -> str:
    unit = f" {scale.unit}" if scale.kind in ("number", "duration") and scale.unit else ""
    start, end = window
    if scale.kind == "calendar" and end <= 366:  # a leap year's last day is not the next's first
        end = min(end, 365)
    return f"{scale.format(start)} to {scale.format(end)}{unit}"


def _infer_scale(given: dict[Label, list[Piece]]) -> TimeScale:
    events = [(label, piece.times) for label, pieces in given.items() for piece in pieces]
    holders: dict[str, Label] = {}
    for label, times in events:
        with about(f"Process {label!r}"):
            for _, found in by_form(times):
                holders.setdefault(found.form, label)
    if len(holders) > 1:
        forms = " and ".join(f"a {form} in process {label!r}" for form, label in holders.items())
        raise ValueError(f"The times mix forms: there is {forms}. Give them all in one form.")

    match next(iter(holders), "number"):
        case "date":
            kinds = {scale_of_dates(times).kind for _, times in events}
            return TimeScale("clock" if "clock" in kinds else "calendar")
        case "day of the year":
            return TimeScale("calendar")
        case "duration":
            return TimeScale("duration")
        case "clock time":
            return TimeScale("clock")
    return TimeScale()


def _sorted(label: Label, pieces: list[Piece], scale: TimeScale) -> tuple[np.ndarray, np.ndarray]:
    """A process's times in order, and their channels."""
    pieces = pieces or [Piece(np.empty(0))]
    times = np.concatenate([_numbers(label, piece.times, scale) for piece in pieces])
    channels = np.concatenate([np.full(p.times.size, p.channel, np.intp) for p in pieces])
    order = np.lexsort((channels, times))
    return times[order], channels[order]


def _numbers(label: Label, times: np.ndarray, scale: TimeScale) -> NDArray[np.float64]:
    with about(f"Process {label!r}"):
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
    return numbers


def _check_one_period(label: Label, dates: np.ndarray, scale: TimeScale) -> None:
    periods = np.unique(scale.locate(dates)[0])
    if periods.size > 1:
        raise ValueError(
            f"Process {label!r} has events in more than one "
            f"{'day' if scale.kind == 'clock' else 'year'} ({listed(periods, most=3)}). Subtract "
            "each process's start to get durations or, for a process per year, pass "
            "scale=TimeScale('calendar', year_start='MM-DD')."
        )

"""Several point processes, observed on one window."""

from collections.abc import Iterator, Mapping
from itertools import compress
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rmpp._support import arguments
from rmpp._support.messages import counted, listed
from rmpp.events.assembly import assemble
from rmpp.events.columns import Roles
from rmpp.events.labels import (
    Label,
    chosen_labels,
    find_label,
)
from rmpp.events.observed import Observed
from rmpp.events.placing import Flat
from rmpp.events.timescale import TimeScale, Window
from rmpp.events.windows import written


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
        A label that only the windows have is an empty process. Spike trains of neo and pynapple
        say when they were observed. That is their default, and where it differs between them no
        window reaches beyond it.
    process, time : str or list of str, optional
        A table's columns, needed unless there is only one candidate. Several for ``process`` give
        a process per combination. With ``[]``, or if no column could be meant, timestamps give a
        process per day, and dates one per year. Several for ``time`` are the parts of a date, as
        in `read_series`.
    channel : str or list of str, optional
        A table's column of channels, such as neurons, which share their process's warp.
    count : str or False, optional
        A table's column of how many events each row stands for. A count of 0 is observed silence,
        and time with no row was not observed. Each process's default window spans its rows. False
        says that each row is one event, though a column seems to hold counts.
    until : str, optional
        The column of where each count's period ends, exclusive. The default is one step of the
        times after its start.
    effort : str or False, optional
        The column of hours, visits or specimens tested in each period. The default is its length.
    scale : TimeScale, optional
        What the times mean, such as ``TimeScale("number", "ms")``. By default their form decides,
        and a column's name such as "time_s" or "time (ms)" gives the unit of numbers.

    Notes
    -----
    Labels are kept if all are integers or all are floats. Any others become text.

    The times of counts are the middles of their periods, each repeated by its count.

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

    def __init__(
        self,
        events: Any,
        window: Any = None,
        *,
        process: Any = None,
        time: Any = None,
        channel: Any = None,
        count: Any = None,
        until: Any = None,
        effort: Any = None,
        scale: TimeScale | None = None,
    ) -> None:
        roles = Roles(process, time, channel, count, until, effort)
        self._hold(assemble(unwrapped(events), window, roles, scale))
        if len(self) < 2 and not count:  # one season of counts has no other way into register_new
            raise ValueError(
                f"Registration needs at least two processes, but there is only {listed(self)}."
            )

    def _hold(self, observed: Observed) -> None:
        labels = observed.labels.tolist()
        ends = observed.event_index.searchsorted(np.arange(len(labels) + 1))
        self._observed = observed
        self._rows = dict(zip(labels, map(slice, ends, ends[1:]), strict=True))
        self._windows = dict(zip(labels, map(tuple, observed.windows.tolist()), strict=True))

    @property
    def window(self) -> Window:
        """The start and end of the shortest interval that holds every process's window."""
        return self._observed.window

    @property
    def windows(self) -> Mapping[Any, Window]:
        """The start and end of the interval on which each process was observed, by label."""
        return MappingProxyType(self._windows)

    @property
    def channels(self) -> tuple[Label, ...]:
        """The channels' labels, in natural order. Empty if the events have no channels."""
        return tuple(self._observed.channels.tolist())

    @property
    def scale(self) -> TimeScale:
        """What the times mean."""
        return self._observed.scale

    @property
    def periods(self) -> pd.DataFrame:
        """When each process was observed: ``process``, ``start``, ``until`` and any ``effort``."""
        return self._observed.when.copy()

    def channel_of(self, label: Any) -> NDArray[np.intp]:
        """The index into `channels` of each of a process's events. Zeros without channels."""
        events = self._events_of(label)
        return _by_event(events.channel, events.count)

    def select(self, processes: Any = None, channels: Any = None) -> "PointProcesses":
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
        labels = list(self)
        is_kept = pd.Index(labels).isin(chosen_labels(labels, processes, "process"))
        names = chosen_labels(self.channels, channels, "channel")
        is_wanted = pd.Index(self.channels).isin(names) if names else np.array([True])
        observed = self._observed
        flat = observed.flat
        flat = flat.where(is_wanted[flat.channel])
        flat = flat._replace(channel=(is_wanted.cumsum() - 1)[flat.channel])
        windows = np.where(is_kept[:, np.newaxis], observed.windows, np.nan)
        channels = list(compress(self.channels, is_wanted))
        return wrapped(Observed.of(flat, labels, channels, windows, self.scale, observed.periods))

    def __getitem__(self, label: Any) -> NDArray[np.float64]:
        events = self._events_of(label)
        return _by_event(events.time, events.count)

    def _events_of(self, label: Any) -> Flat:
        plain = label if label in self._rows else find_label(self._rows, label)
        return self._observed.flat.where(self._rows[label if plain is None else plain])

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PointProcesses):
            return NotImplemented
        return (
            (self._windows, self.scale) == (other._windows, other.scale)
            and self.channels == other.channels
            and all(_are_equal(self._events_of(label), other._events_of(label)) for label in self)
            and set(self.periods.itertuples(False)) == set(other.periods.itertuples(False))
        )

    def __repr__(self) -> str:
        labels = [repr(label) for label in self]
        names = ", ".join(labels if len(labels) <= 4 else [*labels[:2], "...", labels[-1]])
        channels = f"{counted(len(self.channels), 'channel')}, " if self.channels else ""
        sizes = [each.sum() for each in self._observed.by_process(self._observed.multiplicity)]
        fewest = min(sizes)
        most = max(sizes)
        each = counted(most, "event") if fewest == most else f"{fewest:,} to {most:,} events"
        windows = "window" if self._observed.has_one_window else "own windows within"
        return (
            f"<PointProcesses: {counted(len(self), 'process')} ({names}), {channels}{each} each, "
            f"{windows} {_span(self.window, self.scale)}>"
        )


def wrapped(observed: Observed) -> PointProcesses:
    events = PointProcesses.__new__(PointProcesses)
    events._hold(observed)
    return events


def unwrapped(events: Any) -> Any:
    """The `Observed` that a `PointProcesses` holds. Anything else stays as it is."""
    return events._observed if isinstance(events, PointProcesses) else events


def _are_equal(one: Flat, other: Flat) -> bool:
    fields = ("time", "channel", "count")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in fields)


def _by_event(array: np.ndarray, count: np.ndarray | None) -> np.ndarray:
    """Read-only, and repeated by any counts."""
    if count is not None:
        arguments.result_size(8 * count.sum(), "register_joint takes counts as they are.")
    view = array.view() if count is None else array.repeat(count)
    view.flags.writeable = False
    return view


def _span(window: Any, scale: TimeScale) -> str:
    unit = f" {scale.unit}" if scale.kind in ("number", "duration") and scale.unit else ""
    start, end = window
    if scale.kind == "calendar" and end <= 366:  # a leap year's last day is not the next's first
        end = min(end, 365)
    if scale.kind == "clock" and end - start <= 24:
        start, end = start % 24, end % 24 or 24
    return " to ".join(written([start, end], scale)) + unit

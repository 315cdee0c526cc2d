"""Events that have been read and checked, as the flat arrays from which every fit starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rmpp.events.labels import Label
from rmpp.events.periods import of_windows, within
from rmpp.events.placing import Flat
from rmpp.events.timescale import TimeScale, Window
from rmpp.events.windows import hull


@dataclass(frozen=True)
class Observed:
    """In the user's units. The events are by process, then by time, and tied ones by channel."""

    labels: np.ndarray
    event_time: np.ndarray
    event_index: np.ndarray  # of each event's process
    window: Window  # which holds all the processes' own
    scale: TimeScale
    channels: np.ndarray
    event_channel: np.ndarray
    windows: np.ndarray  # of each process
    event_count: np.ndarray | None = None  # if the times are the middles of counts' periods
    periods: pd.DataFrame | None = None  # of counts, or of windows with holes

    @classmethod
    def of(
        cls,
        flat: Flat,
        labels: Sequence[Label],
        channels: Any,
        windows: np.ndarray,
        scale: TimeScale,
        periods: pd.DataFrame | None = None,
    ) -> "Observed":
        """From events in any order. A process whose window is NaN is dropped."""
        order = flat.process.astype(np.min_scalar_type(len(labels))).argsort(kind="stable")
        starts = np.bincount(flat.process, minlength=len(labels)).cumsum()[:-1]
        rows = np.split(order, starts)
        kept = np.flatnonzero(~np.isnan(windows[:, 0]))
        time, channel, count = zip(*(_in_order(flat, rows[i]) for i in kept), strict=True)

        windows = windows[kept].astype(float)
        names = np.array(labels)[kept]
        if periods is not None:
            by_label = dict(zip(names.tolist(), windows, strict=True))
            periods = within(periods, by_label, are_counts=flat.count is not None)
        return cls(
            labels=names,
            event_time=np.concatenate(time),
            event_index=np.arange(kept.size).repeat([each.size for each in time]),
            window=hull(windows),
            scale=scale,
            channels=np.array(channels),
            event_channel=np.concatenate(channel),
            windows=windows,
            event_count=None if flat.count is None else np.concatenate(count),
            periods=periods,
        )

    @property
    def flat(self) -> Flat:
        return Flat(self.event_time, self.event_index, self.event_channel, self.event_count)

    @property
    def width(self) -> float:
        return self.window[1] - self.window[0]

    @property
    def when(self) -> pd.DataFrame:
        """The periods in which the processes were observed, which may be just their windows."""
        return of_windows(self.labels, self.windows) if self.periods is None else self.periods

    @property
    def has_one_window(self) -> bool:
        return bool((self.windows == self.window).all())

    @property
    def multiplicity(self) -> np.ndarray:
        """How many events each time stands for."""
        return np.ones(self.event_time.size, int) if self.event_count is None else self.event_count

    def by_process(self, values: np.ndarray) -> list[np.ndarray]:
        """Split a value for each event."""
        return np.split(values, self.event_index.searchsorted(np.arange(1, self.labels.size)))


def _in_order(flat: Flat, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
    """The times, channels and counts of one process. A plain sort is far quicker than lexsort."""
    time = flat.time[rows]
    channel = flat.channel[rows]
    order = time.argsort()
    time = time[order]
    is_later = np.diff(time, prepend=-np.inf) > 0
    if not is_later.all():
        key = is_later.cumsum() * (channel.max() + 1) + channel[order]
        order = order[key.argsort(kind="stable")]
    return time, channel[order], None if flat.count is None else flat.count[rows[order]]

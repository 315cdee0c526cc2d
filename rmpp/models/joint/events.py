"""Weighted events on the unit interval, and the effort with which they were watched for."""

from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    """Each process's effort, as its integral up to some times. It is constant between them."""

    time: np.ndarray  # by process and break
    integral: np.ndarray

    @classmethod
    def of_periods(
        cls, process: np.ndarray, ends: np.ndarray, amount: np.ndarray, processes: int
    ) -> "Effort":
        """So much effort in each period, and none between them. They are in order of time."""
        by_process = _positions(process, processes)
        breaks = [np.unique(ends[rows]) if rows.size else np.arange(2.0) for rows in by_process]
        time, integral = np.zeros((2, processes, max(map(len, breaks))))
        for i, rows in enumerate(by_process):
            # A process with fewer breaks than others gets more within its first piece.
            spare = time.shape[1] - breaks[i].size
            time[i] = np.append(np.linspace(breaks[i][0], breaks[i][1], spare + 2), breaks[i][2:])
            so_far = np.append(0, amount[rows].cumsum()).repeat(2)[1:-1]
            if rows.size:
                integral[i] = np.interp(time[i], ends[rows].ravel(), so_far)
        return cls(time, integral)

    @property
    def window(self) -> np.ndarray:
        return self.time[:, [0, -1]]

    @property
    def is_even(self) -> bool:
        """Within each process's window."""
        return self.time.shape[1] == 2

    def up_to(self, time: np.ndarray) -> np.ndarray:
        """The integral up to these times, which are by process or shared by all."""
        time = np.broadcast_to(time, (len(self.time), time.shape[-1]))
        return np.array([np.interp(*arrays) for arrays in zip(time, *self, strict=True)])


class Events(NamedTuple):
    """Laid end to end, by process and then by time."""

    first: np.ndarray  # each process's first event, and then the number of all events
    time: np.ndarray
    channel: np.ndarray
    weight: np.ndarray  # how many independent events each one is worth
    effort: Effort
    channels: int

    @property
    def processes(self) -> int:
        return self.first.size - 1

    @property
    def process(self) -> np.ndarray:
        return np.repeat(np.arange(self.processes), np.diff(self.first))

    def of_processes(self, start: int, stop: int) -> "Events":
        """A run of the processes."""
        first = self.first[start : stop + 1]
        rows = slice(first[0], first[-1])
        effort = Effort(self.effort.time[start:stop], self.effort.integral[start:stop])
        arrays = self.time[rows], self.channel[rows], self.weight[rows]
        return Events(first - first[0], *arrays, effort, self.channels)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Sums of a value for each event, by process and channel."""
        cell = self.process * self.channels + self.channel
        sums = np.bincount(cell, values, self.processes * self.channels)
        return sums.reshape(self.processes, self.channels).astype(float)

    @property
    def counts(self) -> np.ndarray:
        return self.totals(self.weight)

    def by_channel(self) -> list[np.ndarray]:
        """The positions of each channel's events."""
        return _positions(self.channel, self.channels)


def _positions(group: np.ndarray, groups: int) -> list[np.ndarray]:
    ends = np.bincount(group, minlength=groups).cumsum()[:-1]
    return np.split(group.argsort(kind="stable"), ends)


def sorted_events(
    time: np.ndarray,
    process: np.ndarray,
    channel: np.ndarray,
    channels: int,
    effort: Effort,
    weight: np.ndarray | None = None,
) -> Events:
    """Events in any order, as the model takes them."""
    order = order_of(time, process)
    first = np.searchsorted(process[order], np.arange(len(effort.time) + 1))
    if weight is None:
        weight = np.ones(time.size)
    return Events(
        first=first.astype(np.int64),
        time=time[order].astype(float),
        channel=channel[order].astype(np.int64),
        weight=weight[order].astype(float),
        effort=effort,
        channels=channels,
    )


def order_of(time: np.ndarray, process: np.ndarray) -> np.ndarray:
    """Which of the given events each of the model's is."""
    return np.lexsort((time, process))


def binned(
    share: np.ndarray, bins: int, row: np.ndarray, rows: int, weight: np.ndarray | None = None
) -> np.ndarray:
    """Counts by row, and by equal bins of a share that runs from 0 to 1."""
    index = row.astype(int) * bins + np.clip((share * bins).astype(int), 0, bins - 1)
    return np.bincount(index, weight, rows * bins).reshape(rows, bins).astype(float)

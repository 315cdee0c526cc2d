"""Users' events as the flat arrays from which every fit starts."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmpp.events import PointProcesses, TimeScale
from rmpp.read import read_events


@dataclass(frozen=True)
class Observed:
    """Processes in the user's units, with their events laid end to end."""

    labels: np.ndarray
    event_time: np.ndarray
    event_index: np.ndarray  # of each event's process
    window: tuple[float, float]
    scale: TimeScale

    @classmethod
    def of(cls, events: PointProcesses) -> "Observed":
        sizes = [times.size for times in events.values()]
        index = np.repeat(np.arange(len(events)), sizes)
        times = np.concatenate(list(events.values()))
        return cls(np.array(list(events)), times, index, events.window, events.scale)

    def unit_processes(self) -> list[np.ndarray]:
        starts = self.event_index.searchsorted(np.arange(1, self.labels.size))
        return np.split(to_unit(self.event_time, self.window), starts)


def to_unit(times: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    return (times - window[0]) / (window[1] - window[0])


def as_processes(events: Any, window: Any) -> PointProcesses:
    if isinstance(events, str | os.PathLike):
        return read_events(events, window=window)
    return PointProcesses(events, window)

"""Place cells of a rat that runs to and fro along a track."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from rmpp._support import arguments
from rmpp.datasets.downloads import GITHUB, Download
from rmpp.events import PointProcesses, TimeScale, cut_trials

_FOLDER = f"{GITHUB}/nelpy/example-data/099548c0608ffaa92933c66346c0d96f05a18622/linear-track"
SPIKES = Download(
    "events/linear-track/spikes.mat",
    f"{_FOLDER}/spikes.mat",
    "615b05a9228a5eaea7f99d5fc5b11848a4d94fc154104612410c887875b65bc7",
)
POSITIONS = Download(
    "events/linear-track/trajectory.videoPositionTracking",
    f"{_FOLDER}/trajectory.videoPositionTracking",
    "10a883302c50e26d5f659ac4ee08d8901f7881c71f6800cd56d999a620b31cb5",
)
_TICKS_A_SECOND = 30_000
_ON_TRACK = (4430, 5370)  # seconds
_ENDS = np.array([(138, 140), (475, 398)])  # pixels
_START = 0.1  # shares of the track
_FINISH = 0.9
_LANDMARKS = (0.25, 0.4, 0.5, 0.6, 0.75)
_SLOWEST = 10  # seconds


class Laps(NamedTuple):
    spikes: PointProcesses
    landmarks: pd.DataFrame


def laps(direction: str = "out", download: bool = False) -> Laps:
    """The spikes of 31 cells in a rat's laps of a linear track, and when it passed five places.

    A lap goes from 10% to 90% of the track within 10 s. The data are the nelpy project's (MIT
    licence), and do not come with rmpp. They are found and checked as in `santiago_daily`.

    Parameters
    ----------
    direction : {"out", "back"}
        There are 23 laps out and 16 back.
    download : bool
        Whether to fetch the two files (1.6 MB) into the cache if they are not there.

    Returns
    -------
    spikes : PointProcesses
        A process for each lap and a channel for each cell, in seconds since the lap's start. All
        laps have one window, as long as the slowest.
    landmarks : pandas.DataFrame
        For each lap, the seconds until the rat first reached 0.25, 0.4, 0.5, 0.6 and 0.75 of the
        track, counted from the end at which it set off.
    """
    arguments.one_of("direction", direction, ("out", "back"))
    times, along = _positions(POSITIONS.checked(download))
    along = along if direction == "out" else 1 - along
    at_an_end = np.flatnonzero((along <= _START) | (along >= _FINISH))
    left = at_an_end[:-1]
    reached = at_an_end[1:]
    is_lap = (along[left] <= _START) & (along[reached] >= _FINISH)
    is_lap &= times[reached] - times[left] <= _SLOWEST
    starts = left[is_lap]
    finishes = reached[is_lap]

    passed = [[at + np.argmax(along[at:] >= place) for place in _LANDMARKS] for at in starts]
    landmarks = pd.DataFrame(times[passed] - times[starts, None], columns=_LANDMARKS)
    window = (0, (times[finishes] - times[starts]).max())
    spikes = cut_trials(_cells(SPIKES.checked(download)), times[starts], window)
    return Laps(
        PointProcesses(spikes, scale=TimeScale("number", "s")),
        landmarks.rename_axis(index="lap", columns="place"),
    )


def _positions(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The time of each video frame, and how far along the track the rat then was."""
    records = path.read_bytes().partition(b"<End settings>\n")[2]
    frames = np.frombuffer(records, [("clock", "<u4"), ("pixel", "<u2", 2), ("unused", "<u4")])
    times = frames["clock"] / _TICKS_A_SECOND
    track = _ENDS[1] - _ENDS[0]
    kept = (_ON_TRACK[0] <= times) & (times <= _ON_TRACK[1])
    return times[kept], (frames["pixel"][kept] - _ENDS[0]) @ track / (track @ track)


def _cells(path: Path) -> list[np.ndarray]:
    tetrodes = scipy.io.loadmat(path, squeeze_me=True)["spikes"]
    trains = [unit["time"].item() for units in tetrodes for unit in units if unit.size]
    return [train for train in trains if train.size]

"""Take apart whatever holds a user's events, into labels, times and channels."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp.events.forms import as_array
from rmpp.events.labels import natural_order
from rmpp.events.long import Columns, split_table
from rmpp.events.timescale import TimeScale


class Piece(NamedTuple):
    """Some of a process's times, as they were given, and the channel of all or of each."""

    times: np.ndarray
    channel: int | np.ndarray = 0


@dataclass
class Gathered:
    labels: list[Any]
    pieces: list[list[Piece]]
    channels: list[Any] = field(default_factory=list)


def gather(
    events: Any,
    process: Columns | None,
    time: Hashable | None,
    channel: Columns | None,
    scale: TimeScale | None,
    *,
    keep_unused: bool,
) -> Gathered:
    if isinstance(events, pd.DataFrame):
        split, channels = split_table(events, process, time, channel, scale, keep_unused)
        pieces = [[Piece(times, codes)] for _, times, codes in split]
        return Gathered([label for label, _, _ in split], pieces, channels)
    if not (process is None and time is None and channel is None):
        raise TypeError(
            "process=, time= and channel= name the columns of a DataFrame, "
            f"but events is a {type(events).__name__}."
        )
    pairs = _pairs(events)
    labels = [label for label, _ in pairs]
    if not any(isinstance(held, Mapping) for _, held in pairs):
        return Gathered(labels, [[Piece(_flat(label, times))] for label, times in pairs])

    for label, held in pairs:
        if not isinstance(held, Mapping) and as_array(held).size:
            raise ValueError(
                f"Process {label!r} has no channels, but others have. Give each process as a "
                "mapping from channel to times."
            )
    nested = [held if isinstance(held, Mapping) else {} for _, held in pairs]
    channels = sorted({name for held in nested for name in held}, key=natural_order)
    index = {name: position for position, name in enumerate(channels)}
    pieces = [
        [Piece(_flat(label, times), index[name]) for name, times in held.items()]
        for label, held in zip(labels, nested, strict=True)
    ]
    return Gathered(labels, pieces, channels)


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


def _flat(label: Any, times: Any) -> np.ndarray:
    array = as_array(list(times) if isinstance(times, Iterator) else times)
    if array.size and array.size != max(
        array.shape, default=1
    ):  # a row or a column, as from MATLAB, is fine
        raise ValueError(
            f"Process {label!r} has times of shape {array.shape}. Give a one-dimensional array."
        )
    return array.ravel()

"""Take apart whatever holds a user's events, into labels, times and channels."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.wording import listed
from rmpp.events import unlikely
from rmpp.events.columns import as_list, find_column, words
from rmpp.events.foreign import as_table, by_name, is_a, table_of_columns
from rmpp.events.forms import as_array
from rmpp.events.labels import natural_order
from rmpp.events.long import LABEL_WORDS, SOURCE_WORDS, TIME_WORDS, Columns, Roles, split_table
from rmpp.events.timescale import TimeScale
from rmpp.events.units import with_unit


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
    roles: Roles,
    scale: TimeScale | None,
    *,
    span: Any = None,
    keep_unused: bool = False,
    quiet: bool = False,
) -> Gathered:
    """The processes in ``events``. `span` is the clock window, by which nights stay whole."""
    if (table := long_table(events, roles)) is not None:
        if (held := _held_in_cells(table, roles)) is not None:
            return _from_pairs(held)
        split, channels = split_table(table, roles, scale, span, keep_unused)
        pieces = [[Piece(times, codes)] for _, times, codes in split]
        return Gathered([label for label, _, _ in split], pieces, channels)
    if roles != Roles():
        raise TypeError(
            "process=, time= and channel= name the columns of a DataFrame, "
            f"but events is a {type(events).__name__}."
        )
    pairs = _pairs(events)
    found = _from_pairs(pairs)
    if not quiet:
        unlikely.warn_of_sizes([held for _, held in pairs])
        unlikely.warn_of_matrix([piece.times for pieces in found.pieces for piece in pieces])
    return found


def long_table(events: Any, roles: Roles) -> pd.DataFrame | None:
    """The events as a table, if that is what they are."""
    named = {str(name) for role in roles for name in as_list(role)}
    if isinstance(events, pd.Series):
        return _from_series(events, named)
    if isinstance(events, dict):
        if all(
            isinstance(x, dict) and np.isscalar(next(iter(x.values()), [])) for x in events.values()
        ):
            events = {name: list(cells.values()) for name, cells in events.items()}
        return table_of_columns(events) if _are_columns(events, bool(named)) else None
    if isinstance(events, list) and events and all(isinstance(row, dict) for row in events):
        are_rows = all(pd.api.types.is_scalar(cell) for cell in events[0].values())
        return pd.DataFrame(events) if are_rows else None
    table = as_table(events)
    if table is None or not (levels := {*map(str, table.index.names)} - {*map(str, table)}):
        return table
    labels_rows = table.shape[1] == 1 and table.index.has_duplicates and "None" not in levels
    return table.reset_index() if levels & named or labels_rows else table


def _from_series(series: pd.Series, named: set[str]) -> pd.DataFrame | None:
    index = series.index
    has_labels = index.nlevels > 1 or (index.has_duplicates and index.dtype.kind != "M")
    if not has_labels or series.empty or np.ndim(series.iloc[0]):
        return None
    table = index.to_frame(index=False).rename(columns=str)
    last = table.columns[-1]
    only_counts = index.is_unique and not (last in named or SOURCE_WORDS & {*words(last)})
    if only_counts and index.get_level_values(-1).dtype.kind in "iu":
        table = table.drop(columns=last)
    if table.shape[1] == 1 and not named:
        table.columns = pd.Index(["process"])
    name = str(series.name) if str(series.name) in named or "time" in table else "time"
    return table.assign(**{name: series.array})


def _are_columns(events: dict[Any, Any], are_named: bool) -> bool:
    """Whether the values are equally long, and named like the columns of a table of events."""
    names = [{*words(name)} for name in events if isinstance(name, str)]
    are_times = [bool(name & TIME_WORDS) or name == {"t"} for name in names]
    has_labels = any(name <= LABEL_WORDS | SOURCE_WORDS | {"id"} for name in names if name)
    if not (are_named or sum(are_times) == 1):
        return False
    columns = [as_array(values) for values in events.values()]
    if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
        return False
    return are_named or has_labels or any(pd.Series(x).duplicated().mean() > 0.3 for x in columns)


def _held_in_cells(table: pd.DataFrame, roles: Roles) -> list[tuple[Any, Any]] | None:
    """The processes of a table that has a whole array of times in each row."""
    holders = [name for name in table if len(table) and np.ndim(table[name].to_numpy()[0])]
    if roles.time is not None:
        time = find_column(table.columns, roles.time, "time")
        holders = [time] if time in holders else []
    elif any(TIME_WORDS & {*words(name)} for name in table):
        holders = [name for name in holders if TIME_WORDS & {*words(name)}]
    if not holders:
        return None
    if len(holders) > 1:
        raise ValueError(f"Several columns hold arrays: {listed(holders)}. Name one with time=.")

    def labels(names: Columns | None, argument: str) -> list[Any]:
        keys = [table[find_column(table.columns, name, argument)] for name in as_list(names)]
        rows = zip(*keys, strict=True) if keys else zip(table.index)
        return [row if len(row) > 1 else row[0] for row in rows]

    unit = table.attrs.get("units", {}).get(holders[0], "")
    cells = [with_unit(cell, unit) if unit else cell for cell in table[holders[0]]]
    likely = [name for name in table if name != holders[0] and LABEL_WORDS & {*words(name)}]
    processes = labels(likely[:1] if roles.process is None else roles.process, "process")
    if roles.channel is None:
        return list(zip(processes, cells, strict=True))
    nested: dict[Any, dict[Any, Any]] = {}
    for label, name, cell in zip(processes, labels(roles.channel, "channel"), cells, strict=True):
        if name in nested.setdefault(label, {}):
            raise ValueError(f"Process {label!r} has several rows for the channel {name!r}.")
        nested[label][name] = cell
    return list(nested.items())


def _pairs(events: Any) -> list[tuple[Any, Any]]:
    if isinstance(events, str | bytes | os.PathLike):
        raise TypeError(f"{events!r} is not a collection of events. For a file, use read_events.")
    if isinstance(events, pd.api.typing.SeriesGroupBy):
        return list(events)
    if is_a(events, "neo", "Block"):
        events = by_name(events.segments)
    elif is_a(events, "neo", "Segment"):
        events = list(events.spiketrains)
    elif is_a(events, "neo", "ObjectList"):
        events = list(events)
    elif isinstance(events, np.ndarray) and events.dtype == object and events.ndim == 2:
        events = _cells(events)
    unlikely.refuse_container(events)
    if isinstance(events, Mapping | pd.Series):
        pairs = list(events.items())
    elif isinstance(events, Iterable):
        pairs = list(enumerate(events))
    else:
        raise TypeError(
            "events must be a mapping from label to times, a sequence of arrays or a DataFrame, "
            f"not {type(events).__name__}."
        )
    pairs = [
        (label, by_name(held.spiketrains) if is_a(held, "neo", "Segment") else held)
        for label, held in pairs
    ]
    are_single = (not isinstance(t, Mapping | Iterator) and not as_array(t).ndim for _, t in pairs)
    if pairs and not isinstance(events, Mapping) and all(are_single):
        raise ValueError(
            "events is one flat run of values, but registration needs at least two processes. "
            "Give an array of times for each, or use cut_trials for a continuous recording, or "
            "peaks for a daily series."
        )
    return pairs


def _cells(array: np.ndarray) -> np.ndarray:
    """A MATLAB cell array has two dimensions, even if it is a list."""
    if not any(isinstance(cell, np.ndarray) and cell.ndim for cell in array.flat):
        return array
    if 1 not in array.shape:
        raise ValueError(
            f"events is a cell array of shape {array.shape}. If it has a row per process and a "
            "column per channel, pass [dict(enumerate(row)) for row in events]; if it is the "
            "other way round, do so with events.T."
        )
    return array.ravel()


def _from_pairs(pairs: list[tuple[Any, Any]]) -> Gathered:
    labels = [label for label, _ in pairs]
    if not any(isinstance(held, Mapping) for _, held in pairs):
        return Gathered(labels, [[Piece(flat(label, times))] for label, times in pairs])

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
        [Piece(flat(label, times), index[name]) for name, times in held.items()]
        for label, held in zip(labels, nested, strict=True)
    ]
    return Gathered(labels, pieces, channels)


def flat(label: Hashable, times: Any) -> np.ndarray:
    array = as_array(list(times) if isinstance(times, Iterator) else times)
    # A row or a column, as from MATLAB, is fine.
    if array.size and array.size != max(array.shape, default=1):
        raise ValueError(
            f"Process {label!r} has times of shape {array.shape}. Give a one-dimensional array, "
            "or a mapping from channel to times."
        )
    return array.ravel()

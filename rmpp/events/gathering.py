"""A mapping, a sequence or a table of events, as arrays of times with their labels."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.messages import about, counted, shown, warn
from rmpp.events import adapters, columns
from rmpp.events.columns import Roles, with_word
from rmpp.events.labels import Label, natural_order, plain_labels, warn_if_alike
from rmpp.events.tables import as_table, column_times, exploded, scale_of_dates
from rmpp.events.times import Times, as_times
from rmpp.events.timescale import TimeScale, Window


@dataclass
class Gathered:
    """Each time in the `arrays` has an index into the labels, and one into the channels."""

    labels: list[Label]
    channels: list[Label] = field(default_factory=list)
    arrays: list[Times] = field(default_factory=list)
    process: list[np.ndarray] = field(default_factory=list)
    channel: list[np.ndarray] = field(default_factory=list)
    # By process: for each of its channels that says so, when that was observed, in seconds.
    observed: dict[int, list[np.ndarray]] = field(default_factory=dict)
    name: Any = None  # of the column of times
    rows: pd.DataFrame | None = None  # if the times stand for counts: each one's count and effort
    until: Times | None = None

    def add(self, times: Times, process: Any, channel: Any = 0) -> None:
        self.arrays.append(times)
        self.process.append(np.broadcast_to(process, times.values.shape))
        self.channel.append(np.broadcast_to(channel, times.values.shape))


def gather(
    events: Any,
    roles: Roles,
    scale: TimeScale | None = None,
    night: Window | None = None,
    keeps_unused: bool = False,
) -> Gathered:
    """Timestamps without labels get theirs from the `scale`, and the hours of a `night`."""
    if adapters.is_a(events, "hdmf"):
        raise TypeError("An NWB recording runs on one clock. Cut it with rmpp.cut_trials.")
    table = as_table(events, roles)
    if table is not None:
        return from_table(table, roles, scale, night, keeps_unused)
    if roles.are_named:
        raise TypeError("Columns were named, but the events are no table.")
    return from_mapping(as_mapping(events))


def as_mapping(events: Any) -> Any:
    events = adapters.as_mapping(events)
    if isinstance(events, np.ndarray) and events.dtype == object and 1 in events.shape[:2]:
        events = events.ravel()  # MATLAB's cell array
    if isinstance(events, pd.api.typing.SeriesGroupBy):
        return dict(iter(events))
    if isinstance(events, str) or not isinstance(events, Iterable):
        raise TypeError(f"events must be a mapping, a sequence or a table, not {events!r}.")
    if hasattr(events, "items"):
        return events
    arrays = dict(enumerate(events))
    if arrays and not any(np.iterable(x) and not isinstance(x, str) for x in arrays.values()):
        raise ValueError(
            "The events are one flat run of times. Give an array for each process, or cut a "
            "recording into trials with rmpp.cut_trials."
        )
    return arrays


def from_mapping(mapping: Any) -> Gathered:
    pairs = list(mapping.items())
    gathered = Gathered(plain_labels([label for label, _ in pairs]))
    nested = [held for _, held in pairs if isinstance(held, Mapping)]
    if sum(adapters.is_a(held, "pynapple") for held in nested) > 1:
        warn(
            "The outer keys were taken for processes, and each TsGroup's for channels. pynapple's "
            "compute_perievent nests them the other way: use rmpp.cut_trials in its place."
        )
    if nested and len(nested) < len(pairs):
        raise ValueError("Only some processes have channels. Give each a mapping of them.")
    names = sorted({name for held in nested for name in held}, key=natural_order)
    gathered.channels = plain_labels(names, "channel")
    position = {name: index for index, name in enumerate(names)}
    for process, (label, held) in enumerate(pairs):
        for name, train in held.items() if nested else [(None, held)]:
            with about(f"Process {shown(label)}"):
                gathered.add(_flat(train), process, position.get(name, 0))
            intervals = adapters.observed_intervals(train, held if nested else mapping)
            if intervals is not None:
                gathered.observed.setdefault(process, []).append(intervals)
    return gathered


def _flat(train: Any) -> Times:
    times = as_times(train)
    if sum(size > 1 for size in times.values.shape) > 1:
        raise ValueError(f"Its times have the shape {times.values.shape}, and must be flat.")
    if isinstance(train, pd.Series) and train.index.dtype.kind == "M" and times.kind == "number":
        warn("The values of a Series were taken for times. If they are sizes, pass its index.")
    return times._replace(values=times.values.ravel())


def from_table(
    table: pd.DataFrame,
    roles: Roles,
    scale: TimeScale | None = None,
    night: Window | None = None,
    keeps_unused: bool = False,
) -> Gathered:
    time = columns.time_columns(table, roles)
    table = exploded(table, time[0])
    times = column_times(table, time, scale)
    is_known = ~pd.isna(times.values)
    stated = roles
    roles = columns.settled(table, roles._replace(time=time), times.kind == "date")
    if roles.process or times.kind != "date":
        process, labels = _codes(table[roles.process], "process", keeps_unused)
    else:
        scale = scale or scale_of_dates([times])
        periods = pd.Series(scale.locate(times, window=night)[0][is_known])
        process = np.zeros(len(table), int)
        process[is_known], labels = _codes(periods.to_frame(), "process", False)
    channel, channels = _codes(table[roles.channel], "channel", True)
    if stated.channel != []:
        used = [name for names in roles for name in names]
        rest = table.drop(columns=used + with_word(table, "obs"))
        columns.warn_of_pooling(rest, process)

    gathered = Gathered(labels, channels if roles.channel else [], name=time[-1])
    if roles.count:
        names = {"count": roles.count, "effort": roles.effort}
        rows = pd.DataFrame({role: table[columns.only(x, role)] for role, x in names.items() if x})
        gathered.rows = rows[is_known].rename_axis(str(table.index.name or "row"))
    if roles.until:
        gathered.until = column_times(table[is_known], roles.until, scale)
    if not is_known.all():
        lost = ~is_known & ~table.attrs.get("is_empty", False)
        if lost.any():
            warn(f"Left out {counted(lost.sum(), 'row')} without a time.")
        offset = np.broadcast_to(times.offset, is_known.shape)[is_known]
        times = times._replace(values=times.values[is_known], offset=offset)
        process = process[is_known]
        channel = channel[is_known]
    gathered.add(times, process, channel)
    return gathered


def _codes(keys: pd.DataFrame, noun: str, keeps_unused: bool) -> tuple[np.ndarray, list[Label]]:
    """Each row's index into the labels, which are in natural order. No columns give one label."""
    if not keys.shape[1]:
        return np.zeros(len(keys), int), [0]
    for name, column in keys.items():
        if column.hasnans:
            row = f"{column.index.name or 'row'} {column.isna().idxmax()}"
            raise ValueError(f"The column {name!r} names no {noun} in {row}. Fill it in.")
    column = keys.iloc[:, 0]
    if keys.shape[1] > 1:
        codes, distinct = pd.MultiIndex.from_frame(keys).factorize()
    elif keeps_unused and isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        distinct = column.cat.categories
    else:
        codes, distinct = column.factorize()
    warn_if_alike(distinct, noun)
    names = list(distinct)
    order = sorted(range(len(names)), key=lambda index: natural_order(names[index]))
    return np.argsort(order)[codes], plain_labels([names[index] for index in order], noun)

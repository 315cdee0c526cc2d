"""The channels of a continuous recording, and the gaps in it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from rmpp.events import unlikely
from rmpp.events.columns import SOURCE_WORDS, has_word, only
from rmpp.events.foreign import as_column, is_a
from rmpp.events.forms import Piece, as_array
from rmpp.events.gather import column_of_arrays, flat, gather, long_table
from rmpp.events.labels import plain_labels
from rmpp.events.long import Roles, channels_in, present, rows_by, time_column, warn_if_pooled
from rmpp.events.spikes import neurons_of, opened
from rmpp.events.table import Table
from rmpp.events.units import unit_in_name, with_unit

Channels = dict[Any, Piece]  # a recording without channels has the one key None


def channels_of(recording: Any, time: Hashable | None, channel: Any) -> Channels:
    roles = Roles([] if channel is None else channel, time)  # of a table with a row per unit
    if is_a(recording, "neo", "Segment"):
        (recording,) = neurons_of([recording])
    if (table := long_table(recording, Roles(channel, time))) is not None:
        if not column_of_arrays(table, time):
            return _from_table(table, time, channel)
    elif channel is None and time is None:
        roles = Roles()
        if not isinstance(recording, Mapping | str) and _is_one_train(as_column(recording)):
            ((_, held),) = opened({None: recording})
            piece = held if isinstance(held, Piece) else Piece(held)
            return {None: piece._replace(times=flat("recording", piece.times))}
    found = gather(table or recording, roles, None, noun="channel")
    if found.channels or not found.pieces:
        raise ValueError("The recording needs one array of times, or one for each channel.")
    unlikely.warn_of_matrix([held[0].times for held in found.pieces.values()])
    return {label: held[0] for label, held in found.pieces.items()}


def invalid_times(recording: Any) -> np.ndarray:
    """The stretches that the NWB file of a units table marks as invalid."""
    nwb = recording.parent if is_a(recording, "hdmf", "DynamicTable") else None
    if (table := getattr(nwb, "invalid_times", None)) is None:
        return np.empty((0, 2))
    return with_unit(np.c_[table["start_time"][:], table["stop_time"][:]], "s")


def _is_one_train(values: Any) -> bool:
    if getattr(values, "dtype", np.dtype(object)) != np.dtype(object):
        return 1 in (np.ndim(values), *np.shape(values))
    return not as_array(next(iter(values), 0)).ndim


def _from_table(table: Table, time: Hashable | None, channel: Any) -> Channels:
    sources = table.names(channel, "channel")
    if channel is None:
        plurals = {f"{word}s" for word in SOURCE_WORDS}
        tiers = (
            [name for name in table.others(time) if has_word(name, SOURCE_WORDS)],
            [name for name in table.others(time) if has_word(name, plurals) and table.varies(name)],
        )
        sources = only(tiers, "hold the channels", "channel", " A list of them combines them.")
    time = time_column(table, time, table.others(*sources))
    times = table.times(time, unit_in_name(time))
    is_there = present(table, time, times)
    channels, codes = channels_in(table, sources)
    warn_if_pooled(table, None, sources, time, times, codes)
    labels: list[Any] = plain_labels(channels, "channel") or [None]
    rows = rows_by(codes, len(labels), is_there)
    return {label: Piece(times[at]) for label, at in zip(labels, rows, strict=True)}

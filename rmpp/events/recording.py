"""A continuous recording as one process with channels, or as a process for each segment."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import warn
from rmpp.events import unlikely
from rmpp.events.columns import SOURCE_WORDS, SOURCES, has_word, only
from rmpp.events.foreign import as_column, is_a
from rmpp.events.forms import Piece, as_array
from rmpp.events.gather import Gathered, column_of_arrays, gather, long_table
from rmpp.events.labels import natural_order
from rmpp.events.long import Roles, channels_in, present, time_column, warn_if_pooled
from rmpp.events.table import Table
from rmpp.events.units import unit_in_name, with_unit


def gather_recording(recording: Any, time: Hashable | None, channel: Any) -> Gathered:
    roles = Roles(channel, time)
    if is_a(recording, "pynapple", "Tsd"):
        values = recording.values
        if not (values % 1).any() and 1 < np.unique(values).size <= values.size / 2:
            warn("The Tsd's values look like units, which were pooled. If so, use .to_tsgroup().")
    if isinstance(recording, pd.Series) and recording.dtype != object and channel is None:
        index = recording.index
        has_labels = index.nlevels > 1 or (index.has_duplicates and index.dtype.kind != "M")
        recording = recording.rename("time").reset_index() if has_labels else recording
    if (table := long_table(recording, roles)) is not None:
        if not column_of_arrays(table, time):
            return _from_table(table, time, channel)
        roles = Roles([] if channel is None else channel, time)  # a row per unit
    elif roles == Roles() and _is_one(recording):
        return gather({"recording": recording}, roles, None)
    found = gather(table or recording, roles, None, noun="channel")
    if found.channels or not found.pieces:
        raise ValueError(
            "The recording needs one array of times, or one for each channel. Join several probes' "
            "units in one mapping, each under a label of its own."
        )
    names = sorted(found.pieces, key=natural_order)
    pieces = [found.pieces[name][0]._replace(channel=i) for i, name in enumerate(names)]
    unlikely.warn_of_matrix(pieces)
    return Gathered({"recording": pieces}, names)


def invalid_times(recording: Any) -> np.ndarray:
    """The stretches that the NWB file of a units table marks as invalid."""
    nwb = recording.parent if is_a(recording, "hdmf", "DynamicTable") else None
    if (table := getattr(nwb, "invalid_times", None)) is None:
        return np.empty((0, 2))
    return with_unit(np.c_[table["start_time"][:], table["stop_time"][:]], "s")


def _is_one(recording: Any) -> bool:
    """Whether it is one train or segment, and not a collection of channels."""
    if isinstance(values := as_column(recording), Mapping | str) or is_a(values, "neo", "Segment"):
        return is_a(values, "neo")
    if getattr(values, "dtype", np.dtype(object)) != np.dtype(object):
        return 1 in (np.ndim(values), *np.shape(values))
    return not as_array(next(iter(values), 0)).ndim


def _from_table(table: Table, time: Hashable | None, channel: Any) -> Gathered:
    sources = table.names(channel, "channel")
    if channel is None:
        tiers = (
            [name for name in table.others(time) if has_word(name, SOURCE_WORDS)],
            [name for name in table.others(time) if has_word(name, SOURCES) and table.varies(name)],
        )
        sources = only(tiers, "hold the channels", "channel", " A list of them combines them.")
    time = time_column(table, time, table.others(*sources))
    times = table.times(time, unit_in_name(time))
    is_there = present(table, time, times)
    channels, codes = channels_in(table, sources)
    warn_if_pooled(table, None, sources, time, times, codes)
    return Gathered({"recording": [Piece(times[is_there], codes[is_there])]}, channels)

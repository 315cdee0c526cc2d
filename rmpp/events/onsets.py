"""The labels, intervals and onsets of trials, in whatever form they came."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.messages import about, listed, warn
from rmpp.events.adapters import as_frame
from rmpp.events.columns import column_named, only, plain_name, with_word
from rmpp.events.labels import Label, plain_labels, rows_of
from rmpp.events.tables import column_times, frame_of, has_arrays, timed_columns
from rmpp.events.times import Times, as_times

_OWN = r"(trial.?|t.)?({})s?(.?times?)?(.?\(?[mu]?s\)?)?"  # and not a stimulus's or a response's
_START = _OWN.format("start|begin")
_ONSET = _OWN.format("onset")
_END = _OWN.format("end|stop|offset")
_LABEL = r"trial.?(id|no|nr|number|index|name)?"


class Trials(NamedTuple):
    labels: list[Label]
    onsets: Times
    ends: list[Times]  # the intervals' starts and ends, if there are intervals


def trials_in(trials: Any, align: Any, has_window: bool) -> Trials:
    if trials is None:
        raise ValueError("Give trials=: their onsets, with a window, or their intervals.")
    table = as_frame(trials)
    is_rows = isinstance(trials, list) and any(isinstance(row, dict) for row in trials)
    is_columns = isinstance(trials, dict) and (isinstance(align, str) or _named(trials, _START))
    if is_rows or is_columns:
        table = frame_of(trials)
    if table is None:
        table = _of_plain(trials)

    label = _named(table, _LABEL)
    index = table[label[0]] if len(label) == 1 and table[label[0]].is_unique else table.index
    if len(label) == 1 and not table[label[0]].is_unique:
        warn(f"The column {label[0]!r} repeats, so the table's index labels the trials.")
    labels = plain_labels(list(index), "trial")
    start = _named(table, _START) or _named(table, _ONSET)
    end = _named(table, _END)
    ends = [_column(table, name) for name in start + end] if len(start) == len(end) == 1 else []
    if align is None:
        candidates = [name for name in timed_columns(table) if name not in label]
        starts = _named(table, _START) + _named(table, _ONSET)
        starts = start if ends else starts
        if starts and has_window:  # which may be meant to lie around a stimulus
            starts = list(dict.fromkeys(starts + with_word(candidates, "onset")))
        onsets = _column(table, only(starts or candidates, "align"))
    elif isinstance(align, str):
        onsets = _column(table, column_named(table, align, "align"))
    elif isinstance(align, pd.Series | Mapping):
        onsets = as_times(_matched(pd.Series(align), labels, table.index))
    else:
        onsets = as_times(align)
    if onsets.values.shape != (len(labels),):
        raise ValueError(f"align must hold an onset for each of the {len(labels)} trials.")
    return Trials(labels, onsets, ends)


def _named(names: Any, pattern: str) -> list[Any]:
    return [name for name in names if re.fullmatch(pattern, plain_name(name))]


def _of_plain(trials: Any) -> pd.DataFrame:
    """Onsets or pairs, in an array or by label."""
    index = None
    if isinstance(trials, Mapping) or (isinstance(trials, pd.Series) and has_arrays(trials)):
        index = [label for label, _ in trials.items()]
        trials = [value for _, value in trials.items()]
    is_pairs = np.shape(trials[:1] if isinstance(trials, list) else trials)[1:] == (2,)
    columns = {"start": trials}
    if is_pairs:
        columns = {"start": [pair[0] for pair in trials], "end": [pair[1] for pair in trials]}
    with about("trials"):
        table = frame_of(columns)
    return table if index is None else table.set_axis(pd.Index(index, tupleize_cols=False))


def _column(table: pd.DataFrame, name: Any) -> Times:
    if has_arrays(table[name]):  # ragged, as NWB's columns may be
        several = table.index[table[name].map(np.size) > 1]
        if len(several):
            raise ValueError(
                f"The column {name!r} holds several values in the rows {listed(several, most=5)}. "
                "Pass one for each trial as align=, such as the first, with NaN for none."
            )
        table = table.explode(name)
    return column_times(table, [name])


def _matched(onsets: pd.Series, labels: list[Label], rows: pd.Index) -> pd.Series:
    """By label. A column of the trials' own table also has its index, whatever labels them."""
    if onsets.index.equals(rows):
        return onsets
    positions = rows_of(onsets.index, labels, "align")
    only_counts = onsets.index.name is None and onsets.index.equals(pd.RangeIndex(len(onsets)))
    if (positions < 0).all() or (only_counts and list(rows) != labels):
        raise ValueError(
            f"align has the labels {listed(onsets.index, most=3)}, and the trials "
            f"{listed(labels, most=3)}. Index it by theirs or, to match by position, give an array."
        )
    return onsets.reset_index(drop=True).reindex(positions)

"""Split a long table, with a row per event, into processes."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import counted, listed, warn
from rmpp.events.columns import as_list, find_column, words
from rmpp.events.forms import as_array, by_form
from rmpp.events.labels import natural_order
from rmpp.events.timescale import TimeScale

Columns = Hashable | Sequence[Hashable]

_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "onset", "latency"}
_SOURCE_WORDS = {"neuron", "unit", "cell", "channel", "cluster", "subject", "animal", "station"}


def split_table(
    table: pd.DataFrame,
    process: Columns | None,
    time: Hashable | None,
    channel: Columns | None,
    scale: TimeScale | None,
    keep_unused: bool,
) -> tuple[list[tuple[Any, np.ndarray, np.ndarray]], list[Any]]:
    """Each process's label, times and channel indices, and the channels' labels.

    Their order does not depend on that of the rows.
    """
    if table.empty:
        raise ValueError("The table has no events. It needs a row for each event.")
    sources = [find_column(table.columns, name, "channel") for name in as_list(channel)]
    for argument, names in (("process", as_list(process)), ("time", as_list(time))):
        if twice := {*sources} & {find_column(table.columns, name, argument) for name in names}:
            raise ValueError(f"{argument} and channel both name {listed(twice)}. They must differ.")
    groups, time = choose_columns(table.drop(columns=sources), process, time)
    times = as_array(table[time])
    if groups:
        keys = [_label_column(table, name, "process") for name in groups]
    else:
        keys = [pd.Series((scale or scale_of_dates(times)).locate(times)[0])]
    labels, codes = _grouped(keys, keep_unused)

    channels, channel_codes = [], np.zeros(len(table), np.intp)
    if sources:
        keys = [_label_column(table, name, "channel") for name in sources]
        channels, channel_codes = _grouped(keys, keep_unused=True)
        order = sorted(range(len(channels)), key=lambda i: natural_order(channels[i]))
        channels, channel_codes = [channels[i] for i in order], np.argsort(order)[channel_codes]
    else:
        _warn_if_pooled(table.drop(columns=[*groups, time]), codes, times, groups)

    ends = np.cumsum(np.bincount(codes, minlength=len(labels)))[:-1]
    rows = np.split(np.argsort(codes, kind="stable"), ends)
    split = zip(labels, rows, strict=True)
    return [(label, times[at], channel_codes[at]) for label, at in split], channels


def _grouped(keys: list[pd.Series], keep_unused: bool) -> tuple[list[Any], np.ndarray]:
    """The distinct combinations of the keys in order, and the index of each row's."""
    if keep_unused and len(keys) == 1 and isinstance(keys[0].dtype, pd.CategoricalDtype):
        return keys[0].cat.categories.tolist(), keys[0].cat.codes.to_numpy()
    codes = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        ranks = _ranks(key)
        codes = pd.factorize(codes * (int(ranks.max()) + 1) + ranks, sort=True)[0]
    rows = np.empty(codes.max() + 1, np.intp)
    rows[codes] = np.arange(codes.size)
    labels = zip(*(key.iloc[rows].tolist() for key in keys), strict=True)
    return [label if len(label) > 1 else label[0] for label in labels], codes


def choose_columns(
    table: pd.DataFrame, process: Columns | None, time: Hashable | None
) -> tuple[list[Hashable], Hashable]:
    """The process columns and the time column. No process column means that dates decide."""
    groups = [find_column(table.columns, name, "process") for name in as_list(process)]
    others: list[Hashable] = [name for name in table.columns if name not in groups]
    time = _infer_time(table, others) if time is None else find_column(table.columns, time, "time")
    if time in groups:
        raise ValueError(f"process and time both name the column {time!r}. They must differ.")
    if groups:
        return groups, time

    others.remove(time)
    candidates = [name for name in others if words(name) == ["process"]] or [
        name for name in others if table[name].nunique() > 1 and not _is_measurement(table[name])
    ]
    if process is not None:  # an empty list leaves it to the dates
        candidates = []
    if len(candidates) == 1:
        return candidates, time
    if candidates:
        raise ValueError(
            f"Several columns could say which process an event belongs to: {listed(candidates)}. "
            f"Name one, as in process={candidates[0]!r}, or a list of them for a process "
            "per combination."
        )
    if _form(table[time]) != "date":
        raise ValueError(
            f"No column besides {time!r} sorts the events into processes, and registration needs "
            "at least two. Name the column of labels with process=, or add one."
        )
    return [], time


def scale_of_dates(dates: np.ndarray) -> TimeScale:
    """Timestamps are times of their day, and bare dates are days of their year."""
    has_hours = np.nan_to_num(TimeScale("clock").numbers(dates)).any()
    return TimeScale("clock" if has_hours else "calendar")


def _infer_time(table: pd.DataFrame, names: list[Hashable]) -> Hashable:
    forms = {name: form for name in names if (form := _form(table[name]))}
    # Whole numbers and bare dates may well be labels; fractions and hours are not.
    fine = [name for name, form in forms.items() if _is_fine(table[name], form)]
    if "date" in forms.values():  # beside dates, a fraction may as well be the event's size
        fine = [name for name in fine if forms[name] != "number"]
    for candidates in (
        [name for name in names if words(name) in (["time"], ["t"])],
        [name for name in names if _TIME_WORDS.intersection(words(name))],
        fine if len(names) == 2 else [],
        list(forms),
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise ValueError(
                f"Several columns could hold the event times: {listed(candidates)}. "
                f"Name one, as in time={candidates[-1]!r}. The table needs a row for each event."
            )
    raise ValueError(f"None of the columns {listed(names)} holds times. Name one with time=.")


def _form(column: pd.Series) -> str | None:
    try:
        forms = by_form(as_array(column.dropna().iloc[:100]))
    except ValueError:
        return None
    return forms[0][1].form if len(forms) == 1 else None


def _is_fine(column: pd.Series, form: str) -> bool:
    sample = as_array(column.dropna().iloc[:100])
    if form == "date":
        return scale_of_dates(sample).kind == "clock"
    return form != "number" or bool((np.nan_to_num(TimeScale().numbers(sample)) % 1).any())


def _is_measurement(column: pd.Series) -> bool:
    """Whether a column holds fractions that seldom repeat, like the size of each event."""
    is_fractional = _form(column) == "number" and _is_fine(column, "number")
    return is_fractional and column.nunique() > min(len(column) / 2, 50)


def _label_column(table: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    missing = table[name].isna()
    if missing.any():
        raise ValueError(
            f"The {role} column {name!r} is empty in {counted(int(missing.sum()), 'row')} "
            f"({listed(table.index[missing], most=3)}). Label those events, or remove them."
        )
    return table[name]


def _ranks(key: pd.Series) -> np.ndarray:
    if isinstance(key.dtype, pd.CategoricalDtype):
        return key.cat.codes.to_numpy()
    codes, values = pd.factorize(key)
    order = sorted(range(len(values)), key=lambda i: natural_order(values[i]))
    return np.argsort(order)[codes]


def _warn_if_pooled(
    rest: pd.DataFrame, codes: np.ndarray, times: np.ndarray, groups: list[Hashable]
) -> None:
    """Warn of a column that seems to tell apart separate recordings within a process.

    The signs are its name, or times that start again whenever its value changes.
    """

    def in_order(*keys: np.ndarray) -> bool:
        steps = pd.Series(times).groupby(list(keys)).diff().dropna().to_numpy()
        return bool((steps >= np.zeros(1, steps.dtype)).all())

    restarts = rest.shape[1] > 0 and times.dtype.kind in "ifmM" and not in_order(codes)
    for name, column in rest.items():
        source = pd.factorize(column.astype(str))[0]
        pieces = np.unique(codes * (source.max() + 1) + source).size
        if not codes.max() + 1 < pieces <= len(codes) / 2:
            continue
        if _SOURCE_WORDS.intersection(words(name)) or (restarts and in_order(codes, source)):
            warn(
                f"Each process pools events from several values of {name!r} "
                f"({listed(column.unique(), most=5)}). To keep them apart, pass "
                f"channel={name!r} or process={[*groups, name]!r}, or select the rows of "
                "one value (where= in read_events). To pool "
                "them without this warning, drop the column or list all its values in where=."
            )
            return

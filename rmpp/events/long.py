"""Split a long table, with a row per event, into processes."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.wording import counted, listed, warn
from rmpp.events.columns import as_list, find_column, words
from rmpp.events.forms import as_array, by_form
from rmpp.events.labels import natural_order, warn_if_alike
from rmpp.events.timescale import TimeScale, Window, scale_of_dates
from rmpp.events.units import with_unit

Columns = Hashable | Sequence[Hashable]

TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "onset", "latency", "hhmm"}
SOURCE_WORDS = {"neuron", "unit", "cell", "channel", "cluster", "subject", "animal", "station"}
LABEL_WORDS = {"process", "trial", "trials", "label", "year", "season", "night", "session", "sweep"}
NO_TIME_NO_EVENT = "rmpp_no_time_no_event"  # in a table's attrs: such rows only name their process


class Roles(NamedTuple):
    """The columns that the user named."""

    process: Columns | None = None
    time: Hashable | None = None
    channel: Columns | None = None


def split_table(
    table: pd.DataFrame,
    roles: Roles,
    scale: TimeScale | None,
    span: Window | None,
    keep_unused: bool,
) -> tuple[list[tuple[Any, np.ndarray, np.ndarray]], list[Any]]:
    """Each process's label, times and channel indices, and the channels' labels.

    Their order does not depend on that of the rows.
    """
    process, time, channel = roles
    if table.empty:
        raise ValueError("The table has no events. It needs a row for each event.")
    sources = [find_column(table.columns, name, "channel") for name in as_list(channel)]
    for argument, names in (("process", as_list(process)), ("time", as_list(time))):
        if twice := {*sources} & {find_column(table.columns, name, argument) for name in names}:
            raise ValueError(f"{argument} and channel both name {listed(twice)}. They must differ.")
    groups, time = choose_columns(table.drop(columns=sources), process, time, scale)
    times = times_in(table, time)
    if groups:
        keys = [_label_column(table, name, "process") for name in groups]
    else:
        keys = [_periods(times, scale, span)]
    labels, codes = _grouped(keys, keep_unused)
    if span and span[1] > 24 and [words(name) for name in groups] == [["date"]]:
        _warn_of_mornings(table[time], span, scale)
    warn_if_alike([labels[i] for i in pd.unique(codes)], "process")

    channels: list[Any] = []
    channel_codes: np.ndarray = np.zeros(len(table), np.int8)
    if sources:
        keys = [_label_column(table, name, "channel") for name in sources]
        channels, channel_codes = _grouped(keys, keep_unused=True)
        warn_if_alike(channels, "channel")
        order = sorted(range(len(channels)), key=lambda i: natural_order(channels[i]))
        channels = [channels[i] for i in order]
        channel_codes = np.argsort(order).astype(np.int32)[channel_codes]
    else:
        _warn_if_pooled(table.drop(columns=[*groups, time]), codes, times, groups)

    ends = np.cumsum(np.bincount(codes, minlength=len(labels)))[:-1]
    rows = np.split(np.argsort(codes, kind="stable"), ends)
    if table.attrs.get(NO_TIME_NO_EVENT):
        rows = [at[~pd.isna(times[at])] for at in rows]
    split = zip(labels, rows, strict=True)
    return [(label, times[at], channel_codes[at]) for label, at in split], channels


def times_in(table: pd.DataFrame, name: Hashable) -> np.ndarray:
    units = table.attrs.get("units")
    return with_unit(as_array(table[name]), units.get(name, "") if isinstance(units, dict) else "")


def _periods(dates: np.ndarray, scale: TimeScale | None, span: Window | None) -> pd.Series:
    """The day or the year of each event."""
    periods = pd.Series((scale or scale_of_dates(dates)).locate(dates, window=span)[0])
    if scale is None and periods.dtype.kind != "i":
        days = periods.unique()
        if len(days) > max(len(periods) / 1.5, 5) and len({day[:4] for day in days}) > 1:
            warn(
                "The timestamps were read as times of day, with a process per day, but most days "
                "have a single event. For a process per year, pass scale=TimeScale('calendar')."
            )
    return periods


def _warn_of_mornings(times: pd.Series, span: Window, scale: TimeScale | None) -> None:
    is_clock = _form(times) == "clock time" or (scale and scale.kind == "clock")
    if is_clock and _form(times) != "date" and TimeScale("clock").numbers(times).min() < span[0]:
        warn(
            "Each date was taken to name a night, so its times after midnight belong to the next "
            "morning. If so, call the column 'night'. If it holds each event's own date, join "
            "dates and times into one column of timestamps."
        )


def in_use(key: pd.Series) -> pd.Series:
    """Without its unused categories. pandas' own way sorts every row."""
    counts = np.bincount(key.cat.codes.to_numpy(np.intp) + 1, minlength=len(key.cat.categories) + 1)
    return key if counts[1:].all() else key.cat.set_categories(key.cat.categories[counts[1:] > 0])


def _grouped(keys: list[pd.Series], keep_unused: bool) -> tuple[list[Any], np.ndarray]:
    """The distinct combinations of the keys in order, and the index of each row's."""
    if len(keys) == 1 and isinstance(keys[0].dtype, pd.CategoricalDtype):
        key = keys[0] if keep_unused else in_use(keys[0])
        return key.cat.categories.tolist(), key.cat.codes.to_numpy()
    codes = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        ranks = _ranks(key)
        codes = pd.factorize(codes * (int(ranks.max()) + 1) + ranks, sort=True)[0]
    rows = np.empty(codes.max() + 1, np.intp)
    rows[codes] = np.arange(codes.size)
    labels = zip(*(key.iloc[rows].tolist() for key in keys), strict=True)
    return [label if len(label) > 1 else label[0] for label in labels], codes


def choose_columns(
    table: pd.DataFrame,
    process: Columns | None,
    time: Hashable | None,
    scale: TimeScale | None,
    fewest: int = 2,
) -> tuple[list[Hashable], Hashable]:
    """The process columns and the time column. No process column means that dates decide."""
    groups = [find_column(table.columns, name, "process") for name in as_list(process)]
    others: list[Hashable] = [name for name in table.columns if name not in groups]
    time = infer_time(table, others) if time is None else find_column(table.columns, time, "time")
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
    elif _form(table[time]) == "date":
        candidates = [name for name in candidates if not _is_size(table[name], table[time], scale)]
    elif fewest == 1 and not candidates:
        candidates = others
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


def infer_time(table: pd.DataFrame, names: list[Hashable]) -> Hashable:
    forms = {name: form for name in names if (form := _form(table[name]))}
    # Whole numbers and bare dates may well be labels; fractions and hours are not.
    fine = [name for name, form in forms.items() if _is_fine(table[name], form)]
    if "date" in forms.values():  # beside dates, a fraction may as well be the event's size
        fine = [name for name in fine if forms[name] != "number"]
    for candidates in (
        [name for name in names if words(name) in (["time"], ["t"])],
        [name for name in names if TIME_WORDS.intersection(words(name))],
        fine if len(names) == 2 else [],
        list(forms),
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise ValueError(
                f"Several columns could hold the event times: {listed(candidates)}. "
                f"Name one, as in time={candidates[-1]!r}. The table needs a row for each event, "
                "so reshape one that has a column per process, as pandas.melt does."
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
        return bool(TimeScale("clock").numbers(sample).any())
    return form != "number" or bool((np.nan_to_num(TimeScale().numbers(sample)) % 1).any())


def _is_measurement(column: pd.Series) -> bool:
    """Whether a column holds fractions that seldom repeat, like the size of each event."""
    is_fractional = _form(column) == "number" and _is_fine(column, "number")
    return is_fractional and column.nunique() > min(len(column) / 2, 50)


def _is_size(column: pd.Series, dates: pd.Series, scale: TimeScale | None) -> bool:
    """Whether numbers beside dates measure the events, since they do not sort them."""
    if _form(column) != "number" or (LABEL_WORDS | SOURCE_WORDS) & {*words(column.name)}:
        return False
    stamps = pd.Series(np.full(len(dates), np.datetime64("NaT", "us")))
    for at, times in by_form(as_array(dates)):
        stamps.iloc[at] = times.values.astype("M8[us]")
    is_clock = (scale or scale_of_dates(stamps.to_numpy())).kind == "clock"
    groups: Any = stamps.groupby(column.to_numpy())
    fits = not (groups.max() - groups.min() > pd.Timedelta(days=1 if is_clock else 366)).any()
    if (fits or (scale and is_clock)) and groups.ngroups <= max(len(column) / 2, 3):
        return False
    if not _is_fine(column, "number"):
        warn(
            f"The column {column.name!r} looks like the events' sizes, so the dates decide the "
            f"processes. Pass process=[] to confirm that, or process={column.name!r}."
        )
    return True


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

    def restarts(source: np.ndarray) -> bool:
        return times.dtype.kind in "ifmM" and not in_order(codes) and in_order(codes, source)

    codes = codes.astype(np.intp) if rest.shape[1] else codes
    for name, column in rest.items():
        source = pd.factorize(column.astype(str) if column.dtype == object else column)[0] + 1
        pieces = pd.unique(codes * (source.max() + 1) + source).size
        if not codes.max() + 1 < pieces <= len(codes) / 2:
            continue
        if SOURCE_WORDS.intersection(words(name)) or restarts(source):
            warn(
                f"Each process pools events from several values of {name!r} "
                f"({listed(column.unique(), most=5)}). To keep them apart, pass "
                f"channel={name!r} or process={[*groups, name]!r}, or select the rows of "
                "one value (where= in read_events). To pool "
                "them without this warning, drop the column or list all its values in where=."
            )
            return

"""Read point processes from a file with a row per event."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from rmpp._support.messages import warn
from rmpp.events import PointProcesses, TimeScale, columns
from rmpp.events.columns import Roles, as_list, column_named
from rmpp.events.daily import MISSING_CODES
from rmpp.events.tables import clock_times, column_times
from rmpp.events.times import of_timestamps
from rmpp.events.units import unit_in_name
from rmpp.read.series import dates_of, without_codes
from rmpp.read.source import reading
from rmpp.read.table import Table, as_labels, read_table


class _Spelling(NamedTuple):
    """The arguments that say how times are written."""

    missing: Any
    hhmm: bool | None
    dayfirst: bool | None
    date_format: str | None


def read_events(
    path: str | os.PathLike[str],
    process: str | int | list[str] | list[int] | None = None,
    time: str | int | list[str] | list[int] | None = None,
    *,
    channel: str | int | list[str] | list[int] | None = None,
    count: Any = None,
    until: Any = None,
    effort: Any = None,
    window: Any = None,
    where: Mapping[Any, Any] | None = None,
    scale: TimeScale | None = None,
    hhmm: bool | None = None,
    missing: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> PointProcesses:
    """Read point processes from a table with a row per event, or per count of events.

    Parameters
    ----------
    path : str or path-like
        Any file that `read_series` takes.
    process, time, channel, count, until, effort, window, scale : optional
        As in `PointProcesses`, for a DataFrame.
    hhmm : bool, optional
        Whether whole numbers are clock times, with 630 for 06:30 and 2400 for the day's end. By
        default they are only if the column's name says "HHMM".
    where, missing, dayfirst, date_format, decimal, encoding, sheet : optional
        As in `read_series`. The usual codes for a missing value apply only if no other time is
        negative. Trials in which the channels that `where` keeps were silent are empty.

    Returns
    -------
    PointProcesses
        Sorted by label. A process whose times are all missing is empty. Labels that are dates are
        written "YYYY-MM-DD".

    Warns
    -----
    UserWarning
        If rows without a time are left out, or if another column seems to separate recordings
        that the processes pool.

    Examples
    --------
    >>> read_events("spikes.csv", "trial", "time_s", where={"neuron": 1})  # doctest: +SKIP
    """
    with reading(path):
        labels = [*as_list(process), *as_list(channel), *(where or {})]
        table = read_table(path, [*labels, *as_list(time), count], labels, decimal, encoding, sheet)
        everything = table.cells.copy(deep=False)
        for name in {column_named(everything, name, "where") for name in where or {}}:
            everything[name] = _labels(everything[name], dayfirst)
        if where:
            table.cells = table.cells[table.matches(where)]
        cells = everything.loc[table.cells.index] if where else everything

        roles = Roles(process, time, channel, count, until, effort)
        names = _parse(table, cells, roles, _Spelling(missing, hhmm, dayfirst, date_format))
        if hhmm is False and len(names) == 1 and table.kind(names[0]) == "numbers":
            scale = scale or TimeScale("number", unit_in_name(names[0]))
        is_dated = column_times(cells.head(200), names[-1:], scale).kind == "date"
        settled = columns.settled(cells, roles._replace(time=names), is_dated)
        cells = cells.drop(columns=[x for x in names[:-1] if x not in settled.process])
        for name in settled.process + settled.channel:
            if where:
                cells[name] = _labels(cells[name], dayfirst).cat.remove_unused_categories()
            elif cells[name].dtype.kind != "i":
                cells[name] = _labels(cells[name], dayfirst)

        roles = roles._replace(process=settled.process, time=names[-1])
        silent = _silent(everything, cells, settled.process, where or {}, dayfirst)
        if len(silent):
            (name,) = settled.process
            cells[name] = cells[name].cat.add_categories(silent)
            roles = roles._replace(channel=channel or [])  # which keeps the unused categories
        return PointProcesses(cells, window, **roles._asdict(), scale=scale)


def _parse(table: Table, cells: pd.DataFrame, roles: Roles, spelling: _Spelling) -> list[Any]:
    """Parse the counts and times among the cells. Of the time's columns, the last then holds it."""
    named = columns.named_in(cells, roles)
    for name in named.count + named.effort:  # which may well have values far from the rest
        codes = [*MISSING_CODES, *as_list(spelling.missing)]
        cells[name] = without_codes(table, table.numbers(name, spelling.missing), codes)
    for name in named.until:
        cells[name] = _times(table, name, spelling)

    names = columns.time_columns(cells, roles)
    last = names[-1]
    if len(names) > 1:
        cells[last] = dates_of(table, names, spelling.dayfirst, spelling.date_format)
    else:
        cells[last] = _times(table, last, spelling)
    if cells[last].hasnans:  # codes have had their warning
        cells.attrs["is_empty"] = table.text(last).notna().all()
    return names


def _times(table: Table, name: Any, spelling: _Spelling) -> pd.Series:
    """Numbers and dates are parsed here. Clock times and durations stay text."""
    missing, hhmm, dayfirst, date_format = spelling
    if date_format or table.kind(name) == "dates":
        return table.dates(name, dayfirst, date_format)
    if table.kind(name) != "numbers":
        return table.text(name, missing)
    numbers = table.numbers(name, missing)
    if missing is not None or numbers[numbers < 0].isin(MISSING_CODES).all():
        numbers = without_codes(table, numbers, missing)
    return clock_times(numbers) if hhmm else numbers


def _labels(column: pd.Series, dayfirst: bool | None) -> pd.Series:
    """Categories. Those that are dates are all written alike, so that they sort."""
    labels = as_labels(column)
    text = pd.Series(labels.cat.categories).astype("string")
    if text.str.fullmatch(r"\d{1,2}[-/. ]\w+[-/. ]\d{4}|\d{4}[-/.]\d+[-/.]\d+( 00:00:00)?").all():
        dates = pd.Series(of_timestamps(text, dayfirst).values).dt.strftime("%Y-%m-%d")
        labels = labels.map(dict(zip(text, dates, strict=True))).astype("category")
    return labels


def _silent(
    everything: pd.DataFrame, kept: pd.DataFrame, process: list[Any], where: Any, dayfirst: Any
) -> list[Any]:
    """The processes that have rows only in channels which `where` left out."""
    names = [column_named(everything, name, "where") for name in where]
    channels = columns.with_word(names, columns.CHANNEL)
    if not channels or not process:
        return []
    for name in set(names) - set(channels):
        everything = everything[everything[name].isin(kept[name])]
    if len(process) > 1:
        if len(everything[process].drop_duplicates()) > len(kept[process].drop_duplicates()):
            warn(
                "where= has left out processes in which it found no event. To keep them as silent, "
                "pass channel= and use .select(channels=...)."
            )
        return []
    every = _labels(everything[process[0]], dayfirst).cat.remove_unused_categories().cat.categories
    return list(every.difference(kept[process[0]].cat.categories))

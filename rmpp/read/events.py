"""Read point processes from a file with a row per event."""

import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import listed, warn
from rmpp.events import PointProcesses, TimeScale
from rmpp.events.columns import as_list, words
from rmpp.events.labels import natural_order
from rmpp.events.long import NO_TIME_NO_EVENT, choose_columns, in_use
from rmpp.events.units import unit_in_name
from rmpp.read.dates import DATE_WORDS, is_date, to_dates
from rmpp.read.missing import CURE, find_missing, report_missing
from rmpp.read.numbers import is_blank, is_number, written
from rmpp.read.table import Table, mostly, read_table, reading

Spelling = tuple[bool | None, str | None, str]  # dayfirst, date_format and a workbook's day zero


def read_events(
    path: str | os.PathLike[str],
    process: str | int | list[str] | list[int] | None = None,
    time: str | int | None = None,
    *,
    channel: str | int | list[str] | list[int] | None = None,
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
    """Read point processes from a table with a row per event.

    Parameters
    ----------
    path : str or path-like
        Any file that `read_series` takes.
    process : str or list of str, optional
        The column that says which process an event belongs to, or several for a process per
        combination. With ``[]``, or if no column could be meant, timestamps give a process per
        day, and dates one per year.
    time : str, optional
        The column of times: numbers, durations, clock times, timestamps or dates. Neither name is
        needed if the table leaves no doubt.
    channel : str, optional
        The column of channels, such as neurons, which share their process's warp.
    window : (start, end), optional
        As in `PointProcesses`.
    where : dict, optional
        Keep only the rows with these values, as in ``{"neuron": 1}``. A list allows several.
    scale : TimeScale, optional
        What the times mean. By default their form decides, and a name such as "time_s" or
        "time (ms)" gives the unit of numbers.
    hhmm : bool, optional
        Whether whole numbers are clock times, with 630 for 06:30 and 2400 for the day's end. By
        default they are if the column's name says "HHMM", or if many different values from 0 to
        2400 never end in 60 to 99.
    missing, dayfirst, date_format, decimal, encoding, sheet : optional
        As in `read_series`.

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
        labels = [*as_list(process), *as_list(channel), *(where or ())]
        table = read_table(path, [*labels, time], labels, decimal, encoding, sheet).select(where)
        spelling = (dayfirst, date_format, table.day_zero)
        named = [table.column(name, "process").name for name in as_list(process)]
        sources = [table.column(name, "channel").name for name in as_list(channel)]
        at = None if time is None else table.column(time, "time").name
        # A column that where= has settled is neither a candidate nor a reason to warn.
        settled = {table.column(name, "where").name for name in where or ()}
        frame = table.cells.drop(columns=list(settled - {*named, *sources, at}))
        roles = frame.drop(columns=list({*sources} - {*named, at}))
        if not named or at is None:
            roles = roles.apply(lambda cells: _preview(table, cells, spelling))
        groups, at = choose_columns(roles, None if process is None else named, at, scale)

        cells = frame[at]
        frame[at], is_missing = _times(table, cells, missing, spelling)
        for name in {*groups, *sources} - {at}:
            frame[name] = _labels(table, frame[name], spelling)
        dated = [name for name in [*groups, at] if frame[name][:1].to_numpy().dtype.kind == "M"]
        if date_format and not dated:
            raise ValueError(
                f"date_format={date_format!r} fits none of the columns {listed([*groups, at])}. "
                "A column of a spreadsheet's day numbers needs 'date' or 'timestamp' in its name."
            )
        if frame[at].dtype.kind == "f":
            if hhmm or (hhmm is None and _is_hhmm(frame[at][~is_missing], scale, bool(dated))):
                is_clock = _fits_hhmm(frame[at]) | is_missing
                table.refuse(cells[~is_clock], "which is not a clock time from 0000 to 2400")
                frame[at] = frame[at] // 100 + frame[at] % 100 / 60
                scale = scale or TimeScale("clock")
            scale = scale or TimeScale("number", unit_in_name(at))
        frame = frame if groups else frame[~is_missing]
        frame.attrs[NO_TIME_NO_EVENT] = True
        events = PointProcesses(
            frame, window, process=groups, time=at, channel=sources or None, scale=scale
        )
    if is_missing.any():
        report_missing(cells, is_missing)
    return events


def _preview(table: Table, cells: pd.Series, spelling: Spelling) -> pd.Series:
    """A column in its likely form, to infer its role. Doubts can wait until it is used."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        if _holds_dates(cells, spelling[1]):
            return to_dates(cells, *spelling)
        if mostly(cells, is_number):
            return table.numbers(cells)
    if _holds_dates(cells, spelling[1]):
        return pd.to_datetime(cells.cat.codes.astype(int) % 10_000, unit="D")
    return cells.mask(cells == "")


def _holds_dates(cells: pd.Series, date_format: str | None) -> bool:
    is_named = bool(DATE_WORDS.intersection(words(cells.name)))
    is_stamp = bool({"timestamp", "datetime"}.intersection(words(cells.name)))
    if date_format and (is_named or is_stamp or date_format != "excel"):
        return bool(to_dates(cells.iloc[:100], None, date_format).notna().any())
    # Eight digits are as likely a count of samples or an identifier, unless the name says so.
    return mostly(cells, is_date) and (is_named or not mostly(cells, is_number))


def _checked_dates(table: Table, cells: pd.Series, spelling: Spelling) -> pd.Series:
    dates = to_dates(cells, *spelling)
    table.refuse(cells[dates.isna()], "which is not a date. Correct it, or give date_format=")
    return dates


def _times(
    table: Table, cells: pd.Series, missing: Any, spelling: Spelling
) -> tuple[pd.Series, pd.Series]:
    values = table.numbers(cells)
    is_missing = find_missing(cells, values, missing, table.codes, of_times=True)
    if is_missing.all():
        raise ValueError(f"Every time in the column {cells.name!r} is missing.")
    present = cells[~is_missing]
    if _holds_dates(present, spelling[1]):
        return _checked_dates(table, present, spelling), is_missing
    if mostly(present, is_number):
        table.refuse(cells[values.isna() & ~is_missing], f"which is not a number. {CURE}")
        return values.mask(is_missing), is_missing
    for cell in present.unique():
        try:
            TimeScale("clock").numbers(cell)
        except ValueError:
            table.refuse(present[present == cell], f"which is not a time. {CURE}")
    return present.astype(object), is_missing


def _labels(table: Table, cells: pd.Series, spelling: Spelling) -> pd.Series:
    """Dates or numbers where the column holds only those, and otherwise the text as typed."""
    cells = in_use(cells.astype("category"))
    distinct = pd.Series([written(cell) for cell in cells.cat.categories], name=cells.name)
    blanks = [
        cell for cell in distinct if not cell or (is_blank(cell) and mostly(cells, is_number))
    ]
    unlabelled = cells[np.append(distinct.isin(blanks), True)[cells.cat.codes]]
    table.refuse(unlabelled, "so its event has no process. Label it, or remove it")
    # "1.2.10" is as likely the name of a unit as a date.
    is_meant = spelling[:2] != (None, None) or DATE_WORDS.intersection(words(cells.name))
    if (is_meant or re.search(r"\d{4}", distinct[0])) and _holds_dates(cells, spelling[1]):
        return _checked_dates(table, cells, spelling)
    if all(cell.lstrip("+-").isdecimal() for cell in distinct):
        numbers: pd.Series = pd.Series([int(cell) for cell in distinct])
    elif all(map(is_number, distinct)):
        numbers = table.numbers(distinct)
        numbers = numbers.astype(int) if (numbers == numbers.round()).all() else numbers
    else:
        numbers = distinct
    labels = numbers if numbers.is_unique else distinct  # "1.1" and "1.10" are two labels
    return cells.cat.rename_categories(list(labels)).cat.reorder_categories(
        sorted(labels, key=natural_order)
    )


def _fits_hhmm(values: pd.Series) -> pd.Series:
    return (values >= 0) & (values <= 2400) & (values % 1 == 0) & (values % 100 < 60)


def _is_hhmm(values: pd.Series, scale: TimeScale | None, by_day: bool) -> bool:
    if "hhmm" in words(values.name):
        return True
    if (scale and scale.kind != "clock") or unit_in_name(values.name):
        return False
    if not (_fits_hhmm(values[:100]).all() and _fits_hhmm(values).all()):
        return False
    # Other whole numbers avoid the endings 60 to 99 with a chance of 0.6 each.
    if values.nunique() >= 30 and (values % 100).nunique() >= 10 and np.ptp(values) >= 300:
        return True
    if scale:
        return bool(values.max() > 24)
    if by_day and values.max() >= 100:
        warn(
            f"The times in {values.name!r} were read as plain numbers, but could be clock times "
            "written HHMM. Pass hhmm=True or hhmm=False."
        )
    return False

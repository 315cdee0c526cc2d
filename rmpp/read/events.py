"""Read point processes from a file with a row per event."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import listed, warn
from rmpp.events import PointProcesses, TimeScale
from rmpp.events.columns import as_list, words
from rmpp.events.long import choose_columns
from rmpp.read.dates import DATE_WORDS, is_date, to_dates
from rmpp.read.missing import CURE, find_missing, report_missing
from rmpp.read.numbers import is_blank, is_number
from rmpp.read.table import Table, mostly, read_table, reading

_UNITS = {"s", "sec", "seconds", "ms", "us", "min", "minutes", "h", "hours", "days"}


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
        Sorted by label. Labels that are dates are written "YYYY-MM-DD".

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
        wanted = [*as_list(process), time, *as_list(channel), *(where or ())]
        table = read_table(path, wanted, decimal=decimal, encoding=encoding, sheet=sheet)
        table = table.select(where)
        named = [table.column(name, "process").name for name in as_list(process)]
        sources = [table.column(name, "channel").name for name in as_list(channel)]
        by = None if process is None else named
        at = None if time is None else table.column(time, "time").name
        # A column that where= has settled is neither a candidate nor a reason to warn.
        settled = [table.column(name, "where").name for name in where or ()]
        frame = table.cells.drop(
            columns=[name for name in settled if name not in [*named, *sources, at]]
        )
        roles = _preview(table, frame, date_format) if not by or at is None else frame
        groups, time_name = choose_columns(
            roles.drop(columns=list({*sources} - {*named, at})), by, at, scale
        )

        cells = frame[time_name]
        times, is_missing = _times(table, cells, missing, dayfirst, date_format)
        frame = frame.copy()
        for name in [*groups, *sources]:
            frame[name] = _labels(table, frame[name], dayfirst, date_format)
        _check_none_emptied(frame[groups], is_missing, time_name)
        frame[time_name] = times
        frame = frame[~is_missing].copy()
        used = [*groups, time_name]
        if date_format and not any(frame[name].dtype.kind == "M" for name in used):
            raise ValueError(
                f"date_format={date_format!r} fits none of the columns {listed(used)}. "
                "A column of a spreadsheet's day numbers needs 'date' or 'timestamp' in its name."
            )

        if times.dtype.kind == "f":
            by_day = any(frame[name].dtype.kind == "M" for name in groups)
            if hhmm or (hhmm is None and _is_hhmm(frame[time_name], scale, by_day)):
                frame[time_name] = _hhmm_hours(table, cells[~is_missing], frame[time_name])
                scale = scale or TimeScale("clock")
            scale = scale or TimeScale("number", _unit(time_name))
        events = PointProcesses(
            frame, window, process=groups, time=time_name, channel=sources or None, scale=scale
        )
    if is_missing.any():
        report_missing(cells, is_missing)
    return events


def _preview(table: Table, frame: pd.DataFrame, date_format: str | None) -> pd.DataFrame:
    """Stand-ins of the right form for each column, from which to infer the columns' roles."""
    preview = frame.copy()
    for name in frame:
        cells = frame[name]
        if _holds_dates(cells, date_format):
            days = pd.to_timedelta(pd.factorize(cells)[0] % 10_000, unit="D")
            hour = pd.Timedelta(hours=int(cells.str.contains(r":(?!00)|[1-9]0?:|^\d{10}").any()))
            preview[name] = pd.Timestamp(2000, 1, 1) + days + hour
        elif mostly(cells, is_number):
            with suppress(ValueError):  # an unclear comma matters only if the column is used
                preview[name] = table.numbers(cells)
        else:
            preview[name] = cells.mask(cells == "")
    return preview


def _holds_dates(cells: pd.Series, date_format: str | None) -> bool:
    is_named = bool(DATE_WORDS.intersection(words(cells.name)))
    is_stamp = bool({"timestamp", "datetime"}.intersection(words(cells.name)))
    if date_format and (is_named or is_stamp or date_format != "excel"):
        return bool(to_dates(cells.iloc[:100], None, date_format).notna().any())
    # Eight digits are as likely a count of samples or an identifier, unless the name says so.
    return mostly(cells, is_date) and (is_named or not mostly(cells, is_number))


def _checked_dates(
    table: Table, cells: pd.Series, dayfirst: bool | None, date_format: str | None
) -> pd.Series:
    dates = to_dates(cells, dayfirst, date_format)
    table.refuse(cells[dates.isna()], "which is not a date. Correct it, or give date_format=")
    return dates


def _times(
    table: Table, cells: pd.Series, missing: Any, dayfirst: bool | None, date_format: str | None
) -> tuple[pd.Series, pd.Series]:
    values = table.numbers(cells)
    is_missing = find_missing(cells, values, missing, of_times=True)
    present = cells[~is_missing]
    if _holds_dates(present, date_format):
        return _checked_dates(table, present, dayfirst, date_format), is_missing
    if mostly(present, is_number):
        table.refuse(present[values[~is_missing].isna()], f"which is not a number. {CURE}")
        return values, is_missing
    for cell in present.unique():
        try:
            TimeScale("clock").numbers(cell)
        except ValueError:
            table.refuse(present[present == cell], f"which is not a time. {CURE}")
    return cells, is_missing


def _labels(
    table: Table, cells: pd.Series, dayfirst: bool | None, date_format: str | None
) -> pd.Series:
    """Dates or numbers where the column holds only those, and otherwise the text as typed."""
    table.refuse(cells[cells == ""], "so its event has no process. Label it, or remove it")
    distinct = cells.unique()
    # "1.2.10" is as likely the name of a unit as a date.
    is_meant = date_format or dayfirst is not None or DATE_WORDS.intersection(words(cells.name))
    if (is_meant or re.search(r"\d{4}", distinct[0])) and _holds_dates(cells, date_format):
        return _checked_dates(table, cells, dayfirst, date_format)
    if all(map(is_number, distinct)):
        if all(cell.lstrip("+-").isdecimal() for cell in distinct):
            numbers = cells.map({cell: int(cell) for cell in distinct})
        else:
            numbers = table.numbers(cells)
            numbers = numbers.astype(int) if (numbers == numbers.round()).all() else numbers
        if numbers.nunique() == len(distinct):  # "1.1" and "1.10" are two labels
            return numbers
    elif mostly(cells, is_number):
        unlabelled = cells.isin([cell for cell in distinct if is_blank(cell)])
        table.refuse(cells[unlabelled], "so its event has no process. Label it, or remove it")
    return cells


def _check_none_emptied(labels: pd.DataFrame, is_missing: pd.Series, time: Any) -> None:
    if is_missing.all():
        raise ValueError(f"Every time in the column {time!r} is missing.")
    if labels.shape[1] and is_missing.any():
        emptied = is_missing.groupby([labels[name] for name in labels]).transform("all")
        if emptied.any():
            label = ", ".join(labels[emptied].astype(str).iloc[0])
            raise ValueError(
                f"Process {label} is empty, as its times in {time!r} are all missing. "
                "Each process needs an event, so remove its rows or leave it out with where=."
            )


def _unit(name: Any) -> str:
    parts = words(name)
    return parts[-1] if len(parts) > 1 and parts[-1] in _UNITS else ""


def _fits_hhmm(values: pd.Series) -> pd.Series:
    return (values >= 0) & (values <= 2400) & (values % 1 == 0) & (values % 100 < 60)


def _is_hhmm(values: pd.Series, scale: TimeScale | None, by_day: bool) -> bool:
    if "hhmm" in words(values.name):
        return True
    if (scale and scale.kind != "clock") or _unit(values.name) or not _fits_hhmm(values).all():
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


def _hhmm_hours(table: Table, cells: pd.Series, values: pd.Series) -> pd.Series:
    table.refuse(cells[~_fits_hhmm(values)], "which is not a clock time from 0000 to 2400")
    return values // 100 + values % 100 / 60

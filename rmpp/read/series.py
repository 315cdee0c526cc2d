"""Read a daily series from a file."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rmpp._support.messages import listed, warn
from rmpp.events import columns, daily
from rmpp.events.columns import as_list, column_named, only
from rmpp.events.tables import column_times, timed_columns
from rmpp.events.text import CLOCK, refuse_first
from rmpp.read.ghcn import failed_checks
from rmpp.read.source import reading
from rmpp.read.table import Table, read_table


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    date: str | int | list[str] | list[int] | None = None,
    where: Mapping[Any, Any] | None = None,
    missing: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read one variable of a weather station's file, or of any table with a row per date.

    The encoding, separator, header and spelling of dates and numbers are detected. Where the file
    leaves a doubt, the error names the candidates and the argument that settles it.

    Parameters
    ----------
    path : str or path-like
        Text with commas, semicolons, tabs, bars or spaces between cells, an xlsx workbook or a
        GHCN-Daily ``.dly`` file. It may be compressed.
    column : str or int, optional
        The column of values (the element, in a ``.dly`` file): its name in any letter case, or
        its number from 1. It is needed if several columns hold numbers.
    date : str or list of str, optional
        The column of dates, or the columns [year, month, day], [year, day of the year] or
        [year, ISO week]. A column of hours may follow dates or [year, month, day].
    where : dict, optional
        Keep only the rows with these values, as in ``{"station": "A"}``. A list allows several.
    missing : number, str or list, optional
        What stands for a missing value. Numbers replace the usual codes (-99999, -9999.9, -9999,
        -999.9, -999, -99.9 and 9999.9), and ``[]`` turns those off. Words, such as "Trace", add to
        them. Blanks, "NA", dashes and a code that the file's format or title defines are always
        missing.
    dayfirst : bool, optional
        Whether 01/02/2003 is 1 February. It is needed only if no date in the file shows which.
    date_format : str, optional
        A ``strptime`` format for unusual dates, or "excel" for a spreadsheet's day numbers.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if all numbers look like 1,234.
    encoding : str, optional
        The text's encoding, if it is not UTF-8, Western European, or UTF-16 or UTF-32 with its
        byte order mark.
    sheet : str, optional
        The workbook's sheet, if several hold a table.

    Returns
    -------
    pandas.Series
        Floats in the file's own units, sorted by date, without the missing days.
        ``attrs["missing"]`` counts the rows that were left out.

    Warns
    -----
    UserWarning
        With the number of values that were codes for a missing value.

    Examples
    --------
    >>> read_series("station.csv", "TMAX", where={"station": "A"})  # doctest: +SKIP
    """
    with reading(path):
        labels = list(where or {})
        table = read_table(
            path, [column, *as_list(date), *labels], labels, decimal, encoding, sheet
        )
        table.cells = table.cells[table.matches(where)]
        parts = [column_named(table.cells, name, "date") for name in as_list(date)]
        parts = parts or _date_columns(table)
        rest = table.cells.drop(columns=parts)
        if column is None:
            column = only(_measured_columns(table, list(rest)), "column")
        name = column_named(table.cells, column, "column")
        if name in parts:
            raise ValueError(f"The column {name!r} holds the dates. Name the one of values")

        values = without_codes(table, table.numbers(name, missing), missing)
        values = values.mask(failed_checks(table.cells, str(name)))
        if values.isna().all():
            raise ValueError(f"Every value in the column {name!r} is missing")
        table.cells = table.cells[values.notna()]
        dates = dates_of(table, parts, dayfirst, date_format)
        refuse_first(values.dropna(), dates.isna(), "has no date")
        repeats = dates.duplicated().any()
        hours = [name for name in rest if repeats and _holds_hours(table, name)]
        if len(hours) == 1:
            dates = dates_of(table, parts + hours, dayfirst, date_format)
        _refuse_duplicates(dates, table.cells.drop(columns=[*parts, name]))
        for place in columns.with_word(rest.columns.drop([name]), "station site"):
            if not where and table.cells[place].nunique() > 1:
                warn(f"The series joins several values of {place!r}. To keep one, use where=.")

    index = pd.DatetimeIndex(dates, name="date").as_unit("us")
    if index.normalize().is_unique:  # the hour of a daily reading is no part of its date
        index = index.normalize()
    series = pd.Series(values.dropna().to_numpy(), index, name=name).sort_index()
    series.attrs["missing"] = int(values.isna().sum())
    return series


def without_codes(table: Table, values: pd.Series, missing: Any) -> pd.Series:
    """A code that the file defines takes the place of the usual ones."""
    codes = None if missing is None else [x for x in as_list(missing) if not isinstance(x, str)]
    if codes == [] and as_list(missing):  # words add to the usual codes
        codes = None
    if table.code is not None:
        codes = [*(codes or []), table.code]
    is_code = daily.are_codes(values.to_numpy(), codes)
    if is_code.any():
        daily.warn_of_codes(values[is_code], "row")
    if codes is None:
        daily.ask_if_far_out(values[~is_code].dropna().to_numpy())
    return values.mask(is_code)


def dates_of(
    table: Table, names: list[Any], dayfirst: bool | None, date_format: str | None
) -> pd.Series:
    """From a column of dates, or from their parts. Columns of hours may follow either."""
    cells = table.cells[names].copy()
    is_year = len(names) > 1 and table.text(names[0]).dropna().str.fullmatch(r"\d{1,4}").all()
    if not is_year and cells[names[0]].dtype.kind != "M":
        cells[names[0]] = table.dates(names[0], dayfirst, date_format)
    if len(names) == 1:
        return cells[names[0]]
    for name in cells.select_dtypes(exclude=["number", "datetime", "datetimetz"]):
        cells[name] = table.text(name)
    return pd.Series(column_times(cells, names).values, cells.index)


def _date_columns(table: Table) -> list[Any]:
    cells = table.cells
    spelt = [name for name in cells if table.kind(name) == "dates"]
    named = columns.with_word(spelt or timed_columns(cells), columns.DATE)
    if named or spelt:
        return [only(named or spelt, "date")]
    by_day = columns.with_word(cells, columns.DATE_PARTS[0]) + columns.with_word(cells, "doy yday")
    parts = columns.date_parts(cells) or by_day
    if len(parts) < 2:
        raise ValueError(
            f"No dates were found in {listed(cells, most=8)}. Name their column, or [year, month, "
            "day], as date=. Reshape a table with a column per month, day or year to a row per day"
        )
    return parts


def _measured_columns(table: Table, names: list[Any]) -> list[Any]:
    """Those of numbers, but for the parts of dates, and the numbers of stations and of rows."""
    labels = [*columns.date_parts(names), *columns.with_word(names, columns.GROUP), "column 1"]
    numeric = [x for x in names if x not in labels and table.kind(x) == "numbers"]
    return [name for name in numeric if table.cells[name].nunique() > 1] or numeric


def _holds_hours(table: Table, name: Any) -> bool:
    is_clock = table.text(name).str.fullmatch(CLOCK, case=False).fillna(False).all()
    return bool(is_clock or columns.plain_name(name) in ("hour", "hr", "hhmm"))


def _refuse_duplicates(dates: pd.Series, rest: pd.DataFrame) -> None:
    if not dates.duplicated().any():
        return
    apart = [x for x in rest if not pd.concat([dates, rest[x]], axis=1).duplicated().any()]
    apart = [name for name in apart if rest[name].nunique() < len(rest) / 2 + 1]
    cure = "Keep one row for each"
    if apart:
        cure = f"They differ in {listed(apart)}: keep one with where=, or add the hours to date="
    refuse_first(dates.astype(str), dates.duplicated(), f"is a duplicate date. {cure}")

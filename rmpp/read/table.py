"""The one table reader under `read_series` and `read_events`."""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rmpp._support.wording import counted, listed
from rmpp.events.columns import find_column
from rmpp.read import ghcn, numbers, source
from rmpp.read.delimited import sniff
from rmpp.read.parse import parse
from rmpp.read.shapes import refuse_rows
from rmpp.read.workbook import sheet_as_text

_STATED_CODE = re.compile(r"(?:missing|no.?data|fill.?value)\D{0,40}?(-9{2,}(?:\.\d+)?)\b", re.I)


@dataclass(frozen=True)
class Table:
    """Trimmed cells, indexed by their line in the file."""

    cells: pd.DataFrame
    decimal: str | None  # as the user gave it
    usual_decimal: str | None  # as the table suggests
    codes: list[float]  # for missing values, if the format or the file's title states them
    day_zero: str  # of a spreadsheet's day numbers

    def column(self, name: Hashable, argument: str) -> pd.Series:
        return self.cells[_named(list(self.cells), name, argument)]

    def numbers(self, cells: pd.Series) -> pd.Series:
        return numbers.to_numbers(cells, self.decimal, self.usual_decimal)

    def refuse(self, cells: pd.Series, complaint: str) -> None:
        """Raise an error that names the first of these cells, if there are any."""
        if len(cells):
            more = f" (and {counted(len(cells) - 1, 'other line')})" if len(cells) > 1 else ""
            raise ValueError(
                f"Line {cells.index[0]}{more} has {numbers.written(cells.iloc[0])!r} in the column "
                f"{cells.name!r}, {complaint}."
            )

    def select(self, where: Mapping[Any, Any] | None) -> "Table":
        """Keep the rows that have the given value, or one of the given values, in each column."""
        if not isinstance(where, Mapping | None):
            raise TypeError(f"where must be a dict such as {{'station': 'A'}}, not {where!r}.")
        table = self
        for name, choice in (where or {}).items():
            cells = table.column(name, "where")
            held = pd.Series(list(cells.unique()), name=cells.name)
            several = isinstance(choice, Iterable) and not isinstance(choice, str)
            chosen: list[str] = []
            for value in choice if several else [choice]:
                matches = held == str(value).strip()
                if not matches.any():
                    matches = held.str.casefold() == str(value).strip().casefold()
                if not isinstance(value, str):
                    matches |= table.numbers(held) == value
                if not matches.any():
                    raise ValueError(
                        f"No row has {value!r} in the column {cells.name!r}, "
                        f"which holds {listed(held)}."
                    )
                chosen += list(held[matches])
            table = replace(table, cells=table.cells[cells.isin(chosen)])
        return table


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name the file in errors about its contents."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not a {type(path).__name__}.")
    if "://" in str(path):
        raise ValueError(f"{path} is an address. Download the file, and give its path.")
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}") from None


def read_table(
    path: str | os.PathLike[str],
    wanted: Iterable[Any],
    labels: Iterable[Any] | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Table:
    """Read any supported file. ``wanted`` are the column names that the user gave, if any.

    The columns named in `labels`, or all if it is None, are kept as they were typed.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    names = [str(name) for name in wanted if name is not None]
    content, day_zero, only = source.read_bytes(Path(path).expanduser()), "1899-12-30", None
    if is_workbook := source.is_zip(content):
        (text, day_zero), only = sheet_as_text(content, sheet, names), ","
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but this is not an xlsx workbook.")
    elif ghcn.is_ghcn(text := source.decode(content, encoding)):
        return Table(ghcn.ghcn_cells(text), decimal, ".", [-9999], day_zero)
    del content
    if (found := sniff(text, names, only)) is None:
        raise ValueError("The file holds no table with dates or numbers in it.")
    refuse_rows(found)

    def is_label(columns: list[str], i: int) -> bool:
        with suppress(ValueError):
            return labels is None or columns[i] in [_named(columns, x, "") for x in labels]
        return True

    cells, usual = parse(text, found, decimal, (lambda *_: True) if is_workbook else is_label)
    codes = [float(code) for code in _STATED_CODE.findall(text, 0, found.start)]
    return Table(cells, decimal, None if is_workbook else usual, codes, day_zero)


def _named(names: list[Any], name: Hashable, argument: str) -> Any:
    """The column with this name or, failing that, with this number, counted from 1."""
    if isinstance(name, int) and str(name) not in names and 1 <= name <= len(names):
        return names[name - 1]
    return find_column(names, name, argument)


def spread(rows: Any, count: int = 200) -> Any:
    """A sample of rows from start to end."""
    return rows.iloc[:: max(1, len(rows) // count)]


def mostly(cells: pd.Series, test: Callable[[str], bool]) -> bool:
    """Whether most cells that have a value pass a test, so that one typing error hides nothing."""
    values = [
        x for x in map(numbers.written, spread(cells[cells != ""])) if not numbers.is_blank(x)
    ]
    return sum(map(test, values)) > len(values) / 2

"""The one table reader under `read_series` and `read_events`."""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import counted, listed, warn
from rmpp.events.columns import find_column, words
from rmpp.read import ghcn, numbers, source
from rmpp.read.delimited import split_text
from rmpp.read.layout import COMMENT, Layout, Row
from rmpp.read.workbook import split_workbook

_TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average", "summe", "gesamt", "suma"}


@dataclass(frozen=True)
class Table:
    """Trimmed cells of text, with the line in the file that each row came from."""

    cells: pd.DataFrame
    lines: np.ndarray  # by the label of the row
    decimal: str | None  # as the user gave it
    usual_decimal: str | None  # as the table suggests

    def column(self, name: Hashable, argument: str) -> pd.Series:
        """The column with this name or, failing that, with this number, counted from 1."""
        names = self.cells.columns
        if isinstance(name, int) and str(name) not in names and 1 <= name <= len(names):
            return self.cells.iloc[:, name - 1]
        return self.cells[find_column(names, name, argument)]

    def numbers(self, cells: pd.Series) -> pd.Series:
        return numbers.to_numbers(cells, self.decimal, self.usual_decimal)

    def refuse(self, cells: pd.Series, complaint: str) -> None:
        """Raise an error that names the first of these cells, if there are any."""
        if len(cells):
            more = f" (and {counted(len(cells) - 1, 'other line')})" if len(cells) > 1 else ""
            raise ValueError(
                f"Line {self.lines[cells.index[0]]}{more} has {cells.iloc[0]!r} in the column "
                f"{cells.name!r}, {complaint}."
            )

    def select(self, where: Mapping[Any, Any] | None) -> "Table":
        """Keep the rows that have the given value, or one of the given values, in each column."""
        if not isinstance(where, Mapping | None):
            raise TypeError(f"where must be a dict such as {{'station': 'A'}}, not {where!r}.")
        table = self
        for name, choice in (where or {}).items():
            cells = table.column(name, "where")
            several = isinstance(choice, Iterable) and not isinstance(choice, str)
            keep = np.zeros(len(cells), dtype=bool)
            for value in choice if several else [choice]:
                matches = cells == str(value).strip()
                if not matches.any():
                    matches = cells.str.casefold() == str(value).strip().casefold()
                if not isinstance(value, str):
                    matches |= table.numbers(cells) == value
                if not matches.any():
                    raise ValueError(
                        f"No row has {value!r} in the column {cells.name!r}, "
                        f"which holds {listed(cells.unique())}."
                    )
                keep |= matches.to_numpy()
            table = replace(table, cells=table.cells[keep])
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
    *,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Table:
    """Read any supported file. ``wanted`` are the column names that the user gave, if any."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    names = [str(name) for name in wanted if name is not None]
    content = source.read_bytes(Path(path).expanduser())
    if source.is_zip(content):
        cells, usual = _frame(*split_workbook(content, sheet, names)), None
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but this is not an xlsx workbook.")
    elif ghcn.is_ghcn(text := source.decode(content, encoding)):
        cells, usual = ghcn.ghcn_cells(text), "."
    else:
        cells = _frame(*split_text(text, names))
        usual = numbers.decimal_mark(pd.unique(spread(cells).to_numpy().ravel()))
    return Table(cells.reset_index(drop=True), cells.index.to_numpy(), decimal, usual)


def spread(rows: Any, count: int = 200) -> Any:
    """A sample of rows from start to end."""
    return rows.iloc[:: max(1, len(rows) // count)]


def mostly(cells: pd.Series, test: Any) -> bool:
    """Whether most cells that have a value pass a test, so that one typing error hides nothing."""
    values = [cell for cell in spread(cells[cells != ""]) if not numbers.is_blank(cell)]
    return sum(map(test, values)) > len(values) / 2


def _frame(layout: Layout, numbered: Iterable[tuple[int, Row]]) -> pd.DataFrame:
    body = [(line, row) for line, row in numbered if any(row) and not _is_aside(row, layout)]
    body = _without_notes(body, layout)
    if not body:
        raise ValueError("The table has no rows below its header.")

    names = list(layout.names)
    if len(layout.pattern) == len(names) + 1 and _has_row_numbers(body):
        names.insert(0, "")  # as R's write.table does
    width = len(names) or max(len(row) for _, row in body)
    named = max((i + 1 for i, name in enumerate(names) if name), default=width)
    for line, row in body:
        if any(row[width:]) or (named < width and any(map(str.isdecimal, row[named:][:1]))):
            raise ValueError(
                f"Line {line} has more cells than the header has names ({listed(names[:named])}). "
                "If a value holds the separator, as with a decimal comma, put it in quotes."
            )
    padding = [""] * width
    frame = pd.DataFrame(
        [row if len(row) == width else (row + padding)[:width] for _, row in body],
        index=[line for line, _ in body],
        columns=_distinct(names or padding),
        dtype=object,
    )
    # Unnamed columns that are empty, or that only number the rows, are a spreadsheet's margins.
    margins = [
        frame.columns[i]
        for i, name in enumerate(names)
        if not name and ((frame.iloc[:, i] == "").all() or (i == 0 and _has_row_numbers(body)))
    ]
    return frame.drop(columns=margins)


def _is_aside(row: Row, layout: Layout) -> bool:
    """Whether a row is a comment, a ruled line or the header again."""
    first = row[0]
    if first[:1].isdigit():
        return False
    if COMMENT.match(first):  # but "#1" and "% dark" can be labels
        is_label = layout.pattern[0] == "t" and layout.is_data(row)
        return not is_label and first.upper() != "#N/A"
    return row == layout.names or not "".join(row).strip("-=_+:| ")


def _without_notes(body: list[tuple[int, Row]], layout: Layout) -> list[tuple[int, Row]]:
    """Leave out units below the header, notes or totals at the end, and commented-out rows."""
    labels = Counter(row[0] for _, row in body)

    def is_words(row: Row) -> bool:
        return not layout.has_values(row) and not any(map(numbers.is_number, row))

    def is_units(row: Row) -> bool:
        typical = zip(row, layout.pattern, strict=False)
        return is_words(row) and any(k in "dn" and not numbers.is_blank(c) for c, k in typical)

    def is_footer(row: Row) -> bool:
        if labels[row[0]] > 1 and row[0] and layout.pattern[0] == "t":
            return False  # "b," is an event with no time
        return is_words(row) or "".join(words(next(filter(None, row)))) in _TOTALS

    start, end = 0, len(body)
    while start < min(end, 3) and is_units(body[start][1]):
        start += 1
    while end > start and is_footer(body[end - 1][1]):
        end -= 1
    rows = [item for item in body[start:end] if not item[1][0].startswith("# ")]
    if len(rows) < len(body):
        kept = {line for line, _ in rows}
        line, row = next(item for item in body if item[0] not in kept)
        warn(
            f"Ignored {counted(len(body) - len(rows), 'line')} of notes or totals, starting with "
            f"line {line}: {' '.join(filter(None, row))[:60]!r}."
        )
    return rows


def _has_row_numbers(body: list[tuple[int, Row]]) -> bool:
    firsts = [row[0] for _, row in body]
    return (
        all(map(str.isdecimal, firsts)) and len(set(firsts)) == len(firsts) and len(firsts[0]) < 8
    )


def _distinct(names: Row) -> Row:
    """Number the columns that have no name, and those that share one."""
    names = [" ".join(name.split()) or str(i) for i, name in enumerate(names, start=1)]
    totals, seen = Counter(names), Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if totals[name] > 1 else name)
    return distinct

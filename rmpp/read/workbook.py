"""Take the rows of an Excel workbook's sheet as text, like those of any other table."""

import datetime as dt
import io
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from rmpp._support.wording import listed
from rmpp.events.columns import words
from rmpp.read.layout import SAMPLE_ROWS, Layout, Row, find_layout
from rmpp.read.source import check_size


def split_workbook(
    content: bytes, sheet: str | None, wanted: Sequence[str]
) -> tuple[Layout, Iterator[tuple[int, Row]]]:
    """The layout of the sheet that holds the table, and its numbered rows below the header."""
    sheets = _read_sheets(content)
    if sheet is not None:
        names = [name for name in sheets if name.casefold() == str(sheet).casefold()]
        if not names:
            raise ValueError(f"There is no sheet {sheet!r}. The sheets are {listed(sheets)}.")
        sheets = {names[0]: sheets[names[0]]}

    keys = {"".join(words(name)) for name in wanted}
    layouts, merits = {}, {}
    for name, rows in sheets.items():
        if layout := find_layout([row for _, row in rows[:SAMPLE_ROWS]], wanted):
            layouts[name] = layout
            asked = len(keys & {"".join(words(column)) for column in layout.names})
            merits[name] = (asked, layout.header_fits and len(layout.names) > 1)
    if not layouts:
        raise ValueError("The workbook holds no table with dates or numbers in it.")
    best = [name for name in merits if merits[name] == max(merits.values())]
    if len(best) > 1:
        raise ValueError(
            f"Several sheets hold a table: {listed(best)}. Name one, as in sheet={best[0]!r}."
        )
    layout = layouts[best[0]]
    return layout, islice(sheets[best[0]], layout.start, None)


def _read_sheets(content: bytes) -> dict[str, list[tuple[int, Row]]]:
    from openpyxl import load_workbook

    sheets: dict[str, list[tuple[int, Row]]] = {}
    cells = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which do not matter
        try:
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        except Exception as error:  # openpyxl has no exception of its own for a bad file
            raise ValueError(f"This is not a readable xlsx workbook ({error}).") from None
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # programs often state them wrongly
            rows = sheets[sheet.title] = []
            try:
                for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                    cells += len(values)
                    check_size(8 * cells)  # empty cells take no room in the file, but do here
                    if any(row := [_text(value) for value in values]):
                        rows.append((number, row))
            except SyntaxError as error:
                raise ValueError(f"The sheet {sheet.title!r} is damaged ({error}).") from None
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 is not 1234
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())

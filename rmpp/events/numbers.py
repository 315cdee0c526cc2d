"""Numbers as people write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_DECORATION = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))|\s*(?:[°º]\s?[CF]?|%)$|^'")
_PLAIN = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")
_MARKS = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "m"}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_bare(cell)))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says in words or dashes that it has no value."""
    return cell.casefold().strip("-–—*?./ ") in _MARKS or cell.casefold() in _MARKS


def written(cell: object) -> str:
    """A cell's text, even if it has been made a number."""
    if isinstance(cell, str) or pd.isna(cell):  # type: ignore[call-overload]
        return cell if isinstance(cell, str) else ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def may_be_thousands(values: np.ndarray) -> bool:
    """Whether numbers could have been written like "987" and "1.234"."""
    is_whole = values == np.floor(values)
    return bool((values % 1 > 0).any() and (is_whole & (values >= 100) & (values < 1000)).any())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the cells leave no doubt. "1,234" alone does."""
    marks: set[str] = set()
    for cell in cells:
        if marks == {"."} and "," not in cell:
            continue
        if _NUMBER.fullmatch(cell := _bare(cell)) and (found := re.findall(r"[.,]", cell)):
            if len(found) > 1 and len(set(found)) == 1:
                marks.add("," if found[0] == "." else ".")
            elif not _GROUPED[found[-1]].fullmatch(cell):
                marks.add(found[-1])
    return marks.pop() if len(marks) == 1 else None


def to_numbers(cells: pd.Series, decimal: str | None, usual: str | None) -> pd.Series:
    """Floats, with NaN for other text.

    The decimal mark is the one given, or else the column's own, or else the table's usual one.
    """
    if cells.dtype.kind == "f":
        return cells
    codes, distinct = pd.factorize(cells)
    texts = [cell if _NUMBER.fullmatch(cell) else _bare(cell) for cell in distinct.tolist()]
    decimal = decimal or decimal_mark(texts) or usual
    if not decimal and (unclear := _unclear(texts)):
        raise ValueError(
            f"In the column {cells.name!r}, {unclear!r} could have a mark for decimals or for "
            "thousands. Pass decimal=',' or decimal='.'."
        )
    thousands = "." if decimal == "," else ","

    def value(text: str) -> float:
        if thousands in text and _GROUPED[thousands].fullmatch(text):
            text = text.replace(thousands, "")
        plain = _NUMBER.fullmatch(text) and text.count(",") + text.count(".") < 2
        return float(text.replace(",", ".")) if plain else np.nan

    values = np.array([value(text) for text in texts], dtype=float)
    return pd.Series(values[codes], index=cells.index, name=cells.name)


def _unclear(texts: list[str]) -> str | None:
    """A number such as "1,234", or "1.234" in a column that also has "987"."""
    marks = ",." if any(len(text) == 3 and text.isdecimal() for text in texts) else ","
    return next((text for mark in marks for text in texts if _GROUPED[mark].fullmatch(text)), None)


def _bare(cell: str) -> str:
    return _DECORATION.sub("", cell.translate(_PLAIN))

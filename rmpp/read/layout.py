"""Find where a table starts among title lines, and what separates its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from rmpp.events.columns import words
from rmpp.events.dates import DATE_WORDS, PART_NAMES, is_date
from rmpp.events.forms import CLOCK
from rmpp.events.numbers import is_blank, is_number

SAMPLE_ROWS = 500
COMMENT = re.compile(r"\s*(?:#+|%+|//|!)\s*")

_HEADER_WORDS = (DATE_WORDS - {"data"}) | {"time", "timestamp", "datetime", "process", "trial"}
_HEADER_NAMES = set().union(*PART_NAMES.values()) - {"y", "m", "d", "mm"}
_DURATION = re.compile(r"(?:\d+ days?,? )?[-+]?[\d.:]+ ?(?:[nuµm]?s|sec|min|h)?")

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """Where the table lies in a sample of rows."""

    names: Row  # empty if there is no header
    start: int  # the first row after the header
    pattern: str  # the kind of each cell in a typical row
    header_fits: bool
    digits: int  # in cells that make sense, as a measure of how well the rows were split
    width: int  # of a typical row, with any empty cells at its end

    @property
    def anchor(self) -> int:
        """Where typical rows have their first date or number."""
        return len(self.pattern) - len(self.pattern.lstrip("t_"))

    def is_data(self, row: Row) -> bool:
        return self.anchor < len(row) and _kind(row[self.anchor]) in "dn"

    def has_values(self, row: Row) -> bool:
        """Whether a row has a date or number in any column that typically has one."""
        return any(
            is_number(cell) or is_date(cell) or ("d" not in self.pattern and _kind(cell) == "n")
            for cell, usual in zip(row, self.pattern, strict=False)
            if usual in "dn"
        )


def find_layout(rows: Sequence[Row], wanted: Sequence[str]) -> Layout | None:
    """Find the typical row and the header above it. ``wanted`` are names that the user gave."""
    patterns = ["".join(map(_kind, row)).rstrip("_") for row in rows]
    with_data = [i for i, pattern in enumerate(patterns) if {"d", "n"} & set(pattern)]
    uncommented = [i for i in with_data if not COMMENT.match(rows[i][0])]
    if uncommented or (rows and not COMMENT.match(rows[-1][0])):  # or else labels are like "#1"
        with_data = uncommented
    if not with_data:
        return None
    # Title lines can hold numbers too, but seldom dates, and they come first.
    votes: Counter[str] = Counter()
    for rank, i in enumerate(with_data, start=1):
        votes[patterns[i]] += rank * (1 + patterns[i].count("d") + patterns[i].count("n")) ** 2
    pattern = votes.most_common(1)[0][0]
    anchor = next(i for i in with_data if patterns[i] == pattern)
    width = len(pattern)
    keys = {"".join(words(name)) for name in wanted if not name.isdecimal()}

    headers = []
    for i, row in enumerate(rows[: with_data[-1]]):
        if i > anchor + 50 or not row:
            continue
        names = _uncommented(row)
        kinds = "".join(map(_kind, names))
        titles = [n for n, usual in zip(names, pattern, strict=False) if usual in "dn"]
        asked = sum("".join(words(name)) in keys for name in names)
        known = any(map(_is_usual_name, names))
        fits = width <= len(kinds.rstrip("_")) <= max(len(rows[anchor]), width)
        has_values = "d" in kinds or ("n" in kinds and not any(map(_is_usual_name, titles)))
        # pandas leaves the dates unnamed, and the other names may be stations' numbers.
        over_index = i == 0 < anchor and fits and pattern[0] == "d" and names[0] == ""
        if over_index and not any(is_number(name) and not name.isdecimal() for name in names):
            known = True
        elif has_values or sum(map(bool, names)) < min(2, width) or "t" not in kinds:
            continue
        if asked or (known and (fits or abs(i - anchor) < 50)) or (fits and i < anchor):
            fit = fits and not (names[0] == "" and "" in names[1:width])
            rank_ = (asked, fit and known, i < anchor, fit, known, names == row, -abs(i - anchor))
            headers.append((rank_, i, names, fits))

    digits = sum(
        sum(map(str.isdigit, cell))
        for i in with_data
        for cell, kind in zip(rows[i], patterns[i], strict=False)
        if kind in "dn"
    )
    layout = Layout([], 0, pattern, False, digits, len(rows[anchor]))
    if headers:
        _, i, names, fits = max(headers)
        return replace(layout, names=names, start=i + 1, header_fits=fits)
    return replace(layout, start=next(i for i in with_data if layout.is_data(rows[i])))


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    """One letter: date, number (or other time), text, or "_" for no value."""
    if not any(map(str.isdigit, cell)):
        return "_" if is_blank(cell) else "t"
    if is_date(cell):
        return "d"
    return "n" if is_number(cell) or CLOCK.fullmatch(cell) or _DURATION.fullmatch(cell) else "t"


def _is_usual_name(name: str) -> bool:
    parts = words(name)
    return "".join(parts) in _HEADER_NAMES or (len(parts) <= 4 and bool(_HEADER_WORDS & set(parts)))


def _uncommented(row: Row) -> Row:
    mark = COMMENT.match(row[0])
    return [row[0][mark.end() :].strip('"'), *row[1:]] if mark else row

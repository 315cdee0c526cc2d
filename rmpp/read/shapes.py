"""Refuse, by name, the layouts that would otherwise be read as something else."""

import re

from rmpp.events.columns import words
from rmpp.events.dates import MONTHS
from rmpp.events.numbers import is_number
from rmpp.read.layout import Layout

_TWO_FIELDS = re.compile(r"-?\d+\.\d+ \d+")


def refuse_rows(layout: Layout) -> None:
    rows = layout.sample
    merged = sum(any(map(_TWO_FIELDS.fullmatch, row)) for row in rows)
    if " " in layout.separator and merged > len(rows) / 2:
        raise ValueError(
            "The rows have more fields than the header has names, as in GSOD's fixed-width files. "
            "Use the CSV edition, or give every field a name."
        )
    times = [[float(x.replace(",", ".")) for x in row[1:] if _is_time(x)] for row in rows]
    sizes = {len(row) for row in times}
    rise = sum(row == sorted(set(row)) for row in times) >= 0.9 * len(times) > 1
    if rise and not layout.header_fits and max(sizes) >= (3 if len(sizes) > 2 else 5):
        raise ValueError(
            "The file seems to have a process per line, and needs a row per event. With spaces "
            "between the times, use PointProcesses([line.split() for line in open(path)])."
        )


def refuse_wide(names: list[str]) -> None:
    """For a table that has no whole date in its rows."""
    numbers = [int(w[-1]) for name in names if 0 < len(w := words(name)) < 3 and w[-1].isdecimal()]
    months = {MONTHS.get(word) for name in names for word in words(name)} - {None}
    if names == [str(i + 1) for i in range(len(names))]:  # there is no header
        return
    for period, is_so in {
        "day of the month": {*range(1, 32)} <= {*numbers},
        "month": len(months) >= 6 or ({*range(1, 13)} <= {*numbers} and len(names) in (14, 15)),
        "year": sum(1700 < number < 2200 for number in numbers) >= 3,
    }.items():
        if is_so:
            raise ValueError(
                f"The table has a column per {period}. Reshape it to a row per date, as "
                "pandas.melt does."
            )


def _is_time(cell: str) -> bool:
    return is_number(cell) and bool(re.fullmatch(r"[-+\deE]*[.,]?[-+\deE]*", cell))

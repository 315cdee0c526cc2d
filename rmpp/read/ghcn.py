"""NOAA's GHCN-Daily ``.dly`` format: a line per month and element, with 31 fixed slots."""

import re
from calendar import monthrange

import pandas as pd

from rmpp.events.table import FLAGGED

_START = re.compile(r"^\w{11}\d{6}[A-Z][\w*]{3}[ \d-]{4}\d.{3}[ \d-]{4}\d", re.M)


def is_ghcn(text: str) -> bool:
    return bool(_START.search(text[:2000]))


def ghcn_cells(text: str) -> pd.DataFrame:
    """A row per station and day, and a column per element. Flagged values become `FLAGGED`."""
    elements: dict[str, dict[tuple[str, str], str]] = {}
    lines: dict[tuple[str, str], int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.strip()
        if not line or line.startswith("#") or not (lines or _START.match(line)):
            continue
        slots = line[21:].ljust(31 * 8)
        values = [slots[at : at + 5].strip() for at in range(0, len(slots), 8)]
        well_formed = _START.match(line) and 1 <= int(line[15:17]) <= 12 and len(values) == 31
        if not well_formed or not all(value.lstrip("-").isdecimal() for value in values):
            raise ValueError(f"Line {number} is not a whole GHCN-Daily record. Get a fresh copy.")

        station, year, month, element = line[:11], line[11:15], line[15:17], line[17:21]
        column = elements.setdefault(element, {})
        if (station, f"{year}-{month}-01") in column:
            raise ValueError(f"Line {number} has duplicate dates: {element} of {year}-{month}.")
        for day in range(monthrange(int(year), int(month))[1]):
            key = (station, f"{year}-{month}-{day + 1:02}")
            column[key] = values[day] if slots[8 * day + 6] == " " else FLAGGED
            lines.setdefault(key, number)

    columns = {"station": [key[0] for key in lines], "date": [key[1] for key in lines]}
    columns |= {name: [cells.get(key, "") for key in lines] for name, cells in elements.items()}
    return pd.DataFrame(columns, index=list(lines.values()), dtype=object)

"""Where in a text its table is: the separator, the header and the rows."""

import csv
import re
from collections import Counter
from typing import Any, NamedTuple

from rmpp._support.messages import warn
from rmpp.events.columns import plain_name

SPACES = r"\s+"
_SAMPLE = 200  # lines
_NUMERIC = re.compile(r"\W{0,2}\d|(?i:na|nan)$|[A-Za-z]{3,9}\.? \d+\w*,? \d")
_USGS_FORMAT = re.compile(r"\d+[sdn]")
_TOTAL = r"(?i)\W*(grand )?(total|sum|mean|average|summe|gesamt)\b"


class Layout(NamedTuple):
    separator: str
    names: list[str]
    first: int  # the line of the first row, from 0
    sample: list[list[str]]  # of the rows
    heading: str  # the header's line


def layout_of(text: str, wanted: list[Any]) -> Layout:
    """`wanted` are the names of the columns that the user asked for."""
    comments = re.match(r"(#.*\n)*", text)[0]  # type: ignore[index]
    top = max(comments.count("\n") - 3, 0)  # the last may be the header
    start = text[: len(comments) + 2000 * _SAMPLE]
    lines = start.split("\n", top + _SAMPLE)[top : top + _SAMPLE]
    for separator in ("\t", ";", "|", ",", SPACES, "\0"):  # the last leaves one column
        if separator in "\t;|" and separator not in start:
            continue
        rows = [_cells(line, separator) for line in lines]
        widths = Counter(len(row) for row in rows if _has_numbers(row))
        if not widths:
            continue
        width = widths.most_common(1)[0][0]
        header = _header(rows, wanted, width)
        # A space or a comma may lie within a single column's times, and then its name lacks it.
        if separator == "\0" or (width > 1 and (header is None or len(rows[header]) > 1)):
            break
    if not widths:
        raise ValueError("It holds no table of numbers or dates. Save it as CSV or xlsx")

    first = 0 if header is None else header + 1
    names = [str(n + 1) for n in range(width)] if header is None else rows[header]
    while _is_aside(rows[first:]) and lines[first].count('"') % 2 == 0:
        if re.search(r"\w", lines[first]):
            warn(f"Left out line {top + first + 1}, which has no numbers: {lines[first]!r}.")
        first += 1
    heading = "" if header is None else lines[header]
    is_indented = heading.startswith(" ") and not lines[first].startswith(" ")
    if width == len(names) + 1 and (lines[first].startswith('"') or is_indented):
        names = ["", *names]  # R's row names, or pandas's index
    below = zip(lines[first:], rows[first:], strict=True)
    sample = [row for line, row in below if _has_numbers(row) and not line.startswith("# ")]
    if any(any(row[len(names) :]) for row in sample) or (header is None and len(widths) > 1):
        raise ValueError(
            "Some lines have more cells than the header has names. Quote any decimal commas, name "
            "every field, or reshape a file that has a line per trial to a row per event"
        )
    names += [""] * (max(map(len, sample), default=0) - len(names))
    return Layout(separator, _distinct(names), top + first, sample, heading)


def _cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"^[#%]( +|$|(?=[^\W\d]))", "", line[:10_000])  # a header behind a comment mark
    if separator == SPACES:
        line = " ".join(line.split())
    reader = csv.reader([line], delimiter=" " if separator == SPACES else separator)
    return [cell.strip() for cell in next(reader, [])]


def _has_numbers(row: list[str]) -> bool:
    is_formats = len(row) > 2 and all(map(_USGS_FORMAT.fullmatch, row))
    return any(map(_NUMERIC.match, row)) and not is_formats


def _is_aside(rows: list[list[str]]) -> bool:
    """Whether the first row, such as one of units, has no numbers and no label of the others."""
    recurs = any(cell and cell in row for cell in rows[0] for row in rows[1:] if _has_numbers(row))
    return not (_has_numbers(rows[0]) or recurs)


def _header(rows: list[list[str]], wanted: list[Any], width: int) -> int | None:
    """Of the lines without numbers: that with the names asked for, most names, and rows below."""
    wanted_names = {plain_name(name) for name in wanted if isinstance(name, str)}
    is_data = [_has_numbers(row) for row in rows if any(row)]
    filled = [number for number, row in enumerate(rows) if any(row)]
    ranks = {}
    for place, number in enumerate(filled):
        names = [cell if cell[0].isdigit() else plain_name(cell) for cell in rows[number] if cell]
        below = is_data[place + 1 : place + 6]
        matches = len(wanted_names.intersection(names))
        is_over_index = number == 0 and not rows[0][0] and rows[filled[-1]][0]  # as pandas saves
        if (matches or is_over_index or not is_data[place]) and any(below[:3]):
            ranks[number] = matches, min(len(names), width), -abs(len(names) - width), sum(below)
    return max(ranks, key=ranks.__getitem__, default=None)


def _distinct(names: list[str]) -> list[str]:
    """Repeated names become "Hour (1)" and "Hour (2)"."""
    names = [name or f"column {number}" for number, name in enumerate(names, 1)]
    counts = Counter(names)
    return [
        f"{name} ({names[: number + 1].count(name)})" if counts[name] > 1 else name
        for number, name in enumerate(names)
    ]


def without_notes(text: str, layout: Layout) -> str:
    """Comments, rules and repeated headers become blank lines. Totals and footnotes are cut off."""
    if "#" in text:  # "#1" and "#tag" may be labels
        text = re.sub(r"(?m)^#( .*|[^,;|\t\d\n]*)$", "", text)
    if "-" in text and "\n---" in text:
        text = re.sub(r"(?m)^---[-,;|\t ]*$", "", text)
    if layout.heading and text.rfind(layout.heading) > text.find(layout.heading):
        text = text.replace(f"\n{layout.heading}\n", "\n\n")
    notes = []
    tail = text[-100_000:]
    head = len(text) - len(tail)
    while True:
        body, _, last = tail.rstrip("\n ").rpartition("\n")
        row = _cells(last, layout.separator)
        is_prose = len(row) != len(layout.names) or len(row[0].split()) > 2
        is_footnote = is_prose and not _has_numbers(row)
        if not body or not (is_footnote or not any(row) or re.match(_TOTAL, last)):
            break
        notes += [last] if any(row) else []
        tail = body
    if notes:
        warn(f"Left out the lines below the table: {notes[::-1]}.")
    if len(row) < min(map(len, layout.sample[:-1]), default=0):
        warn(f"The last line has fewer cells than the others, and may be cut short: {last!r}.")
    return text[: head + len(tail)]

"""Find what separates a text's cells, and split it into rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from rmpp.events.dates import is_date
from rmpp.events.forms import CLOCK
from rmpp.read.layout import COMMENT, SAMPLE_ROWS, Layout, Row, find_layout

_WHOLE_LINE = "\x1f"  # never in a table, so each line is one cell
_WIDE_GAP = "  "
_SEPARATORS = ("\t", ";", "|", ",", _WHOLE_LINE, " ", _WIDE_GAP)
_SPACED_CELL = {
    " ": re.compile(r'"(?:[^"]|"")*"(?!\S)|[^ \t]+'),
    _WIDE_GAP: re.compile(r"\S+(?: \S+)*"),
}
_LINE = re.compile(r".*\n|.+")
_MARGIN = 2000  # characters at either end of a table, where units and totals may look like data


class Sniffed(NamedTuple):
    layout: Layout
    separator: str
    start: int  # the character at which the rows below the header start
    sample: list[Row]  # the first of them that hold data


class Stretch(NamedTuple):
    """One row, or a run of typical lines, which has its first row to stand for them."""

    line: int
    row: Row
    run: str = ""


def sniff(text: str, wanted: Sequence[str], only: str | None = None) -> Sniffed | None:
    """The separator and layout that make most sense of the first lines."""
    lines = (line for line in _LINE.finditer(text) if line[0].strip())
    sample = list(islice(lines, SAMPLE_ROWS))
    while all(COMMENT.match(line[0]) for line in sample[-SAMPLE_ROWS // 2 :]):
        if not (more := list(islice(lines, SAMPLE_ROWS))):
            break
        sample = sample[-SAMPLE_ROWS:] + more  # a long preamble must not fill the sample
    options = []
    for separator in only or _SEPARATORS:
        is_sure = separator in (only, _WHOLE_LINE)
        if is_sure or any(separator in line[0] for line in sample):
            rows = [_split(line[0], separator) for line in sample]
            layout = find_layout(rows, wanted)
            if layout and (is_sure or max(len(layout.pattern), len(layout.names)) > 1):
                at = (
                    sample[layout.start - 1].end() if layout.names else sample[layout.start].start()
                )
                data = [row for row in rows[layout.start :] if layout.is_data(row)]
                options.append(Sniffed(layout, separator, at, data))

    def merit(option: Sniffed) -> tuple[bool, bool, float]:
        # Spaces also occur within cells, so they count as separators only where nothing else does.
        share = option.layout.digits / max(each.layout.digits for each in options)
        fits = option.layout.header_fits
        return fits and share > 1 / 4, fits and share > 1 / 2 and " " not in option.separator, share

    return max(options, key=merit, default=None)


def stretches(text: str, found: Sniffed) -> tuple[Layout, list[Stretch]]:
    """Everything below the header. Only lines that are not typical are split here."""
    layout, separator, at, sample = found
    width = len(layout.names) or len(layout.pattern)
    joins = " " in separator and bool(layout.names) and len(layout.pattern) == width + 1
    if joins and (joined := find_layout([_join_timestamp(row) for row in sample], [])):
        joins = len(joined.pattern) < len(layout.pattern)
        layout = replace(layout, pattern=joined.pattern)
    has_quotes = text.find('"', at) >= 0
    typical = (
        None if joins or separator == _WIDE_GAP else _typical_lines(layout, separator, has_quotes)
    )

    @cache
    def spans() -> list[tuple[int, int]]:
        lines = text[found.start :].split("\n")
        return _column_spans([x for x in lines if layout.is_data(_split(x, separator))])

    line, result = text.count("\n", 0, at) + 1, []
    while at < len(text):
        if (
            typical
            and at > found.start + _MARGIN
            and (run := typical.match(text, at, len(text) - _MARGIN))
        ):
            taken = run[0]
            result.append(Stretch(line, _split(taken.partition("\n")[0], separator), taken))
        elif " " in separator:
            taken = next(_LINE.finditer(text, at))[0]
            row = _split(taken, separator)
            row = _join_timestamp(row) if joins else row
            if 0 < len(row) < width and layout.is_data(row):
                row = _with_gaps(taken, row, width, spans(), line)
            result.append(Stretch(line, row))
        else:
            taken, row = _record(text, at, separator, layout, line)
            result.append(Stretch(line, row))
        at, line = at + len(taken), line + taken.count("\n")
    return layout, result


def _typical_lines(layout: Layout, separator: str, has_quotes: bool) -> re.Pattern[str]:
    """Matches lines with the usual number of cells, and a digit where data start. No comments."""
    gap, margin = (r"[ \t]++", r"[ \t]*+") if separator == " " else (re.escape(separator), "")
    bare = r'[^ \t"\n]++' if separator == " " else rf'[^{gap}"\n]*+'
    cell = rf'(?: *+"[^"\n]*+"|{bare})' if has_quotes else bare
    # What stands beyond the last name has to be looked at, unless it is usual.
    named = max((i + 1 for i, name in enumerate(layout.names) if name), default=layout.width)
    cells = [cell if i < max(named, len(layout.pattern)) else "" for i in range(layout.width)]
    cells[layout.anchor] = r'(?=[- ".+]*+[0-9])' + cell
    start = r"""(?![ "']*+[#%!/])""" if layout.anchor else ""
    return re.compile(rf"(?:{start}{margin}{gap.join(cells)}{margin}\n){{1,1000}}")


def _split(line: str, separator: str) -> Row:
    if " " not in separator:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            return [line.strip()]
        return [unwrapped(cell) for cell in cells]
    if mark := COMMENT.match(line):  # "# date value" has two names, not three
        line = "#" + line[mark.end() :]
    cells = _SPACED_CELL[separator].findall(line.strip())
    return [unwrapped(cell[1:-1] if cell[0] == cell[-1] == '"' else cell) for cell in cells]


def unwrapped(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == "'":
        return cell[1:-1].strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _record(text: str, at: int, separator: str, layout: Layout, line: int) -> tuple[str, Row]:
    """One row's text and cells. A quoted cell may run over lines, but not over rows of data."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text, at):
            taken.append(match[0])
            yield match[0]

    try:
        row = next(csv.reader(lines(), delimiter=separator, skipinitialspace=True))
        parts = (_split(part.replace('"', ""), separator) for part in taken)
        if len(taken) > 1 and sum(map(layout.is_data, parts)) > 1:
            raise csv.Error
    except csv.Error:
        raise ValueError(f"Line {line} opens a quote and does not close it.") from None
    return "".join(taken), [unwrapped(cell) for cell in row]


def _with_gaps(text: str, row: Row, width: int, spans: list[tuple[int, int]], line: int) -> Row:
    """An empty cell leaves no trace between spaces, so only its position can say which it is."""
    if len(spans) == width:
        return [text[start:end].strip() for start, end in spans]
    if len(exact := next(csv.reader([text], delimiter=" "))) == width:
        return exact
    if width == 2 or (width == 4 and len(row) == 3 and len(row[0]) == 4):
        return [*row, ""]
    raise ValueError(
        f"Line {line} has {len(row)} cells for {width} columns, and spaces do not show which is "
        "missing. Write NA in the gaps and put quotes round names that have spaces, or save the "
        "file as CSV."
    )


def _join_timestamp(row: Row) -> Row:
    for i in range(len(row) - 1):
        if CLOCK.fullmatch(row[i + 1]) and is_date(row[i]):
            return [*row[:i], f"{row[i]} {row[i + 1]}", *row[i + 2 :]]
    return row


def _column_spans(lines: list[str]) -> list[tuple[int, int]]:
    used = {i for line in lines for i, character in enumerate(line) if character != " "}
    mask = "".join("x" if i in used else " " for i in range(max(used, default=0) + 1))
    return [match.span() for match in re.finditer("x+", mask)]

"""Split text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from rmpp._support.wording import counted, listed, warn
from rmpp.events.forms import CLOCK
from rmpp.read.dates import is_date
from rmpp.read.layout import COMMENT, SAMPLE_ROWS, Layout, Row, find_layout

_WHOLE_LINE = "\x00"  # never in text, so each line is one cell
_WIDE_GAP = "  "
_SEPARATORS = ["\t", ";", "|", ",", _WHOLE_LINE, " ", _WIDE_GAP]
_SPACED_CELL = {
    " ": re.compile(r'"(?:[^"]|"")*"(?!\S)|[^ \t]+'),
    _WIDE_GAP: re.compile(r"\S+(?: \S+)*"),
}


def split_text(text: str, wanted: Sequence[str]) -> tuple[Layout, Iterator[tuple[int, Row]]]:
    """The layout, and the numbered rows below the header."""
    numbered = ((n, line) for n, line in enumerate(io.StringIO(text), start=1) if line.strip())
    sample = list(islice(numbered, SAMPLE_ROWS))
    while all(COMMENT.match(line) for _, line in sample[-SAMPLE_ROWS // 2 :]):
        if not (more := list(islice(numbered, SAMPLE_ROWS))):
            break
        sample = sample[-SAMPLE_ROWS:] + more  # a long preamble must not fill the sample
    options = []
    for priority, separator in enumerate(_SEPARATORS):
        if separator != _WHOLE_LINE and not any(separator in line for _, line in sample):
            continue
        layout = find_layout([_split(line, separator) for _, line in sample], wanted)
        if layout and (
            len(layout.pattern) > 1 or len(layout.names) > 1 or separator == _WHOLE_LINE
        ):
            options.append((layout, separator, priority))
    if not options:
        raise ValueError("The file holds no table with dates or numbers in it.")

    # Spaces also occur within cells, so they count as separators only where nothing else does.
    most = max(layout.digits for layout, _, _ in options)
    layout, separator, _ = max(
        options,
        key=lambda option: (
            option[0].header_fits and option[0].digits > most / 4,
            option[0].header_fits and " " not in option[1] and option[0].digits > most / 2,
            option[0].digits,
            -option[2],
        ),
    )
    first = sample[layout.start - 1][0] + 1 if layout.names else sample[layout.start][0]
    lines = text.split("\n")[first - 1 :]
    if " " in separator:
        return _spaced_rows(lines, first, separator, layout)
    return layout, _separated_rows(lines, first, separator, layout)


def _split(line: str, separator: str) -> Row:
    if " " not in separator:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            return [line.strip()]
        return [_unwrapped(cell) for cell in cells]
    if mark := COMMENT.match(line):  # "# date value" has two names, not three
        line = "#" + line[mark.end() :]
    cells = _SPACED_CELL[separator].findall(line.strip())
    return [_unwrapped(cell[1:-1] if cell[0] == cell[-1] == '"' else cell) for cell in cells]


def _unwrapped(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == "'":
        return cell[1:-1].strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _separated_rows(
    lines: list[str], first: int, separator: str, layout: Layout
) -> Iterator[tuple[int, Row]]:
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    width = max((i + 1 for i, name in enumerate(layout.names) if name), default=0)
    done, short = 0, []
    try:
        for row in reader:
            # A quoted cell may run over several lines, but it must not swallow rows of data.
            if reader.line_num > done + 1:
                parts = [
                    _split(x.replace('"', ""), separator) for x in lines[done : reader.line_num]
                ]
                if sum(map(layout.is_data, parts)) > 1:
                    raise csv.Error
            if len(row) < width and layout.is_data(row) and not COMMENT.match(row[0]):
                short.append(first + done)
            yield first + done, [_unwrapped(cell) for cell in row]
            done = reader.line_num
    except csv.Error:
        raise ValueError(f"Line {first + done} opens a quote and does not close it.") from None
    if short:
        warn(
            f"The header has {width} names, but there are fewer cells in "
            f"{counted(len(short), 'line')} ({listed(short, most=3)}). The last cells were taken "
            "to be empty. Check that the file was not cut short."
        )


def _spaced_rows(
    lines: list[str], first: int, separator: str, layout: Layout
) -> tuple[Layout, Iterator[tuple[int, Row]]]:
    rows = [_split(line, separator) for line in lines]
    width = len(layout.names) or len(layout.pattern)
    if layout.names and len(layout.pattern) == width + 1:
        rows = [_join_timestamp(row) for row in rows]
        joined = find_layout(rows[:SAMPLE_ROWS], [])
        layout = replace(layout, pattern=joined.pattern) if joined else layout

    # An empty cell leaves no trace between spaces, so only its position can say which it is.
    short = [i for i, row in enumerate(rows) if 0 < len(row) < width and layout.is_data(row)]
    if short:
        full = [i for i, row in enumerate(rows) if len(row) == width and layout.is_data(row)]
        spans = _column_spans([lines[i] for i in full + short])
        for i in short:
            if len(spans) == width:
                rows[i] = [lines[i][start:end].strip() for start, end in spans]
            elif len(exact := next(csv.reader([lines[i]], delimiter=" "))) == width:
                rows[i] = exact
            elif not (width == 2 or (width == 4 and len(rows[i]) == 3 and len(rows[i][0]) == 4)):
                raise ValueError(
                    f"Line {first + i} has {len(rows[i])} cells for {width} columns, and spaces "
                    "do not show which is missing. Write NA in the gaps and put quotes round "
                    "names that have spaces, or save the file as CSV."
                )
    return layout, enumerate(rows, start=first)


def _join_timestamp(row: Row) -> Row:
    for i in range(len(row) - 1):
        if CLOCK.fullmatch(row[i + 1]) and is_date(row[i]):
            return [*row[:i], f"{row[i]} {row[i + 1]}", *row[i + 2 :]]
    return row


def _column_spans(lines: list[str]) -> list[tuple[int, int]]:
    used = {i for line in lines for i, character in enumerate(line) if character != " "}
    mask = "".join("x" if i in used else " " for i in range(max(used) + 1))
    return [match.span() for match in re.finditer("x+", mask)]

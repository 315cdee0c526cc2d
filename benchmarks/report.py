"""Numbers, tables and verdicts as Markdown."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

ABOUT = 1.1
"""A target of "about" so much is met up to this multiple of it."""


class Target(NamedTuple):
    """A measured value and its bound. The value is None if it could not be measured."""

    measure: str
    value: float | None
    relation: str  # "≥", "≤" or "about"
    bound: float
    unit: str = ""
    digits: int = 3

    def verdict(self) -> str:
        if self.value is None:
            return "skipped"
        limit = self.bound * (ABOUT if self.relation == "about" else 1)
        met = self.value >= limit if self.relation == "≥" else self.value <= limit
        return "met" if met else "**missed**"

    def row(self) -> list[str]:
        wanted = f"{self.relation}\N{NO-BREAK SPACE}{self.bound:,g}{self.unit}"
        found = "–" if self.value is None else number(self.value, self.digits) + self.unit
        return [self.measure, wanted, found, self.verdict()]


class Report(NamedTuple):
    text: str
    targets: Sequence[Target] = ()


TIMES, SECONDS, MEGABYTES = (f"\N{NO-BREAK SPACE}{unit}" for unit in ("×", "s", "MB"))


def number(value: float, digits: int = 3) -> str:
    """A count in full, or else so many significant digits without an exponent."""
    if isinstance(value, int):
        return f"{value:,}"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if not exponent:
        return mantissa  # nan or inf
    return f"{float(f'{mantissa}e{exponent}'):,.{max(digits - 1 - int(exponent), 0)}f}"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], words: int = 1) -> str:
    """The first `words` columns are set left, and the others right."""
    rule = [":--" if column < words else "--:" for column in range(len(header))]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, rule, *rows])


def arguments(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"`{name}={value!r}`" for name, value in settings.items())


def paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)

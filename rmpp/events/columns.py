"""Find a table's columns by name, whatever their letter case, padding and unit in brackets."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

from rmpp._support.wording import listed

_UNIT = re.compile(r"[(\[].*[)\]]\s*$")


def words(name: Hashable) -> list[str]:
    """The words of a column name, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def as_list(names: Any) -> list[Any]:
    """The column names in an argument that takes none, one or several."""
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


def find_column(columns: Iterable[Hashable], name: Hashable, argument: str) -> Hashable:
    """The one column that the user means by ``name``, given as ``argument``."""
    columns = list(columns)
    letters = "".join(words(name))
    for matches in (
        [column for column in columns if str(column) == str(name)],
        [column for column in columns if _folded(column) == _folded(name)],
        [column for column in columns if "".join(words(column)) == letters != ""],
        [column for column in columns if _folded(_UNIT.sub("", str(column))) == _folded(name)],
        [column for column in columns if _bare(column) == _folded(name)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(
                f"{argument}={name!r} matches several columns: {listed(matches)}. "
                "Give the exact name of one, or rename them."
            )
    raise ValueError(
        f"{argument} names {name!r}, but there is no such column. "
        f"The columns are {listed(columns, most=40)}."
    )


def _bare(name: Hashable) -> str:
    """A name without the number that a reader gives to each of several that share it."""
    return _folded(re.sub(r" \(\d+\)$", "", str(name)))


def _folded(name: Hashable) -> str:
    return str(name).strip().casefold()

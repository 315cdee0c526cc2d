"""What the names of a table's columns say, whatever their letter case, padding and units."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from rmpp._support.wording import listed, warn

TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "onset", "latency", "hhmm"}
SOURCE_WORDS = {"neuron", "unit", "cell", "channel", "cluster", "subject", "animal", "station"}
SOURCES = {f"{word}s" for word in SOURCE_WORDS}
LABEL_WORDS = {"process", "trial", "trials", "label", "year", "season", "night", "session", "sweep"}

_TRIAL_WORDS = {"process", "trial", "trials", "sweep"}
_STARTS, _ENDS = {"start", "begin", "onset"}, {"end", "stop", "offset"}
_FILLERS = {"time", "times", "t", "s", "sec", "ms", "us", "min"}
_UNIT = re.compile(r"[(\[].*[)\]]\s*$")


def words(name: Hashable) -> list[str]:
    """The words of a column name, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def has_word(name: Hashable, wanted: set[str]) -> bool:
    return not wanted.isdisjoint(words(name))


def as_list(names: Any) -> list[Any]:
    """The column names in an argument that takes none, one or several."""
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


def only(tiers: Iterable[list[Any]], role: str, argument: str, advice: str = "") -> list[Any]:
    """The one candidate of the first tier that has any, or no column if none has."""
    candidates = next(filter(None, tiers), [])
    if len(candidates) > 1:
        raise ValueError(
            f"Several columns could {role}: {listed(candidates, most=40)}. Name one, as in "
            f"{argument}={candidates[-1]!r}.{advice}"
        )
    return candidates


def find_column(
    columns: Iterable[Hashable], name: Hashable, argument: str, by_number: bool = False
) -> Hashable:
    """The one column that the user means by ``name``, or `by_number` by its place from 1."""
    columns = list(columns)
    if (
        by_number
        and isinstance(name, int)
        and str(name) not in columns
        and 0 < name <= len(columns)
    ):
        return columns[name - 1]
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


def end_columns(names: list[Hashable], only_own: bool = False) -> list[Hashable]:
    """The columns of intervals' starts and ends, if the names leave no doubt.

    A trial's own, like "start" or "trial_end", come before the likes of "stim_onset".
    """
    sides = [[name for name in names if has_word(name, side)] for side in (_STARTS, _ENDS)]
    for stem in (set(), _TRIAL_WORDS):
        own = [[name for name in side if _is_of(name, stem)] or side for side in sides]
        if all(len(side) == 1 for side in own) and any(_is_of(side[0], stem) for side in own):
            return [side[0] for side in own]
    return [side[0] for side in sides] if {*map(len, sides)} == {1} and not only_own else []


def start_column(names: list[Hashable]) -> Hashable | None:
    """The column that trials are aligned on by default, if its name leaves no doubt."""
    starts = [name for name in names if has_word(name, _STARTS)]
    if (pair := end_columns(names)) and (len(starts) == 1 or _is_of(pair[0], set())):
        return pair[0]
    bare = [name for name in names if words(name) in (["time"], ["t"])] or [
        name for name in starts if {*words(name)} <= _STARTS | _FILLERS
    ]
    return bare[0] if len(bare) == 1 else None


def row_labels(table: pd.DataFrame) -> pd.Index:
    """The labels of a table's rows: a column such as "trial" if the index only numbers them."""
    if table.index.name or table.index.dtype.kind not in "iu":
        return table.index
    names = [name for name in table if words(name) and {*words(name)} <= LABEL_WORDS | {"id"}]
    trials = [name for name in names if has_word(name, _TRIAL_WORDS)]
    unique = [name for name in trials or names if table[name].is_unique]
    if trials and not unique:
        warn(
            f"The column {trials[0]!r} repeats, so the table's index labels its rows. To choose "
            "the labels yourself, use set_index with the columns that tell the rows apart."
        )
    return pd.Index(table[unique[0]]) if len(unique) == 1 else table.index


def _is_of(name: Hashable, stem: set[str]) -> bool:
    return {*words(name)} - _FILLERS - {"start", "begin", "end", "stop"} <= stem


def _bare(name: Hashable) -> str:
    """A name without the number that a reader gives to each of several that share it."""
    return _folded(re.sub(r" \(\d+\)$", "", str(name)))


def _folded(name: Hashable) -> str:
    return str(name).strip().casefold()

"""Process labels of one plain type, so that they can be a coordinate and be saved."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.messages import listed, plural, shown, warn

Label = int | float | str


def plain_labels(labels: Sequence[Any], noun: str = "process") -> list[Label]:
    """Turn labels into all ints, all floats or all text, keeping them distinct."""
    for label in labels:
        if pd.api.types.is_scalar(label) and pd.isna(label):
            raise ValueError(f"A {noun} has the missing label {label}. Give each one a label.")

    as_plain: Callable[[Any], Label] = _text
    if all(map(_is_number, labels)):
        if not all(isinstance(label, Integral) for label in labels):
            as_plain = float
        elif all(abs(int(label)) < 2**63 for label in labels):
            as_plain = int

    first: dict[Label, Any] = {}
    for label in labels:
        result = as_plain(label)
        if result in first:
            raise ValueError(
                f"The {plural(noun)} {shown(first[result])} and {shown(label)} would both be "
                f"labelled {result!r}. Give each a label of its own, as reset_index does."
            )
        first[result] = label
    return list(first)


def find_label(labels: Collection[Label], label: Any) -> Label | None:
    """The plain label that a user means, who may give it as it was before it became plain."""
    if _is_number(label) and label in labels:
        return label.item() if isinstance(label, np.generic) else label
    text = _text(label)
    return text if text in labels else None


def rows_of(keys: Iterable[Any], labels: Sequence[Label], subject: str) -> np.ndarray:
    """The position of each label among the keys, or -1 if it is not there."""
    known = set(labels)
    owners = pd.Series([find_label(known, key) for key in keys], dtype=object).dropna()
    repeated = owners[owners.duplicated()]
    if len(repeated):
        raise ValueError(f"{subject} repeats the label {listed(repeated)}. Keep one row for each.")
    rows = dict(zip(owners, owners.index, strict=True))
    return np.array([rows.get(label, -1) for label in labels], int)


def chosen_labels(labels: Sequence[Label], wanted: Any, noun: str) -> list[Label]:
    """Those of the labels that are wanted, in the order asked for: all, one or several."""
    if wanted is None:
        return list(labels)
    known = set(labels)
    if hasattr(wanted, "__array__"):
        wanted = list(np.ravel(wanted))
    is_one = not isinstance(wanted, Iterable) or isinstance(wanted, str)
    wanted = [wanted] if is_one or find_label(known, wanted) is not None else list(wanted)
    matches = [find_label(known, label) for label in wanted]
    if not wanted or None in matches:
        fault = f"No {noun} was chosen"
        if wanted:
            fault = f"There is no {noun} {shown(wanted[matches.index(None)])}"
        raise ValueError(f"{fault}. The {plural(noun)} are {listed(labels) or 'not labelled'}.")
    return list(dict.fromkeys(label for label in matches if label is not None))


def year_of(label: Any) -> int | None:
    """The year that a label names, if it looks like one."""
    return int(float(label)) if re.fullmatch(r"[12]\d{3}(\.0)?", str(label)) else None


def warn_if_alike(labels: Iterable[Any], noun: str) -> None:
    """Warn of labels that were probably typed for one another."""
    spellings: dict[str, list[str]] = {}
    for label in labels:
        text = unicodedata.normalize("NFKC", _text(label)).casefold()
        spellings.setdefault(" ".join(text.split()).rstrip(".。"), []).append(label)
    alike = [label for same in spellings.values() if len(same) > 1 for label in same]
    if alike:
        warn(
            "Labels that differ only in letter case or width, spaces or a final full stop are "
            f"separate {plural(noun)}: {listed(alike)}. If they mean the same, spell them alike."
        )


def natural_order(label: Any) -> tuple[Any, ...]:
    """A sort key that puts "trial 2" before "trial 10"."""
    if _is_number(label):
        return (0, label)
    parts = re.split(r"([0-9]+)", _text(label))
    return (1, [int(part) if i % 2 else part for i, part in enumerate(parts)], _text(label))


def _is_number(label: Any) -> bool:
    return isinstance(label, Real) and not isinstance(label, bool | np.timedelta64)


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return ", ".join(_text(part) for part in label)
    if isinstance(label, dt.date | np.datetime64):
        stamp = pd.Timestamp(label)
        return stamp.date().isoformat() if stamp == stamp.normalize() else str(stamp)
    return str(label)

"""Process labels of one plain type, so that they can be a coordinate and be saved."""

import datetime as dt
import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import shown

Label = int | float | str


def plain_labels(labels: Sequence[Any]) -> list[Label]:
    """Turn labels into all ints, all floats or all text, keeping them distinct."""
    for label in labels:
        if pd.api.types.is_scalar(label) and pd.isna(label):
            raise ValueError(f"A process has the missing label {label}. Give each one a label.")

    plain: list[Label]
    if not all(_is_number(label) for label in labels):
        plain = [_text(label) for label in labels]
    elif not all(isinstance(label, Integral) for label in labels):
        plain = [float(label) for label in labels]
    elif all(abs(int(label)) < 2**63 for label in labels):
        plain = [int(label) for label in labels]
    else:
        plain = [_text(label) for label in labels]

    first: dict[Label, Any] = {}
    for label, result in zip(labels, plain, strict=True):
        if result in first:
            raise ValueError(
                f"The processes {shown(first[result])} and {shown(label)} would both be labelled "
                f"{result!r}. Rename one of them."
            )
        first[result] = label
    return plain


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

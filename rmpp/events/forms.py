"""Recognise the forms in which people write times: numbers, durations, clock times and dates."""

import datetime as dt
import re
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.wording import shown

CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MONTH_DAY = re.compile(r"\d\d-\d\d")
_WITH_UNIT = re.compile(r"[-+]?[\d.]+\s*[^\W\d].*|P.+|\d+:\d\d:\d\d.*")

_SECOND = np.timedelta64(1, "s")


class Times(NamedTuple):
    """Times of one form: floats (durations and clock times in seconds), dates or "MM-DD"."""

    form: str
    values: np.ndarray


def as_array(values: Any) -> np.ndarray:
    """Make an array in which every value keeps its meaning, and dates show local time."""
    if isinstance(getattr(values, "dtype", None), pd.DatetimeTZDtype):
        return pd.DatetimeIndex(values).tz_localize(None).to_numpy()
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    if isinstance(values, set | frozenset):
        values = list(values)
    return np.asarray(values, dtype=None if hasattr(values, "dtype") else object)


def by_form(array: np.ndarray) -> list[tuple[np.ndarray, Times]]:
    """Split a flat array into its forms, each with its positions. Missing values are left out."""
    if array.dtype.kind in "iufmM":
        present = np.flatnonzero(~pd.isna(array))
        values = array[present]
        if array.dtype.kind == "M":
            times = Times("date", values)
        elif array.dtype.kind == "m":
            times = Times("duration", values / _SECOND)
        else:
            times = Times("number", values.astype(float))
        return [(present, times)] if present.size else []

    found: dict[str, tuple[list[int], list[Any]]] = {}
    for position in np.flatnonzero(~pd.isna(array)):
        form, value = _recognise(array[position])
        positions, values_of_form = found.setdefault(form, ([], []))
        positions.append(int(position))
        values_of_form.append(value)
    return [(np.array(at), Times(form, np.array(values))) for form, (at, values) in found.items()]


def clock_seconds(text: str) -> float | None:
    """The seconds since midnight of "18:30", "18:30:15.5" or "6:30 pm"."""
    if not (clock := CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds, half = clock.groups()
    if half and int(hours) > 12:
        return None
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))


def _recognise(value: Any) -> tuple[str, Any]:
    if isinstance(value, str):
        return _recognise_text(value.strip())
    if isinstance(value, dt.timedelta | np.timedelta64):
        return "duration", pd.Timedelta(value).to_timedelta64() / _SECOND
    if isinstance(value, dt.date | np.datetime64):
        return "date", pd.Timestamp(value).tz_localize(None).as_unit("us").to_datetime64()
    if isinstance(value, dt.time):
        return "clock time", 3600 * value.hour + 60 * value.minute + (
            value.second + value.microsecond / 1e6
        )
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return "number", float(value)
    raise _not_a_time(value)


def _recognise_text(text: str) -> tuple[str, Any]:
    with suppress(ValueError):
        return "number", float(text)
    if (seconds := clock_seconds(text)) is not None:
        return "clock time", seconds
    if _MONTH_DAY.fullmatch(text):
        return "day of the year", text
    with suppress(ValueError):
        if _ISO_DATE.match(text):
            return _recognise(pd.Timestamp(text))
        if _WITH_UNIT.fullmatch(text) and not CLOCK.fullmatch(text):
            return _recognise(pd.Timedelta(text))
    raise _not_a_time(text)


def _not_a_time(value: object) -> ValueError:
    return ValueError(
        f"{shown(value)} is not a time. Give numbers, durations such as '250ms', "
        "clock times such as '06:30' or dates such as '2001-07-15'"
    )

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
from rmpp.events.foreign import as_column, is_a
from rmpp.events.units import measured, unit_of

CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MONTH_DAY = re.compile(r"\d\d-\d\d")
_WITH_UNIT = re.compile(r"[-+]?[\d.]+\s*[^\W\d].*|P.+|\d+:\d\d:\d\d.*")

_SECOND = np.timedelta64(1, "s")
_ROUNDING = 4 * float(np.finfo(float).eps)  # what a change of unit may cost


class Times(NamedTuple):
    """Times of one form: floats (durations and clock times in seconds), dates or "MM-DD"."""

    form: str
    values: Any
    unit: str = ""  # of a quantity or a duration
    rounding: float = _ROUNDING


def as_array(values: Any) -> np.ndarray:
    """Make an array in which every value keeps its meaning, and dates show local time."""
    values = as_column(values)
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(values).tz_localize(None).to_numpy()
    if np.ma.isMaskedArray(values):
        if not np.ma.is_masked(values):
            return values.data
        absent = np.array("NaT", dtype) if values.dtype.kind in "mM" else np.nan
        return np.where(values.mask, absent, values.data)
    if dtype is not None:
        return np.asarray(values)
    if isinstance(values, set | frozenset):
        values = list(values)
    if isinstance(values, list | tuple):
        if all(type(value) is float for value in values):
            return np.array(values)
        # NumPy would strip the units from arrays within a list, but leaves them on scalars.
        values = [list(each) if getattr(each, "ndim", 0) else each for each in values]
    return np.asarray(values, dtype=object)


def by_form(array: np.ndarray) -> list[tuple[np.ndarray, Times]]:
    """Split a flat array into its forms, each with its positions. Missing values are left out."""
    present = np.flatnonzero(~pd.isna(array))
    if array.dtype.kind in "iufmM":
        return [(present, _typed(array[present], unit_of(array)))] if present.size else []

    found: dict[tuple[str, str, float], tuple[list[int], list[Any]]] = {}
    texts: dict[str, Times] = {}  # clock times and dates repeat, and are slow to read
    for position, value in zip(present.tolist(), array[present], strict=True):
        if isinstance(value, str):
            time = texts.get(value) or texts.setdefault(value, _recognise_text(value.strip()))
        else:
            time = _recognise(value)
        positions, values = found.setdefault((time.form, time.unit, time.rounding), ([], []))
        positions.append(position)
        values.append(time.values)
    return [
        (np.array(at), Times(form, np.array(values), unit, rounding))
        for (form, unit, rounding), (at, values) in found.items()
    ]


def rounding_of(array: np.ndarray) -> float:
    """How far the times may be from what was meant, relative to their size."""
    return max((times.rounding for _, times in by_form(array.ravel())), default=0.0)


def _typed(values: Any, unit: str = "") -> Times:
    if values.dtype.kind == "M":
        return Times("date", values)
    if values.dtype.kind == "m":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic"):
            raise ValueError(f"{values.dtype} has no fixed length. Give days or a shorter unit")
        return Times("duration", values / _SECOND, "s")
    rounding = max(float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0, _ROUNDING)
    return Times("quantity" if unit else "number", values.astype(float), unit, rounding)


def clock_seconds(text: str) -> float | None:
    """The seconds since midnight of "18:30", "18:30:15.5" or "6:30 pm"."""
    if not (clock := CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds, half = clock.groups()
    if half and int(hours) > 12:
        return None
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))


def _recognise(value: Any) -> Times:
    if isinstance(value, np.timedelta64 | np.floating):
        return _typed(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Times("number", float(value))
    if isinstance(value, dt.timedelta):
        return _typed(pd.Timedelta(value).to_timedelta64())
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.date | np.datetime64):
        return Times("date", pd.Timestamp(value).tz_localize(None).as_unit("us").to_datetime64())
    if isinstance(value, dt.time):
        seconds = value.second + value.microsecond / 1e6
        return Times("clock time", 3600 * value.hour + 60 * value.minute + seconds, "s")
    if is_a(value, "cftime"):
        return Times("date", standard_date(value))
    if (number := measured(value)) is not None and number.ndim == 0:
        return _typed(number, unit_of(number))
    raise _not_a_time(value)


def standard_date(date: Any) -> np.datetime64:
    """A date of cftime. Those of 360-day years, which have a 30 February, keep their season."""
    clock = np.timedelta64(3600 * date.hour + 60 * date.minute + date.second, "s")
    year = np.datetime64(date.year - 1970, "Y")
    if date.calendar == "360_day":
        length = ((year + 1).astype("M8[D]") - year).astype(int)
        day = year.astype("M8[D]") + round(date.dayofyr * length / 360) - 1
    else:
        month = year.astype("M8[M]") + date.month - 1
        day = month.astype("M8[D]") + date.day - 1
        if day.astype("M8[M]") != month:
            raise ValueError(
                f"{date} of the {date.calendar!r} calendar is no real date. Convert the data "
                "first, with .convert_calendar('noleap')."
            )
    return (day + clock).astype("M8[us]")


def _recognise_text(text: str) -> Times:
    with suppress(ValueError):
        return Times("number", float(text))
    if (seconds := clock_seconds(text)) is not None:
        return Times("clock time", seconds, "s")
    if _MONTH_DAY.fullmatch(text):
        return Times("day of the year", text)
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

"""What an array of times is. Its type says so, and never its values."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp.events.adapters import as_array
from rmpp.events.text import CLOCK, hours_in, refuse_first, timestamps_in
from rmpp.events.units import seconds_in

_DURATION = r"[-+]?[\d.]+\s*(?:[nuµm]?s|sec|min|h|d\b|day|milli|micro).*"


class Times(NamedTuple):
    kind: str  # "number", "duration", "clock time", "date" or "day of the year"
    values: np.ndarray  # numbers; seconds; hours; local datetimes; or "MM-DD"
    unit: str = ""
    offset: Any = np.nan  # of dates from UTC, in hours
    precision: float = 0  # relative, if the numbers came in less than double precision

    @property
    def hours(self) -> np.ndarray:
        """Of dates: since their midnight."""
        return (self.values - self.values.astype("M8[D]")) / np.timedelta64(1, "h")


def as_times(given: Any) -> Times:
    if isinstance(given, Times):
        return given
    values, unit = as_array(given)
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        precision = np.finfo(values.dtype).eps if values.dtype in ("f2", "f4") else 0
        return Times("number", values.astype(float), unit, precision=float(precision))
    times = _of_series(values if isinstance(values, pd.Series) else pd.Series(values.ravel()))
    return times._replace(values=times.values.reshape(values.shape), unit=times.unit or unit)


def _of_series(series: pd.Series) -> Times:
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    series = series.infer_objects()
    if series.isna().all():
        return Times("number", np.full(len(series), np.nan))
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind in "iuf":
        return as_times(series.to_numpy("f4" if series.dtype == "f4" else float, na_value=np.nan))
    if series.dtype.kind == "m":
        return Times("duration", series.to_numpy("m8[ns]") / np.timedelta64(1, "s"), "s")
    if series.dtype.kind == "M":
        local = series.dt.tz_localize(None)
        utc = series.dt.tz_convert(None) if series.dt.tz else pd.NaT
        offset = (local - utc) / pd.Timedelta(hours=1)
        return Times("date", local.to_numpy("M8[us]"), offset=offset.to_numpy())
    # Other objects, such as the standard library's dates and times, write themselves plainly.
    return _of_text(series.astype("string").str.strip())


def _of_text(text: pd.Series) -> Times:
    """The first entry says what all must be."""
    first = text.dropna().iloc[:1]
    if first.str.fullmatch(r"\d\d-\d\d").all():
        return Times("day of the year", text.to_numpy(object, na_value=np.nan))
    if first.str.fullmatch(CLOCK, case=False).all():
        kind, unit = "clock time", "h"
        values = hours_in(text)
    elif first.str.fullmatch(_DURATION).all() and pd.to_timedelta(first, errors="coerce").count():
        kind, unit = "duration", "s"
        values = pd.to_timedelta(text.where(text.str.fullmatch(_DURATION)), errors="coerce")
        values = values.dt.total_seconds()
    elif pd.to_numeric(first, errors="coerce").count():
        kind, unit = "number", ""
        values = pd.to_numeric(text, errors="coerce")
    else:
        return of_timestamps(text)
    refuse_first(
        text, values.isna() & text.notna(), f"is not a time, or not a {kind} as others are"
    )
    return Times(kind, values.to_numpy(float, na_value=np.nan), unit)


def of_timestamps(text: pd.Series, dayfirst: bool | None = None) -> Times:
    stamps = timestamps_in(text, dayfirst)
    if stamps["hour"].any():
        is_bare = stamps["hour"].isna() & text.notna()
        refuse_first(text, is_bare, "has no time of day, as others do. Give one, or leave it out")
    is_daily = stamps["hour"].dropna().eq(24).all()  # a reading at the day's end belongs to it
    local = stamps["date"]
    if not is_daily:
        local = local + pd.to_timedelta(stamps["hour"].fillna(0), "h").dt.round("us")
    return Times("date", local.to_numpy("M8[us]"), offset=stamps["offset"].to_numpy())


def common_unit(arrays: Iterable[Times]) -> str:
    """Their own, or seconds if they have several."""
    units = {times.unit for times in arrays if times.unit}
    if len(units) > 1 and not all(map(seconds_in, units)):
        raise ValueError(f"The times mix the units {sorted(units)}. Convert them to one.")
    return "s" if len(units) > 1 else "".join(units)

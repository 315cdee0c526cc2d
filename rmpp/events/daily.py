"""Check a daily series, and bring it to one form."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support.messages import counted, listed, warn
from rmpp.events.adapters import as_frame
from rmpp.events.columns import as_list
from rmpp.events.times import as_times

MISSING_CODES = (-99999, -9999.9, -9999, -999.9, -999, -99.9, 9999.9)
"""The only numbers that ever stand for a missing value unasked. `missing=` replaces them."""

_FILL = 1e20  # netCDF and climate models fill gaps with this or more
_FAR = 10  # times the range of the other values


def daily_series(series: Any, missing: Any = None) -> tuple[pd.Series, pd.Index]:
    """Finite numbers on sorted, distinct days in local time, and the index that they came with."""
    series = _as_series(series)
    stamps = as_times(series.index)
    if stamps.kind != "date" or np.isnat(stamps.values).any():
        raise ValueError("The series must be indexed by date, with none missing (NaT).")
    series = series.infer_objects()
    if series.dtype.kind not in "iuf":
        raise ValueError(f"The series must hold numbers, not {series.dtype}.")
    values = series.to_numpy("f4" if series.dtype == "f4" else float, na_value=np.nan)
    if np.isinf(values).any():
        raise ValueError(
            f"The series is infinite on {series.index[np.isinf(values)][0]}. Correct such values, "
            "or set them to NaN."
        )

    stated = [series.attrs.get(name, []) for name in ("_FillValue", "missing_value")]
    if missing is None and "missing" in series.attrs:  # read_series has dealt with the codes
        missing = []
    is_code = are_codes(values, missing) | np.isin(values, np.hstack(stated).astype(values.dtype))
    if is_code.any():
        warn_of_codes(values[is_code], "day")
    rows = np.flatnonzero(~np.isnan(values) & ~is_code)
    if not rows.size:
        raise ValueError("The series has no values: it is empty, or all of it is missing.")
    if missing is None:
        ask_if_far_out(values[rows])
    rows = rows[stamps.values[rows].argsort()]
    days = pd.DatetimeIndex(stamps.values[rows]).normalize()
    if days.has_duplicates:
        raise ValueError(
            f"The series has several values a day, as on {days[days.duplicated()][0].date()}. "
            "Select one station, or reduce them with series.resample('D').mean() or .max()."
        )
    return pd.Series(values[rows], days), series.index[rows]


def are_codes(values: np.ndarray, missing: Any) -> np.ndarray:
    """Also where single precision has rounded them."""
    codes = np.array(MISSING_CODES if missing is None else as_list(missing), float)
    is_code = np.isin(values, np.append(codes, codes.astype(np.float32)))
    return is_code | (np.abs(values) >= _FILL) if missing is None else is_code


def warn_of_codes(codes: Any, noun: str) -> None:
    warn(
        f"Left out {counted(len(codes), noun)} with {listed(pd.unique(codes), most=5)}, as the "
        "code for a missing value. To keep every number, pass missing=[]."
    )


def ask_if_far_out(values: np.ndarray) -> None:
    """A rule of thumb for other codes: a lowest or highest value far from the rest."""
    if values.size > 100_000:  # a sample, and all that lies beyond it, show the same
        sample = values[::100]
        values = np.append(sample, values[(values < sample.min()) | (values > sample.max())])
    levels, counts = np.unique(values, return_counts=True)
    if levels.size <= 3:
        return
    for end, inner, other in [(0, 1, -1), (-1, -2, 0)]:
        ranges = abs((levels[end] - levels[inner]) / (levels[inner] - levels[other]))
        is_nines = set(f"{levels[end]:.6g}") <= set("-9.")
        doubt = (
            f"The value {levels[end]:.10g} lies far from all the rest. If it is a code for a "
            "missing value, pass it as missing=. If it is real, pass missing=[]."
        )
        if (is_nines and ranges > 1) or (levels.size >= 10 and ranges > _FAR):
            raise ValueError(doubt)
        if levels.size >= 10 and counts[end] > 1 and ranges > (0.25 if is_nines else 1):
            warn(doubt)


def checked_quantile(quantile: Any) -> float:
    if not isinstance(quantile, Real) or not 0 < float(quantile) < 1:
        raise ValueError(f"quantile must lie between 0 and 1, such as 0.95, not {quantile!r}.")
    return float(quantile)


def _as_series(series: Any) -> pd.Series:
    if isinstance(series, xr.Dataset) and len(series.data_vars) == 1:
        (series,) = series.data_vars.values()
    if isinstance(series, xr.DataArray):
        array = series.squeeze(drop=True)
        if array.ndim != 1:
            raise ValueError(
                f"The DataArray has the dimensions {series.dims}, but only time may remain. "
                "Select one place with .sel(), or average over the others."
            )
        if isinstance(array.get_index(array.dims[0]), xr.CFTimeIndex):
            array = array.convert_calendar("standard", str(array.dims[0]), align_on="year")
        series = array.to_series()
        series.attrs = array.attrs
    table = as_frame(series)
    if table is not None:
        dates = [name for name in table if table[name].dtype.kind in "MO"]
        series = (table.set_index(dates) if len(dates) == 1 else table).squeeze("columns")
    if not isinstance(series, pd.Series):
        raise TypeError(
            "series must be a pandas Series or an xarray DataArray indexed by date, not "
            f"{type(series).__name__}. Select one column of a table; for a file, use read_series."
        )
    return series

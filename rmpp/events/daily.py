"""Check a daily series, and bring it to one form."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import counted


def daily_series(series: Any) -> pd.Series:
    """Finite floats on sorted, distinct days in local time. Missing days are left out."""
    series = _as_series(series)
    stamps = _dates(series.index)
    if series.dtype.kind in "bmMc":
        raise ValueError(f"The series must hold numbers, not {series.dtype}.")
    try:
        values = pd.to_numeric(series).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The series must hold numbers. {error}.") from None

    present = ~np.isnan(values)
    stamps, values = stamps[present], values[present]
    if not values.size:
        raise ValueError("The series has no values: it is empty, or all of it is missing.")
    if np.isinf(values).any():
        raise ValueError(
            f"The series is infinite on {stamps[np.isinf(values)][0].date()}. "
            "Correct such values, or set them to NaN."
        )
    days = stamps.normalize()
    if days.has_duplicates:
        repeated = days[days.duplicated()].unique()
        # A repeated hour where the clocks go back is not a sign of several stations.
        if stamps.duplicated().sum() > days.duplicated().sum() / 2:
            raise ValueError(
                f"The series has {counted(len(repeated), 'duplicate date')}, such as "
                f"{repeated[0].date()}. If it holds several stations, select one."
            )
        raise ValueError(
            f"The series has several values a day, as on {repeated[0].date()}. Reduce it to one "
            "first, with series.resample('D').mean(), .max() or .min()."
        )
    return pd.Series(values, index=days, name=series.name).sort_index()


def checked_quantile(quantile: Any) -> float:
    if not isinstance(quantile, Real) or not 0 < float(quantile) < 1:
        raise ValueError(f"quantile must lie between 0 and 1, such as 0.95, not {quantile!r}.")
    return float(quantile)


def _as_series(series: Any) -> pd.Series:
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        return series.iloc[:, 0]
    if hasattr(series, "dims") and hasattr(series, "to_series"):  # a DataArray
        if sum(size > 1 for size in series.shape) > 1:
            raise ValueError(
                f"The DataArray has the dimensions {series.dims}, but only time may remain. "
                "Select one place with .sel(), or average over the others."
            )
        return (series.squeeze(drop=True) if series.size > 1 else series).to_series()
    if not isinstance(series, pd.Series):
        raise TypeError(
            "series must be a pandas Series or an xarray DataArray indexed by date, not "
            f"{type(series).__name__}. Select one column of a table; for a file, use read_series."
        )
    return series


def _dates(index: pd.Index) -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif hasattr(index, "calendar"):
        raise ValueError(
            f"The series uses the {index.calendar!r} calendar of cftime. Convert it first, with "
            ".convert_calendar('standard', use_cftime=False)."
        )
    elif index.inferred_type in ("date", "datetime", "string"):
        try:
            index = pd.to_datetime(index, format="ISO8601")
        except ValueError:
            raise ValueError(
                f"The series is indexed by text, such as {index[0]!r}, that is not all ISO dates. "
                "Convert it with pandas.to_datetime, or use read_series."
            ) from None
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            f"The series must be indexed by date, but its index holds {index.dtype} values. "
            "Set the dates as its index."
        )
    if index.hasnans:
        raise ValueError(
            f"The series has {counted(int(np.sum(index.isna())), 'missing date')} (NaT). "
            "Correct or remove those rows."
        )
    return index.tz_localize(None)

"""Tell numbers that stand for a missing value from measurements that resemble them."""

import numpy as np
import pandas as pd

# Few measurements reach these, so they are missing unless real values surround them.
_CODES = [-99.9, -99.99, -888, -888.8, -999, -999.9, -999.99, -6666, -7777, -8888, -9990, -9998]
_CODES += [-9999, -9999.9, -9999.99, -99999, -99999.9, -999999, -9999999, -9.99e8, -32767, -32768]
_CODES += [9999, 9999.9, 9999.99, 32767, 99999, 99999.9, 999999, 9999999]
# These are also a pressure in hPa, a hot day in °F or a frost in tenths of a degree.
_DOUBTFUL_CODES = [-99, 99, 99.9, 99.99, 999, 999.9, 999.99]
_FILL = 1e20  # netCDF and climate models fill gaps with this or more


def tally(values: np.ndarray | pd.Series) -> pd.Series:
    """How often each value occurs, from the lowest to the highest."""
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return pd.Series(counts, levels)


def usual_codes(counts: pd.Series, of_times: bool = False) -> list[float]:
    """The usual codes that occur in a `tally` and do not look like data."""
    levels = counts.index.to_numpy()
    known = np.array(_CODES + _DOUBTFUL_CODES)
    is_code = np.isin(levels, np.r_[known, known.astype(np.float32)]) | (np.abs(levels) >= _FILL)
    if of_times:  # an event can come at any time
        is_code &= (levels < 0) | (levels == 9999.9) | (levels >= _FILL)
    return [
        float(code)
        for code, count in zip(levels[is_code], counts[is_code], strict=True)
        if not _looks_real(code, count, counts[~is_code], of_times)
    ]


def far_out(counts: pd.Series, of_times: bool = False, fewest: int = 20) -> list[float]:
    """The lowest and highest values of a `tally`, if they lie far from all the rest."""
    found, levels = [], counts.index.to_numpy()
    for end, inner, other_end in ((0, 1, -2), (-1, -2, 1)) if len(counts) >= fewest else ():
        gap, extent = np.abs(levels[[end, other_end]] - levels[inner])
        only_negative = levels[end] <= -9 and levels[inner] == 0 and not of_times
        if gap > 10 * extent or (counts.iloc[end] > 1 and (gap > extent or only_negative)):
            found.append(float(levels[end]))
    return found


def _looks_real(code: float, count: int, ordinary: pd.Series, of_times: bool) -> bool:
    if ordinary.empty or abs(code) >= _FILL:
        return False
    doubtful = of_times or round(code, 2) in _DOUBTFUL_CODES
    values = ordinary.index.to_numpy()
    nearest = np.argsort(np.abs(values - code))[:10]
    is_inside = values.min() < code < values.max()
    reach = max(0.1 * abs(code), 0.2 * np.ptp(values) if doubtful and count <= 2 else 0)
    # The record of rain or of a river may well be twice the runner-up.
    has_long_tail = values[0] >= 0 and values[-1] > 4 * np.median(np.repeat(values, ordinary))
    if has_long_tail and count == 1 and code in (99, 999) and values.size >= 20:
        reach = max(reach, 1.5 * values[-1])
    is_close = abs(values[nearest[0]] - code) <= reach
    only_fraction = code % 1 and values.size >= 20 and not (values % 1).any()
    if only_fraction or not ((is_inside or is_close) if doubtful else (is_inside and is_close)):
        return False
    if count <= 10 * ordinary.iloc[nearest].max():
        return True
    # Estimated values pile up on round numbers, and then a code's pile is one of many.
    around = ordinary.rolling(11, center=True, min_periods=1).median()
    piles = (ordinary > 5 * around) & (ordinary >= count / 4)
    return bool(is_inside and not code % 1 and piles.iloc[1:].sum() >= 2)

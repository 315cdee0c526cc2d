"""Decide which cells stand for missing values, and say how many did."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import counted, listed, warn
from rmpp.read.ghcn import FLAGGED
from rmpp.read.numbers import is_blank, is_number, to_numbers

CURE = "Correct it or, if it marks a missing value, list it in missing="

# Few measurements reach these, so they are missing unless real values surround them.
_CODES = [-99.9, -99.99, -888, -888.8, -999, -999.9, -999.99, -6666, -7777, -8888, -9990, -9998]
_CODES += [-9999, -9999.9, -9999.99, -99999, -99999.9, -999999, -9999999, -9.99e8, -32767, -32768]
_CODES += [9999, 9999.9, 9999.99, 32767, 99999, 99999.9, 999999, 9999999]
# These are also a pressure in hPa, a hot day in °F or a frost in tenths of a degree.
_DOUBTFUL_CODES = [-99, 99, 99.9, 99.99, 999, 999.9, 999.99]
_FILL = 1e20  # netCDF and climate models fill gaps with this or more


def find_missing(
    cells: pd.Series, values: pd.Series, missing: Any, *, of_times: bool = False
) -> pd.Series:
    """Mark the missing cells, given their ``values`` as numbers and the user's ``missing``."""
    several = isinstance(missing, Iterable) and not isinstance(missing, str)
    given = [str(item).strip() for item in (missing if several else [missing]) if item is not None]
    codes = to_numbers(pd.Series([*filter(is_number, given)], dtype=object), ".", None).tolist()
    if missing is None or (given and not codes):  # words add to the usual codes
        codes = _usual_codes(values, of_times)
    blanks = [cell for cell in cells[values.isna()].unique() if is_blank(cell)]
    is_missing = values.isin(codes) | cells.isin([*given, *blanks, FLAGGED])
    if missing is None or given:
        _warn_of_suspects(values[~is_missing], of_times)
    return is_missing


def report_missing(cells: pd.Series, is_missing: pd.Series) -> None:
    def reason(cell: str) -> str:
        return cell if cell == FLAGGED else f"written {cell!r}" if cell else "blank"

    counts = cells[is_missing].value_counts()
    reasons = ", ".join(f"{count:,} {reason(str(cell))}" for cell, count in counts.items())
    advice = " To choose the codes yourself, pass missing=[...]."
    warn(
        f"Treated {counts.sum():,} of {counted(len(cells), 'value')} in {cells.name!r} as "
        f"missing: {reasons}.{advice if any(map(is_number, counts.index)) else ''}"
    )


def _warn_of_suspects(values: pd.Series, of_times: bool) -> None:
    """Warn of kept values that look like codes: usual ones, or extremes far from all the rest."""
    suspects = _usual_codes(values, of_times)
    counts = values.value_counts().sort_index()
    if len(counts) >= 20:
        levels = counts.index.to_numpy()
        for end, inner, other_end in ((0, 1, -2), (-1, -2, 1)):
            gap, extent = np.abs(levels[[end, other_end]] - levels[inner])
            only_negative = levels[end] <= -9 and levels[inner] == 0 and not of_times
            if gap > 10 * extent or (counts.iloc[end] > 1 and (gap > extent or only_negative)):
                suspects.append(levels[end])
    if suspects := sorted(set(suspects)):
        warn(
            f"In {values.name!r}, {listed(suspects)} looks like a code for a missing value but "
            f"was kept ({counted(int(counts.loc[suspects].sum()), 'row')}). If it is one, list it "
            "in missing= with any other codes. To keep every number, pass missing=[]."
        )


def _usual_codes(values: pd.Series, of_times: bool) -> list[float]:
    """The usual codes that occur here and do not look like data."""
    counts = values.value_counts()
    is_code = counts.index.isin(_CODES + _DOUBTFUL_CODES) | (np.abs(counts.index) >= _FILL)
    ordinary = counts[~is_code]
    return [
        code
        for code, count in zip(counts.index[is_code], counts[is_code], strict=True)
        if not (of_times and code > 0 and code != 9999.9)  # an event can come at any time
        and not _looks_real(code, count, ordinary, of_times or code in _DOUBTFUL_CODES)
    ]


def _looks_real(code: float, count: int, ordinary: pd.Series, doubtful: bool) -> bool:
    if ordinary.empty or abs(code) >= _FILL:
        return False
    values = ordinary.index.to_numpy()
    nearest = np.argsort(np.abs(values - code))[:10]
    is_inside = values.min() < code < values.max()
    reach = max(0.1 * abs(code), 0.2 * np.ptp(values) if doubtful and count <= 2 else 0)
    is_close = abs(values[nearest[0]] - code) <= reach
    piles_up = count > 10 * ordinary.iloc[nearest].max()
    only_fraction = code % 1 and values.size >= 20 and not (values % 1).any()
    fits = (is_inside or is_close) if doubtful else (is_inside and is_close)
    return bool(fits and not piles_up and not only_fraction)

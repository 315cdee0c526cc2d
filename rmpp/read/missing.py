"""Decide which cells stand for missing values, and say how many did."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import counted, listed, warn
from rmpp.events.codes import far_out, tally, usual_codes
from rmpp.read.ghcn import FLAGGED
from rmpp.read.numbers import is_blank, is_number, to_numbers, written

CURE = "Correct it or, if it marks a missing value, list it in missing="


def find_missing(
    cells: pd.Series, values: pd.Series, missing: Any, stated: list[float], of_times: bool = False
) -> pd.Series:
    """Mark the missing cells. Codes that the file has `stated` replace the usual ones."""
    several = isinstance(missing, Iterable) and not isinstance(missing, str)
    given = [str(item).strip() for item in (missing if several else [missing]) if item is not None]
    codes = to_numbers(pd.Series([*filter(is_number, given)], dtype=object), ".", None).tolist()
    counts = tally(values.to_numpy())
    usual = [] if stated else usual_codes(counts, of_times)
    if missing is None or (given and not codes):  # words add to the usual codes
        codes = usual
    codes = [*codes, *stated]
    counts = counts[~counts.index.isin(codes)]
    suspects = sorted({*usual, *far_out(counts, of_times)} - {*codes})
    if suspects and (missing is None or given):
        warn(
            f"In {values.name!r}, {listed(suspects)} looks like a code for a missing value but "
            f"was kept ({counted(int(counts.loc[suspects].sum()), 'row')}). If it is one, list it "
            "in missing= with any other codes. To keep every number, pass missing=[]."
        )
    is_missing = np.isnan(values.to_numpy())
    others = cells[is_missing]
    blanks = [cell for cell in others.dropna().unique() if is_blank(cell)]
    is_missing[is_missing.copy()] = others.isna() | others.isin([*given, *blanks, FLAGGED])
    return pd.Series(is_missing | np.isin(values, codes), cells.index)


def report_missing(cells: pd.Series, is_missing: pd.Series) -> None:
    def reason(cell: str) -> str:
        return cell if cell == FLAGGED else f"written {cell!r}" if cell else "blank"

    counts = cells[is_missing].astype(object).map(written).value_counts()
    reasons = ", ".join(f"{count:,} {reason(str(cell))}" for cell, count in counts.items())
    advice = " To choose the codes yourself, pass missing=[...]."
    warn(
        f"Treated {counts.sum():,} of {counted(len(cells), 'value')} in {cells.name!r} as "
        f"missing: {reasons}.{advice if any(map(is_number, counts.index)) else ''}"
    )

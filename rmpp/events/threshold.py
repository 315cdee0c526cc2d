"""A threshold that follows the seasons, by quantile regression."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from rmpp._support import arguments
from rmpp._support.messages import counted
from rmpp.events.daily import checked_quantile, daily_series

MAX_HARMONICS = 26  # a period of a fortnight; anything shorter is weather, not season


def seasonal_threshold(
    series: Any, quantile: float, harmonics: int = 2, *, missing: Any = None
) -> pd.Series:
    r"""Estimate a quantile of a daily series as a smooth function of the time of year.

    The threshold is :math:`a_0 + \sum_{h=1}^H a_h \cos 2\pi h s + b_h \sin 2\pi h s`, where
    :math:`s` is the fraction of the calendar year that has passed. One curve is fitted to all
    years by linear quantile regression.

    Parameters
    ----------
    series : pandas.Series or xarray.DataArray
        A value a day, indexed by date.
    quantile : float
        The share of days that lie below the threshold, at any time of year.
    harmonics : int
        The number :math:`H` of sine and cosine pairs, from 0 (a constant) to 26.
    missing
        As in `peaks`.

    Returns
    -------
    pandas.Series
        The threshold on each day that has a value, under the series' own index. A day on the
        curve gets exactly its own value, so comparing the series with its threshold does not
        hang on rounding.
    """
    daily, index = daily_series(series, missing)
    check_harmonics(harmonics)
    fitted = fitted_threshold(daily, checked_quantile(quantile), harmonics)
    return pd.Series(fitted, index=index, name="threshold")


def fitted_threshold(daily: pd.Series, quantile: float, harmonics: int) -> np.ndarray:
    days = pd.DatetimeIndex(daily.index)
    distinct = days.day_of_year.nunique()
    if distinct < 2 * harmonics + 1:
        raise ValueError(
            f"The series covers {counted(distinct, 'day')} of the year, too few for "
            f"harmonics={harmonics}. Lower harmonics, or give a longer series."
        )
    turn = 2 * np.pi * (days.day_of_year.to_numpy() - 1) / (365 + days.is_leap_year)
    angles = np.outer(turn, np.arange(1, harmonics + 1))
    design = np.column_stack([np.ones(len(days)), np.cos(angles), np.sin(angles)])
    return _quantile_regression(design, daily.to_numpy(float), quantile)


def check_harmonics(harmonics: int) -> None:
    if arguments.whole_number("harmonics", harmonics, least=0) > MAX_HARMONICS:
        raise ValueError(f"harmonics must be a whole number from 0 to {MAX_HARMONICS}.")


def _quantile_regression(
    design: np.ndarray, values: np.ndarray, quantile: float
) -> NDArray[np.float64]:
    """Fitted values that minimise the pinball loss.

    The dual programme has one constraint per coefficient, not one per day, and the coefficients
    are its multipliers.
    """
    # The solver's tolerances are absolute, so the data's units must not reach it.
    centre = np.median(values)
    spread = np.abs(values - centre).mean() or 1.0
    standard = (values - centre) / spread
    solution = scipy.optimize.linprog(
        -standard,
        A_eq=design.T,
        b_eq=np.zeros(design.shape[1]),
        bounds=(quantile - 1, quantile),
        method="highs-ipm",
        options={"presolve": False},
    )
    if not solution.success:
        raise RuntimeError(f"The quantile regression failed ({solution.message}). Lower harmonics.")
    fitted = design @ -solution.eqlin.marginals
    # The curve always passes through some days, which rounding would put on either side of it.
    return np.where(np.abs(fitted - standard) < 1e-8, values, centre + spread * fitted)

"""From a daily series to the days of each year's peaks."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import arguments
from rmpp._support.messages import counted, listed, warn
from rmpp.events.daily import checked_quantile, daily_series
from rmpp.events.doubts import warn_if_cut
from rmpp.events.gathering import Gathered
from rmpp.events.observed import Observed
from rmpp.events.placing import numbers_of, windowed
from rmpp.events.processes import PointProcesses, wrapped
from rmpp.events.threshold import check_harmonics, fitted_threshold
from rmpp.events.times import Times, as_times
from rmpp.events.timescale import TimeScale

_GAP_SHARE = 0.1  # of all peaks, which may fall on a year's missing days unremarked
_LONGEST_TIE = 14  # days


def peaks(
    series: Any,
    quantile: float | None = None,
    *,
    above: Any = None,
    below: Any = None,
    year_start: str = "01-01",
    window: Any = None,
    min_days: int = 330,
    harmonics: int = 0,
    missing: Any = None,
) -> PointProcesses:
    """Find the days on which each year was at its highest or lowest, or beyond a threshold.

    Parameters
    ----------
    series : pandas.Series or xarray.DataArray
        A value a day, indexed by date. Days may be absent or NaN.
    quantile : float, optional
        Above 0.5, take the days at or above that year's quantile; below 0.5, the days at or
        below it. Quantiles are linearly interpolated. Days that tie on a floor or a ceiling, like
        those without snow, are no peaks unless the quantile lies clear of them.
    above, below : float, Series or DataArray, optional
        In place of `quantile`, take the days strictly above or below this value, in the series'
        own units, as in ``below=0`` for frost days. A year with none is an empty process.
        It may vary, indexed by date or by day of the year, as one from a base period does.
    year_start : str
        The first day of each year, as "MM-DD". Choose a day far from the peak season.
    window : (start, end), optional
        Days of the year, as numbers or "MM-DD". The default runs from the earliest peak of any
        year to the latest.
    min_days : int
        Years with fewer days of data are left out, and named in one warning.
    harmonics : int
        If positive, compare each day with `seasonal_threshold`, fitted to the years that are
        kept, and not with its year's quantile. Peaks are then days that were extreme for their
        time of year.
    missing : number or list, optional
        The codes for a missing value, in place of the usual ones, such as -9999. ``[]`` keeps
        every number. A series from `read_series` has none left.

    Returns
    -------
    PointProcesses
        A process a year, labelled by the year in which it starts. Times are calendar days from 1,
        whatever is missing; 29 February counts as a day.

    Warns
    -----
    UserWarning
        If years or codes are left out, if a year lacks much of the peak season or repeats one
        value for weeks, or if the season straddles ``year_start``.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2003-12-31")
    >>> warmth = pd.Series(-abs(days.day_of_year - 196), index=days)
    >>> peaks(warmth, 0.99)
    <PointProcesses: 3 processes (2001, 2002, 2003), 5 events each, window 13 Jul to 17 Jul>
    """
    check_harmonics(harmonics)
    if sum(each is not None for each in (quantile, above, below)) != 1:
        raise ValueError(
            "Give exactly one of quantile, above and below, as in peaks(series, 0.95), "
            "peaks(series, above=30) or peaks(series, below=0)."
        )
    if quantile is None and harmonics:
        raise ValueError("above= and below= are fixed. Drop harmonics, or give a quantile.")
    if quantile is not None and checked_quantile(quantile) == 0.5:
        raise ValueError("quantile=0.5 picks no tail. Go above it for highs, or below for lows.")
    arguments.whole_number("min_days", min_days)
    scale = TimeScale("calendar", year_start=year_start)

    daily = _full_years(daily_series(series, missing)[0], scale, min_days)
    years, days = scale.locate(daily.index)
    if quantile is None:
        is_peak = _beyond(daily, above, below)
    else:
        is_peak = _in_tail(daily, years, float(quantile), harmonics)
    _warn_of_gaps(years, days, is_peak)
    _warn_of_runs(daily.to_numpy(), years, is_peak)
    if not harmonics:  # peaks for the time of year have no season to straddle
        warn_if_cut(days[is_peak], scale)

    labels = np.unique(years if quantile is None else years[is_peak])
    gathered = Gathered(labels.tolist())
    gathered.add(Times("number", days[is_peak]), labels.searchsorted(years[is_peak]))
    flat, windows, _ = windowed(gathered, numbers_of(gathered, scale), window, scale)
    return wrapped(Observed.of(flat, gathered.labels, [], windows, scale))


def _full_years(daily: pd.Series, scale: TimeScale, min_days: int) -> pd.Series:
    years = scale.locate(daily.index)[0]
    sizes = pd.Series(years).value_counts().reindex(range(years[0], years[-1] + 1), fill_value=0)
    short = sizes.index[sizes < min_days]
    if len(sizes) - len(short) < 2:
        raise ValueError(
            f"Registration needs at least two years with {min_days} days of data, but the series "
            f"has {len(sizes) - len(short)} (the fullest has {counted(sizes.max(), 'day')}). "
            "Give a longer daily series, or lower min_days."
        )
    _warn_of_left_out(short, f"fewer than {min_days} days of data (min_days)")
    return daily[~np.isin(years, short)]


def _warn_of_left_out(years: Any, reason: str) -> None:
    if len(years):
        warn(f"Left out {counted(len(years), 'year')} with {reason}: {_runs(years)}.")


def _beyond(daily: pd.Series, above: Any, below: Any) -> np.ndarray:
    side = "above" if below is None else "below"
    values = daily.to_numpy()
    # In the series' own precision, where a day that equals the threshold is not beyond it.
    threshold = _by_day(above if below is None else below, daily.index, side).astype(values.dtype)
    is_peak = values > threshold if below is None else values < threshold
    if is_peak.all() or not is_peak.any():
        raise ValueError(
            f"{'Every' if is_peak.any() else 'No'} day is {side} the threshold: the series runs "
            f"from {values.min():g} to {values.max():g}. Give one within that, in its units."
        )
    return is_peak


def _by_day(threshold: Any, days: Any, name: str) -> np.ndarray:
    if isinstance(threshold, xr.DataArray):
        threshold = threshold.squeeze(drop=True)
        threshold = threshold.to_series() if threshold.ndim else threshold.item()
    if isinstance(threshold, pd.Series):
        index = as_times(threshold.index)
        is_dated = index.kind == "date"
        keys = index.values.astype("M8[D]") if is_dated else index.values
        threshold = threshold.set_axis(keys).reindex(days if is_dated else days.day_of_year)
    elif np.ndim(threshold):
        raise ValueError(f"Index {name} by date or by day of the year, in a pandas Series.")
    values = np.asarray(threshold)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ValueError(
            f"{name} must be a finite number in the series' units, or have one for every day. For "
            "a base period's, pass threshold.groupby(threshold.index.day_of_year).mean()."
        )
    return values


def _in_tail(daily: pd.Series, years: np.ndarray, quantile: float, harmonics: int) -> np.ndarray:
    values = daily.to_numpy(float)
    tail = min(quantile, 1 - quantile)
    if harmonics:
        threshold = fitted_threshold(daily, quantile, harmonics)
    else:
        threshold = pd.Series(values).groupby(years).transform(np.quantile, quantile).to_numpy()
    is_peak = values >= threshold if quantile > 0.5 else values <= threshold
    # A seasonal curve can only wind round a floor, and never lies clear of it.
    is_tied = is_peak & np.isin(values, _bounds(values, tail))
    if not harmonics:
        is_tied &= values == threshold
    is_peak &= ~is_tied

    reason = "no day beyond the seasonal threshold"
    if is_tied.any():
        reason = f"no peaks, because too many values tie at {listed(np.unique(values[is_tied]))}"
    if np.unique(years[is_peak]).size < 2:
        raise ValueError(
            f"Most years have {reason}. Check that this tail is the one you want. For dry or wet "
            "spells, try series.rolling(30).sum()."
        )
    _warn_of_left_out(np.setdiff1d(years, years[is_peak]), reason)
    shares = pd.Series(is_peak).groupby(years).mean()
    crowded = shares.index[shares > tail + 0.4]
    if len(crowded):
        warn(
            f"Far more than {tail:.1%} of days count as peaks in {_runs(crowded)}, as happens when "
            "many values tie at the threshold. Check the series, and that this tail is the one "
            "you want."
        )
    return is_peak


def _runs(years: Any) -> str:
    """Write years as "1951, 1987 to 1999"."""
    runs = np.split(np.asarray(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )


def _bounds(values: np.ndarray, tail: float) -> list[float]:
    """The lowest and the highest value, if days pile up on it where a tail would thin out."""
    counts = pd.Series(values).value_counts().sort_index()
    if len(counts) < 2:
        return list(counts.index)
    return [
        counts.index[end]
        for end, inner in ((0, 1), (-1, -2))
        if counts.iloc[end] > max(3 * counts.iloc[inner], 0.01 * values.size)
        or counts.iloc[end] > max(2 * tail, 0.15) * values.size
    ]


def _warn_of_gaps(years: np.ndarray, days: np.ndarray, is_peak: np.ndarray) -> None:
    """A year can have no peaks where it has no data, so a gap passes for an early or late year."""
    by_day = np.bincount(days[is_peak].astype(int), minlength=367)[:366] / is_peak.sum()
    seen = pd.Series(np.append(by_day, 0)[days.astype(int)]).groupby(years).sum()
    gappy = seen.index[seen < by_day.sum() - _GAP_SHARE]
    if len(gappy):
        warn(
            f"Much of the peak season is missing in {_runs(gappy)}. A gap has no peaks, so such a "
            "year may pass for an early or a late one. Leave it out with .select(processes=...), "
            "or raise min_days."
        )


def _warn_of_runs(values: np.ndarray, years: np.ndarray, is_peak: np.ndarray) -> None:
    run = np.append(0, (np.diff(values) != 0).cumsum())
    is_stuck = is_peak & (np.bincount(run)[run] > _LONGEST_TIE)
    # Where that is the rule, as for days without rain, it is no fault.
    if 0 < is_stuck.sum() < is_peak.sum() / 2:
        warn(
            f"In {_runs(np.unique(years[is_stuck]))}, peaks repeat one value for weeks in a row. "
            "If it fills a gap, set those days to NaN."
        )

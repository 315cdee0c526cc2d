"""From a daily series to the days of each year's peaks."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import counted, listed, warn
from rmpp.events.codes import tally
from rmpp.events.daily import checked_quantile, daily_series
from rmpp.events.processes import PointProcesses
from rmpp.events.threshold import check_harmonics, fitted_threshold
from rmpp.events.timescale import TimeScale
from rmpp.events.unlikely import warn_if_straddling


def peaks(
    series: Any,
    quantile: float,
    *,
    year_start: str = "01-01",
    window: Any = None,
    min_days: int = 330,
    harmonics: int = 0,
) -> PointProcesses:
    """Find the days on which each year was at its highest or lowest.

    Parameters
    ----------
    series : pandas.Series or xarray.DataArray
        A value a day, indexed by date. Days may be absent or NaN, and fill values count as absent.
    quantile : float
        Above 0.5, take the days at or above that year's quantile; below 0.5, the days at or
        below it. Quantiles are linearly interpolated. Days that tie on a floor or a ceiling, like
        those without snow, are no peaks unless the quantile lies clear of them.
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

    Returns
    -------
    PointProcesses
        A process a year, labelled by the year in which it starts. Times are calendar days from 1,
        whatever is missing; 29 February counts as a day.

    Warns
    -----
    UserWarning
        If years or fill values are left out, or if the peak season straddles ``year_start``.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2003-12-31")
    >>> warmth = pd.Series(-abs(days.day_of_year - 196), index=days)
    >>> peaks(warmth, 0.99)
    <PointProcesses: 3 processes (2001, 2002, 2003), 5 events each, window 13 Jul to 17 Jul>
    """
    quantile = checked_quantile(quantile)
    if quantile == 0.5:
        raise ValueError("quantile=0.5 picks no tail. Go above it for highs, or below for lows.")
    if not isinstance(min_days, int | np.integer) or not 1 <= min_days <= 366:
        raise ValueError(f"min_days must be a whole number from 1 to 366, not {min_days!r}.")
    check_harmonics(harmonics)
    scale = TimeScale("calendar", year_start=year_start)

    daily, _ = daily_series(series)
    years, days = scale.locate(daily.index)
    sizes = pd.Series(years).value_counts().reindex(range(years[0], years[-1] + 1), fill_value=0)
    full, short = sizes.index[sizes >= min_days], sizes.index[sizes < min_days]
    if len(full) < 2:
        raise ValueError(
            f"Registration needs at least two years with {min_days} days of data, but the series "
            f"has {len(full)} (the fullest has {counted(sizes.max(), 'day')}). "
            "Give a longer daily series, or lower min_days."
        )
    kept = np.isin(years, full)
    daily, years, days = daily[kept], years[kept], days[kept]

    values = daily.to_numpy()
    if harmonics:
        threshold = fitted_threshold(daily, quantile, harmonics)
    else:
        threshold = daily.groupby(years).transform(np.quantile, quantile).to_numpy()
    is_peak = values >= threshold if quantile > 0.5 else values <= threshold
    bounds = _bounds(values, min(quantile, 1 - quantile))
    # A seasonal curve can only wind round a bound, and never lies clear of it.
    is_tied = is_peak & np.isin(values, bounds) & ((values == threshold) | bool(harmonics))
    is_peak &= ~is_tied
    events = {year: days[is_peak & (years == year)] for year in np.unique(years[is_peak])}

    peakless = full.difference(list(events))
    cause = "no day beyond the seasonal threshold"
    if is_tied[np.isin(years, peakless)].any():
        cause = f"no peaks, because too many values tie at {listed(np.unique(values[is_tied]))}"
        if len(events) < 2:
            raise ValueError(
                f"There {'is' if len(peakless) == 1 else 'are'} {counted(len(peakless), 'year')} "
                f"with {cause}, the series' floor or ceiling. Check that this tail is the one you "
                "want. For dry or wet spells, try series.rolling(30).sum()."
            )
    _warn_of_left_out({f"fewer than {min_days} days of data (min_days)": short, cause: peakless})
    _warn_of_ties(events, sizes, min(quantile, 1 - quantile))
    if not harmonics:  # peaks for the time of year have no season to straddle
        warn_if_straddling(days[is_peak], scale)
    return PointProcesses(events, window, scale=scale)


def _runs(years: Iterable[int]) -> str:
    """Write years as "1951, 1987 to 1999"."""
    runs = [[y for _, y in run] for _, run in groupby(enumerate(years), lambda p: p[1] - p[0])]
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )


def _bounds(values: np.ndarray, tail: float) -> list[float]:
    """The lowest and the highest value, if days pile up on it where a tail would thin out."""
    counts = tally(values)
    if len(counts) < 2:
        return list(counts.index)
    return [
        counts.index[end]
        for end, inner in ((0, 1), (-1, -2))
        if counts.iloc[end] > max(3 * counts.iloc[inner], 0.01 * values.size)
        or counts.iloc[end] > max(2 * tail, 0.15) * values.size
    ]


def _warn_of_left_out(reasons: dict[str, pd.Index]) -> None:
    sentences = [
        f"Left out {counted(len(years), 'year')} with {reason}: {_runs(years)}."
        for reason, years in reasons.items()
        if len(years)
    ]
    if sentences:
        warn(" ".join(sentences))


def _warn_of_ties(events: dict[int, np.ndarray], sizes: pd.Series, tail: float) -> None:
    """Where values tie at the threshold, "at or below the quantile" may be most of the year."""
    tied = [year for year, days in events.items() if len(days) > (tail + 0.4) * sizes[year]]
    if tied:
        warn(
            f"Far more than {tail:.1%} of days count as peaks in {_runs(tied)}, as happens when "
            "many values tie at the threshold. Check the series, and that this tail is the one "
            "you want."
        )

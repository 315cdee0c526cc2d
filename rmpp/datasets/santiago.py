"""The Santiago temperatures of the paper, and their annual peaks."""

import warnings
from pathlib import Path

import pandas as pd

from rmpp._support import arguments
from rmpp.datasets.downloads import GITHUB, Download
from rmpp.datasets.packaged import data_folder
from rmpp.events import PointProcesses, TimeScale, peaks

FILE = Download(
    "santiago.RData",
    f"{GITHUB}/bgalasso/Rmpp/85e8fd58e31003bf8091df303d97bbb1b71ae364/data/santiago.RData",
    "b1a93951fe5248f0dad7392300513e0f80cf7cc1e459fa3e9215930d3d5b2c0a",
)
_SCALE = TimeScale("calendar", year_start="04-01")
_QUANTILES = {"cold": (0.05, 0.025), "hot": (0.95, 0.975)}


def santiago_peaks(tail: str, quantile: float | None = None) -> PointProcesses:
    """The coldest or hottest days of 27 years in Santiago de Chile, 1990 to 2016.

    The peaks come with the package, so this needs neither the network nor the daily series.

    Parameters
    ----------
    tail : {"cold", "hot"}
    quantile : float, optional
        0.05 (the default) or 0.025 for cold days, and 0.95 (the default) or 0.975 for hot ones.

    Returns
    -------
    PointProcesses
        A process a year. Years start on 1 April, which is day 1.

    Examples
    --------
    >>> santiago_peaks("cold").window
    (42.0, 199.0)
    """
    arguments.one_of("tail", tail, ("cold", "hot"))
    usual, stricter = _QUANTILES[tail]
    table = pd.read_csv(peaks_path())
    rows = table[(table["quantile"] - (usual if quantile is None else quantile)).abs() < 1e-12]
    rows = rows[rows["tail"] == tail]
    if rows.empty:
        raise ValueError(
            f"The {tail} peaks come at quantile {usual} or {stricter}, not {quantile!r}. For any "
            "other, use rmpp.peaks(santiago_daily(), quantile, year_start='04-01')."
        )
    return PointProcesses(rows[["year", "day"]], process="year", time="day", scale=_SCALE)


def santiago_daily(download: bool = False) -> pd.Series:
    """Daily mean temperatures in Santiago de Chile, from 1990-01-01 to 2017-10-03.

    The data are NOAA's, as distributed with the authors' R package, and do not come with rmpp.
    They are read from the folder that the environment variable ``RMPP_DATA_DIR`` names, or else
    from the user's cache, and checked against a known SHA-256 hash.

    Parameters
    ----------
    download : bool
        Whether to fetch the file (34 kB) into the cache if it is not there.

    Returns
    -------
    pandas.Series
        Whole degrees Fahrenheit, indexed by date. Twelve dates are absent.
    """
    import rdata

    path = FILE.checked(download)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor for R class")
        record = rdata.read_rda(path)["santiago"]
    dates = pd.DatetimeIndex(pd.to_datetime(record["Date"].astype(int), unit="D"), name="date")
    return pd.Series(record["Average"], index=dates, dtype=float, name="temperature")


def santiago_daily_path() -> Path | None:
    """The file that `santiago_daily` would read, or None if the series is not on this machine."""
    return FILE.path()


def peaks_path() -> Path:
    return data_folder() / "santiago_peaks.csv"


def peaks_table(daily: pd.Series) -> pd.DataFrame:
    whole_years = daily.loc["1990-04-01":"2017-03-31"]  # type: ignore[misc]
    rows = [
        (tail, quantile, year, int(day), pd.Timestamp(year, 4, 1) + pd.Timedelta(days=day - 1))
        for tail, quantiles in _QUANTILES.items()
        for quantile in quantiles
        for year, days in peaks(whole_years, quantile, year_start=_SCALE.year_start).items()
        for day in days
    ]
    return pd.DataFrame(rows, columns=["tail", "quantile", "year", "day", "date"])

"""The Santiago temperatures of the paper, and their annual peaks.

``python -m rmpp.datasets download`` fetches the daily series, and
``python -m rmpp.datasets peaks`` computes the packaged table of peaks from it again.
"""

import argparse
import hashlib
import io
import os
import tempfile
import warnings
from pathlib import Path

import pandas as pd

from rmpp.events import PointProcesses, TimeScale, peaks

__all__ = ["santiago_daily", "santiago_daily_path", "santiago_peaks"]

_URL = (
    "https://raw.githubusercontent.com/bgalasso/Rmpp/"
    "85e8fd58e31003bf8091df303d97bbb1b71ae364/data/santiago.RData"
)
_SHA256 = "b1a93951fe5248f0dad7392300513e0f80cf7cc1e459fa3e9215930d3d5b2c0a"
_FILE = "santiago.RData"
_MAX_BYTES = 2**20  # the file has 34 kB

_SCALE = TimeScale("calendar", year_start="04-01")
_QUANTILES = {"cold": (0.05, 0.025), "hot": (0.95, 0.975)}
_PACKAGE = Path(__file__).parent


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
    if tail not in _QUANTILES:
        raise ValueError(f"tail must be 'cold' or 'hot', not {tail!r}.")
    usual, stricter = _QUANTILES[tail]
    table = pd.read_csv(_peaks_path())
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

    path = santiago_daily_path()
    if download and (path is None or (path == _cache_path() and not _is_intact(path.read_bytes()))):
        path = _download()
    if path is None:
        raise FileNotFoundError(
            "The daily Santiago series does not come with rmpp. Fetch it with `make data` or "
            f"santiago_daily(download=True), or set RMPP_DATA_DIR to a folder that holds {_FILE}."
        )
    content = path.read_bytes()
    if not _is_intact(content):
        raise ValueError(
            f"{path} is not the Santiago series: its SHA-256 hash should be {_SHA256}. "
            "Delete it, and fetch it again with santiago_daily(download=True)."
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor for R class")
        record = rdata.read_rda(io.BytesIO(content))["santiago"]
    dates = pd.DatetimeIndex(pd.to_datetime(record["Date"].astype(int), unit="D"), name="date")
    return pd.Series(record["Average"], index=dates, dtype=float, name="temperature")


def santiago_daily_path() -> Path | None:
    """The file that `santiago_daily` would read, or None if the series is not on this machine."""
    folder = os.environ.get("RMPP_DATA_DIR")
    places = [Path(folder).expanduser() / _FILE] if folder else []
    return next((path for path in [*places, _cache_path()] if path.is_file()), None)


def _cache_path() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("rmpp", appauthor=False) / _FILE


def _peaks_path() -> Path:
    packaged = _PACKAGE / "data" / "santiago_peaks.csv"
    return packaged if packaged.is_file() else _PACKAGE.parent / "data" / packaged.name


def _is_intact(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == _SHA256


def _download() -> Path:
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        with urlopen(_URL, timeout=30) as response:
            content = response.read(_MAX_BYTES)
    except (OSError, HTTPException) as error:
        raise OSError(
            f"Could not download {_URL} ({error}). Try again, or put a copy in a folder and set "
            "RMPP_DATA_DIR to it."
        ) from error
    if not _is_intact(content):
        raise OSError(
            f"What {_URL} sent does not have the SHA-256 hash {_SHA256}, so it was not kept. "
            "Try again, or put a copy in a folder and set RMPP_DATA_DIR to it."
        )
    path = _cache_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:  # never leave half a file
        partial = Path(folder) / _FILE
        partial.write_bytes(content)
        return partial.replace(path)


def _peaks_table(daily: pd.Series) -> pd.DataFrame:
    whole_years = daily.loc["1990-04-01":"2017-03-31"]  # type: ignore[misc]
    rows = [
        (tail, quantile, year, int(day), pd.Timestamp(year, 4, 1) + pd.Timedelta(days=day - 1))
        for tail, quantiles in _QUANTILES.items()
        for quantile in quantiles
        for year, days in peaks(whole_years, quantile, year_start=_SCALE.year_start).items()
        for day in days
    ]
    return pd.DataFrame(rows, columns=["tail", "quantile", "year", "day", "date"])


def _main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m rmpp.datasets", description=__doc__)
    parser.add_argument("command", choices=["download", "peaks"])
    command = parser.parse_args(arguments).command
    try:
        daily = santiago_daily(download=command == "download")
    except (OSError, ValueError) as error:
        raise SystemExit(str(error)) from None
    if command == "download":
        print(f"The Santiago series ({len(daily):,} days) is in {santiago_daily_path()}")
    else:
        table = _peaks_table(daily)
        table.to_csv(_peaks_path(), index=False, lineterminator="\n")
        print(f"Wrote {len(table):,} peaks to {_peaks_path()}")


if __name__ == "__main__":
    _main()

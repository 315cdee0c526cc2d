"""A fit as pandas tables: a row for each process, or a row for each event."""

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import checks
from rmpp.fit.convergence import diagnostics
from rmpp.fit.layout import posterior_of
from rmpp.scores.distances import spi
from rmpp.transport.averaging import blocks


def summary(fit: xr.DataTree, level: float = 0.95) -> pd.DataFrame:
    """A row for each process: its events, degree, SPI and diagnostics.

    Parameters
    ----------
    fit : xarray.DataTree
    level : float
        The probability of the central credible interval.

    Returns
    -------
    pandas.DataFrame
        ``events`` is their number; ``k`` and ``spi`` are posterior means; ``spi_low`` and
        ``spi_high`` bound the interval; ``ess_k``, ``ess_spi``, ``r_hat_k`` and ``r_hat_spi`` are
        bulk effective sample sizes and rank-normalised split R-hats. R-hat is NaN for one chain.
    """
    posterior, scores = posterior_of(fit), spi(fit).values
    low, high = np.quantile(scores, checks.credible_limits(level), axis=(0, 1))
    labels = pd.Index(posterior["process"].values, name="process")
    counts = pd.Series(fit["observed_data"]["event_process"].values).value_counts()
    columns = {
        "events": counts.reindex(labels, fill_value=0).to_numpy(),
        "k": posterior["k"].values.mean(axis=(0, 1)),
        "spi": scores.mean(axis=(0, 1)),
        "spi_low": low,
        "spi_high": high,
    }
    return pd.DataFrame(columns).join(diagnostics(posterior["k"].values, scores)).set_index(labels)


def registered_times(fit: xr.DataTree, level: float = 0.95) -> pd.DataFrame:
    """A row for each event: when it was observed, and where registration puts it.

    Parameters
    ----------
    fit : xarray.DataTree
    level : float
        The probability of the central credible interval.

    Returns
    -------
    pandas.DataFrame
        ``process``, ``observed``, ``registered`` (the posterior mean), and the interval's ends
        ``low`` and ``high``. Times are numbers in the events' units.
    """
    posterior, limits = posterior_of(fit), checks.credible_limits(level)
    registered = posterior["registered"].values
    chains, draws, events = registered.shape
    interval = np.empty((2, events))
    for some in blocks(events, chains * draws):  # np.quantile copies what it is given
        interval[:, some] = np.quantile(registered[..., some], limits, axis=(0, 1))
    columns = {
        "process": fit["observed_data"]["event_process"].values,
        "observed": fit["observed_data"]["event_time"].values,
        "registered": registered.mean(axis=(0, 1)),
        "low": interval[0],
        "high": interval[1],
    }
    table = pd.DataFrame(columns, pd.Index(posterior["event"].values, name="event"))
    return table[table["process"].isin(posterior["process"].values)]

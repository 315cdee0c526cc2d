"""A fit as pandas tables: a row for each process, or a row for each event."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import checks
from rmpp.fit.convergence import diagnostics
from rmpp.fit.layout import posterior_of
from rmpp.scores.distances import spi
from rmpp.scores.events import events_of, registered_draws
from rmpp.scores.timing import delays


def summary(fit: xr.DataTree, level: float = 0.95) -> pd.DataFrame:
    """A row for each process: its events, degree, SPI, diagnostics and delay.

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
        Only the paper's model has a degree; for the others its columns are NaN. ``delay``,
        ``delay_low`` and ``delay_high`` are those of `delays`, at the median event.
    """
    posterior, scores = posterior_of(fit), spi(fit).values
    low, high = np.quantile(scores, checks.credible_limits(level), axis=(0, 1))
    labels = pd.Index(posterior["process"].values, name="process")
    counts = events_of(fit)["process"].value_counts()
    columns = {
        "events": counts.reindex(labels, fill_value=0).to_numpy(),
        "k": posterior["k"].values.mean(axis=(0, 1)),
        "spi": scores.mean(axis=(0, 1)),
        "spi_low": low,
        "spi_high": high,
    }
    table = pd.DataFrame(columns).join(diagnostics(posterior["k"].values, scores)).set_index(labels)
    table[["delay", "delay_low", "delay_high"]] = delays(fit, level=level).to_numpy()
    return table


def registered_times(
    fit: xr.DataTree, level: float = 0.95, *, processes: Any = None, channels: Any = None
) -> pd.DataFrame:
    """A row for each event: when it was observed, and where registration puts it.

    Parameters
    ----------
    fit : xarray.DataTree
    level : float
        The probability of the central credible interval.
    processes, channels : label or sequence of labels, optional
        Whose events to give. The default is all. A fit too large to hold the draws of every event
        computes only these.

    Returns
    -------
    pandas.DataFrame
        ``process``, ``observed``, ``registered`` (the posterior mean), and the interval's ends
        ``low`` and ``high``. Times are numbers in the events' units. A joint fit adds ``channel``.
    """
    limits, table = checks.credible_limits(level), events_of(fit, processes, channels)
    found = np.empty((3, len(table)))
    for some, draws in registered_draws(fit, table):
        found[0, some], found[1:, some] = draws.mean(axis=0), np.quantile(draws, limits, axis=0)
    return table.drop(columns="position").assign(registered=found[0], low=found[1], high=found[2])

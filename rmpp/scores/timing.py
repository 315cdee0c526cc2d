"""How early or late each process ran, and how much that varies, in the events' own units."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from rmpp._support import arguments
from rmpp.diagnostics import bulk_ess, r_hat
from rmpp.fit.events import events_of, median_event
from rmpp.fit.parts import (
    holds_every_process,
    posterior_of,
    processes_of,
    scale_of,
)
from rmpp.fit.reopening import model_of
from rmpp.scores.curves import times_on_scale
from rmpp.scores.distances import spi
from rmpp.scores.mapping import from_registered


def delays(fit: xr.DataTree, at: Any = None, *, level: float = 0.95) -> pd.DataFrame:
    """A row for each process: how much later than the average process it reached a time.

    The delay is :math:`W_i(t) - t`, in the events' units, and is negative for an early process.

    Parameters
    ----------
    fit : xarray.DataTree
    at : scalar, optional
        The registered time :math:`t`, as a number or in the events' form (such as "07-15"). The
        default is the median of the events' registered times, leaving out any locked channels.
        For `register_new` it is that of the original fit.
    level : float
        The probability of the central credible interval.

    Returns
    -------
    pandas.DataFrame
        ``delay`` (the posterior mean), and the interval's ends ``low`` and ``high``. A kernel fit
        has no interval, so its three columns are equal. ``attrs`` has ``at`` and the ``unit``.

    Examples
    --------
    >>> fit = rmpp.register_kernel({"a": [3, 4], "b": [6, 7]}, window=(0, 10), bandwidth=0.3)
    >>> delays(fit)["delay"].round(2).to_dict()
    {'a': -1.5, 'b': 1.5}
    """
    limits = arguments.credible_limits(level)
    time, draws = _delay_draws(fit, at)
    low, high = np.quantile(draws, limits, axis=0)
    labels = pd.Index(processes_of(fit), name="process")
    table = pd.DataFrame({"delay": draws.mean(axis=0), "low": low, "high": high}, labels)
    table.attrs = {"at": time, "unit": scale_of(fit).unit}
    return table


def delay_spread(fit: xr.DataTree, at: Any = None, *, level: float = 0.95) -> pd.Series:
    r"""The standard deviation of delays in the population from which the processes came.

    The interval allows both for the number of processes and for the doubt about each delay. It
    takes the delays to be independent and normal, and includes what covariates explain. The
    arguments are as in `delays`.

    Returns
    -------
    pandas.Series
        ``sd`` (a median), and the interval's ends ``low`` and ``high``, in the events' units.

    Notes
    -----
    With :math:`n` delays :math:`d_i` whose errors have variances :math:`v_i`,
    :math:`\sum_i (d_i - \bar d)^2 / (\sigma^2 + v_i)` is :math:`\chi^2_{n-1}`, which is solved
    for :math:`\sigma`. A fit that learns the size of its warps has allowed for the errors, so
    each of its draws counts as exact, and they are averaged over. Other fits give their posterior
    means and variances. A kernel fit has no variances, so its errors count as variation.

    Examples
    --------
    >>> fit = rmpp.register_kernel([[3, 4], [4, 5], [5, 6]], window=(0, 10), bandwidth=0.3)
    >>> delay_spread(fit).round(1).to_dict()
    {'sd': 1.2, 'low': 0.5, 'high': 6.3}
    """
    limits = arguments.credible_limits(level)
    time, draws = _delay_draws(fit, at)
    count = draws.shape[1]
    if count < 2:
        raise ValueError("A spread needs at least two processes. Pass the whole fit.")
    variance = np.zeros(count)
    if not model_of(fit).shrinks_warps:
        # Centring the warps has taken a share of 1 / count from each variance.
        variance = draws.var(axis=0) * count / (count - 1)
        draws = draws.mean(axis=0, keepdims=True)
    spreads = [_spread(draws, variance, p) for p in (0.5, *limits)]
    result = pd.Series(spreads, ["sd", "low", "high"], name="delay_spread")
    result.attrs = {"at": time, "unit": scale_of(fit).unit}
    return result


def summary(fit: xr.DataTree, level: float = 0.95) -> pd.DataFrame:
    """A row for each process: its events, degree, SPI, diagnostics and delay.

    The arguments are as in `delays`.

    Returns
    -------
    pandas.DataFrame
        ``events`` is their number; ``k`` and ``spi`` are posterior means; ``spi_low`` and
        ``spi_high`` bound the interval; ``ess_k``, ``ess_spi``, ``r_hat_k`` and ``r_hat_spi`` are
        bulk effective sample sizes and rank-normalised split R-hats. R-hat is NaN for one chain.
        Only the paper's model has a degree; for the others its columns are NaN. ``delay``,
        ``delay_low`` and ``delay_high`` are those of `delays`, at the median event.
    """
    posterior = posterior_of(fit)
    scores = spi(fit).values
    low, high = np.quantile(scores, arguments.credible_limits(level), axis=(0, 1))
    labels = pd.Index(posterior["process"].values, name="process")
    counts = events_of(fit).groupby("process")["count"].sum()
    columns = {
        "events": counts.reindex(labels, fill_value=0).to_numpy(),
        "k": posterior["k"].values.mean(axis=(0, 1)),
        "spi": scores.mean(axis=(0, 1)),
        "spi_low": low,
        "spi_high": high,
        "ess_k": bulk_ess(posterior["k"].values),
        "ess_spi": bulk_ess(scores),
        "r_hat_k": r_hat(posterior["k"].values),
        "r_hat_spi": r_hat(scores),
    }
    table = pd.DataFrame(columns, labels)
    table[["delay", "delay_low", "delay_high"]] = delays(fit, level=level).to_numpy()
    return table


def _spread(draws: np.ndarray, variance: np.ndarray, probability: float) -> float:
    """The standard deviation that the population's lies below with this probability."""

    def excess(log_sd: float) -> float:
        weight = 1 / (np.exp(2 * log_sd) + variance)
        centred = draws - np.average(draws, axis=1, weights=weight, keepdims=True)
        return scipy.special.chdtrc(variance.size - 1, centred**2 @ weight).mean() - probability

    size = np.ptp(draws, axis=1).max()
    if not size or excess(np.log(size) - 40) >= 0:
        return 0.0
    return float(np.exp(scipy.optimize.brentq(excess, np.log(size) - 40, np.log(size) + 40)))


def _delay_draws(fit: xr.DataTree, at: Any) -> tuple[float, np.ndarray]:
    """The registered time, and the delays there by draw and process."""
    times = [median_event(fit)] if at is None else times_on_scale(fit, at).tolist()
    if len(times) > 1:
        raise ValueError("at must be one time. For several, use from_registered(fit, times).")
    if holds_every_process(fit):
        reached = from_registered(fit, times)
    else:  # a selection of processes cannot be warped anew, but has its stored warps
        reached = posterior_of(fit)["warp"].interp(time=times, kwargs={"bounds_error": True})
    return times[0], reached.values.reshape(-1, reached.sizes["process"]) - times[0]

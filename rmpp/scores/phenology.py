"""When each process's season starts, peaks and ends, and how that depends on covariates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import arguments
from rmpp.fit.joint.building import design_in
from rmpp.fit.joint.covariates import Design
from rmpp.fit.parts import posterior_of, processes_of, scale_of
from rmpp.fit.reopening import model_of
from rmpp.scores.curves import quantiles_of

MARKS = ("start", "middle", "end", "length")
SHARES = (0.1, 0.5, 0.9)


def seasons(fit: xr.DataTree, shares: Any = SHARES, *, level: float = 0.95) -> pd.DataFrame:
    """A row for each process: the start, middle, end and length of its season.

    These are quantiles of the process's fitted rate over the fit's whole window, as if it had been
    watched throughout with even effort. For a season in progress, from `register_new`, those that
    lie ahead are therefore forecasts.

    Parameters
    ----------
    fit : xarray.DataTree
    shares : three floats
        The shares of its events that a process has had by its start, middle and end.
    level : float
        The probability of the central credible intervals.

    Returns
    -------
    pandas.DataFrame
        The posterior means ``start``, ``middle``, ``end`` and ``length``, in the events' units.
        Each is followed by its interval's ends, such as ``start_low`` and ``start_high``.

    Examples
    --------
    >>> times = np.random.default_rng(1).normal([[40], [50], [60]], 5, (3, 300))
    >>> seasons(rmpp.register_joint(times, window=(0, 100), seed=1))["middle"].round(-1).tolist()
    [40.0, 50.0, 60.0]
    """
    limits = arguments.credible_limits(level)
    columns = {}
    for mark, draws in season_draws(fit, shares).items():
        columns[mark] = draws.mean(axis=0)
        columns[f"{mark}_low"], columns[f"{mark}_high"] = np.quantile(draws, limits, axis=0)
    table = pd.DataFrame(columns, pd.Index(processes_of(fit), name="process"))
    table.attrs = {"shares": tuple(shares), "unit": scale_of(fit).unit}
    return table


def trends(fit: xr.DataTree, shares: Any = SHARES, *, level: float = 0.95) -> pd.DataFrame:
    """How the start, middle, end and length of the seasons change with each covariate.

    Each posterior draw of the `seasons` is regressed on all the covariates, and the coefficients
    are drawn from that regression's posterior. So an interval allows both for the doubt about each
    season and for the number of seasons, which are taken to be independent. A regression on the
    posterior means would overstate the fit, since they are shrunk towards the trend.

    The fit comes from `register_joint` with covariates. The other arguments are as in `seasons`.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``covariate`` and ``mark``. ``effect``, ``low`` and ``high`` are in the events'
        units, for one unit more of the covariate or against the first category. ``explained`` is
        the share of the mark's variance that all the covariates explain together (adjusted R²).

    Examples
    --------
    >>> year = pd.Series(range(8), name="year")
    >>> times = np.random.default_rng(1).normal(30 + 5 * np.c_[year], 5, (8, 100))
    >>> fit = rmpp.register_joint(times, window=(0, 100), covariates=year, seed=1)
    >>> round(trends(fit).loc[("year", "middle"), "effect"])
    5
    """
    limits = arguments.credible_limits(level)
    design = covariates_of(fit)
    tables = {}
    for mark, draws in season_draws(fit, shares).items():
        regression = regress(draws, design.values)
        low, high = np.quantile(regression.slopes, limits, axis=0)
        columns = {
            "effect": regression.effect,
            "low": low,
            "high": high,
            "explained": regression.explained,
        }
        tables[mark] = pd.DataFrame(columns, design.names)
    table = pd.concat(tables, names=["mark", "covariate"]).swaplevel().loc[design.names]
    table.attrs = {"shares": tuple(shares), "unit": scale_of(fit).unit}
    return table


def season_draws(fit: xr.DataTree, shares: Any) -> dict[str, np.ndarray]:
    """By mark, draw and process."""
    if np.shape(shares) != (3,) or not 0 < shares[0] < shares[1] < shares[2] < 1:
        raise ValueError(f"shares must be three rising numbers between 0 and 1, not {shares!r}.")
    times = quantiles_of(fit, shares, model_of(fit).whole_curves).values
    start, middle, end = np.moveaxis(times.reshape(-1, *times.shape[2:]), 2, 0)
    return dict(zip(MARKS, (start, middle, end, end - start), strict=True))


def covariates_of(fit: xr.DataTree) -> Design:
    posterior_of(fit)
    design = design_in(fit)
    if design is None:
        raise ValueError("This fit has no covariates. Pass covariates= to register_joint.")
    if len(design.values) < len(design.names) + 2:
        raise ValueError("A trend needs at least two more processes than covariates.")
    return design


class Regression(NamedTuple):
    effect: np.ndarray  # the posterior mean, by covariate
    explained: float
    level: np.ndarray  # by draw: the value at the covariates' means
    slopes: np.ndarray  # by draw and covariate


def regress(draws: np.ndarray, covariates: np.ndarray) -> Regression:
    """A normal linear model for each draw, under the usual prior that is flat in log sd."""
    processes, count = covariates.shape
    freedom = processes - count - 1
    centred = covariates - covariates.mean(axis=0)
    solver = np.linalg.pinv(centred)
    slopes = draws @ solver.T
    deviations = draws - draws.mean(axis=1, keepdims=True)
    squares = np.square(deviations - slopes @ centred.T).sum(axis=1)
    explained = 1 - np.mean(squares / freedom / draws.var(axis=1, ddof=1))

    rng = np.random.default_rng(0)
    sd = np.sqrt(squares / rng.chisquare(freedom, squares.size))
    noise = sd[:, np.newaxis] * rng.standard_normal(draws.shape)
    level = (draws + noise).mean(axis=1)
    drawn = slopes + noise @ solver.T
    return Regression(slopes.mean(axis=0), max(float(explained), 0.0), level, drawn)

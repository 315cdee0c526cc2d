"""Where registration puts each event."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import arguments
from rmpp.fit.events import events_of, registered_draws
from rmpp.fit.joint.unit import effort_of
from rmpp.fit.parts import locked_channels
from rmpp.fit.reopening import model_of


def registered_times(
    fit: xr.DataTree, level: float = 0.95, *, processes: Any = None, channels: Any = None
) -> pd.DataFrame:
    """A row for each event: when it was observed, and where registration puts it.

    Parameters
    ----------
    fit, level
        As in `delays`.
    processes, channels : label or sequence of labels, optional
        Whose events to give. The default is all. A fit too large to hold the draws of every event
        computes only these.

    Returns
    -------
    pandas.DataFrame
        ``process``, ``observed``, ``registered`` (the posterior mean), and the interval's ends
        ``low`` and ``high``. Times are numbers in the events' units. A joint fit adds ``channel``.
        A fit of counts has a row for each that is not 0, with its ``count``.
    """
    limits = arguments.credible_limits(level)
    table = events_of(fit, processes, channels)
    mean, low, high = np.empty((3, len(table)))
    for run, draws in registered_draws(fit, table):
        mean[run] = draws.mean(axis=0)
        low[run], high[run] = np.quantile(draws, limits, axis=0)
    absent = [name for name in ("channel", "count") if f"event_{name}" not in fit["observed_data"]]
    return table.drop(columns=["position", *absent]).assign(registered=mean, low=low, high=high)


def counted_rates(fit: xr.DataTree, labels: list[Any], edges: np.ndarray) -> Iterator[np.ndarray]:
    """Each channel's registered events in the bins, over the effort with which those were seen."""
    grid = np.linspace(0, 1, edges.size)
    warp = model_of(fit).move(grid, grid[:0], np.empty(0, int), (0.0, 1.0)).warp
    effort = effort_of(fit)
    locked = locked_channels(fit)
    every = events_of(fit)
    for label in labels:
        reached = np.broadcast_to(grid, warp.shape) if label in locked else warp
        seen = np.diff([effort.up_to(draw) for draw in reached]) / np.diff(reached).clip(1e-300)
        exposure = np.where(seen.any(axis=(0, 1)), seen.sum(axis=(0, 1)), np.nan)
        counts = np.zeros(edges.size - 1)
        events = every[every["channel"] == label]
        for run, draws in registered_draws(fit, events):
            weights = np.broadcast_to(events["count"].to_numpy()[run], draws.shape)
            counts += np.histogram(draws, edges, weights=weights)[0]
        yield counts / np.diff(edges) / exposure

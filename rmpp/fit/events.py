"""A fit's events, and the draws of their registered times, whether stored or not."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp.events.labels import chosen_labels
from rmpp.fit.inputs import to_unit
from rmpp.fit.parts import (
    channels_of,
    draws_in,
    locked_channels,
    posterior_of,
    processes_of,
    thinned,
    window_of,
)
from rmpp.fit.reopening import model_of
from rmpp.transport.averaging import blocks

_DRAWS_OF_A_LARGE_FIT = 20


def all_events(fit: xr.DataTree) -> pd.DataFrame:
    """With each one's ``position`` in the fit. A pooled channel is "all"."""
    data = fit["observed_data"].dataset
    columns = {
        "process": np.ravel(data["event_process"]),
        "channel": np.ravel(data["event_channel"]) if "event_channel" in data else "all",
        "observed": np.ravel(data["event_time"]),
        "count": np.ravel(data["event_count"]) if "event_count" in data else 1,
        "position": np.arange(data["event"].size),
    }
    return pd.DataFrame(columns, pd.Index(np.ravel(data["event"]), name="event"))


def events_of(fit: xr.DataTree, processes: Any = None, channels: Any = None) -> pd.DataFrame:
    """The chosen ones among `all_events`."""
    processes = chosen_labels(processes_of(fit).tolist(), processes, "process")
    channels = chosen_labels(channels_of(fit).tolist(), channels, "channel")
    table = all_events(fit)
    return table[table["process"].isin(processes) & table["channel"].isin(channels)]


def registered_draws(fit: xr.DataTree, events: pd.DataFrame) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of these events, each with its registered times by draw and event."""
    posterior = posterior_of(fit)
    draws = draws_in(fit)
    if "registered" in posterior:
        stored = np.atleast_3d(posterior["registered"].values)
        position = events["position"].to_numpy()
        for run in blocks(len(events), draws):
            yield run, stored.take(position[run], axis=-1).reshape(draws, -1)
        return

    model = model_of(fit)
    window = window_of(fit)
    observed = events["observed"].to_numpy()
    time = to_unit(observed, window)
    is_locked = events["channel"].isin(locked_channels(fit)).to_numpy()
    process = pd.Index(processes_of(fit)).get_indexer(pd.Index(events["process"]))
    for run in blocks(len(events), draws):
        moved = model.move(time[:0], time[run], process[run], window).registered
        yield run, np.where(is_locked[run], observed[run], moved)


def median_event(fit: xr.DataTree) -> float:
    """Locked channels are left out, since they say nothing of where the warps are well known."""
    if "median_event" in fit.attrs:  # new processes have that of their fit
        return float(fit.attrs["median_event"])
    events = all_events(fit)  # even of a selection, which then keeps its delays
    if "registered" not in posterior_of(fit):
        events = events_of(fit)
        fit = thinned(fit, _DRAWS_OF_A_LARGE_FIT)
    events = events[~events["channel"].isin(locked_channels(fit))]
    means = [draws.mean(axis=0) for _, draws in registered_draws(fit, events)]
    times = np.concatenate(means or [window_of(fit)])
    if (events["count"] == 1).all():
        return float(np.median(times))
    return float(np.quantile(times, 0.5, weights=events["count"], method="inverted_cdf"))

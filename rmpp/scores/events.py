"""A fit's events, and the draws of their registered times, whether stored or not."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support.workers import Workers
from rmpp.events.labels import chosen_labels
from rmpp.fit.layout import channels_of, locked_channels, posterior_of, window_of
from rmpp.fit.models import answers_of
from rmpp.fit.observed import to_unit
from rmpp.transport.averaging import blocks


def events_of(fit: xr.DataTree, processes: Any = None, channels: Any = None) -> pd.DataFrame:
    """The chosen events, with each one's ``position`` among all that the fit has."""
    labels, data = posterior_of(fit)["process"].values.tolist(), fit["observed_data"].dataset
    names = {"process": "event_process", "channel": "event_channel", "observed": "event_time"}
    columns = {key: np.atleast_1d(data[name].values) for key, name in names.items() if name in data}
    table = pd.DataFrame(columns, pd.Index(np.atleast_1d(data["event"].values), name="event"))
    chosen = table["process"].isin(chosen_labels(labels, processes, "process"))
    channels = chosen_labels(channels_of(fit).tolist(), channels, "channel")
    if "channel" in table:
        chosen &= table["channel"].isin(channels)
    return table.assign(position=np.arange(len(table)))[chosen]


def registered_draws(fit: xr.DataTree, events: pd.DataFrame) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of these events, each with its registered times by draw and event."""
    posterior, position = posterior_of(fit), events["position"].to_numpy()
    draws = posterior.sizes["chain"] * posterior.sizes["draw"]
    runs = blocks(len(events), draws) if len(events) else []
    if "registered" in posterior:
        stored = np.atleast_3d(posterior["registered"].values)
        yield from ((run, stored[..., position[run]].reshape(draws, -1)) for run in runs)
        return
    answers, window = answers_of(fit), window_of(fit)
    time = to_unit(observed := events["observed"].to_numpy(), window)
    on_clock = events.get("channel", events["process"]).isin(locked_channels(fit)).to_numpy()
    process = pd.Index(posterior["process"].values).get_indexer(pd.Index(events["process"]))
    with Workers() as workers:
        for run in runs:
            moved = answers.move(time[:0], time[run], process[run], workers, window).registered
            yield run, np.where(on_clock[run], observed[run], moved)

"""Held-out gains of several kinds of warp, with their standard errors."""

from functools import partial
from typing import Any

import numpy as np
import scipy
import xarray as xr

from rmpp.events.observed import Observed
from rmpp.events.periods import gaps
from rmpp.fit.building import time_attributes
from rmpp.fit.joint.unit import channels_in

Kind = tuple[str, str]  # ends and warps


def summarised(observed: Observed, fold: np.ndarray, by_kind: dict[Kind, np.ndarray]) -> xr.Dataset:
    """`by_kind` has each event's held-out gain, and its registered time on the unit interval."""
    _, cell = np.unique(observed.event_index * (fold.max() + 1) + fold, return_inverse=True)
    start, end = observed.window
    scale = observed.scale
    nats = {"units": "nats per event"}
    channels = channels_in(observed)
    ends = list(dict.fromkeys(e for e, _ in by_kind))
    warps = [w for e, w in by_kind if e == ("free" if "free" in ends else "pinned")]
    unseen = gaps(observed.when, observed.labels, observed.window)
    absent = np.full((2, fold.size), np.nan)
    kind = ("ends", "warps")
    table = np.array([[by_kind.get((e, w), absent) for w in warps] for e in ends])
    gains = table[:, :, 0]
    registered = table[:, :, 1]

    def mean_and_error(values: np.ndarray, chosen: Any = slice(None)) -> np.ndarray:
        values = values[..., chosen]
        cells = np.unique(cell[chosen]).size
        if not cells:
            return np.full((2, *values.shape[:-1]), np.nan)
        mean = values.mean(axis=-1, keepdims=True)
        sums = np.apply_along_axis(partial(np.bincount, cell[chosen]), -1, values - mean)
        # Two folds each predict the other, so their luck counts twice.
        correction = cells / (cells - 1) if cells > 1 else np.nan
        variance = 2 * np.square(sums).sum(axis=-1) * correction
        return np.stack([mean[..., 0], np.sqrt(variance) / values.shape[-1]])

    gain, error = mean_and_error(gains)
    behind = mean_and_error(gains.reshape(gain.size, -1)[np.nanargmax(gain)] - gains)
    by_channel = np.stack(
        [mean_and_error(gains, observed.event_channel == c) for c in range(channels.size)], -1
    )
    return xr.Dataset(
        {
            "gain": (kind, gain, {"long_name": "held-out gain", **nats}),
            "standard_error": (kind, error, {"long_name": "standard error", **nats}),
            "improves": (kind, gain > scipy.special.stdtrit(cell.max(), 0.975) * error),
            "behind_best": (kind, behind[0], {"long_name": "shortfall", **nats}),
            "behind_best_error": (kind, behind[1], nats),
            "channel_gain": ((*kind, "channel"), by_channel[0], nats),
            "channel_gain_error": ((*kind, "channel"), by_channel[1], nats),
            "registered": (
                (*kind, "event"),
                start + (end - start) * registered,
                scale.attrs("registered time"),
            ),
            "event_time": ("event", observed.event_time, scale.attrs("observed time")),
            "event_process": ("event", observed.labels[observed.event_index]),
            "event_channel": ("event", channels[observed.event_channel]),
            **{f"gap_{name}": ("gap", np.array(x.tolist())) for name, x in unseen.items()},
        },
        {"ends": ends, "warps": warps, "channel": channels, "process": observed.labels},
        time_attributes(observed),
    )

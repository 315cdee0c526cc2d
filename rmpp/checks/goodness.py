"""Whether the joint model fits each process and each channel."""

import numpy as np
import pandas as pd
import xarray as xr

from rmpp.fit.joint import misfit
from rmpp.fit.joint.layout import design_in, reopen
from rmpp.fit.layout import channels_of, group_of, posterior_of, scale_of, window_of
from rmpp.fit.observed import to_unit
from rmpp.models.joint.events import Events, binned, gather
from rmpp.scores.events import events_of

_BINS, _DRAWS = 24, 20


def check(fit: xr.DataTree) -> xr.Dataset:
    """Compare each process, and each channel, with what a joint fit predicts.

    A process fits poorly if its events depart from its fitted rate by more than the dispersion
    allows. It does so too if its warp or the shape of its gain is extreme beside the others', or
    for `register_new` beside the fitted prior. Its number of events is not judged. The tests allow
    for how many are made, so data that follow the model rarely have any process named. The fit
    comes from `register_joint` or `register_new`.

    Returns
    -------
    xarray.Dataset
        By process: ``fits_poorly``, and the p-values ``p_events`` and ``p_curves`` of the two
        tests. By channel: ``channel_fits_poorly`` and ``channel_p_events``. By process and bin of
        observed time: ``residual``, the events beyond those predicted, in standard deviations.

    Notes
    -----
    A very poor process can get its channels named, and the reverse. Several processes that are
    extreme in the same way can hide each other.

    Examples
    --------
    >>> times = np.random.default_rng(1).normal([[5]] * 9 + [[8]], 0.4, (10, 60))
    >>> result = check(rmpp.register_joint(times, window=(0, 10), seed=1, diagnose=False))
    >>> result["process"][result["fits_poorly"]].values
    array([9])
    """
    labels, window = posterior_of(fit)["process"].values, window_of(fit)
    curves, events, dispersion = reopen(fit).curves, _events(fit), fit.attrs["dispersion"]
    p_events, p_channels = misfit.of_events(curves.posterior, events, dispersion)
    stored = group_of(fit, "joint").get("p_curves")  # register_new alone knows its covariates
    p_curves = misfit.of_curves(curves.posterior, events) if stored is None else np.ravel(stored)

    edges, some = np.linspace(0, 1, _BINS + 1), slice(None, None, 1 + curves.shape[0] // _DRAWS)
    expected = np.diff(curves.draws(some).cdf(edges).mean(axis=0)) * np.diff(events.first)[:, None]
    time = events.low + np.random.default_rng(0).random(events.low.size) * events.width
    found = binned(time, _BINS, events.process, labels.size)
    # Roots give counts of any size about the same variance (Anscombe, 1948).
    residual = 2 * (np.sqrt(found / dispersion + 3 / 8) - np.sqrt(expected / dispersion + 3 / 8))
    residual[(edges[1:] <= events.window[:, :1]) | (edges[:-1] >= events.window[:, 1:])] = np.nan
    middles = np.linspace(*window, 2 * _BINS + 1)[1::2]
    return xr.Dataset(
        {
            "fits_poorly": ("process", misfit.is_poor(p_events, p_curves)),
            "p_events": ("process", p_events),
            "p_curves": ("process", p_curves),
            "channel_fits_poorly": ("channel", misfit.is_poor(p_channels)),
            "channel_p_events": ("channel", p_channels),
            "residual": (("process", "time"), residual),
        },
        {
            "process": labels,
            "channel": channels_of(fit),
            "time": ("time", middles, scale_of(fit).attrs("observed time")),
        },
        fit.attrs,
    )


def _events(fit: xr.DataTree) -> Events:
    """The events of the fit's processes and channels, as the model took them."""
    table, group, window = events_of(fit), group_of(fit, "joint"), window_of(fit)
    for name in ("process", "channel"):
        table[name] = pd.Index(group[name].values).get_indexer(pd.Index(table[name]))
    table, design = table.sort_values("process", kind="stable"), design_in(fit)
    return gather(
        to_unit(table["observed"].to_numpy(), window),
        table["process"].to_numpy(),
        table["channel"].to_numpy(),
        group.sizes["channel"],
        to_unit(group["window"].values, window),
        fit.attrs["rounding"] / np.ptp(window),
        design and design.standardised,
    )

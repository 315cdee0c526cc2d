"""Whether the joint model fits each process and each channel."""

import numpy as np
import xarray as xr

from rmpp.fit.joint import misfit
from rmpp.fit.joint.building import design_in, reopen
from rmpp.fit.joint.unit import events_in
from rmpp.fit.parts import channels_of, group_of, has_counts, processes_of, scale_of, window_of
from rmpp.models.joint.events import binned
from rmpp.models.joint.rounding import spread_out

_BINS = 24
_FINER = 8
_DRAWS = 20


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
        ``p_curves`` is NaN in a fit of fewer than three processes, which has too few to compare.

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
    labels = processes_of(fit)
    window = window_of(fit)
    curves = reopen(fit).curves
    events, width = events_in(fit)
    p_events, p_channels = misfit.of_events(curves.posterior, events, width)
    group = group_of(fit, "joint")
    if "p_curves" in group:  # register_new alone knows its covariates
        p_curves = np.ravel(group["p_curves"])
    else:
        design = design_in(fit)
        covariates = design.standardised if design else np.empty((labels.size, 0))
        p_curves = misfit.of_curves(curves.posterior, events, covariates)

    edges = np.linspace(0, 1, _BINS + 1)
    few = curves.draws(slice(None, None, 1 + curves.shape[0] // _DRAWS))
    fine = np.linspace(0, 1, _FINER * _BINS + 1)
    share = np.diff(few.cdf(fine).mean(axis=0))
    if not events.effort.is_even:
        share *= np.diff(events.effort.up_to(fine))
    share = share.reshape(-1, _BINS, _FINER).sum(axis=2)
    # The weights of counts already allow for their dispersion.
    are_counts = has_counts(fit)
    weight = events.weight if are_counts else None
    dispersion = 1 if are_counts else fit.attrs["dispersion"]
    time = spread_out(events.time, events.time + width)
    counts = binned(time, _BINS, events.process, labels.size, weight)
    expected = share * (counts.sum(axis=1) / (share.sum(axis=1) + 1e-300))[:, np.newaxis]
    # Roots give counts of any size about the same variance (Anscombe, 1948).
    residual = 2 * (np.sqrt(counts / dispersion + 3 / 8) - np.sqrt(expected / dispersion + 3 / 8))
    residual[np.diff(events.effort.up_to(edges)) <= 0] = np.nan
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

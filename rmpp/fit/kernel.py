"""Fits by the kernel estimator of Panaretos and Zemel."""

from typing import Any

import xarray as xr

from rmpp.fit.building import build, check_size
from rmpp.fit.inputs import (
    pooled_events,
    to_unit,
    unit_processes,
)
from rmpp.fit.model import FittedModel
from rmpp.fit.parts import processes_of, window_of
from rmpp.models import kernel


def register_kernel(
    events: Any, *, window: Any = None, bandwidth: Any = None, grid: int = 129
) -> xr.DataTree:
    """Register with kernel estimates of the distribution functions (Panaretos and Zemel, 2016).

    The kernel is normal, and reflected at the window's ends so that no mass is lost.

    Parameters
    ----------
    events, window, grid
        As in `register`.
    bandwidth : float or duration, optional
        The kernel's standard deviation, in the events' units. The default is the median over the
        processes of Silverman's rule of thumb.

    Returns
    -------
    xarray.DataTree
        A fit with one chain and one draw, which every score and plot takes. Its ``k`` and
        ``alpha`` are NaN.

    Examples
    --------
    >>> fit = register_kernel([[3, 4], [6, 7]], window=(0, 10), bandwidth=0.3)
    >>> fit.posterior["registered"].values.round(2)
    array([[[4.5, 5.5, 4.5, 5.5]]])
    """
    observed = pooled_events(events, window)
    check_size(observed, 1, grid)
    processes = unit_processes(observed)
    width = observed.width
    if bandwidth is None:
        bandwidth = kernel.rule_of_thumb(processes) * width
    else:
        bandwidth = observed.scale.length(bandwidth, "bandwidth")
        if not kernel.NARROWEST <= bandwidth / width <= kernel.WIDEST:
            raise ValueError(
                f"bandwidth is in the events' units, and for this window must lie between "
                f"{kernel.NARROWEST * width:g} and {kernel.WIDEST * width:g}, not {bandwidth:g}."
            )
    curves = kernel.Smoothed(processes, bandwidth / width)
    attrs = {"method": "kernel", "bandwidth": float(bandwidth)}
    return build(observed, FittedModel(curves), grid, attrs)


def reopen(fit: xr.DataTree) -> FittedModel:
    labels = processes_of(fit)
    window = window_of(fit)
    observed = fit["observed_data"].dataset
    times = observed["event_time"].values
    owner = observed["event_process"].values
    processes = [to_unit(times[owner == label], window) for label in labels]
    bandwidth = fit.attrs["bandwidth"] / (window[1] - window[0])
    return FittedModel(kernel.Smoothed(processes, bandwidth), has_posterior=False)

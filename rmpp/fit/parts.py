"""The parts of a fit, or of a selection from one, whichever model made it."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from rmpp.events import TimeScale
from rmpp.events.periods import of_windows
from rmpp.fit.schema import SCHEMA, SELECTABLE


def posterior_of(fit: xr.DataTree) -> xr.Dataset:
    if not isinstance(fit, xr.DataTree) or "rmpp_format" not in fit.attrs:
        raise TypeError(
            f"Expected a whole fit, as register or load returns it, not this {type(fit).__name__}."
        )
    return group_of(fit, "posterior")


def group_of(fit: xr.DataTree, name: str) -> xr.Dataset:
    """A group with its dimensions in order, and with any that a selection has dropped put back."""
    group = fit[name].to_dataset()
    coords = dict(group.coords.variables)
    variables = {}
    for key in group.data_vars:
        variable = group.variables[key]
        described = SCHEMA.get(f"{name}/{key}")
        for dimension in SELECTABLE:
            if described and dimension in described.dimensions:
                variable = _with_dimension(variable, dimension, group)
                coords[dimension] = coords[dimension].set_dims(dimension)
        variables[key] = variable.transpose(*SELECTABLE, ..., missing_dims="ignore")
    return xr.Dataset(variables, coords)


def _with_dimension(variable: xr.Variable, dimension: str, group: xr.Dataset) -> xr.Variable:
    if dimension not in group.coords:
        raise ValueError(
            f"This fit has lost its dimension {dimension!r}, as when it is averaged or renamed. "
            "Pass the whole fit or a selection from it, and reduce the result."
        )
    if dimension in variable.dims:
        return variable
    if group[dimension].ndim:
        raise ValueError(f"This fit's {dimension!r} was stacked or reshaped. Pass the whole fit.")
    return variable.set_dims((dimension, *variable.dims))


def draws_in(fit: xr.DataTree) -> int:
    """Of all chains together."""
    sizes = posterior_of(fit).sizes
    return sizes["chain"] * sizes["draw"]


def thinned(fit: xr.DataTree, most: int) -> xr.DataTree:
    """About so many evenly spaced draws, or all if there are fewer."""
    step = math.ceil(draws_in(fit) / most)
    return fit.isel(draw=slice(None, None, step), missing_dims="ignore")


def processes_of(fit: xr.DataTree) -> np.ndarray:
    return posterior_of(fit)["process"].values


def holds_every_process(fit: xr.DataTree) -> bool:
    """A selection of processes still has the events of all."""
    owners = fit["observed_data"].dataset["event_process"].values
    return bool(np.isin(owners, processes_of(fit)).all())


def channels_of(fit: xr.DataTree) -> np.ndarray:
    posterior = posterior_of(fit)
    return posterior["channel"].values if "channel" in posterior.coords else np.array(["all"])


def locked_channels(fit: xr.DataTree) -> np.ndarray:
    """The labels of the channels that are time-locked, so that their events are not moved."""
    if "joint" not in fit.children:
        return np.empty(0)
    return channels_of(fit)[group_of(fit, "joint")["locked"].values]


def has_counts(fit: xr.DataTree) -> bool:
    return "overdispersion" in fit.attrs


def window_of(fit: xr.DataTree | xr.Dataset) -> tuple[float, float]:
    start, end = fit.attrs["window"]
    return float(start), float(end)


def windows_of(fit: xr.DataTree) -> np.ndarray:
    """By process and end."""
    if "joint" in fit.children:
        return group_of(fit, "joint")["window"].values
    return np.tile(window_of(fit), (processes_of(fit).size, 1))


def periods_of(fit: xr.DataTree) -> pd.DataFrame:
    """When the fit's processes were observed, with any effort and any weights of counts."""
    if "periods" not in fit.children:
        return of_windows(processes_of(fit), windows_of(fit))
    columns = {name: x.values for name, x in fit["periods"].data_vars.items()}
    periods = pd.DataFrame(columns).rename(columns={"owner": "process"})
    return periods[periods["process"].isin(processes_of(fit))]


def scale_of(fit: xr.DataTree | xr.Dataset) -> TimeScale:
    attrs = fit.attrs
    return TimeScale(attrs["time_kind"], attrs.get("time_unit", ""), attrs.get("year_start", ""))

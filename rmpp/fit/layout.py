"""The one place where arrays on the unit interval meet labels, units and xarray."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.events import TimeScale
from rmpp.fit.answers import Answers
from rmpp.fit.observed import Observed, to_unit
from rmpp.transport.averaging import stretch

FORMAT_VERSION = 1
BY_DRAW = ("chain", "draw")
BY_PROCESS = (*BY_DRAW, "process")
CONTENTS = (
    *("posterior/k", "posterior/alpha", "posterior/warp", "posterior/frechet_cdf"),
    *("observed_data/event_time", "observed_data/event_process"),
)

Variables = Mapping[str, tuple[tuple[str, ...], np.ndarray]]
"""Dimensions and values by "group/name". In the values, the chains lie end to end."""


def check_size(observed: Observed, draws: int, grid: int, own_numbers: float = 0) -> None:
    grid, processes = checks.whole_number("grid", grid, least=3), observed.labels.size
    numbers = (processes + 1) * grid + observed.event_time.size + 3 * processes + own_numbers
    checks.result_size(8 * draws * numbers, "Lower draws, chains or grid.")


def build(
    observed: Observed,
    answers: Answers,
    chains: int,
    grid: int,
    attrs: Mapping[str, Any],
    workers: Workers,
    own: Variables | None = None,
) -> xr.DataTree:
    """Ask a model for what every fit holds, add the model's `own` variables, and label it all."""
    window, scale = observed.window, observed.scale
    unit_grid, unit_events = np.linspace(0, 1, grid), to_unit(observed.event_time, window)
    moved = answers.move(unit_grid, unit_events, observed.event_index, workers, window)
    variables: Variables = {
        "posterior/k": (BY_PROCESS, np.full(moved.warp.shape[:2], np.nan)),
        "posterior/alpha": (BY_PROCESS, np.full(moved.warp.shape[:2], np.nan)),
        "posterior/warp": ((*BY_PROCESS, "time"), moved.warp),
        "posterior/frechet_cdf": ((*BY_DRAW, "time"), moved.frechet_cdf),
        "posterior/registered": ((*BY_DRAW, "event"), moved.registered),
        "observed_data/event_time": (("event",), observed.event_time),
        "observed_data/event_process": (("event",), observed.labels[observed.event_index]),
        **(own or {}),
    }
    coords = {
        "chain": np.arange(chains),
        "draw": np.arange(len(moved.warp) // chains),
        "process": observed.labels,
        "time": stretch(unit_grid, window),
        "event": np.arange(unit_events.size),
    }
    about = {
        "rmpp_format": FORMAT_VERSION,
        "rmpp_version": version("rmpp"),
        "window": np.array(window),
        "time_kind": scale.kind,
        **({"time_unit": scale.unit} if scale.unit else {}),
        **({"year_start": scale.year_start} if scale.year_start else {}),
        **attrs,
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **_grouped(variables, coords)})


def _grouped(variables: Variables, coords: Mapping[str, np.ndarray]) -> dict[str, xr.Dataset]:
    groups: dict[str, xr.Dataset] = {}
    for path, (dimensions, values) in variables.items():
        group, name = path.split("/")
        if dimensions[0] == "chain":
            values = values.reshape(coords["chain"].size, coords["draw"].size, *values.shape[1:])
        labels = {each: coords[each] for each in dimensions if each in coords}
        groups.setdefault(group, xr.Dataset())[name] = xr.DataArray(values, labels, dimensions)
    return groups


def posterior_of(fit: xr.DataTree) -> xr.Dataset:
    """The posterior group, with any dimension that a selection has dropped put back."""
    if not isinstance(fit, xr.DataTree) or "rmpp_format" not in fit.attrs:
        raise TypeError(
            f"Expected a whole fit, as register or load returns it, not this {type(fit).__name__}."
        )
    return group_of(fit, "posterior")


def window_of(fit: xr.DataTree) -> tuple[float, float]:
    start, end = fit.attrs["window"]
    return float(start), float(end)


def scale_of(fit: xr.DataTree) -> TimeScale:
    attrs = fit.attrs
    return TimeScale(attrs["time_kind"], attrs.get("time_unit", ""), attrs.get("year_start", ""))


def group_of(fit: xr.DataTree, name: str) -> xr.Dataset:
    group = fit[name].to_dataset()
    holders: dict[str, tuple[str, ...]] = {"process": ("k", "alpha", "warp", "start", "atoms")}
    holders["chain"] = holders["draw"] = (*holders["process"], "frechet_cdf", "registered")
    for dimension in reversed(BY_PROCESS):
        if dimension not in group.dims:
            names = [name for name in holders[dimension] if name in group]
            group = (
                group[names]
                .expand_dims(dimension)
                .merge(group.drop_vars([*names, dimension]), compat="override")
            )
    return group.transpose(*BY_PROCESS, ...)

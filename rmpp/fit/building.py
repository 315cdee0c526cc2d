"""The one place where arrays on the unit interval meet labels, units and xarray."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp.events import TimeScale
from rmpp.events.observed import Observed
from rmpp.fit.inputs import to_unit
from rmpp.fit.model import FittedModel
from rmpp.fit.schema import FORMAT_VERSION, SCHEMA
from rmpp.transport.averaging import stretch

Variables = Mapping[str, np.ndarray]
"""Values by "group/name", with the chains end to end."""


def check_size(observed: Observed, draws: int, grid: int, more_numbers: float = 0) -> None:
    grid = arguments.whole_number("grid", grid, least=3)
    processes = observed.labels.size
    numbers = (processes + 1) * grid + observed.event_time.size + 3 * processes + more_numbers
    cure = "Lower draws, chains or grid, or use register_joint."
    arguments.result_size(8 * draws * numbers, cure)


def build(
    observed: Observed,
    model: FittedModel,
    grid: int,
    attrs: Mapping[str, Any],
    more_variables: Variables | None = None,
    more_coords: Mapping[str, np.ndarray] | None = None,
    with_events: bool = True,
) -> xr.DataTree:
    """Ask a model for what every fit holds, add the model's own variables, and label it all."""
    unit_grid = np.linspace(0, 1, grid)
    unit_events = to_unit(observed.event_time, observed.window)
    stored = slice(None if with_events else 0)
    moved = model.move(
        unit_grid, unit_events[stored], observed.event_index[stored], observed.window
    )
    variables = {
        "posterior/k": np.full(moved.warp.shape[:2], np.nan),
        "posterior/alpha": np.full(moved.warp.shape[:2], np.nan),
        "posterior/warp": moved.warp,
        "posterior/frechet_cdf": moved.frechet_cdf,
        "posterior/registered": moved.registered,
        "observed_data/event_time": observed.event_time,
        "observed_data/event_process": observed.labels[observed.event_index],
        **(more_variables or {}),
    }
    if not with_events:
        del variables["posterior/registered"]
    chains = attrs.get("chains", 1)
    coords = {
        "chain": np.arange(chains),
        "draw": np.arange(len(moved.warp) // chains),
        "process": observed.labels,
        "time": stretch(unit_grid, observed.window),
        "event": np.arange(unit_events.size),
        **(more_coords or {}),
    }
    attrs = {
        "rmpp_format": FORMAT_VERSION,
        "rmpp_version": version("rmpp"),
        **time_attributes(observed),
        **attrs,
    }
    groups = _groups(variables, coords, observed.scale)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def time_attributes(observed: Observed) -> dict[str, Any]:
    """What `window_of` and `scale_of` read."""
    scale = observed.scale
    attrs = {"time_kind": scale.kind, "time_unit": scale.unit, "year_start": scale.year_start}
    return {"window": np.array(observed.window)} | {name: x for name, x in attrs.items() if x}


def _groups(
    variables: Variables, coords: Mapping[str, np.ndarray], scale: TimeScale
) -> dict[str, xr.Dataset]:
    """With the attributes from which xarray's plots label themselves."""
    axes = {name: xr.Variable(name, values, {"long_name": name}) for name, values in coords.items()}
    axes["time"].attrs = scale.attrs("registered time")
    groups: dict[str, dict[str, xr.Variable]] = {}
    for path, values in variables.items():
        dimensions, long_name, unit = SCHEMA[path]
        if dimensions[0] == "chain":
            values = values.reshape(axes["chain"].size, axes["draw"].size, *values.shape[1:])
        attrs = {"long_name": long_name} if long_name else {}
        if unit:
            attrs = scale.attrs(long_name, per=unit == "rate")
        group, name = path.split("/")
        members = groups.setdefault(group, {})
        members[name] = xr.Variable(dimensions, values, attrs)
        members.update({each: axes[each] for each in dimensions if each in axes})
    return {group: xr.Dataset(members) for group, members in groups.items()}

"""The joint model's draws as a labelled fit, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp.events.observed import Observed
from rmpp.fit.building import Variables, build
from rmpp.fit.inputs import to_unit
from rmpp.fit.joint.covariates import Design
from rmpp.fit.joint.model import JointModel
from rmpp.fit.joint.unit import UnitEvents, channels_in
from rmpp.fit.parts import group_of, posterior_of
from rmpp.fit.schema import BY_PROCESS, SCHEMA
from rmpp.models.joint.curves import ProcessCurves
from rmpp.models.joint.draws import Draws, Hyperparameters, at_knots, in_bins
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.spells import LAGS

WARPS = ("shift", "linear", "smooth")
STORED = {name: SCHEMA[f"joint/{name}"].dimensions for name in Draws._fields[2:]}
"""The dimensions of the model's draws, which the group ``joint`` holds."""

_OF_GAINS = ("gain", "centre_gain", "size_effect")
_DESCRIBED = ("column", "category", "baseline", "mean", "sd")
_DRAWS = 250
_FEWEST_DRAWS = 10
_FEWEST_POINTS = 65
_MOST_POINTS = 257
_USUAL_BYTES = 0.3e9
_MANY_EVENTS = 300_000
_MOST_EVENT_BYTES = 0.25e9


def sizes(
    observed: Observed,
    covariates: int,
    mesh: Mesh,
    chains: int,
    draws: int | None,
    grid: int | None,
) -> tuple[int, int]:
    """The draws per chain and the grid: as given, or as many as the resolution and memory suit."""
    processes = observed.labels.size
    curves = channels_in(observed).size + 2 * covariates

    def size(draws: int, grid: int) -> float:
        on_grid = (12 * processes + 8 * curves + 8) * grid
        on_mesh = 12 * processes * (mesh.length + 3) + 4 * curves * mesh.length * mesh.bins
        return chains * draws * (on_grid + on_mesh)

    # Very many events need memory of their own while the fit is made.
    usual = _USUAL_BYTES * (0.6 if observed.event_time.size > _MANY_EVENTS else 1)
    if grid is None:
        grid = int(np.clip(1 + mesh.segments * mesh.bins * 2 // 3, _FEWEST_POINTS, _MOST_POINTS))
        while grid > _FEWEST_POINTS and size(draws or _DRAWS, grid) > usual:
            grid = grid // 2 + 1
    if draws is None:
        draws = int(np.clip(usual // size(1, grid), _FEWEST_DRAWS, _DRAWS))
    arguments.result_size(size(draws, grid), "Lower draws, chains or grid.")
    return draws, grid


def build_joint(
    observed: Observed,
    posterior: Draws,
    unit: UnitEvents,
    weight: np.ndarray,
    design: Design,
    has_gain: bool,
    grid: int,
    attrs: Mapping[str, Any],
) -> xr.DataTree:
    """The `weight` is that of each of the unit's events, as the fit has left it."""
    channels = channels_in(observed)
    counts = np.zeros((observed.labels.size, channels.size))
    np.add.at(counts, (observed.event_index, observed.event_channel), observed.multiplicity)
    windows = to_unit(observed.windows, observed.window)
    model = JointModel(ProcessCurves(posterior, counts, windows))
    times = np.linspace(0, 1, grid)
    width = observed.width

    template = model.patterns(times)
    template /= width
    variables = {
        "posterior/template": template,
        "posterior/warp_scale": width * posterior.mapped(_scale, 32),
        "observed_data/event_channel": channels[observed.event_channel],
        "joint/count": counts,
        "joint/window": observed.windows,
        "joint/locked": posterior.locked,
        "joint/weight": unit.as_observed(weight).astype(np.float32),
        "joint/rounding": unit.step,
    }
    if observed.periods is not None:
        periods = observed.periods.rename(columns={"process": "owner"})
        variables |= {f"periods/{name}": np.array(x.tolist()) for name, x in periods.items()}
    if unit.noise is not None:
        variables["observed_data/event_count"] = observed.multiplicity
        variables["periods/weight"] = unit.noise.weight
        attrs = {**attrs, "overdispersion": unit.noise.overdispersion}
    for name, dimensions in STORED.items():
        if (has_gain or name not in _OF_GAINS) and (design.names or "covariate" not in dimensions):
            variables[f"joint/{name}"] = getattr(posterior, name)
    if has_gain:
        gain = posterior.mapped(lambda block: block.relative_gain(times).astype(np.float32), grid)
        variables["posterior/gain"] = gain
    if design.names:
        variables |= _effects(posterior, design, has_gain, times, width)

    attrs = {
        "method": "joint",
        "ends": "free" if posterior.padding else "pinned",
        "padding": posterior.padding,
        "rounding": float(unit.step.max(initial=0)),
        **attrs,
    }
    coords = {
        "channel": channels,
        "covariate": np.array(design.names),
        "hyperparameter": np.array(Hyperparameters._fields),
    }
    with_events = 8 * len(posterior.warp) * observed.event_time.size <= _MOST_EVENT_BYTES
    fit = build(observed, model, grid, attrs, variables, coords, with_events)
    if with_events:
        is_locked = posterior.locked[observed.event_channel]
        registered = fit["posterior"].dataset["registered"].values
        registered[..., is_locked] = observed.event_time[is_locked]
    return fit


def _scale(posterior: Draws) -> np.ndarray:
    """By draw, the root mean square of how far the warps move a time."""
    times = (np.arange(32) + 0.5) / 32
    return np.sqrt(np.square(posterior.observed(times) - times).mean(axis=(1, 2)))


def _effects(
    posterior: Draws, design: Design, has_gain: bool, times: np.ndarray, width: float
) -> Variables:
    place, _ = posterior.places(times)
    sd = design.sd[:, np.newaxis]
    effect = at_knots(posterior.effect, place) * width / sd
    if not posterior.padding:
        effect[..., [0, -1]] = 0
    variables = {
        "posterior/effect": effect,
        "covariates/value": design.values,
        **{f"covariates/{name}": getattr(design, name) for name in _DESCRIBED},
    }
    if has_gain:
        variables["posterior/size_effect"] = in_bins(posterior.size_effect, place) / sd
    return variables


def design_in(fit: xr.DataTree) -> Design | None:
    if "covariates" not in fit.children:
        return None
    group = group_of(fit, "covariates")
    return Design(*(group[name].values for name in ("value", *_DESCRIBED)))


def reopen(fit: xr.DataTree) -> JointModel:
    if "joint" not in fit.children:
        raise ValueError(
            "This needs the templates that the processes share, and this fit has none. Make it "
            "with register_joint."
        )
    group = group_of(fit, "joint")
    lengths = _checked_lengths(fit, group)
    arrays = {}
    for name, dimensions in STORED.items():
        shape = lengths["chain"] * lengths["draw"], *(lengths[each] for each in dimensions[2:])
        if name in group:
            arrays[name] = group[name].values.reshape(shape)
        else:
            arrays[name] = np.broadcast_to(np.float32(name in ("gain", "centre_gain")), shape)
    posterior = Draws(fit.attrs["padding"], np.array(group["locked"], bool), **arrays)
    window = fit.attrs["window"]
    windows = to_unit(group["window"].values, window)
    curves = ProcessCurves(posterior, group["count"].values, windows)
    return JointModel(curves)


def mesh_of(fit: xr.DataTree) -> Mesh:
    segments = int(fit.attrs["segments"])
    padding = round(fit.attrs["padding"] * segments)
    return Mesh(segments, padding, fit["joint"].sizes["bin"] // (segments + 2 * padding))


def _checked_lengths(fit: xr.DataTree, group: xr.Dataset) -> dict[Any, int]:
    """The length of each dimension, which compiled code then takes on trust."""
    held = posterior_of(fit).sizes
    length = mesh_of(fit).length
    lengths = {"segment": length, "covariate": 0, **group.sizes}
    wanted = {name: held[name] for name in (*BY_PROCESS, "channel")}
    wanted |= {"end": 2, "lag": LAGS.size - 1, "hyperparameter": len(Hyperparameters._fields)}
    pieces = np.array([lengths["knot"] - 1, lengths["segment"], lengths["bin"]])
    is_free = fit.attrs["ends"] == "free"
    is_whole = (pieces > 0).all() and not (pieces % length).any()
    if wanted.items() <= lengths.items() and is_whole and is_free == (fit.attrs["padding"] > 0):
        return lengths
    raise ValueError(
        "The fit's posterior and joint groups do not match. Select from the whole fit, as in "
        "fit.isel(draw=slice(100)), and not from one of its groups."
    )

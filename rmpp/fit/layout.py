"""The one place where arrays on the unit interval meet labels, units and xarray."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support.workers import Workers
from rmpp.events import PointProcesses, TimeScale
from rmpp.models.bernstein.mixture import Mixtures
from rmpp.models.kernel import Smoothed
from rmpp.transport.averaging import Curves, stretch, transport

FORMAT_VERSION = 1
BY_PROCESS = ("chain", "draw", "process")


@dataclass(frozen=True)
class Observed:
    """Processes in the user's units, with their events laid end to end."""

    labels: np.ndarray
    event_time: np.ndarray
    event_index: np.ndarray  # of each event's process
    window: tuple[float, float]
    scale: TimeScale

    @classmethod
    def of(cls, events: PointProcesses) -> "Observed":
        sizes = [times.size for times in events.values()]
        index = np.repeat(np.arange(len(events)), sizes)
        times = np.concatenate(list(events.values()))
        return cls(np.array(list(events)), times, index, events.window, events.scale)

    def unit_processes(self) -> list[np.ndarray]:
        starts = self.event_index.searchsorted(np.arange(1, self.labels.size))
        return np.split(to_unit(self.event_time, self.window), starts)


def to_unit(times: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    return (times - window[0]) / (window[1] - window[0])


def build(
    observed: Observed,
    curves: Curves,
    alpha: np.ndarray,
    chains: int,
    grid: int,
    attrs: Mapping[str, Any],
    workers: Workers,
) -> xr.DataTree:
    """Transport the curves, whose chains lie end to end, and label everything."""

    def by_chain(values: np.ndarray) -> np.ndarray:
        return values.reshape(chains, len(values) // chains, *values.shape[1:])

    window, scale = observed.window, observed.scale
    unit_grid, unit_events = np.linspace(0, 1, grid), to_unit(observed.event_time, window)
    moved = transport(curves, unit_grid, unit_events, observed.event_index, workers, window)
    coords = {"chain": np.arange(chains), "draw": np.arange(len(alpha) // chains)}
    coords["process"], event = observed.labels, {"event": np.arange(unit_events.size)}
    k = curves.k if isinstance(curves, Mixtures) else np.full(curves.shape, np.nan)
    groups = {
        "posterior": xr.Dataset(
            {
                "k": (BY_PROCESS, by_chain(k)),
                "alpha": (BY_PROCESS, by_chain(alpha)),
                "warp": ((*BY_PROCESS, "time"), by_chain(moved.warp)),
                "frechet_cdf": (("chain", "draw", "time"), by_chain(moved.frechet_cdf)),
                "registered": (("chain", "draw", "event"), by_chain(moved.registered)),
            },
            {**coords, "time": stretch(unit_grid, window), **event},
        ),
        "observed_data": xr.Dataset(
            {
                "event_time": ("event", observed.event_time),
                "event_process": ("event", observed.labels[observed.event_index]),
            },
            event,
        ),
    }
    if isinstance(curves, Mixtures):
        groups["mixture"] = xr.Dataset(
            {
                "start": (BY_PROCESS, by_chain(curves.start)),
                "atoms": (BY_PROCESS, by_chain(curves.atoms)),
                "bin": ("atom", curves.bin),
                "weight": ("atom", curves.weight),
            },
            coords,
        )
    about = {
        "rmpp_format": FORMAT_VERSION,
        "rmpp_version": version("rmpp"),
        "window": np.array(window),
        "time_kind": scale.kind,
        **({"time_unit": scale.unit} if scale.unit else {}),
        **({"year_start": scale.year_start} if scale.year_start else {}),
        **attrs,
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **groups})


def posterior_of(fit: xr.DataTree) -> xr.Dataset:
    """The posterior group, with any dimension that a selection has dropped put back."""
    if not isinstance(fit, xr.DataTree) or "rmpp_format" not in fit.attrs:
        raise TypeError(
            f"Expected a whole fit, as register or load returns it, not this {type(fit).__name__}."
        )
    return _with_all_dimensions(fit["posterior"].to_dataset())


def window_of(fit: xr.DataTree) -> tuple[float, float]:
    start, end = fit.attrs["window"]
    return float(start), float(end)


def scale_of(fit: xr.DataTree) -> TimeScale:
    attrs = fit.attrs
    return TimeScale(attrs["time_kind"], attrs.get("time_unit", ""), attrs.get("year_start", ""))


def curves_of(fit: xr.DataTree) -> Curves:
    """The distribution functions of a fit on the unit interval, its chains end to end."""
    posterior, window = posterior_of(fit), window_of(fit)
    if "mixture" not in fit.children:
        times, owner = (
            fit["observed_data"].dataset[name].values for name in ("event_time", "event_process")
        )
        processes = [to_unit(times[owner == label], window) for label in posterior.process.values]
        return Smoothed(processes, fit.attrs["bandwidth"] / (window[1] - window[0]))
    mixture = _with_all_dimensions(fit["mixture"].to_dataset())

    def by_draw(variable: xr.DataArray) -> np.ndarray:
        return variable.transpose(*BY_PROCESS).values.reshape(-1, posterior.sizes["process"])

    curves = Mixtures(
        by_draw(posterior["k"]),
        by_draw(mixture["start"]),
        by_draw(mixture["atoms"]),
        mixture["bin"].values,
        mixture["weight"].values,
    )
    if not curves.are_consistent():
        raise ValueError(
            "The fit's posterior and mixture groups do not match. Select from the whole fit, as in "
            "fit.isel(draw=slice(100)), and not from one of its groups."
        )
    return curves


def _with_all_dimensions(group: xr.Dataset) -> xr.Dataset:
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

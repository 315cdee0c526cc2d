"""Fits in older formats become the present one here, and no other code knows of them.

Formats 2 and 3 held joint fits as coefficients: of cosines for the warps and gains, and of cubic
B-splines for the log templates. Each draw's curves are evaluated once, finely and in its registered
time. The group ``posterior`` stays as it was.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from rmpp.fit.joint.building import STORED
from rmpp.fit.parts import group_of
from rmpp.fit.schema import FORMAT_VERSION
from rmpp.models.joint.amplitude import FLAT_SHAPE
from rmpp.models.joint.draws import Hyperparameters
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import HYPERPRIORS
from rmpp.models.joint.spells import LAGS

_SEGMENTS = 12  # on which new processes are registered
_FEWEST_PIECES = 16  # in each of those, so that no time moves by a thousandth of the window
_STEPS = 16  # straight pieces that stand for a warp's parabola in one of its old cells
_GAIN_CELLS = 32  # in a unit of time
_SPLINES = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


class _Basis(NamedTuple):
    free: int  # 0 for pinned ends, 1 for a shift, and 2 for a shift and a stretch
    terms: int
    pieces: int
    padding: float
    pivot: float

    @property
    def cells(self) -> int:
        return max(8 * self.terms // 3, 16)

    def edges(self, cells: int) -> np.ndarray:
        margin = int(cells * self.padding + 1e-9)
        return np.arange(-margin, cells + margin + 1) / cells


def migrated(fit: xr.DataTree) -> xr.DataTree:
    if fit.attrs["rmpp_format"] == FORMAT_VERSION:
        return fit
    if fit.attrs["method"] == "joint":
        fit = _from_coefficients(fit)
    fit.attrs["rmpp_format"] = FORMAT_VERSION
    return fit


def _from_coefficients(fit: xr.DataTree) -> xr.DataTree:
    attrs = fit.attrs
    attrs.setdefault("warps", "smooth")
    old = group_of(fit, "joint")
    free = 0 if attrs["ends"] == "pinned" else 1 if attrs["warps"] == "shift" else 2
    padding = attrs["padding"] / attrs["pieces"]
    basis = _Basis(free, attrs.pop("terms"), attrs.pop("pieces"), padding, attrs.pop("pivot"))
    pieces = max(_FEWEST_PIECES, basis.cells // 2, basis.pieces // 4)
    mesh = Mesh(_SEGMENTS, int(np.ceil(padding * _SEGMENTS)), pieces)
    attrs |= {"segments": mesh.segments, "padding": mesh.padding / mesh.segments}

    if "locked" not in old:
        old["locked"] = "channel", np.zeros(old.sizes["channel"], bool)
    chains = old.sizes["chain"]
    draws = old.sizes["draw"]
    arrays = {str(name): each.values for name, each in old.items() if "draw" in each.dims}
    origin = np.ravel(old.get("origin", 0))
    converted = []
    for index in np.ndindex(chains, draws):
        draw = {name: values[index] for name, values in arrays.items()}
        converted.append(
            _draw(draw, basis, mesh, old["locked"].values, origin, attrs["dispersion"])
        )

    new = old[[name for name in ("count", "window", "locked", "p_curves") if name in old]]
    for name in converted[0]:
        values = np.array([each[name] for each in converted], float if name == "centre" else "f4")
        new[name] = STORED[name], values.reshape(chains, draws, *values.shape[1:])
    new["solution"] = STORED["solution"], np.zeros((chains, draws), np.int8)
    event = fit["observed_data"]["event"]
    new["weight"] = "event", np.full(event.size, 1 / attrs["dispersion"], np.float32)
    new["rounding"] = "event", np.full(event.size, attrs["rounding"])
    coords = {
        name: old[name].values for name in ("chain", "draw", "covariate") if name in old.coords
    }
    coords |= {"event": np.ravel(event), "hyperparameter": np.array(Hyperparameters._fields)}
    fit["joint"] = new.assign_coords(coords)
    return fit


def _draw(
    old: dict[str, np.ndarray],
    basis: _Basis,
    mesh: Mesh,
    locked: np.ndarray,
    origin: np.ndarray,
    dispersion: float,
) -> dict[str, np.ndarray]:
    """One draw. Its templates held at the covariates' `origin`, and now hold at their means."""
    centre = _finely(old["centre_knot"], old["centre_slope"])
    old_time = np.linspace(-basis.padding, 1 + basis.padding, centre.size)
    at_edges = _straight(mesh.edges, centre, old_time)
    at_middles = _straight(mesh.middles, centre, old_time)

    def warps(coefficients: np.ndarray) -> np.ndarray:
        curves = _finely(*_warp_cells(coefficients, basis))
        return np.array([_straight(at_edges, old_time, curve) for curve in curves])

    def gains(at_old_edges: np.ndarray) -> np.ndarray:
        edges = np.linspace(old_time[0], old_time[-1], at_old_edges.shape[1])
        return np.array([np.interp(at_middles, edges, curve) for curve in at_old_edges])

    template = _log_templates(old["template"], at_middles, basis)
    template += np.log(np.diff(at_edges) / mesh.bin_width)
    new = {"warp": warps(old["warp"]), "centre": mesh.edges}
    if "effect" in old:
        mean = old["warp"].mean(axis=0)
        new["effect"] = (warps(mean + old["effect"]) - warps(mean - old["effect"])) / 2
    if "gain" in old:
        order = np.arange(old["gain"].shape[1])
        cosines = np.cos(np.pi * np.outer(order, basis.edges(_GAIN_CELLS)))
        log_size = np.zeros(at_middles.size)
        if "size_effect" in old:
            new["size_effect"] = gains(old["size_effect"] @ cosines)
            log_size = -origin @ new["size_effect"]
        template += log_size
        new["gain"] = gains(np.exp(old["gain"] @ cosines)) / np.exp(log_size)
        new["centre_gain"] = gains(old["centre_gain"][np.newaxis])[0] / np.exp(log_size)
    template[locked] = _log_templates(old["template"][locked], mesh.middles, basis)
    return new | {
        "template": template.clip(-60, 60) - np.log(dispersion),
        "hyperparameters": np.array(_hyperparameters(old, basis)),
        "shape": np.maximum(old.get("shape", 0 * locked), FLAT_SHAPE),
        "echoes": np.zeros((locked.size, LAGS.size - 1)),
    }


def _warp_cells(coefficients: np.ndarray, basis: _Basis) -> tuple[np.ndarray, np.ndarray]:
    """Warps at the edges of their cells, and the rise per cell there, which is straight between."""
    edges = basis.edges(basis.cells)
    cosines = np.cos(np.pi * np.outer(np.arange(1, basis.terms + 1), edges))
    slope = 1 + coefficients[:, basis.free :] @ cosines
    slope = 0.04 + (slope + np.sqrt(slope**2 + 0.3**2)) / 2
    knot = slope.cumsum(axis=1) - slope / 2
    start, pivot, end = (np.abs(edges - time).argmin() for time in (0, basis.pivot, 1))
    stretch = np.exp(coefficients[:, 1:2]) if basis.free > 1 else 1.0
    scale = stretch / (knot[:, [end]] - knot[:, [start]])
    shift = coefficients[:, :1] if basis.free else 0.0
    return basis.pivot + shift + scale * (knot - knot[:, [pivot]]), scale * slope


def _finely(knot: np.ndarray, slope: np.ndarray) -> np.ndarray:
    part = np.arange(_STEPS) / _STEPS
    rate = slope[..., :-1, np.newaxis] + np.diff(slope)[..., np.newaxis] * part / 2
    inner = (knot[..., :-1, np.newaxis] + rate * part).reshape(*knot.shape[:-1], -1)
    return np.concatenate([inner, knot[..., -1:]], axis=-1)


def _straight(at: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolate, and go on straight beyond the ends."""
    piece = (x.searchsorted(at) - 1).clip(0, x.size - 2)
    return y[piece] + (at - x[piece]) * (y[piece + 1] - y[piece]) / (x[piece + 1] - x[piece])


def _log_templates(coefficients: np.ndarray, time: np.ndarray, basis: _Basis) -> np.ndarray:
    pieces = coefficients.shape[1] - 3
    place = ((time + basis.padding) * basis.pieces).clip(0, pieces)
    piece = np.minimum(place.astype(int), pieces - 1)
    splines = np.vander(place - piece, 4, increasing=True) @ _SPLINES.T
    return (coefficients[:, piece[:, np.newaxis] + np.arange(4)] * splines).sum(axis=2)


def _hyperparameters(old: dict[str, np.ndarray], basis: _Basis) -> Hyperparameters:
    """The Markov prior with the old one's variances, and its correlation of neighbouring slopes."""
    bend, corner, decay, shift, stretch = np.exp(old["spread"][:5])
    order = np.arange(1, basis.terms + 1)
    spectrum = (1 + (order / corner) ** 2 / decay) ** -decay
    variances = bend**2 * spectrum / np.sum(spectrum / (np.pi * order) ** 2)
    stretch_variance = stretch**2 if basis.free > 1 else 0.0
    variances = np.append(stretch_variance + 1e-6, variances)
    correlation = np.average(np.cos(np.pi * np.append(0, order) / _SEGMENTS), weights=variances)
    level, gain = np.exp(old["gain_spread"][:2]) if "gain" in old else (1e-3, 0.0)
    return Hyperparameters(
        slope_sd=np.sqrt(variances.sum()),
        memory=-1 / (_SEGMENTS * np.log(np.clip(correlation, 0.1, 0.99))),
        jump_rate=HYPERPRIORS["jump_rate"][0],
        shift_sd=shift,
        pivot=basis.pivot,
        gain_variance=gain**2,
        elasticity=0.0,
        level_shape=1 / level**2,
    )

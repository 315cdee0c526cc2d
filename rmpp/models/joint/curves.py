"""The templates in registered time, and each process's distribution in its own time."""

from typing import NamedTuple

import numpy as np

from rmpp.models import NEGLIGIBLE
from rmpp.models.joint.draws import Draws, Maps
from rmpp.models.joint.space import splines

_STEPS = 6  # of the trapezoid rule in each piece of a template
_VALUES_AT_ONCE = 2**20


class Patterns(NamedTuple):
    """Unnormalised densities and their integrals, by draw, row and edge of a fine grid."""

    height: np.ndarray  # per cell of the warps
    mass: np.ndarray
    steps_per_cell: float

    @classmethod
    def of(cls, draws: Draws) -> "Patterns":
        beta, steps = draws.template, _STEPS * draws.space.pieces_per_cell
        pieces = np.lib.stride_tricks.sliding_window_view(beta, 4, axis=-1)
        height = np.empty((*beta.shape[:2], _STEPS * draws.space.pieces + 1))
        inner = pieces @ splines(np.arange(_STEPS) / _STEPS).T
        height[..., :-1] = inner.reshape(*beta.shape[:2], -1)
        height[..., -1] = pieces[..., -1, :] @ splines(np.array(1.0))
        np.exp(height, out=height)
        # From the middle outwards, since the ends may hold huge masses that no process sees.
        slices, middle = (height[..., 1:] + height[..., :-1]) / (2 * steps), height.shape[-1] // 2
        mass = np.zeros_like(height)
        mass[..., middle + 1 :] = slices[..., middle:].cumsum(axis=-1)
        mass[..., :middle] = -slices[..., middle - 1 :: -1].cumsum(axis=-1)[..., ::-1]
        return cls(height, mass, steps)

    def at(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Density and mass at places by draw, row and point, where one row may stand for all."""
        edge = place * self.steps_per_cell
        last = self.height.shape[-1] - 1
        index = edge.clip(0, last - 1).astype(int)
        part = (edge - index).clip(0, 1)
        left, right = (np.take_along_axis(self.height, index + d, -1) for d in (0, 1))
        height = left + part * (right - left)
        gained = part * (left + height) / (2 * self.steps_per_cell)
        inside = (edge > -1e-6) & (edge < last + 1e-6)
        return height * inside, np.take_along_axis(self.mass, index, -1) + gained


def templates(draws: Draws, registered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Densities and distribution functions by draw, channel and time, with mass 1 on [0, 1]."""
    place, slope = draws.centre.places(np.append(registered, [0.0, 1.0]))
    height, mass = Patterns.of(draws).at(place[:, np.newaxis])
    start, whole = mass[..., -2:-1], np.diff(mass[..., -2:])
    return (height / slope[:, np.newaxis] / whole)[..., :-2], ((mass - start) / whole)[..., :-2]


def small_blocks(draws: Draws, points: int, events: int = 0) -> list[slice]:
    """Runs of draws that are small enough to work on at once."""
    (count, processes, size), (channels, knots) = draws.warp.shape, draws.template.shape[1:]
    values = (processes + channels) * (points + 4 * size) + _STEPS * knots * channels + events
    step = max(1, _VALUES_AT_ONCE // values)
    return [slice(start, start + step) for start in range(0, count, step)]


class ProcessCurves(NamedTuple):
    """Each process's distribution on its window: its channels' mixed by their shares of events."""

    posterior: Draws
    counts: np.ndarray
    window: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.posterior.warp.shape[0], self.posterior.warp.shape[1]

    @property
    def overall_share(self) -> np.ndarray:
        total = self.counts.sum(axis=0) + NEGLIGIBLE
        return total / total.sum()

    def draws(self, rows: slice) -> "ProcessCurves":
        return self._replace(posterior=self.posterior.rows(rows))

    def knots(self) -> np.ndarray:
        return np.linspace(0, 1, max(256, 4 * self.posterior.space.per_unit) + 1)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.minimum((1 - NEGLIGIBLE) * self._both(x)[1] + NEGLIGIBLE * x, 1)

    def density(self, x: np.ndarray) -> np.ndarray:
        return (1 - NEGLIGIBLE) * self._both(x)[0] + NEGLIGIBLE

    def _both(self, x: np.ndarray) -> np.ndarray:
        (start, end), processes = self.window.T[..., np.newaxis], self.shape[1]
        times = np.hstack([x.clip(start, end), start, end])
        owner, events = np.arange(processes).repeat(x.size + 2), self.counts.sum(axis=1)[:, None]
        share = np.where(events > 0, self.counts / np.maximum(events, 1), self.overall_share)
        out = np.empty((2, *self.shape, x.size))
        per_process = x.size + _STEPS * self.posterior.space.pieces
        for rows in small_blocks(self.posterior, per_process):
            draws = self.posterior.rows(rows)
            found = Maps.of(draws.space, draws.warp).places(times.ravel(), owner)
            place, slope = (array.reshape(-1, *times.shape) for array in found)
            patterns = Patterns.of(draws)
            seen = patterns.at(place[:, np.newaxis, :, -1])[1]
            seen -= patterns.at(place[:, np.newaxis, :, -2])[1]
            weight = share / np.maximum(seen.transpose(0, 2, 1), 1e-100)
            mixed = Patterns(weight @ patterns.height, weight @ patterns.mass, patterns[2])
            height, mass = mixed.at(place)
            out[0, rows] = (height / slope)[..., :-2] * ((start <= x) & (x <= end))
            out[1, rows] = (mass[..., :-2] - mass[..., -2:-1]).clip(0, 1)
        return out

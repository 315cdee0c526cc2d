"""The templates in registered time, and each process's distribution in its own time."""

from typing import NamedTuple

import numpy as np

from rmpp.models import NEGLIGIBLE
from rmpp.models.joint.basis import Basis, splines
from rmpp.models.joint.draws import Draws, Maps, between_edges
from rmpp.models.joint.model import gains, overlap, slice_heights

_STEPS = 6  # of the trapezoid rule in each piece of a template


class Patterns(NamedTuple):
    """Heights by draw, row and edge of a fine grid on the padded interval, straight in between."""

    height: np.ndarray

    def times(self, gain: np.ndarray) -> "Patterns":
        edges = np.linspace(0, 1, self.height.shape[-1]).reshape(1, 1, -1)
        return Patterns(self.height * between_edges(gain, edges))

    def at(self, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Heights and integrals at shares by draw, row and point, where one row may do for all."""
        steps = self.height.shape[-1] - 1
        slices, middle = (self.height[..., 1:] + self.height[..., :-1]) / (2 * steps), steps // 2
        # From the middle outwards, since the ends may hold huge masses that no process sees.
        mass = np.zeros_like(self.height)
        mass[..., middle + 1 :] = slices[..., middle:].cumsum(axis=-1)
        mass[..., :middle] = -slices[..., middle - 1 :: -1].cumsum(axis=-1)[..., ::-1]
        index = (share * steps).clip(0, steps - 1).astype(int)
        height, left = between_edges(self.height, share), np.take_along_axis(self.height, index, -1)
        gained = (share.clip(0, 1) - index / steps) * (left + height) / 2
        inside = (share > -1e-9) & (share < 1 + 1e-9)
        return height * inside, np.take_along_axis(mass, index, -1) + gained


def templates(draws: Draws, registered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Densities and distribution functions by draw, channel and time, with mass 1 on [0, 1].

    They are those of the registered events, and so include the processes' average gain.
    """
    basis, times = draws.basis, np.append(registered, [0.0, 1.0])
    (place, slope), locked = draws.centre.places(times), draws.locked[:, np.newaxis]
    height, mass = _pooled(draws, place, times)
    height *= np.where(locked, 1 / basis.span, 1 / (basis.cells * slope[:, np.newaxis]))
    start, whole = mass[..., -2:-1], np.diff(mass[..., -2:])
    return (height / whole)[..., :-2], ((mass - start) / whole)[..., :-2]


def seen_share(draws: Draws, window: np.ndarray) -> np.ndarray:
    """By draw and channel, the template's mass inside each process's window, summed."""
    ends = Maps.of(draws.basis, draws.warp).places(window.ravel(), np.arange(len(window)).repeat(2))
    place = np.hstack([ends[0], draws.centre.places(np.array([0.0, 1.0]))[0]])
    mass = _pooled(draws, place, np.append(window, [0.0, 1.0]))[1]
    inside = mass[..., 1::2] - mass[..., ::2]
    return inside[..., :-1].sum(axis=-1) / inside[..., -1]


def _pooled(draws: Draws, place: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The average process's patterns at these places, or at these times in a locked channel."""
    basis, locked = draws.basis, draws.locked[:, np.newaxis]
    share = np.where(locked, basis.share(clock), place[:, np.newaxis] / basis.cells)
    warped = Patterns(height := slice_heights(_fine(basis), draws.template))
    warped = warped.times(draws.centre_gain[:, np.newaxis])
    return Patterns(np.where(locked, height, warped.height)).at(share)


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
        return np.linspace(0, 1, max(256, 4 * self.posterior.basis.per_unit) + 1)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.minimum((1 - NEGLIGIBLE) * self._both(x)[1] + NEGLIGIBLE * x, 1)

    def density(self, x: np.ndarray) -> np.ndarray:
        return (1 - NEGLIGIBLE) * self._both(x)[0] + NEGLIGIBLE

    def _both(self, x: np.ndarray) -> np.ndarray:
        (start, end), basis = self.window.T[..., np.newaxis], _fine(self.posterior.basis)
        times = np.hstack([x.clip(start, end), start, end])
        owner, events = np.arange(len(times)).repeat(x.size + 2), self.counts.sum(axis=1)[:, None]
        mix = np.where(events > 0, self.counts / np.maximum(events, 1), self.overall_share)
        out = np.zeros((2, *self.shape, x.size))
        for rows in self.posterior.blocks(x.size + 4 * basis.slices):
            draws = self.posterior.rows(rows)
            height, gain = slice_heights(basis, draws.template), gains(basis, draws.gain)
            found = Maps.of(basis, draws.warp).places(times.ravel(), owner)
            place, slope = (array.reshape(-1, *times.shape) for array in found)
            kinds = [(~draws.locked, place / basis.cells, 1 / (slope * basis.cells), gain)]
            if draws.locked.any():
                on_clock = basis.share(times)[np.newaxis], np.full_like(place, 1 / basis.span)
                kinds.append((draws.locked, *on_clock, np.ones_like(gain)))
            for channels, share, speed, factor in kinds:
                seen = overlap(basis, share[..., -2:]) / (2 * basis.slices)
                seen = np.pad(seen, [(0, 0), (0, 0), (1, 1)])
                masses = Patterns(seen[..., 1:] + seen[..., :-1]).times(factor).height @ height.mT
                weight = mix * channels / np.maximum(masses, 1e-100)
                density, mass = Patterns(weight @ height).times(factor).at(share)
                mass = mass - mass[..., -2:-1]
                exact = (mix @ channels)[:, np.newaxis] / np.maximum(mass[..., -1:], 1e-100)
                out[0, rows] += (exact * density * speed)[..., :-2] * ((start <= x) & (x <= end))
                out[1, rows] += (exact * mass)[..., :-2].clip(0, 1)
        return out


def _fine(basis: Basis) -> Basis:
    return basis._replace(splines=splines(np.linspace(0, 1, _STEPS + 1)))

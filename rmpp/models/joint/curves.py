"""The templates in registered time, and each process's distribution in its own time."""

from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled
from rmpp.models import NEGLIGIBLE
from rmpp.models.joint.draws import Draws, as_doubles, at_knots, in_bins, inverse
from rmpp.models.joint.events import Effort


def _grid(draws: Draws) -> np.ndarray:
    """The places at which rates are integrated: the edges and middles of the templates' bins."""
    return np.linspace(0, 1, 2 * draws.template.shape[2] + 1)[np.newaxis]


def _heights(draws: Draws) -> np.ndarray:
    return np.exp(in_bins(draws.template, _grid(draws)))


def _integrated(height: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Curves on the grid, and their integrals, at places. One row, or one draw, may do for all."""
    out = np.empty((2, *height.shape[:2], place.shape[2]))
    _integrate(as_doubles(height), as_doubles(place), out)
    return out


@compiled
def _integrate(height: np.ndarray, place: np.ndarray, out: np.ndarray) -> None:
    """By the trapezoid rule. A curve stays level beyond its ends."""
    steps = height.shape[2] - 1
    middle = steps // 2
    mass = np.zeros(steps + 1)
    for draw in range(len(height)):
        for row in range(height.shape[1]):
            curve = height[draw, row]
            # From the middle outwards, since the ends may hold huge masses that no process sees.
            for j in range(middle):
                mass[middle + j + 1] = mass[middle + j] + curve[middle + j] + curve[middle + j + 1]
                mass[middle - j - 1] = mass[middle - j] - curve[middle - j] - curve[middle - j - 1]
            places = place[draw % len(place), row % place.shape[1]]
            for k in range(places.size):
                position = places[k] * steps
                inside = min(max(position, 0.0), steps)
                j = min(int(inside), steps - 1)
                there = curve[j] + (inside - j) * (curve[j + 1] - curve[j])
                total = mass[j] + (inside - j) * (curve[j] + there)
                total += 2 * (position - inside) * there
                out[0, draw, row, k] = there
                out[1, draw, row, k] = total / (2 * steps)


def templates(draws: Draws, registered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Densities and distribution functions by draw, channel and time, with mass 1 on [0, 1].

    They are those of the registered events, and so include the processes' average gain.
    """
    times = np.append(registered, [0.0, 1.0])
    place, slope = draws.places(times)
    height, mass = _pooled(draws, place, times)
    height /= np.where(draws.locked[:, np.newaxis], draws.span, slope[:, np.newaxis])
    height *= np.abs(draws.unwarped_place(times) - 0.5) < 0.5 + 1e-9
    start = mass[..., -2:-1]
    whole = mass[..., -1:] - start
    return (height / whole)[..., :-2], ((mass - start) / whole)[..., :-2]


def seen_share(draws: Draws, effort: Effort) -> np.ndarray:
    """By draw and channel, the template's integral against each process's effort, summed."""
    processes, breaks = effort.time.shape
    ends, _ = inverse(draws.warp, effort.time.ravel(), np.arange(processes).repeat(breaks))
    place = np.hstack([ends, draws.places(np.array([0.0, 1.0]))[0]])
    mass = _pooled(draws, place, np.append(effort.time, [0.0, 1.0]))[1]
    inside = np.diff(mass[..., :-2].reshape(*mass.shape[:2], processes, breaks))
    seen = (inside * np.diff(effort.integral) / np.diff(effort.time)).sum(axis=(2, 3))
    return seen / (mass[..., -1] - mass[..., -2])


def _pooled(draws: Draws, place: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The average process's patterns at these places, or at these times in a locked channel."""
    locked = draws.locked[:, np.newaxis]
    gain = in_bins(draws.centre_gain[:, np.newaxis], _grid(draws))
    place = np.where(locked, draws.unwarped_place(time), place[:, np.newaxis])
    return _integrated(_heights(draws) * np.where(locked, 1.0, gain), place)


def _window_weights(ends: np.ndarray, steps: int) -> np.ndarray:
    """The weights on a grid that integrate between two places, which the last axis holds."""
    edges = np.r_[-np.inf, (np.arange(steps) + 0.5) / steps, np.inf]
    return np.diff(edges.clip(ends[..., :1], ends[..., 1:]))


def channel_cdfs(
    draw: Draws, channel: int, effort: Effort, time: np.ndarray, process: np.ndarray
) -> np.ndarray:
    """Under one draw: at each time, the distribution function of its process in this channel."""
    processes = len(effort.time)
    times = np.append(effort.window, time)
    owner = np.append(np.arange(processes).repeat(2), process)
    height = _heights(draw._replace(template=draw.template[:, [channel]]))[0]
    if draw.locked[channel]:
        place = draw.unwarped_place(times)
        height = height.repeat(processes, axis=0)
        reached = _grid(draw) * draw.span - draw.padding
    else:
        place = inverse(draw.warp, times, owner)[0][0]
        height = height * in_bins(draw.gain, _grid(draw))[0]
        reached = at_knots(draw.warp, _grid(draw))[0]
    steps = height.shape[1] - 1
    area = (height[:, 1:] + height[:, :-1]) / 2
    if not effort.is_even:
        area *= np.diff(effort.up_to(reached)) / np.diff(reached)
    step = (place * steps).clip(0, steps - 1).astype(int)
    mass = area.cumsum(axis=1)[owner, step] - area[owner, step] * (step + 1 - place * steps)
    start, end = mass[: 2 * processes].reshape(processes, 2)[process].T
    return ((mass[2 * processes :] - start) / np.maximum(end - start, 1e-300)).clip(0, 1)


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
        bins = round(self.posterior.template.shape[2] / self.posterior.span)
        return np.linspace(0, 1, max(256, 2 * bins) + 1)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.minimum((1 - NEGLIGIBLE) * self._both(x)[1] + NEGLIGIBLE * x, 1)

    def density(self, x: np.ndarray) -> np.ndarray:
        return (1 - NEGLIGIBLE) * self._both(x)[0] + NEGLIGIBLE

    def _both(self, x: np.ndarray) -> np.ndarray:
        start, end = self.window.T[..., np.newaxis]
        times = np.hstack([x.clip(start, end), start, end])
        owner = np.arange(len(times)).repeat(x.size + 2)
        events = self.counts.sum(axis=1, keepdims=True)
        mix = np.where(events > 0, self.counts / np.maximum(events, 1), self.overall_share)
        grid = _grid(self.posterior)
        out = np.zeros((2, *self.shape, x.size))
        for rows in self.posterior.blocks(x.size + 2 * grid.size):
            draws = self.posterior.rows(rows)
            height = _heights(draws)
            places_and_slopes = inverse(draws.warp, times.ravel(), owner)
            place, slope = (array.reshape(-1, *times.shape) for array in places_and_slopes)
            out[:, rows] = _mixed(
                height, in_bins(draws.gain, grid), place, slope, mix * ~draws.locked
            )
            if draws.locked.any():
                unwarped = draws.unwarped_place(times)[np.newaxis]
                out[:, rows] += _mixed(height, 1.0, unwarped, draws.span, mix * draws.locked)
        out[0] *= (start <= x) & (x <= end)
        return out


def _mixed(
    height: np.ndarray,
    gain: np.ndarray | float,
    place: np.ndarray,
    slope: np.ndarray | float,
    mix: np.ndarray,
) -> np.ndarray:
    """Densities and cdfs of the channels in this `mix`. The last two places end the windows."""
    seen = _window_weights(place[..., -2:], height.shape[2] - 1) * gain
    weight = mix / np.maximum(seen @ height.mT, 1e-100)
    density, mass = _integrated(weight @ height * gain, place)
    mass -= mass[..., -2:-1].copy()
    exact = mix.sum(axis=1, keepdims=True) / np.maximum(mass[..., -1:], 1e-100)
    return np.stack([exact * density / slope, (exact * mass).clip(0, 1)])[..., :-2]

"""Draws of the joint model, and the warps that they stand for once they are centred.

A draw's warps share a part that no data can identify. It is removed by counting registered time
as the paper does: the template's time u is reached at the average of the T_i(u).

Every curve spans the unit interval and its padding, and a *place* is a share of that span. Warps
and their effects are given at evenly spaced knots, and all else in the middles of equal bins.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled
from rmpp._support.parallel import parallel_map
from rmpp.models.joint.model import Gains, WarpPrior
from rmpp.models.joint.solution import Solution

_VALUES_AT_ONCE = 2**18


class Hyperparameters(NamedTuple):
    slope_sd: float
    memory: float
    jump_rate: float
    shift_sd: float
    pivot: float
    gain_variance: float
    elasticity: float
    level_shape: float

    @classmethod
    def of(cls, prior: WarpPrior, solution: Solution) -> "Hyperparameters":
        return cls(*prior, *solution.gains, solution.process_levels.shape[0])

    @property
    def prior(self) -> WarpPrior:
        return WarpPrior(self.slope_sd, self.memory, self.jump_rate, self.shift_sd, self.pivot)

    @property
    def gains(self) -> Gains:
        return Gains(self.gain_variance, self.elasticity)


class Draws(NamedTuple):
    """By draw, with the chains end to end."""

    padding: float
    locked: np.ndarray  # by channel alone
    warp: np.ndarray  # by process and knot
    gain: np.ndarray  # by process and bin, with the process's level and the covariates' effect
    template: np.ndarray  # the log rate of fresh events, by channel and bin
    centre: np.ndarray  # the average warp
    centre_gain: np.ndarray
    effect: np.ndarray  # of one standard deviation, by covariate and knot
    size_effect: np.ndarray  # by covariate and bin
    hyperparameters: np.ndarray
    shape: np.ndarray  # of each channel's levels
    echoes: np.ndarray  # by channel and lag
    solution: np.ndarray  # which of the rivals it came from

    @classmethod
    def joined(cls, parts: Sequence["Draws"]) -> "Draws":
        arrays = zip(*(part[2:] for part in parts), strict=True)
        return cls(parts[0].padding, parts[0].locked, *map(np.concatenate, arrays))

    def rows(self, rows: slice | np.ndarray) -> "Draws":
        return Draws(self.padding, self.locked, *(array[rows] for array in self[2:]))

    @property
    def span(self) -> float:
        return 1 + 2 * self.padding

    def unwarped_place(self, time: np.ndarray) -> np.ndarray:
        return (time + self.padding) / self.span

    def blocks(self, points: int, events: int = 0) -> list[slice]:
        """Runs of draws that are small enough to work on at once, at so many points and events."""
        count, processes, knots = self.warp.shape
        _, channels, bins = self.template.shape
        values = processes * (points + knots) + channels * (points + 2 * bins) + events
        step = max(1, _VALUES_AT_ONCE // values)
        return [slice(start, start + step) for start in range(0, count, step)]

    def mapped(self, task: Callable[["Draws"], np.ndarray], points: int) -> np.ndarray:
        """What `task` gives for all the draws, worked out a block at a time."""
        first = task(self.rows(slice(1)))
        out = np.empty((len(self.warp), *first.shape[1:]), first.dtype)

        def fill(rows: slice) -> None:
            out[rows] = task(self.rows(rows))

        parallel_map(fill, self.blocks(points), "Registering")
        return out

    def places(self, registered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places of these registered times, and the centre's slope there, by draw and time."""
        return inverse(self.centre[:, np.newaxis], registered, np.zeros(registered.size, int))

    def observed(self, registered: np.ndarray) -> np.ndarray:
        """The centred warps at these times, by draw, process and time."""
        return at_knots(self.warp, self.places(registered)[0])

    def registered(self, time: np.ndarray, process: np.ndarray) -> np.ndarray:
        """The centred inverse warps of these processes at these times, by draw and event."""
        used, which = np.unique(process, return_inverse=True)
        place, _ = inverse(self.warp[:, used], time, which)
        return at_knots(self.centre[:, np.newaxis], place)[:, 0]

    def relative_gain(self, registered: np.ndarray) -> np.ndarray:
        """Each process's gain over the average one, by draw, process and time."""
        place, _ = self.places(registered)
        return in_bins(self.gain, place) / in_bins(self.centre_gain[:, np.newaxis], place)


def at_knots(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Curves by draw, row and knot, at places by draw. They go on straight beyond the ends."""
    out = np.empty((*values.shape[:2], place.shape[1]))
    _interpolate(as_doubles(values), as_doubles(place * (values.shape[2] - 1)), out)
    return out


def in_bins(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """The same for curves by bin, which stay level beyond the outer bins' middles."""
    bins = values.shape[2]
    place = ((place * bins - 0.5) / (bins - 1)).clip(0, 1)
    return at_knots(values, np.broadcast_to(place, (len(values), place.shape[1])))


def inverse(
    warp: np.ndarray, time: np.ndarray, process: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The place at which each time's process reaches it, and the slope there, by draw and time."""
    place, slope = np.empty((2, len(warp), time.size))
    _invert(as_doubles(warp), as_doubles(time), np.array(process, np.int64), place, slope)
    return place, slope


def as_doubles(array: np.ndarray) -> np.ndarray:
    """Any other kind of array would be compiled for anew."""
    return np.require(array, float, ["C", "W"])


@compiled
def _interpolate(values: np.ndarray, position: np.ndarray, out: np.ndarray) -> None:
    last = values.shape[2] - 2
    for draw in range(len(values)):
        for row in range(values.shape[1]):
            for column in range(position.shape[1]):
                knot = int(min(max(position[draw, column], 0.0), last))
                rise = values[draw, row, knot + 1] - values[draw, row, knot]
                part = position[draw, column] - knot
                out[draw, row, column] = values[draw, row, knot] + part * rise


@compiled
def _invert(
    warp: np.ndarray, time: np.ndarray, process: np.ndarray, place: np.ndarray, slope: np.ndarray
) -> None:
    segments = warp.shape[2] - 1
    for draw in range(len(warp)):
        knot = 0
        for e in range(time.size):
            i = process[e]
            while knot < segments - 1 and time[e] >= warp[draw, i, knot + 1]:
                knot += 1
            while knot > 0 and time[e] < warp[draw, i, knot]:
                knot -= 1
            rise = warp[draw, i, knot + 1] - warp[draw, i, knot]
            place[draw, e] = (knot + (time[e] - warp[draw, i, knot]) / rise) / segments
            slope[draw, e] = rise * segments

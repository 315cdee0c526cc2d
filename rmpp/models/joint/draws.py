"""Draws of the joint model, and the warps that they stand for once they are centred.

A draw's warps share a part that no data can identify. It is removed by counting registered time
as the paper does: the template's time u is reached at the average of the T_i(u).
"""

from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled
from rmpp.models.joint.space import FLOOR, SOFTNESS, Space

_MOST_RESIDUALS = 32


class Maps(NamedTuple):
    """Rising maps by draw and process, whose slopes are straight between the edges of cells.

    They take places that count cells, and go on straight beyond the first edge and the last.
    """

    knot: np.ndarray
    slope: np.ndarray

    @classmethod
    def of(cls, space: Space, coefficients: np.ndarray) -> "Maps":
        slope = 1 + coefficients[..., space.free :] @ space.cosines
        slope += np.sqrt(slope * slope + SOFTNESS**2) + 2 * FLOOR
        knot = slope.cumsum(axis=-1) - slope / 2
        knot -= knot[..., [space.margin]]
        scale = 1 / knot[..., [-1 - space.margin]]
        if not space.free:
            return cls(knot / knot[..., -1:], slope * scale)
        shift, stretch = coefficients[..., :1], np.exp(coefficients[..., 1:2])
        knot = space.pivot + shift + stretch * scale * (knot - knot[..., [space.pivot_edge]])
        return cls(knot, slope * (scale * stretch))

    def mean(self) -> "Maps":
        return Maps(*(array.mean(axis=1, keepdims=True) for array in self))

    def at(self, place: np.ndarray) -> np.ndarray:
        """Every map at its draw's places: by draw, process and place."""
        out = np.empty((*self.knot.shape[:2], place.shape[1]))
        _evaluate(_plain(self.knot), _plain(self.slope), _plain(place), out)
        return out

    def places(self, time: np.ndarray, process: np.ndarray | int = 0) -> tuple[np.ndarray, ...]:
        """Where each time is reached by its process's map, and the slope: by draw and time."""
        place, slope = np.empty((2, len(self.knot), time.size))
        process = np.array(np.broadcast_to(process, time.shape), np.int64)
        _invert(_plain(self.knot), _plain(self.slope), _plain(time), process, place, slope)
        return place, slope


class Draws(NamedTuple):
    """By draw, with the chains end to end."""

    space: Space
    warp: np.ndarray  # by process and coefficient
    effect: np.ndarray  # by covariate and coefficient
    spread: np.ndarray
    template: np.ndarray  # by channel and coefficient
    centre_knot: np.ndarray  # of the average warp
    centre_slope: np.ndarray

    @property
    def centre(self) -> Maps:
        return Maps(self.centre_knot[:, np.newaxis], self.centre_slope[:, np.newaxis])

    def rows(self, rows: slice) -> "Draws":
        return Draws(self.space, *(array[rows] for array in self[1:]))

    def observed(self, registered: np.ndarray) -> np.ndarray:
        """The centred warps at these times, by draw, process and time."""
        return Maps.of(self.space, self.warp).at(self.centre.places(registered)[0])

    def registered(self, time: np.ndarray, process: np.ndarray) -> np.ndarray:
        """The centred inverse warps of these processes at these times, by draw and event."""
        used, which = np.unique(process, return_inverse=True)
        return self.centre.at(Maps.of(self.space, self.warp[:, used]).places(time, which)[0])[:, 0]

    def contrast(
        self, registered: np.ndarray, covariate: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """How much later the times are reached, on average, at covariates `high` than at `low`."""
        some = np.unique(np.linspace(0, len(covariate) - 1, _MOST_RESIDUALS).astype(int))
        residual = self.warp[:, some] - covariate[some] @ self.effect
        residual += self.warp.mean(axis=1, keepdims=True) - residual.mean(axis=1, keepdims=True)
        early, late = (
            Maps.of(self.space, residual + (z @ self.effect)[:, np.newaxis]).mean()
            for z in (low, high)
        )
        place = self.centre.places(registered)[0]
        return (late.at(place) - early.at(place))[:, 0]


def _plain(array: np.ndarray) -> np.ndarray:
    """Any other kind of array would be compiled for anew."""
    return np.require(array, float, ["C", "W"])


@compiled
def _evaluate(knot: np.ndarray, slope: np.ndarray, place: np.ndarray, out: np.ndarray) -> None:
    last = knot.shape[2] - 1
    for draw in range(len(knot)):
        for i in range(knot.shape[1]):
            for column in range(place.shape[1]):
                x = place[draw, column]
                g = min(max(int(x), 0), last)
                bend = slope[draw, i, min(g + 1, last)] - slope[draw, i, g] if x > 0 else 0.0
                rate = slope[draw, i, g] + bend * (x - g) / 2
                out[draw, i, column] = knot[draw, i, g] + rate * (x - g)


@compiled
def _invert(
    knot: np.ndarray,
    slope: np.ndarray,
    time: np.ndarray,
    process: np.ndarray,
    place: np.ndarray,
    slope_there: np.ndarray,
) -> None:
    last = knot.shape[2] - 1
    for draw in range(len(knot)):
        g = 0
        for e in range(time.size):
            i = process[e]
            while g < last and time[e] >= knot[draw, i, g + 1]:
                g += 1
            while g > 0 and time[e] < knot[draw, i, g]:
                g -= 1
            left, rest = slope[draw, i, g], 2 * (time[e] - knot[draw, i, g])
            bend = slope[draw, i, min(g + 1, last)] - left if rest > 0 else 0.0
            there = slope_there[draw, e] = np.sqrt(abs(left * left + bend * rest))
            place[draw, e] = g + rest / (left + there)

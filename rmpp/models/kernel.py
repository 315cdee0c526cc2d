"""Kernel estimates of distribution functions on the unit interval."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from rmpp.models import NEGLIGIBLE

NARROWEST = 1e-4
WIDEST = 10.0
"""The range of bandwidths, as fractions of the window."""

_REACH = 8  # in bandwidths; a normal kernel has no mass further out, to rounding
_TERMS_AT_ONCE = 2**20


def rule_of_thumb(processes: Sequence[np.ndarray]) -> float:
    """The median of Silverman's bandwidths. Smoothing all processes alike adds no false warp."""

    def silverman(x: np.ndarray) -> float:
        low, high = np.quantile(x, [0.25, 0.75])
        return 0.9 * (min(x.std(ddof=1), (high - low) / 1.34) or x.std(ddof=1)) * x.size**-0.2

    spread_out = [x for x in processes if np.ptp(x) > 0] or [np.concatenate(processes)]
    return max(float(np.median([silverman(x) for x in spread_out])), NARROWEST)


class Smoothed(NamedTuple):
    """Normal kernels around each process's events, reflected at both ends so no mass is lost."""

    processes: Sequence[np.ndarray]
    bandwidth: float

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.processes)

    def draws(self, rows: slice) -> "Smoothed":
        return self

    def knots(self) -> np.ndarray:
        return np.linspace(0, 1, 1 + max(1024, math.ceil(8 / self.bandwidth)))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        mass = self._total(scipy.special.ndtr, np.append(x, [0.0, 1.0]))
        mass, start, end = np.split(mass, [-2, -1], axis=-1)
        return np.minimum((1 - NEGLIGIBLE) * (mass - start) / (end - start) + NEGLIGIBLE * x, 1)

    def density(self, x: np.ndarray) -> np.ndarray:
        height = self._total(lambda z: np.exp(-(z**2) / 2), x)
        return (1 - NEGLIGIBLE) * height / (self.bandwidth * math.sqrt(2 * math.pi)) + NEGLIGIBLE

    def _total(self, kernel: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
        """Sum `kernel` over each event and its mirror images, and average over the events."""
        reach = _REACH * self.bandwidth
        shifts = 2.0 * np.arange(-math.ceil(reach / 2), math.ceil(reach / 2) + 1)
        out = np.zeros((*self.shape, x.size))
        for row, events in zip(out[0], self.processes, strict=True):
            images = np.add.outer(shifts, np.concatenate([events, -events])).ravel()
            images = images[(images > -reach) & (images < 1 + reach)]
            for block in np.array_split(images, 1 + images.size * x.size // _TERMS_AT_ONCE):
                row += kernel((x - block[:, np.newaxis]) / self.bandwidth).sum(axis=0) / events.size
        return out

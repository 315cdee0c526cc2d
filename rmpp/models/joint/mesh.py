"""How registered time is cut into the warps' segments and the templates' bins."""

from typing import NamedTuple

import numpy as np


class Mesh(NamedTuple):
    segments: int  # in a unit of time
    padding: int  # further segments beyond either end. There are none if the ends are pinned.
    bins: int  # of the templates, in each segment

    @property
    def pinned(self) -> bool:
        return not self.padding

    @property
    def length(self) -> int:
        """The number of all segments."""
        return self.segments + 2 * self.padding

    @property
    def knots(self) -> np.ndarray:
        return (np.arange(self.length + 1) - self.padding) / self.segments

    def slopes(self, warp: np.ndarray) -> np.ndarray:
        """Of warps that are given at the knots, along the last axis."""
        return np.diff(warp) * self.segments

    def segment_means(self, by_bin: np.ndarray) -> np.ndarray:
        return by_bin.reshape(*by_bin.shape[:-1], self.length, self.bins).mean(axis=-1)

    def knot_at(self, time: float) -> int:
        return self.padding + round(time * self.segments)

    @property
    def bin_width(self) -> float:
        return 1 / (self.segments * self.bins)

    @property
    def edges(self) -> np.ndarray:
        return (np.arange(self.length * self.bins + 1) - self.padding * self.bins) * self.bin_width

    @property
    def middles(self) -> np.ndarray:
        return self.edges[1:] - self.bin_width / 2

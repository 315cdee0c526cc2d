"""The warps that are summed over, and the part of them that each process needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmpp.models.joint.mesh import Mesh

_STEEPEST = 8.0  # slope
_EVEN_UP_TO = 1.5  # steeper slopes are further apart
_REACH = 0.62  # the largest displacement, as a share of the window
_MARGIN = 0.35  # of the draws' range, on either side of it
_SPARE_CELLS = 2


@dataclass(frozen=True)
class Lattice:
    """At each knot a warp is displaced by a whole number of cells, which changes by `steps`."""

    mesh: Mesh
    cells: int  # in a segment
    warps: str  # "smooth", "linear" or "shift"

    @property
    def spacing(self) -> float:
        return 1 / (self.mesh.segments * self.cells)

    @property
    def growth(self) -> float:
        """The gap between steep slopes, as a share of their excess over the even ones."""
        return min(max(3 / self.cells, 0.1), 0.4)

    @cached_property
    def steps(self) -> np.ndarray:
        """By how many cells the displacement may change over a segment.

        A linear warp repeats its step, so it has finer ones: they are a cell apart after half a
        unit of time.
        """
        if self.warps == "shift":
            return np.zeros(1)
        finer = self.mesh.segments / 2 if self.warps == "linear" else 1
        unit = round(self.cells * finer)
        flattest = 0 if self.warps == "smooth" else 1
        widths = list(range(flattest, int(_EVEN_UP_TO * unit) + 1))
        while widths[-1] < _STEEPEST * unit:
            widths.append(widths[-1] + 1 + int(self.growth * (widths[-1] - _EVEN_UP_TO * unit + 1)))
        return (np.array(widths) - unit) / finer

    @property
    def arm(self) -> np.ndarray:
        """A straight warp is displaced at its middle knot. This counts each knot from there."""
        knots = np.arange(self.mesh.length + 1.0)
        return np.zeros(knots.size) if self.warps == "smooth" else knots - self.mesh.length // 2

    @property
    def slopes(self) -> np.ndarray:
        """A segment with no width stands for slopes below half a cell."""
        least = 0.25 / self.cells if self.warps == "smooth" else 0.0
        return np.maximum(1 + self.steps / self.cells, least)


class Bands(NamedTuple):
    """Half-open ranges, by process."""

    displacement: np.ndarray  # by knot and end, in cells
    step: np.ndarray  # by segment and end, as places among the lattice's steps

    @property
    def sizes(self) -> np.ndarray:
        """The number of states, by process and segment."""
        return np.diff(self.displacement[:, :-1])[..., 0] * np.diff(self.step)[..., 0]

    def of(self, processes: slice) -> "Bands":
        return Bands(self.displacement[processes], self.step[processes])


def coarsest_cells(mesh: Mesh) -> int:
    """Few enough to sum over every warp. Free ends have more segments and further to look."""
    return max((96 if mesh.pinned else 72) // mesh.segments, 4)


def whole_bands(lattice: Lattice, processes: int) -> Bands:
    """Every warp within reach."""
    mesh = lattice.mesh
    reach = np.full((processes, mesh.length + 1), int(_REACH / lattice.spacing))
    steps = np.full((processes, mesh.length), lattice.steps.size)
    return _bands(lattice, -reach, reach, 0 * steps, steps)


def bands_around(lattice: Lattice, displacement: np.ndarray) -> Bands:
    """Room for a posterior, from draws of its displacements by process, draw and knot."""
    cells = displacement / lattice.spacing
    steps = lattice.steps
    step = np.diff(cells)
    if lattice.warps != "smooth":
        cells = np.broadcast_to(cells[..., [lattice.mesh.length // 2]], cells.shape)
        step = np.broadcast_to(step.mean(axis=2, keepdims=True), step.shape)
        least, most = _widened(step, _SPARE_CELLS * 2 / lattice.mesh.segments)
        spare = np.full(cells[:, 0].shape, _SPARE_CELLS)
    else:
        # Where steps are sparse, the knots need room to make up for it.
        gap = (
            lattice.growth / 2 * np.maximum(step.max(axis=1) - (_EVEN_UP_TO - 1) * lattice.cells, 0)
        )
        gap = np.pad(gap, [(0, 0), (1, 1)])
        spare = _SPARE_CELLS + np.maximum(gap[:, :-1], gap[:, 1:])
        least, most = _widened(step, (spare[:, :-1] + spare[:, 1:]) * 0.5)
    first = (steps.searchsorted(least, "right") - 1).clip(0, steps.size - 1)
    last = steps.searchsorted(most).clip(first, steps.size - 1)
    low, high = _widened(cells, spare)
    return _bands(lattice, np.floor(low), np.ceil(high), first, last + 1)


def _widened(draws: np.ndarray, spare: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    low = draws.min(axis=1)
    high = draws.max(axis=1)
    margin = _MARGIN * (high - low) + spare
    return low - margin, high + margin


def _bands(
    lattice: Lattice, low: np.ndarray, high: np.ndarray, first: np.ndarray, stop: np.ndarray
) -> Bands:
    if lattice.mesh.pinned:
        before = np.arange(lattice.mesh.length + 1) * lattice.cells
        least = -before
        most = before[::-1].copy()
        least[-1] = most[0] = 0
        low = low.clip(least, most)
        high = high.clip(least, most)
    displacement = np.stack([low, high + 1], axis=-1)
    return Bands(displacement.astype(np.int64), np.stack([first, stop], axis=-1).astype(np.int64))

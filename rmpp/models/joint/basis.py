"""The finite bases in which warps, gains and templates are written."""

from typing import NamedTuple

import numpy as np

GAIN_TERMS, GAIN_CELLS = 16, 32
"""A log gain is a constant and this many cosines, at this many cells in each unit of time."""

_FEWEST_CELLS, _FEWEST_SLICES = 16, 128  # in each unit of time
_POWERS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


class Resolution(NamedTuple):
    """The few numbers from which a basis follows. A fit records them."""

    free: int  # 0 for pinned ends, 1 for a shift, 2 for a shift and a stretch
    terms: int  # the cosines in a warp's slope
    pieces: int  # of a template, in each unit of time
    padding: int  # the further pieces beyond either end
    pivot: float  # the time that only the shift moves, which is 0 if the ends are pinned
    gain: bool


class Basis(NamedTuple):
    """A process's coefficients are its `free` ones, its warp's terms, and then its gain's.

    The padded interval of registered time is cut in four ways: into the warps' cells, the gains'
    cells, the templates' pieces, and the slices by which integrals are taken.
    """

    cosines: np.ndarray  # by term and edge of a warp's cell
    gain_cosines: np.ndarray  # by term and edge of a gain's cell; no terms if there is no gain
    cosines_by_edge: np.ndarray  # their transposes, for quick gradients
    gain_cosines_by_edge: np.ndarray
    splines: np.ndarray  # the four B-splines at the start of each slice of a piece, and at its end
    free: int
    per_unit: int  # pieces
    pad: int
    margin: int  # the warp's cells that the padding takes at either end
    pivot: float
    pivot_edge: int

    @property
    def resolution(self) -> Resolution:
        gain = bool(len(self.gain_cosines))
        return Resolution(self.free, len(self.cosines), self.per_unit, self.pad, self.pivot, gain)

    @property
    def warp_size(self) -> int:
        return self.free + len(self.cosines)

    @property
    def size(self) -> int:
        return self.warp_size + len(self.gain_cosines)

    @property
    def cells(self) -> int:
        return self.cosines.shape[1] - 1

    @property
    def pieces(self) -> int:
        return self.per_unit + 2 * self.pad

    @property
    def slices(self) -> int:
        return self.pieces * (len(self.splines) - 1)

    @property
    def span(self) -> float:
        """The length of the padded interval."""
        return self.pieces / self.per_unit

    def share(self, time: np.ndarray) -> np.ndarray:
        """How far through the padded interval these times are."""
        return (time + self.pad / self.per_unit) / self.span


def basis_of(resolution: Resolution) -> Basis:
    free, terms, pieces, padding, pivot, gain = resolution
    cells = max(8 * terms // 3, _FEWEST_CELLS)

    def cosines(orders: np.ndarray, cells: int) -> np.ndarray:
        margin = cells * padding // pieces
        edges = np.arange(-margin, cells + margin + 1) / cells
        return steady(np.cos(np.pi * np.outer(orders, edges)).round(9))

    tables = (
        cosines(np.arange(1, terms + 1), cells),
        cosines(np.arange((GAIN_TERMS + 1) * gain), GAIN_CELLS),
    )
    margin, before_pivot = int(cells * padding // pieces), round(cells * pivot) if free else 0
    return Basis(
        tables[0],
        tables[1],
        tables[0].T.copy(),
        tables[1].T.copy(),
        splines(np.linspace(0, 1, 1 + max(2, _FEWEST_SLICES // pieces))),
        int(free),
        int(pieces),
        int(padding),
        margin,
        before_pivot / cells,
        margin + before_pivot,
    )


def splines(part: np.ndarray) -> np.ndarray:
    """The four cubic B-splines, along a new last axis, this far through a piece."""
    a, b, c, d = _POWERS.T
    part = part[..., np.newaxis]
    return a + part * (b + part * (c + part * d))


def steady(values: np.ndarray) -> np.ndarray:
    """Drop the last digits, which NumPy lets vary with the processor and a chain would amplify."""
    return np.array(values, np.float32).astype(float, order="C")

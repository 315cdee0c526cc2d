"""The finite bases in which warps and templates are written."""

from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined

NODES = 2
"""Points of the midpoint rule between two knots of a template."""

SOFTNESS, FLOOR = 0.3, 0.04
"""A warp's slope s becomes FLOOR + (s + √(s² + SOFTNESS²)) / 2, before the warp is rescaled."""

_POWERS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


class Space(NamedTuple):
    """A warp's coefficients are `free` (a shift and a log stretch, or none), then the cosines'.

    A template has `per_unit` pieces in each unit of time, and `pad` more beyond either end.
    """

    cosines: np.ndarray  # by term and edge of a cell
    free: int
    per_unit: int
    pad: int
    margin: int  # the cells that the padding takes at either end
    pieces_per_cell: float
    truncated: bool  # whether a process may see less than the whole template
    # Only the shift moves the pivot. If a bend could too, chains would waver between the two.
    pivot: float  # a time, which is 0 if the ends are pinned
    pivot_edge: int

    @property
    def pieces(self) -> int:
        return self.per_unit + 2 * self.pad


def space_of(
    terms: int, per_unit: int, pad: int, free: bool, window: np.ndarray, pivot: float = 0.5
) -> Space:
    cells = 8 * terms // 3
    margin = int(cells * pad // per_unit)
    edges = np.arange(-margin, cells + margin + 1) / cells
    cosines = steady(np.cos(np.pi * np.outer(np.arange(1, terms + 1), edges)).round(9))
    truncated = free or bool((window != [0, 1]).any())
    before_pivot = round(cells * pivot) if free else 0
    return Space(
        cosines,
        2 * free,
        int(per_unit),
        int(pad),
        margin,
        per_unit / cells,
        truncated,
        before_pivot / cells,
        margin + before_pivot,
    )


def steady(values: np.ndarray) -> np.ndarray:
    """Drop the last digits, which NumPy lets vary with the processor and a chain would amplify."""
    return np.array(values, np.float32).astype(float, order="C")


def splines(part: np.ndarray) -> np.ndarray:
    """The four B-splines, along a new last axis, this far through a piece."""
    a, b, c, d = _POWERS.T
    part = part[..., np.newaxis]
    return a + part * (b + part * (c + part * d))


AT_NODES, AT_ENDS = splines((np.arange(NODES) + 0.5) / NODES), splines(np.array([0.0, 1.0]))


@inlined
def exponentiate(values: np.ndarray) -> None:
    """In place, by arithmetic alone: this vectorises, and is the same on every processor."""
    for j in range(values.size):
        x = min(max(values[j], -150.0), 150.0) * (1 / 256)
        y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        for _ in range(8):
            y *= y
        values[j] = y


@inlined
def fill(values: np.ndarray, value: float) -> None:
    for j in range(values.size):
        values[j] = value


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(source.size):
        target[j] = source[j]

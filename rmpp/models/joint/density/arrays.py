"""Arithmetic on arrays for compiled code, which never allocates.

Sums run in a fixed order and BLAS is not used, so that a chain is the same on every processor.
A symmetric matrix is stored by bands: `band[j, k]` is its entry in row j and column j + k.
"""

import math

import numpy as np

from rmpp._support.jit import inlined, unsigned


@inlined
def fill(values: np.ndarray, value: float) -> None:
    for j in range(values.size):
        values[j] = value


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(min(source.size, target.size)):
        target[j] = source[j]


@inlined
def dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for j in range(left.size):
        total += left[j] * right[j]
    return total


@inlined
def add_scaled(size: float, source: np.ndarray, target: np.ndarray) -> None:
    for j in range(target.size):
        target[j] += size * source[j]


@inlined
def add_rows(weights: np.ndarray, rows: np.ndarray, target: np.ndarray) -> None:
    """Add `weights @ rows`, four rows at a time."""
    fours = len(rows) // 4
    for four in range(fours):
        k = unsigned(4 * four)
        p, q, r = k + unsigned(1), k + unsigned(2), k + unsigned(3)
        a, b, c, d = weights[k], weights[p], weights[q], weights[r]
        for j in range(target.size):
            target[j] += (a * rows[k, j] + b * rows[p, j]) + (c * rows[q, j] + d * rows[r, j])
    for last in range(4 * fours, len(rows)):
        add_scaled(weights[last], rows[last], target)


@inlined
def exponentiate(values: np.ndarray) -> None:
    """In place, by arithmetic alone: this vectorises."""
    for j in range(values.size):
        x = min(max(values[j], -150.0), 150.0) * (1 / 256)
        y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        y *= y
        y *= y
        y *= y
        y *= y
        y *= y
        y *= y
        y *= y
        values[j] = y * y


@inlined
def split(x: float, cells: int) -> tuple[np.uint64, float]:
    """The whole part of x, as an index below `cells`, and the rest."""
    whole = max(min(int(x), cells - 1), 0)
    return unsigned(whole), x - whole


@inlined
def factorise(band: np.ndarray) -> float:
    """Replace U'DU by U, with 1 / D on its diagonal. Return the log of the determinant."""
    size, width = band.shape
    total, product = 0.0, 1.0
    for j in range(size):
        product *= band[j, 0]
        if not 1e-200 < product < 1e200:
            total, product = total + math.log(product), 1.0
        inverse, reach = 1 / band[j, 0], min(width, size - j)
        band[j, 0] = inverse
        for k in range(1, reach):
            ratio = band[j, unsigned(k)] * inverse
            for column in range(reach - k):
                band[unsigned(j + k), column] -= ratio * band[j, unsigned(k + column)]
            band[j, unsigned(k)] = ratio
    return total + math.log(product)


@inlined
def solve_lower(factor: np.ndarray, values: np.ndarray) -> None:
    """In place, from U'x to x."""
    size, width = factor.shape
    for j in range(size):
        known = values[j]
        for k in range(1, min(width, size - j)):
            values[unsigned(j + k)] -= factor[j, unsigned(k)] * known


@inlined
def solve_upper(factor: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """From DUx in `values` to x in `out`."""
    size, width = factor.shape
    for back in range(size):
        j = size - 1 - back
        total = values[unsigned(j)] * factor[unsigned(j), 0]
        for k in range(min(width - 1, back), 0, -1):
            total -= factor[unsigned(j), unsigned(k)] * out[unsigned(j + k)]
        out[unsigned(j)] = total

"""Cholesky factors of banded matrices, without BLAS, whose rounding varies with the processor.

`band[j, d]` is the entry of row j that is d places left of the diagonal.
"""

import math

import numpy as np

from rmpp._support.jit import inlined


@inlined
def factorise(band: np.ndarray) -> float:
    """Overwrite with the factor L, its diagonal inverted, and return log det L."""
    log_det, product = 0.0, 1.0
    for j in range(band.shape[0]):
        reach, at = min(j, band.shape[1] - 1), np.uint64  # unsigned: no check for a negative index
        diagonal = band[at(j), 0]
        for d in range(reach, 0, -1):
            total = band[at(j), at(d)]
            for e in range(reach, d, -1):
                total -= band[at(j), at(e)] * band[at(j - d), at(e - d)]
            entry = band[at(j), at(d)] = total * band[at(j - d), 0]
            diagonal -= entry * entry
        band[at(j), 0] = inverse = 1 / math.sqrt(diagonal)
        product *= inverse
        if not 1e-100 < product < 1e100:
            log_det, product = log_det - math.log(product), 1.0
    return log_det - math.log(product)


@inlined
def solve_lower(factor: np.ndarray, x: np.ndarray) -> None:
    """x ← L⁻¹x."""
    at = np.uint64
    for j in range(x.size):
        total = x[at(j)]
        for d in range(min(j, factor.shape[1] - 1), 0, -1):
            total -= factor[at(j), at(d)] * x[at(j - d)]
        x[at(j)] = total * factor[at(j), 0]


@inlined
def solve_upper(factor: np.ndarray, x: np.ndarray) -> None:
    """x ← L⁻ᵀx."""
    at = np.uint64
    for j in range(x.size - 1, -1, -1):
        total = x[at(j)]
        for d in range(min(x.size - j, factor.shape[1]) - 1, 0, -1):
            total -= factor[at(j + d), at(d)] * x[at(j + d)]
        x[at(j)] = total * factor[at(j), 0]

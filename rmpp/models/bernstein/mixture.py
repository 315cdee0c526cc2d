"""Draws of Bernstein mixtures, stored by their atoms, and their curves on the unit interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled, inlined, unsigned
from rmpp._support.limits import MAX_DEGREE
from rmpp.models import NEGLIGIBLE
from rmpp.models.bernstein.basis import Logs, fill_density, log_factorials, logs
from rmpp.models.bernstein.draws import Draws, joined

_POINTS_AT_ONCE = 1025  # bounds the table of tail probabilities


class Mixtures(NamedTuple):
    """Mixtures by draw and process. Each has `atoms` entries of `bin` and `weight` from `start`."""

    k: np.ndarray
    start: np.ndarray
    atoms: np.ndarray
    bin: np.ndarray
    weight: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.k.shape[0], self.k.shape[1]

    def draws(self, rows: slice) -> "Mixtures":
        return self._replace(k=self.k[rows], start=self.start[rows], atoms=self.atoms[rows])

    def knots(self) -> np.ndarray:
        """Points between which every cdf is nearly straight.

        A kernel's spread in arccos(1 - 2x) is 1 / sqrt(k) everywhere, so they are even in that.
        """
        steps = max(256, 8 * math.isqrt(int(self.k.max())))
        return (1 - np.cos(np.linspace(0, np.pi, steps + 1))) / 2

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """The distribution functions at increasing points `x`, by draw, process and point."""
        if x.size > _POINTS_AT_ONCE:
            return np.concatenate([self.cdf(half) for half in np.array_split(x, 2)], axis=-1)
        out = np.empty((self.k.size, x.size))
        tails = np.full((self.k.max() + 1, x.size), 1e-200)  # since subnormal numbers are slow
        tails[0] = 1.0  # at degree 0
        _fill_cdf(self._flat(), np.argsort(self.k, axis=None), x, tails, out)
        return out.reshape(*self.shape, x.size)

    def density(self, x: np.ndarray) -> np.ndarray:
        out = np.full((self.k.size, x.size), NEGLIGIBLE)
        log_factorial = log_factorials(int(self.k.max()))
        _fill_density(self._flat(), log_factorial, logs(x), np.empty(x.size), out)
        return out.reshape(*self.shape, x.size)

    def are_consistent(self) -> bool:
        """Whether every index is in range, which compiled code takes on trust."""
        if not (
            self.k.shape == self.start.shape == self.atoms.shape
            and self.bin.shape == self.weight.shape
            and 1 <= self.k.min() <= self.k.max() <= MAX_DEGREE
            and 0 <= self.start.min() <= (self.start + self.atoms).max() <= self.bin.size
        ):
            return False
        order = np.argsort(self.start, axis=None)  # so that the gaps between them are read once
        k, start, atoms = (array.ravel()[order] for array in (self.k, self.start, self.atoms))
        bins = np.append(self.bin, self.bin[:1])
        edges = np.c_[start, start + atoms].ravel()
        return bool(bins.min() >= 1 and (np.maximum.reduceat(bins, edges)[::2] <= k).all())

    def _flat(self) -> "Mixtures":
        return self._replace(k=self.k.ravel(), start=self.start.ravel(), atoms=self.atoms.ravel())


def stacked(draws: Sequence[Sequence[Draws]]) -> tuple[Mixtures, np.ndarray]:
    """The mixtures and precisions in the draws of each process and chain, chains end to end."""
    every = joined([chain for chains in draws for chain in chains])
    start = every.atoms.cumsum(dtype=np.int64) - every.atoms
    k, start, atoms, alpha = (
        np.ascontiguousarray(values.reshape(len(draws), -1).T)
        for values in (every.k, start, every.atoms, every.alpha)
    )
    return Mixtures(k, start, atoms, every.bin, every.weight), alpha


@compiled
def _fill_cdf(
    mixtures: Mixtures, by_degree: np.ndarray, x: np.ndarray, tails: np.ndarray, out: np.ndarray
) -> None:
    """F(x) is the weighted sum of tails[j] = P(Binomial(k, x) >= j).

    Visiting the mixtures in order of k lets Pascal's rule build each table from the last.
    """
    k = 0
    for index in by_degree:
        while k < mixtures.k[index]:
            k += 1
            _raise_degree(tails, k, x)
        cdf = out[index]
        total = 0.0
        for g in range(x.size):
            cdf[g] = 0.0
        end = mixtures.start[index] + mixtures.atoms[index]
        for atom in range(mixtures.start[index], end, 4):  # four at a time, to store less often
            a, bin_a = _term(mixtures, atom, end)
            b, bin_b = _term(mixtures, atom + 1, end)
            c, bin_c = _term(mixtures, atom + 2, end)
            d, bin_d = _term(mixtures, atom + 3, end)
            total += (a + b) + (c + d)
            for g in range(x.size):
                first = a * tails[bin_a, g] + b * tails[bin_b, g]
                cdf[g] += first + (c * tails[bin_c, g] + d * tails[bin_d, g])
        scale = (1 - NEGLIGIBLE) / total
        for g in range(x.size):
            level = scale * cdf[g] + NEGLIGIBLE * x[g]
            cdf[g] = level if level < 1 else 1.0


@inlined
def _term(mixtures: Mixtures, atom: int, end: int) -> tuple[float, int]:
    """An atom's weight, which is 0 from `end` on, and its bin."""
    within = unsigned(min(atom, end - 1))
    return np.float64(mixtures.weight[within]) * (atom < end), mixtures.bin[within]


@inlined
def _raise_degree(tails: np.ndarray, k: int, x: np.ndarray) -> None:
    """From degree k - 1 to k."""
    reach = math.sqrt(20 / k)  # further from j / k a tail is within exp(-40) of 0 or 1
    low = high = x.size
    for j in range(k, 0, -1):
        while low > 0 and x[low - 1] > j / k - reach:
            low -= 1
        while high > 0 and x[high - 1] > j / k + reach:
            high -= 1
        row = tails[j]
        below = tails[j - 1]
        for g in range(unsigned(low), unsigned(high)):
            row[g] += x[g] * (below[g] - row[g])


@compiled
def _fill_density(
    mixtures: Mixtures, log_factorial: np.ndarray, at: Logs, kernel: np.ndarray, out: np.ndarray
) -> None:
    for index in range(mixtures.k.size):
        density = out[index]
        k = np.int64(mixtures.k[index])
        for atom in range(mixtures.start[index], mixtures.start[index] + mixtures.atoms[index]):
            weight = np.float64(mixtures.weight[atom])
            j = np.int64(mixtures.bin[atom])
            fill_density(log_factorial, k, j, at, kernel)
            for g in range(density.size):
                density[g] += weight * kernel[g]

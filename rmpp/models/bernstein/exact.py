"""The exact posterior of a few events, by a sum over all their partitions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmpp.models.bernstein.prior import Prior, bin_masses

MOST_EVENTS = 9  # 21,147 partitions


class Exact(NamedTuple):
    k_pmf: np.ndarray
    k_mean: float
    alpha_mean: float
    cdf_mean: np.ndarray
    cdf_sd: np.ndarray


def sum_over_partitions(x: np.ndarray, times: np.ndarray, prior: Prior) -> Exact:
    from scipy.special import gammaln

    m = x.size
    evidence, first, second = _subset_moments(x, times, prior)
    moments = {count: _precision_moments(count, m, prior) for count in range(1, m + 1)}

    k_weight, alpha, mean, square = np.zeros(prior.k_max), 0.0, 0.0, 0.0
    for partition in _partitions(m):
        sizes = np.array([subset.bit_count() for subset in partition])
        total, by_alpha, (a0, a1), (b0, b1, b2) = moments[len(partition)]
        weight = evidence[partition].prod(axis=0) * np.exp(gammaln(sizes).sum())
        # Given the atoms, G is DP(alpha G* + atoms). Subset 0, the empty one, stands for G*.
        n = sizes[:, np.newaxis, np.newaxis]
        atoms = (n * first[partition]).sum(axis=0)
        spread = (n * second[partition] + n**2 * (second[partition] - first[partition] ** 2)).sum(0)
        k_weight += total * weight
        alpha += by_alpha * weight.sum()
        mean += weight @ (a0 * atoms + a1 * first[0])
        square += weight @ (
            b0 * (spread + atoms**2) + b1 * (second[0] + 2 * first[0] * atoms) + b2 * first[0] ** 2
        )
    scale, degrees = k_weight.sum(), np.arange(1, prior.k_max + 1)
    sd = np.sqrt(np.maximum(square / scale - (mean / scale) ** 2, 0))
    return Exact(
        k_weight / scale, degrees @ k_weight / scale, alpha / scale, np.asarray(mean / scale), sd
    )


def _partitions(m: int) -> Iterator[list[int]]:
    """Every partition of m events, each subset as a bit mask."""
    if m == 0:
        yield []
        return
    last = 1 << (m - 1)
    for smaller in _partitions(m - 1):
        yield [*smaller, last]
        for i, subset in enumerate(smaller):
            yield [*smaller[:i], subset | last, *smaller[i + 1 :]]


def _subset_moments(
    x: np.ndarray, times: np.ndarray, prior: Prior
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By subset and degree: its likelihood as one cluster, and two moments of its kernel's cdf."""
    from scipy.stats import beta

    members = (np.arange(2**x.size)[:, np.newaxis] >> np.arange(x.size)) & 1
    evidence = np.empty((len(members), prior.k_max))
    first, second = np.empty((2, *evidence.shape, times.size))
    for k in range(1, prior.k_max + 1):
        j = np.arange(1, k + 1)[:, np.newaxis]
        log_density = np.maximum(beta.logpdf(x, j, k - j + 1), -1e100)
        joint = np.exp(members @ log_density.T) * bin_masses(prior.base, k)
        evidence[:, k - 1] = joint.sum(axis=1)
        posterior = joint / np.maximum(evidence[:, k - 1 : k], 1e-300)
        kernel_cdf = beta.cdf(times, j, k - j + 1)
        first[:, k - 1], second[:, k - 1] = posterior @ kernel_cdf, posterior @ kernel_cdf**2
    return evidence, first, second


def _precision_moments(
    clusters: int, m: int, prior: Prior
) -> tuple[float, float, np.ndarray, np.ndarray]:
    """Prior means of the partition's weight alpha^K / (alpha)_m times each factor needed."""
    from scipy.integrate import quad_vec
    from scipy.stats import gamma

    def factors(alpha: float) -> np.ndarray:
        weight = alpha ** (clusters - 1) / np.prod(alpha + np.arange(1, m))
        powers, mass = alpha ** np.arange(3), alpha + m
        return weight * np.r_[powers[:2], powers[:2] / mass, powers / (mass * (mass + 1))]

    if prior.alpha is not None:
        means = factors(prior.alpha)
    else:
        law = gamma(prior.alpha_shape, scale=1 / prior.alpha_rate)
        means = quad_vec(lambda p: factors(law.ppf(p)), 0, 1, epsrel=1e-9)[0]
    return means[0], means[1], means[2:4], means[4:]

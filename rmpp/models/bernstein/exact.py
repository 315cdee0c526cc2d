"""The exact posterior of a few events, by a sum over all their partitions.

Each event's density is an integral against G, and so is F(t). The prior mean of a product of n
such factors is a sum over their partitions into clusters that share an atom: alpha^K / (alpha)_n
for K clusters, times each cluster's (size - 1)! and its integral against the base. So a posterior
moment of F(t) is that sum with one or two more factors, over the sum for the events alone.
"""

import math
from functools import cache, partial

import numpy as np
import scipy

from rmpp.models.bernstein.gibbs import log_beta_density
from rmpp.models.bernstein.prior import Prior, bin_masses

MOST_EVENTS = 9  # 21,147 partitions


def sum_over_partitions(x: np.ndarray, times: np.ndarray, prior: Prior) -> dict[str, np.ndarray]:
    m = x.size
    integrals = _integrals(x, times, prior)
    weights = _partition_weights(x.size, prior)

    @cache
    def total(left: int, clusters: int, n: int) -> np.ndarray:
        """By degree and time, given some clusters. The bits of `left` mark the other factors."""
        if not left:
            return weights[n][clusters - 1]
        summed = np.zeros(1)
        for part in range(1 << (left.bit_length() - 1), left + 1):  # the last factor's cluster
            if part & left == part:
                integral = integrals[(part >> m).bit_count()][part % 2**m]
                orders = math.factorial(part.bit_count() - 1)
                summed = summed + orders * integral * total(left - part, clusters + 1, n)
        return summed

    evidence, first, second = (total(2**n - 1, 0, n) for n in (m, m + 1, m + 2))
    by_alpha = total(2**m - 1, 1, m)  # one more cluster is one more power of alpha
    total.cache_clear()  # it refers to itself, so its arrays would outlive the call
    k_pmf = evidence[:, 0] / evidence.sum()
    mean = first.sum(axis=0) / evidence.sum()
    return {
        "k_pmf": k_pmf,
        "k_mean": k_pmf @ np.arange(1, prior.k_max + 1),
        "alpha_mean": by_alpha.sum() / evidence.sum(),
        "cdf_mean": mean,
        "cdf_sd": np.sqrt(np.maximum(second.sum(axis=0) / evidence.sum() - mean**2, 0)),
    }


def _integrals(x: np.ndarray, times: np.ndarray, prior: Prior) -> list[np.ndarray]:
    """By subset of events, degree and time: its likelihood times the cdf to the power 0, 1, 2."""
    members = (np.arange(2**x.size)[:, np.newaxis] >> np.arange(x.size)) & 1
    out = [np.empty((len(members), prior.k_max, width)) for width in (1, times.size, times.size)]
    for k in range(1, prior.k_max + 1):
        j = np.arange(1, k + 1)[:, np.newaxis]
        log_density = np.maximum(log_beta_density(x, j, k), -1e100)
        joint = np.exp(members @ log_density.T) * bin_masses(prior.base, k)
        cdf = scipy.special.betainc(j, k - j + 1, times)
        for table, factor in zip(out, (np.ones((k, 1)), cdf, cdf**2), strict=True):
            table[:, k - 1] = joint @ factor
    return out


def _partition_weights(m: int, prior: Prior) -> dict[int, np.ndarray]:
    """For n = m, m + 1 and m + 2, the prior means of alpha^K / (alpha)_n, from K = 1 to n + 1."""

    def weight(level: float, clusters: int) -> float:
        quantile = scipy.special.gammaincinv(prior.alpha_shape, level) / prior.alpha_rate
        alpha = prior.alpha or quantile
        return alpha ** (clusters - 1) / np.prod(alpha + np.arange(1, m + 2))

    mean = partial(scipy.integrate.quad_vec, weight, 0, 1, epsrel=1e-9)
    weights = {m + 2: np.array([mean(args=(clusters,))[0] for clusters in range(1, m + 4)])}
    for n in (m + 1, m):  # by recurrence, so that the quadrature's errors cancel in the variance
        weights[n] = n * weights[n + 1][:-1] + weights[n + 1][1:]
    return weights

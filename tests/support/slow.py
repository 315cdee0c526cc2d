"""Slow, plain versions of what rmpp computes quickly. They share no code with it."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc
from scipy.stats import beta

FLOOR = 1e-9  # the uniform mass that every curve is documented to carry


class Curve:
    """One stored draw of one process, on the unit interval."""

    def __init__(self, fit, chain, draw, process):
        at = chain, draw, process
        start, count = (int(fit.mixture[name].values[at]) for name in ("start", "atoms"))
        self.a = fit.mixture["bin"].values[start : start + count].astype(float)
        self.b = int(fit.posterior["k"].values[at]) - self.a + 1
        weight = fit.mixture["weight"].values[start : start + count].astype(float)
        self.weight = (1 - FLOOR) * weight / weight.sum()

    def cdf(self, x):
        return self.weight @ betainc(self.a, self.b, x) + FLOOR * x

    def density(self, x):
        return self.weight @ beta.pdf(x, self.a, self.b) + FLOOR

    def quantile(self, p):
        return solve(self.cdf, p)


def solve(increasing, value):
    if value <= increasing(0.0):
        return 0.0
    if value >= increasing(1.0):
        return 1.0
    return brentq(lambda x: increasing(x) - value, 0, 1, xtol=1e-15)


def transport(curves, grid, events):
    """Warps at `grid`, and the registered times of (process, time) pairs, by root-finding."""

    def mean_quantile(p):
        return np.mean([curve.quantile(p) for curve in curves])

    levels = [solve(mean_quantile, t) for t in grid]
    warps = [[curve.quantile(p) for p in levels] for curve in curves]
    return np.array(warps), np.array([mean_quantile(curves[i].cdf(x)) for i, x in events])

"""The joint model's likelihood, written out slowly from its definition on a fine grid."""

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline

from rmpp.models.joint.model import FLOOR, SOFTNESS


def template_times(basis):
    pad = basis.pad / basis.per_unit
    return np.linspace(-pad, 1 + pad, 768 * basis.pieces + 1)


def series(u, edges, coefficients, first):
    """A cosine series at evenly spaced edges, with those edges."""
    at = np.linspace(u[0], u[-1], edges)
    return at, 0 * at + sum(c * np.cos(np.pi * k * at) for k, c in enumerate(coefficients, first))


def warp(basis, theta):
    """T and T' at the template's times."""
    u = template_times(basis)
    at, bends = series(u, basis.cells + 1, theta[basis.free : basis.warp_size], 1)
    slope = np.interp(u, at, FLOOR + (1 + bends + np.hypot(1 + bends, SOFTNESS)) / 2)
    values = cumulative_trapezoid(slope, u, initial=0)
    start, end, at_pivot = np.interp([0, 1, basis.pivot], u, values)
    shift, log_stretch = np.append(theta[: basis.free], [0, 0])[:2]
    scale = np.exp(log_stretch) / (end - start)
    return basis.pivot + shift + scale * (values - at_pivot), scale * slope


def log_likelihood(model, state):
    """With a weight of 1: the events given their counts, and the counts if there is a gain."""
    events, basis, total = model.events, model.basis, 0.0
    u, (own, effects) = template_times(basis), np.split(state.coefficients, [len(events.counts)])
    knots = (np.arange(basis.pieces + 7) - 3 - basis.pad) / basis.per_unit
    for (i, c), count in np.ndenumerate(events.counts):
        theta = own[i] + events.covariate[i] @ effects
        at, log_gain = series(u, basis.gain_cosines.shape[1], theta[basis.warp_size :], 0)
        values, slope, gain = *warp(basis, theta), np.interp(u, at, np.exp(log_gain))
        if model.locked[c]:
            values, slope, gain = u, 1, 1
        rate = np.exp(BSpline(knots, state.template[c], 3)(u)) * gain / slope
        below = cumulative_trapezoid(rate, values, initial=0)
        mass = np.diff(np.interp(events.window[i], values, below))[0]
        time = state.time[(events.process == i) & (events.channel == c)]
        total += np.log(np.interp(time, values, rate) / mass).sum()
        if k := state.shape[c]:
            total += stats.nbinom.logpmf(count, k, k / (k + mass))
    return total

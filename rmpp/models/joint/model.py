"""The joint model, in plain NumPy. Times are shares of the window.

A process has a warp T, with inverse S. Its fresh events in channel c are Poisson, with the rate

    effort(t) · b_c · w(S(t)) · f_c(S(t)) · S'(t).

Registered time is cut into equal segments. T is straight on each, with Markov slopes.
The template f_c is constant on a few bins of each segment, and the level b_c is a gamma factor.
The gain w has a gamma factor and a tilt of its own in each segment, which are integrated out.
Covariates add to T and to log w. Each event is fresh or an echo of another, as `spells` states.

So the likelihood is a product over the segments, and with T on a lattice this is a hidden Markov
model. The rest of the package computes with it quickly, and is tested against this file.
"""

from typing import NamedTuple

import numpy as np
import scipy

from rmpp.models.joint.events import Events
from rmpp.models.joint.mesh import Mesh

JUMP_SD = 1.2
"""After a jump, the log of a slope is normal with this standard deviation."""

OUTLYING_SHIFT_SD = 0.25
"""A shift may be an outlier, with this standard deviation. Its chance is jump_rate / 20."""

ELASTICITY = 0.5
"""With pinned ends, the mean gain may be this power of the slope: a longer day has more events."""

TILT = 15.0
"""The log gain's slope in unit time has this many times the standard deviation of the gain."""

_LEAST_SD = 0.25  # of a lattice's spacing. A narrower normal would sit on one point all the same.
_LEAST_CHANCE = 1e-12  # keeps products of chances within single precision


class WarpPrior(NamedTuple):
    """The hyperparameters of the warps."""

    slope_sd: float  # 2 (√slope - 1) is AR(1) about 0, with this standard deviation...
    memory: float  # ...and a correlation that falls by the factor e over this time
    jump_rate: float  # how often in unit time the slope jumps instead, as when a rat pauses
    shift_sd: float  # with free ends: that of T(pivot) - pivot
    pivot: float


class Gains(NamedTuple):
    """The hyperparameters of the gains."""

    variance: float  # 0 without gains
    elasticity: float  # the mean gain is this power of the slope


class Effects(NamedTuple):
    """What one standard deviation of each covariate adds."""

    delay: np.ndarray  # to the warp, by covariate and knot
    size: np.ndarray  # to the log rate, by covariate and bin
    scale: np.ndarray  # the priors' standard deviations, by covariate and kind of term

    @classmethod
    def none(cls, covariates: int, mesh: Mesh) -> "Effects":
        delay = np.zeros((covariates, mesh.length + 1))
        size = np.zeros((covariates, mesh.length * mesh.bins))
        return cls(delay, size, np.tile(EFFECT_SCALES, (covariates, 1)))


class EffectBasis(NamedTuple):
    """An effect is a sum of these terms, whose coefficients are independent and normal."""

    delay: np.ndarray  # by term and knot
    size: np.ndarray  # by term and bin
    kind: np.ndarray  # by term: its place among the EFFECT_SCALES


EFFECT_SCALES = np.array([0.04, 0.008, 0.2])
"""The usual effect of one standard deviation: a shift, a stretch or bend, and a log rate ratio."""

HYPERPRIORS = {
    "slope_sd": (0.1, 5.0),
    "memory": (0.3, 2.7),
    "jump_rate": (0.03, 7.0),
    "shift_sd": (0.02, 5.0),
    "gain_variance": (0.01, 7.0),
    "level_shape": (20.0, 6.0),
}
"""Each is log-normal, with this median and this factor for one standard deviation."""

PIVOT_SD = 0.4
"""The pivot is normal about the middle of the window."""


def log_hyperprior(prior: WarpPrior) -> float:
    logs = [log_normal(name, getattr(prior, name)) for name in WarpPrior._fields if name != "pivot"]
    return float(sum(logs) - 0.5 * ((prior.pivot - 0.5) / PIVOT_SD) ** 2)


def log_normal(name: str, value: np.ndarray | float) -> np.ndarray:
    """The density of the log of one of the HYPERPRIORS, as a log and up to a constant."""
    median, factor = HYPERPRIORS[name]
    return -0.5 * np.square(np.log(value / median) / np.log(factor))


def autoregression(prior: WarpPrior, segments: int) -> tuple[float, float]:
    """The correlation of successive slopes, and the standard deviation of one given the last."""
    correlation = np.exp(-1 / (segments * prior.memory))
    return correlation, prior.slope_sd * np.sqrt(1 - correlation**2)


def slope_chain(
    prior: WarpPrior, slopes: np.ndarray, segments: int
) -> tuple[np.ndarray, np.ndarray]:
    """The chances of a lattice's slopes: in the first segment, and by slope and previous slope."""
    if slopes.size == 1:
        return np.ones(1), np.ones((1, 1))
    slope = slopes[:, np.newaxis]
    root = 2 * (np.sqrt(slope) - 1)  # which is about the slope less 1, but stays clear of 0
    spacing = np.gradient(slopes)[:, np.newaxis] / np.sqrt(slope)  # of the roots

    def normal(mean: np.ndarray | float, sd: float) -> np.ndarray:
        variance = sd**2 + np.square(_LEAST_SD * spacing)
        exponent = np.minimum(np.square(root - mean) / (2 * variance), 60)
        chance = np.exp(-exponent) * spacing / np.sqrt(variance)
        return chance / chance.sum(axis=0)

    after_jump = np.exp(-0.5 * np.square(np.log(slope) / JUMP_SD)) * spacing / np.sqrt(slope)
    after_jump /= after_jump.sum()
    jump = prior.jump_rate / segments
    correlation, innovation_sd = autoregression(prior, segments)
    first = (1 - jump) * normal(0, prior.slope_sd) + jump * after_jump
    later = (1 - jump) * normal(correlation * root.T, innovation_sd) + jump * after_jump
    return np.maximum(first[:, 0], _LEAST_CHANCE), np.maximum(later, _LEAST_CHANCE)


def log_shift_chance(prior: WarpPrior, shift: np.ndarray, spacing: float) -> np.ndarray:
    """The log chances of these shifts at the pivot, on a lattice with this spacing."""

    def on_lattice(sd: float) -> np.ndarray:
        sd = max(sd / spacing, _LEAST_SD)
        total = np.exp(-0.5 * np.square(np.arange(-6, 7) / sd)).sum()
        if sd > 1:
            total = np.sqrt(2 * np.pi) * sd
        return -0.5 * np.square(shift / spacing / sd) - np.log(total)

    outlying = min(prior.jump_rate, 1) / 20
    usual = np.log1p(-outlying) + on_lattice(prior.shift_sd)
    return np.logaddexp(usual, np.log(outlying) + on_lattice(OUTLYING_SHIFT_SD))


def normal_warp_terms(prior: WarpPrior, mesh: Mesh, warps: str) -> np.ndarray:
    """By term and knot: displacements that, times unit normals, have about the prior's spread."""
    if warps == "shift":
        return np.full((1, mesh.length + 1), prior.shift_sd)
    slope = np.full((1, mesh.length), prior.slope_sd)
    if warps == "smooth":
        correlation, _ = autoregression(prior, mesh.segments)
        lag = np.abs(np.subtract.outer(np.arange(mesh.length), np.arange(mesh.length)))
        slope = prior.slope_sd * np.linalg.cholesky(correlation**lag).T
    terms = np.pad(slope.cumsum(axis=1), [(0, 0), (1, 0)]) / mesh.segments
    if mesh.pinned:
        end = terms[:, -1]
        return terms - np.outer(end, end @ terms) / (end @ end)
    terms -= terms[:, [mesh.knot_at(prior.pivot)]]
    return np.vstack([terms, np.full(mesh.length + 1, prior.shift_sd)])


def effect_basis(mesh: Mesh, warps: str, gain: bool, expected: np.ndarray) -> EffectBasis:
    """A shift, a stretch and sines for timing, as far as the warps have them. Cosines for size.

    The stretch is about the `expected` events, by bin, which may fill little of the window.
    """
    centre = np.average(mesh.middles, weights=expected)
    sd = np.sqrt(np.average(np.square(mesh.middles - centre), weights=expected))
    stretch = (mesh.knots - centre) / max(sd, 0.02)
    shifts = [] if mesh.pinned else [np.ones(mesh.length + 1)]
    bends = [] if mesh.pinned or warps == "shift" else [stretch]
    if warps == "smooth":
        local = stretch.clip(-2, 2)
        if mesh.pinned:
            local -= np.interp(mesh.knots, [0, 1], local[[0, -1]])
        bends = [local] + [np.sqrt(2) * np.sin(n * np.pi * mesh.knots) / n**2 for n in range(1, 9)]
    order = np.arange(17 if gain else 0)
    # The form is not learnt: under one bump, a learnt tilt of the size would take a shift's place.
    form = 1 / (1 + (order / 8) ** 2)
    form[1:] *= 2 / max(form[1:].sum(), 1)
    size = np.sqrt(form)[:, np.newaxis] * np.cos(np.pi * np.outer(order, mesh.middles))
    delay = np.array(shifts + bends)
    return EffectBasis(
        delay=np.pad(delay, [(0, len(size)), (0, 0)]),
        size=np.pad(size, [(len(delay), 0), (0, 0)]),
        kind=np.repeat(np.arange(3), [len(shifts), len(bends), len(size)]),
    )


def log_gain_term(count: np.ndarray, expected: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The log of the mean of w^count · exp(-w · expected), over a gamma factor w with mean 1."""
    shape = 1 / np.maximum(variance, 1e-9)
    gammas = scipy.special.gammaln(count + shape) - scipy.special.gammaln(shape)
    return gammas - count * np.log(shape) - (count + shape) * np.log1p(expected / shape)


def log_tilt_term(count: np.ndarray, moment: np.ndarray, variance: float) -> np.ndarray:
    """What a random tilt of the gain within a segment adds, by Laplace's method.

    `moment` sums how far the events lie beyond their expected centre, as shares of the segment.
    """
    spread = 1 + count * (variance / 12)
    return 0.5 * (variance * moment * moment / spread - np.log(spread))


def tilt_variance(gains: Gains, mesh: Mesh) -> float:
    return gains.variance * (TILT / mesh.segments) ** 2


def log_likelihood(
    events: Events, warp: np.ndarray, mesh: Mesh, log_rate: np.ndarray, gains: Gains
) -> float:
    """Of one process's events, given its warp at the knots and its log(b · f) by channel and bin.

    With free ends, the first and the last bin go on for ever.
    """
    slope = mesh.slopes(warp)
    edges = np.interp(mesh.edges, mesh.knots, warp)  # of the bins, in observed time
    if not mesh.pinned:
        edges[[0, -1]] = -np.inf, np.inf
    speed = slope ** (gains.elasticity - 1)  # S', times the mean gain

    event_bin = edges[1:-1].searchsorted(events.time, "right")
    segment = event_bin // mesh.bins
    at_events = log_rate[events.channel, event_bin] + np.log(speed[segment])
    count = np.bincount(segment, events.weight, mesh.length)

    effort = np.diff(events.effort.up_to(edges)[0]).reshape(mesh.length, mesh.bins)
    rate = np.exp(log_rate).sum(axis=0).reshape(mesh.length, mesh.bins)
    expected = (rate * effort).sum(axis=1) * speed

    # A tilt shows in where the events lie, but only in a segment that was watched evenly.
    centre = rate @ (np.arange(mesh.bins) + 0.5) / mesh.bins / rate.sum(axis=1)
    beyond = (events.time - warp[segment]) / np.diff(warp)[segment] - centre[segment]
    moment = np.bincount(segment, events.weight * beyond, mesh.length)
    is_even = np.isclose(effort, effort[:, :1]).all(axis=1)
    is_even &= np.isfinite(np.diff(edges[:: mesh.bins]))

    by_segment = log_gain_term(count, expected, np.array(gains.variance))
    by_segment += log_tilt_term(count, moment * is_even, tilt_variance(gains, mesh))
    return float(events.weight @ at_events + by_segment.sum())

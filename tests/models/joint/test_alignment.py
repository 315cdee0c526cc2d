"""The compiled sums, against every path of a tiny lattice under the model in plain NumPy."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate, special, stats

import efforts
from rmpp.models.joint import model, pinning
from rmpp.models.joint.alignment import Expectation, align
from rmpp.models.joint.events import Effort, Events, sorted_events
from rmpp.models.joint.lattice import Bands, Lattice, whole_bands
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import Gains, WarpPrior

PRIOR = WarpPrior(slope_sd=0.45, memory=0.5, jump_rate=0.3, shift_sd=0.1, pivot=0.5)
WHOLE = efforts.within(np.array([[0.0, 1.0]]))
SHORT = efforts.within(np.array([[1 / 6, 5 / 6]]))
UNEVEN = Effort(np.array([[0, 1 / 3, 1 / 2, 1]]), np.array([[0, 2 / 3, 2 / 3, 1]]))  # 2, 0 and 2/3
PARTS = 300  # into which the reference cuts an event, to spread it over its cell


class Case(NamedTuple):
    mesh: Mesh
    warps: str = "smooth"
    effort: Effort = WHOLE
    gains: Gains = Gains(0.15, 0.0)
    tilt: float = model.TILT
    delay: float = 0.0  # of a covariate, at every knot


PINNED = Mesh(segments=4, padding=0, bins=2)
FREE = Mesh(segments=2, padding=1, bins=3)
CASES = {
    "pinned": Case(PINNED),
    "without gains": Case(PINNED, gains=Gains(0.0, 0.0)),
    "elastic": Case(PINNED, gains=Gains(0.15, 0.5)),
    "in a short window": Case(PINNED, effort=SHORT),
    "with uneven effort": Case(PINNED, effort=UNEVEN, tilt=0.0),
    "free": Case(FREE),
    "free, with a delay between cells": Case(FREE, effort=SHORT, tilt=0.0, delay=0.07),
    "linear": Case(FREE, "linear"),
    "shifts": Case(FREE, "shift"),
}


class Tiny:
    """One process with weighted events in two channels, and all its paths."""

    def __init__(self, case):
        rng = np.random.default_rng(1)
        mesh = case.mesh
        self.case = case
        self.lattice = Lattice(mesh, 3, case.warps)
        time = np.interp(
            rng.beta(3, 3, 14) * case.effort.integral[0, -1], *reversed([*np.vstack(case.effort)])
        )
        channel = rng.integers(2, size=time.size)
        self.events = sorted_events(
            time, 0 * channel, channel, 2, case.effort, rng.uniform(0.3, 2, 14)
        )
        size = mesh.length * mesh.bins
        self.expectation = Expectation(
            log_template=rng.normal(2, 0.8, (1, 2, size)),
            fold=np.zeros(1, int),
            level=np.array([[1.4, 0.6]]),
            log_size=rng.normal(0, 0.2, (1, size)),
            delay=np.full((1, mesh.length + 1), case.delay),
            locked=np.zeros(2, bool),
            gains=case.gains,
        )
        self.bands = whole_bands(self.lattice, 1)
        if not mesh.pinned:  # few enough paths to list, and none with a flat segment
            steps = np.clip(self.bands.step, 0, 6)
            steps[..., 0] = case.warps == "smooth"
            self.bands = Bands(self.bands.displacement.clip(-2, 3), steps)

    def aligned(self, prior=PRIOR, draws=0):
        rng = np.random.default_rng(2)
        return align(self.events, self.expectation, self.lattice, self.bands, [prior], draws, rng)

    def paths(self):
        """Each path's displacements in cells, and its steps' places."""
        steps = self.lattice.steps
        (displacement,), (step_band,) = self.bands
        if self.case.warps != "smooth":
            for middle, j in product(range(*displacement[0]), range(*step_band[0])):
                yield middle + steps[j] * self.lattice.arm, [j]
            return
        for cells in product(*(range(*band) for band in displacement)):
            places = steps.searchsorted(np.diff(cells)).clip(max=steps.size - 1)
            is_in_band = (step_band[:, 0] <= places) & (places < step_band[:, 1])
            if (is_in_band & (steps[places] == np.diff(cells))).all():
                yield np.array(cells), places

    def spread_events(self):
        spacing = self.lattice.spacing
        events = self.events
        time = np.add.outer(events.time // spacing, (np.arange(PARTS) + 0.5) / PARTS) * spacing
        channel = events.channel.repeat(PARTS)
        weight = events.weight.repeat(PARTS) / PARTS
        return Events(np.array([0, time.size]), time.ravel(), channel, weight, events.effort, 2)

    def enumerated(self, prior=PRIOR):
        """The paths' displacements, and the logs of their priors and likelihoods."""
        mesh = self.case.mesh
        spacing = self.lattice.spacing
        expectation = self.expectation
        if mesh.pinned:
            prior = pinning.unstuck(prior, mesh.segments, self.lattice.cells)
        first, later = model.slope_chain(prior, self.lattice.slopes, mesh.segments)
        log_rate = expectation.log_template[0] + expectation.log_size + np.log(expectation.level.T)
        events = self.spread_events()
        found = []
        for cells, places in self.paths():
            log_prior = np.log(first[places[0]]) + np.log(later[places[1:], places[:-1]]).sum()
            if not mesh.pinned:
                shift = cells[mesh.knot_at(prior.pivot)] * spacing
                log_prior += model.log_shift_chance(prior, shift, spacing)
            warp = mesh.knots + self.case.delay + cells * spacing
            found.append((cells, log_prior, self.log_likelihood(events, warp, log_rate)))
        cells, log_prior, log_likelihood = map(np.array, zip(*found, strict=True))
        if mesh.pinned:
            log_prior -= special.logsumexp(log_prior)
        levels = self.events.counts[0] @ np.log(expectation.level[0])
        return cells, log_prior, log_likelihood - levels

    def log_likelihood(self, events, warp, log_rate):
        """A flat segment is the limit of thin ones that end where it lies."""
        warp = warp.copy()
        for k in reversed(np.flatnonzero(np.diff(warp) < 1e-9)):
            warp[k] = warp[k + 1] - 1e-9
        if self.case.mesh.pinned and warp[0] < 0:
            warp[warp < 1e-7] -= warp[0]
        return model.log_likelihood(events, warp, self.case.mesh, log_rate, self.case.gains)


@pytest.fixture(params=CASES)
def tiny(request, monkeypatch):
    monkeypatch.setattr(model, "TILT", CASES[request.param].tilt)
    tiny = Tiny(CASES[request.param])
    if tiny.case.gains.elasticity:  # whose flat segments stand for a slope of their own
        tiny.bands.step[..., 0] = 1
        monkeypatch.setattr(pinning, "log_chance_of_return", lambda *_: chance_within_bands(tiny))
    return tiny


def chance_within_bands(tiny):
    prior = pinning.unstuck(PRIOR, 4, 3)
    first, later = model.slope_chain(prior, tiny.lattice.slopes, 4)
    return np.log(sum(first[j[0]] * later[j[1:], j[:-1]].prod() for _, j in tiny.paths()))


def test_the_evidence_is_the_sum_over_all_paths(tiny):
    _, log_prior, log_likelihood = tiny.enumerated()
    expected = special.logsumexp(log_prior + log_likelihood)
    assert tiny.aligned().evidence.item() == pytest.approx(expected, abs=0.01)


def p_value(tiny, drawn_under):
    """Of the draws' displacements at each knot, against their exact marginals under PRIOR."""
    cells, log_prior, log_likelihood = tiny.enumerated()
    chance = special.softmax(log_prior + log_likelihood)
    mesh = tiny.case.mesh
    warp = tiny.aligned(drawn_under, draws=20_000).warp[0]
    drawn = (warp - mesh.knots - tiny.case.delay) / tiny.lattice.spacing
    knots = range(mesh.length + 1) if tiny.case.warps == "smooth" else [mesh.length // 2]
    p_values = []
    for knot in knots:
        values, which = np.unique(cells[:, knot], return_inverse=True)
        expected = len(warp) * np.bincount(which, chance)
        found = (np.rint(drawn[:, [knot]]) == values).sum(axis=0)
        is_common = expected > 5
        squares = np.square(found - expected)[is_common] / expected[is_common]
        p_values.append(stats.chi2.sf(squares.sum(), is_common.sum()))
    return min(p_values) * len(p_values)


def test_the_draws_have_the_exact_marginals_and_those_of_another_prior_do_not(tiny):
    assert p_value(tiny, PRIOR) > 1e-3
    assert p_value(tiny, PRIOR._replace(slope_sd=0.3, shift_sd=0.07)) < 1e-6


def test_a_path_that_is_far_behind_at_first_is_not_lost():
    tiny = Tiny(CASES["without gains"])
    tiny.events = tiny.events._replace(weight=300 * tiny.events.weight)
    _, log_prior, log_likelihood = tiny.enumerated()
    expected = special.logsumexp(log_prior + log_likelihood)
    assert np.ptp(log_likelihood) > 2000
    assert tiny.aligned().evidence.item() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("count", "expected", "variance"), [(0, 3, 1), (7.5, 2, 0.2), (40, 55, 0.01)]
)
def test_the_gain_is_integrated_out(count, expected, variance):
    gain = stats.gamma(1 / variance, scale=variance)
    mean = integrate.quad(
        lambda w: gain.pdf(w) * w**count * np.exp(-w * expected), 0, 30, epsabs=0, points=[1]
    )
    assert model.log_gain_term(count, expected, variance) == pytest.approx(
        np.log(mean[0]), abs=1e-6
    )


def test_the_tilt_is_integrated_out_closely():
    beyond = np.random.default_rng(0).beta(1.3, 1, 30) - 0.5
    tilt = np.linspace(-8, 8, 4000)
    likelihood = np.exp(tilt * beyond.sum()) * (tilt / 2 / np.sinh(tilt / 2)) ** beyond.size
    mean = np.trapezoid(likelihood * stats.norm.pdf(tilt), tilt)
    assert model.log_tilt_term(beyond.size, beyond.sum(), 1) == pytest.approx(
        np.log(mean), rel=0.05
    )


@pytest.mark.parametrize(("segments", "cells"), [(12, 8), (24, 12), (12, 40)])
@pytest.mark.parametrize("slope_sd", [0.005, 0.05, 0.3, 1.0])
@pytest.mark.parametrize("jump_rate", [0.01, 2])
def test_the_chance_of_return_is_that_of_a_slow_recursion(segments, cells, slope_sd, jump_rate):
    lattice = Lattice(Mesh(segments, 0, 1), cells, "smooth")
    prior = pinning.unstuck(PRIOR._replace(slope_sd=slope_sd, jump_rate=jump_rate), segments, cells)
    first, later = model.slope_chain(prior, lattice.slopes, segments)
    chance = np.outer(first, np.arange(segments * cells + 1) == 0)  # by step and cell reached
    for segment in range(segments):
        chance = later @ chance if segment else chance
        for row, width in zip(chance, (lattice.steps + cells).astype(int), strict=True):
            row[:] = np.append(np.zeros(width), row)[: row.size]
    found = pinning.log_chance_of_return(prior, lattice.slopes, lattice.steps, segments)
    assert found == pytest.approx(np.log(chance[:, -1].sum()), abs=0.03)

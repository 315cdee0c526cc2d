"""What is learnt between the alignments, against dense algebra and known truths."""

import numpy as np
import pytest

import efforts
from rmpp.models.joint import amplitude, registering, spells
from rmpp.models.joint.events import Effort, sorted_events
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.smoothing import perturb, smooth
from rmpp.models.joint.templates import FOLDS, Templates, fit_templates

BINS, SPRING = 40, 0.05
KINKS = np.diff(np.eye(BINS), 2, axis=0)


def poisson_counts(seed):
    rng = np.random.default_rng(seed)
    exposure = rng.uniform(0.5, 2, (1, BINS))
    return rng.poisson(exposure * np.exp(2 + np.sin(np.arange(BINS) / 3))).astype(float), exposure


def smoothed(count, exposure, stiffness, learn):
    log_rate, stiffness = np.zeros((1, BINS)), np.array([stiffness])
    smooth(count, exposure, log_rate, stiffness, SPRING, 60, learn)
    return log_rate[0], stiffness[0]


def log_evidence(count, exposure, stiffness):
    """By Laplace's method, with dense matrices."""
    log_rate, _ = smoothed(count, exposure, stiffness, learn=False)
    prior = stiffness * KINKS.T @ KINKS + SPRING * np.eye(BINS)
    expected = exposure[0] * np.exp(log_rate)
    own = log_rate - np.log((count.sum() + 0.5) / exposure.sum())
    assert np.abs(count[0] - expected - prior @ own).max() < 1e-6  # it is the mode
    volume = np.linalg.slogdet(prior)[1] - np.linalg.slogdet(prior + np.diag(expected))[1]
    return count[0] @ log_rate - expected.sum() - own @ prior @ own / 2 + volume / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_template_is_the_mode_and_its_stiffness_has_about_the_greatest_evidence(seed):
    count, exposure = poisson_counts(seed)
    _, learnt = smoothed(count, exposure, 1.0, learn=True)
    best = max(log_evidence(count, exposure, each) for each in np.geomspace(0.1, 1e4, 60))
    assert log_evidence(count, exposure, learnt) > best - 0.2


def test_a_templates_draws_have_the_mean_and_covariance_of_laplaces_method():
    expected, _ = poisson_counts(0)
    score = np.tile(np.sin(np.arange(BINS)), (BINS + 1, 1, 1))
    noise = np.eye(BINS + 1, BINS)[:, np.newaxis].copy()  # each unit vector, and then none
    perturb(expected, np.array([7.0]), SPRING, score, noise)
    covariance = np.linalg.inv(7 * KINKS.T @ KINKS + np.diag(expected[0] + SPRING))
    root = noise[:-1, 0] - noise[-1, 0]
    np.testing.assert_allclose(noise[-1, 0], covariance @ score[0, 0], atol=1e-12)
    np.testing.assert_allclose(root.T @ root, covariance, atol=1e-12)


def test_a_folds_template_lacks_the_burst_that_only_its_own_events_have():
    mesh = Mesh(4, 0, 10)
    count = np.full((FOLDS, 1, BINS), 5.0)
    count[2, 0, 18:22] = 30
    exposure = np.full(count.shape, mesh.bin_width)
    found = fit_templates(count, exposure, Templates.flat(np.array([200.0]), mesh), mesh, 5, 20)
    rate = np.exp(found.without[:, 0, 20])
    assert rate[2] == pytest.approx(200, rel=0.02) and np.delete(rate, 2).min() > 350


def test_registered_counts_and_exposures_are_those_of_a_fine_grid():
    rng, mesh = np.random.default_rng(0), Mesh(3, 1, 4)
    effort = Effort(np.array([[0.1, 0.4, 0.6, 0.95]]), np.array([[0, 0.6, 0.6, 0.95]]))
    time, channel = rng.random(50), rng.integers(2, size=50)
    events = sorted_events(time, 0 * channel, channel, 2, effort, rng.random(50))
    warp = np.array([[[0.2, 0.25, 0.4, 0.5, 0.8, 0.9]]])
    gain = rng.uniform(0.5, 2, (1, 1, 5))
    edges = np.interp(mesh.edges, mesh.knots, warp[0, 0])[1:-1]

    counts = registering.registered_counts(events, warp, mesh, np.array([False, True]), 0, 1)
    for c, own_edges in enumerate([edges, mesh.edges[1:-1]]):
        own = events.channel == c
        expected = np.bincount(own_edges.searchsorted(events.time[own]), events.weight[own], 20)
        np.testing.assert_allclose(counts[0, c], expected)

    fine = (np.arange(100_000) + 0.5) / 100_000
    watched = np.array([0, 2, 0, 1, 0])[effort.time[0].searchsorted(fine)] / fine.size
    factor = (gain / mesh.slopes(warp)).ravel().repeat(4)
    expected = np.bincount(edges.searchsorted(fine), watched, 20) * factor
    np.testing.assert_allclose(
        registering.exposure(events, warp, gain, mesh)[0], expected, atol=2e-4
    )


def test_the_spread_of_levels_and_of_gains_is_recovered():
    rng = np.random.default_rng(0)
    expected = rng.uniform(5, 40, (3000, 2))
    count = rng.poisson(expected * rng.gamma([2, 30], [1 / 2, 1 / 30], expected.shape))
    np.testing.assert_allclose(amplitude.learn_levels(count, expected).shape, [2, 30], rtol=0.3)
    variance = amplitude.learn_gain_variance(count[:, None, :1], expected[:, None, :1])
    assert variance == pytest.approx(0.5, rel=0.2)


@pytest.mark.parametrize("echoes", [0, 0.5])
def test_the_echoes_of_a_hawkes_process_are_counted_and_none_are_invented(echoes):
    rng = np.random.default_rng(1)
    generation = rng.random(1500) + 2 * rng.integers(100, size=1500)  # 100 processes, end to end
    time = [generation]
    while generation.size:
        generation = generation.repeat(rng.poisson(echoes, generation.size))
        generation = generation + rng.exponential(0.002, generation.size)
        time.append(generation)
    process, time = np.divmod(np.concatenate(time), 2)
    process, time = process[time < 1].astype(int), time[time < 1]
    events = sorted_events(time, process, 0 * process, 1, efforts.within(np.tile([0, 1], (100, 1))))
    found = spells.Spells.none(events)
    for _ in range(5):
        rate = np.full(time.size, found.fresh.sum() / 100)
        found = spells.learn_spells(events, spells.recent_events(events), rate, found)
    assert found.echoes.sum() == pytest.approx(echoes, rel=0.1)
    assert found.fresh.sum() == pytest.approx(1500, rel=0.08)

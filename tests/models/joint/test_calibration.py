"""Simulation-based calibration: a truth from the prior ranks uniformly in the posterior."""

import numpy as np
import pytest
from rmpp.models.joint.chain import STILL, Chain, Plan, new_kept
from rmpp.models.joint.space import space_of
from rmpp.models.joint.state import State
from scipy import stats

import joint_reference as slow
from rmpp.models.joint import ridges
from rmpp.models.joint.events import gather

# Narrower than the package's, which also allow for patterns that take thousands of events to see.
SPREADS = np.log(
    [
        [m, f, m / f**5, m * f**5]
        for m, f in [(0.04, 1.6), (2, 1.5), (2.5, 1.3), (0.04, 1.4), (0.05, 1.4), (0.02, 1.6)]
    ]
)
TEXTURES = np.log([[m, f, m / f**5, m * f**5] for m, f in [(25, 1.5), (2, 1.5)]])
PROCESSES, EVENTS, DRAWS = 4, 20, 19


def warps_from_prior(space, spread, z, rng):
    bend, corner, decay, shift, stretch, size = np.exp(spread)
    term = np.arange(1, 13)
    shape = (1 + (term / corner) ** 2 / decay) ** -decay
    sd = bend * np.sqrt(shape / (shape / (2 * (np.pi * term) ** 2)).sum())
    effect_sd, anchors = size * np.sqrt(2) * np.pi / term, np.ones(12)
    if space.free:
        sd, anchors = np.append([shift, stretch], sd), np.append([0, 1], anchors)
        effect_sd = np.append([size, size * np.sqrt(12)], effect_sd)
    residual, effect = rng.normal(0, sd, (PROCESSES, sd.size)), rng.normal(0, effect_sd)
    residual -= residual.mean(axis=0) * (1 - (1 + anchors * PROCESSES) ** -0.5)
    return np.vstack([z * effect + residual, effect])


def template_from_prior(space, texture, rng):
    roughness, extent = np.exp(texture)
    identity = np.eye(space.pieces + 3)
    kinks = np.diff(identity, 2, axis=0)
    precision = 16**3 / roughness**2 * kinks.T @ kinks + 2 / extent**2 * identity
    return np.linalg.solve(np.linalg.cholesky(precision).T, rng.normal(size=len(identity)))


def features(kept):
    """Some of every kind of parameter, by draw."""
    template, middle = kept.template[:, 0], kept.template.shape[2] // 2
    shapes = [template[:, middle] - template[:, middle + 4], np.diff(template, 2).std(axis=1)]
    warps = [kept.warp[:, 0, 0], kept.warp[:, 1, 1], kept.warp[:, 2, 3], kept.warp[:, -1, 0]]
    return np.column_stack([kept.spread[:, [0, 1, 2, 5]], kept.texture[:, 0], *warps, *shapes])


def ranks(free, weight, seed):
    """With free ends there are also two channels, unequal windows and coarse rounding."""
    rng, channels = np.random.default_rng([free, seed]), 1 + free
    window = np.array([[0, 1], [0.2 * free, 1], [0, 1 - 0.3 * free], [0, 1]], float)
    space = space_of(12, 16, 8 * free, free, window)
    z = stats.zscore(rng.normal(size=(PROCESSES, 1)))
    spread = rng.normal(SPREADS[:, 0], SPREADS[:, 1])
    texture = rng.normal(TEXTURES[:, 0], TEXTURES[:, 1], (channels, 2))
    warp = warps_from_prior(space, spread, z, rng)
    template = np.array([template_from_prior(space, each, rng) for each in texture])
    process, channel = np.divmod(np.arange(PROCESSES * channels).repeat(EVENTS), channels)
    time = np.concatenate(
        [
            slow.draw_events(space, warp[i], template[c], window[i], EVENTS, rng)
            for i, c in np.ndindex(PROCESSES, channels)
        ]
    )
    order, step = np.lexsort((time, process)), 0.1 * free
    time = (np.floor(time / step) + 0.5) * step if free else time
    events = gather(time[order], process, channel[order], channels, window, step, z)

    truth = State(events.time, warp, spread, template, texture)
    chain = Chain(events, space, truth.copied(), weight, rng, spreads=SPREADS)
    chain.templates = chain.templates._replace(hyperprior=TEXTURES)
    chain.tune(1, STILL)
    chain.tune(40, Plan(comb=True, gain=0.2))
    chain.find_ridges()
    kept = new_kept(truth, DRAWS)
    chain.keep(kept, 14, Plan(comb=True))
    true = kept._make(getattr(truth, name)[np.newaxis] for name in kept._fields)
    return (features(kept) < features(true)).sum(axis=0)


def least_p_value(free, weight, replicates):
    """Of the ranks' mean and spread being those of uniform ones, allowing for the many tests."""
    levels = np.arange(DRAWS + 1) - DRAWS / 2
    found = np.array([ranks(free, weight, seed) for seed in range(replicates)]) - DRAWS / 2
    z = [
        ((found**power).mean(axis=0) - (levels**power).mean()) / (levels**power).std()
        for power in (1, 2)
    ]
    return 2 * stats.norm.sf(np.abs(z).max() * np.sqrt(replicates)) * np.size(z)


@pytest.mark.parametrize("free", [False, True])
def test_the_truth_ranks_uniformly(free, monkeypatch):
    monkeypatch.setattr(ridges, "_THIN", ridges._PINNED)  # so that loosely held warps slide too
    assert least_p_value(free, weight=1.0, replicates=100) > 0.01


def test_a_wrong_target_is_caught():
    assert least_p_value(False, weight=2.0, replicates=100) < 0.01

"""The slide along a ridge, alone. The calibration tests run it among the other moves."""

import numpy as np
import pytest
from rmpp.models.joint.chain import STILL, Chain
from rmpp.models.joint.ridges import no_ridges
from rmpp.models.joint.space import space_of
from rmpp.models.joint.state import State

from rmpp.models.joint import prior
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.events import gather

SPREAD = np.log([0.2, 3, 2.5, 0.01, 0.02])  # so wide that many slopes near 0, where ridges bend


def chain_of(times, template, weight, rng):
    """With a row of `times` for each process, and warps that are drawn from the prior."""
    window = np.tile([0.0, 1.0], (len(times), 1))
    space = space_of(12, template.size - 3, 0, False, window)
    process = np.arange(len(times)).repeat(times.shape[1])
    events = gather(np.sort(times).ravel(), process, 0 * process, 1, window, 0.0, window[:, :0])
    warp = rng.normal(0, prior.precision_at(space, SPREAD) ** -0.5, (len(times), 12))
    state = State(events.time, warp, SPREAD, template[np.newaxis], prior.TEXTURES[np.newaxis, :, 0])
    chain = Chain(events, space, state.copied(), weight, rng, anchored=False)
    chain.tune(1, STILL)
    return chain


def height_and_slope(chain, edge):
    maps = Maps.of(chain.space, chain.state.warp[np.newaxis])
    return np.column_stack([maps.knot[0, :, edge], maps.slope[0, :, edge]])


def test_a_slide_keeps_the_features_and_leaves_the_prior_as_it_was():
    processes, rng = 4000, np.random.default_rng(1)
    chain = chain_of(rng.random((processes, 1)), np.zeros(19), 0.0, rng)
    edge = chain.space.cosines.shape[1] // 3
    chain.ridges = ridges = no_ridges(chain.space, processes, 2)
    ridges.features[:] = 2
    ridges.weights[:, 0, 0, edge] = ridges.weights[:, 1, 1, edge] = 1
    ridges.normal[:] = [chain.space.cosines[:, :edge].sum(axis=1), chain.space.cosines[:, edge]]
    chain.warps.tuning.log_step[:], chain.warps.tuning.duration[:] = -30, 0  # hardly any gliding

    whiten = chain.precision() ** 0.5
    before, held = whiten * chain.state.warp, height_and_slope(chain, edge)
    chain.run(5, STILL._replace(warps=True))
    after = whiten * chain.state.warp

    assert height_and_slope(chain, edge) == pytest.approx(held, abs=0.005)
    assert np.corrcoef(before[:, -1], after[:, -1])[0, 1] < 0.5
    change = np.column_stack([after - before, after**2 - before**2, (after**2 - before**2).sum(1)])
    assert np.abs(change.mean(axis=0) / change.std(axis=0)).max() * processes**0.5 < 3.5


def test_only_a_tight_burst_makes_a_ridge():
    rng, knots = np.random.default_rng(1), np.linspace(0, 1, 67)
    for width, events, is_ridge in (0.02, 200, True), (0.2, 3, False):
        template = np.maximum(-np.square((knots - 0.5) / width) / 2, -30)
        chain = chain_of(rng.normal(0.5, width, (3, events)).clip(0, 1), template, 1.0, rng)
        chain.state.warp[:] = 0
        chain.find_ridges()
        assert (chain.ridges.features > 0).tolist() == [is_ridge] * 3

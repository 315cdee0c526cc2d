"""Warnings of processes that fit in more than one way, and their absence otherwise."""

import warnings

import numpy as np
import pytest

import efforts
import rmpp
from rmpp.models.joint.ambiguity import ambiguous
from rmpp.models.joint.draws import Draws
from rmpp.models.joint.events import sorted_events

DRAWS, KNOTS = 1000, np.linspace(0, 1, 3)


def named(moved_draws, distance, solution=0):
    """Of eight processes with independent draws, where the fifth moves in some."""
    rng = np.random.default_rng(9)
    warp = KNOTS + [0, 1, 0] * rng.normal(0, 0.005, (DRAWS, 8, 1))
    warp[moved_draws, 4, 1] += distance
    unused = np.zeros((DRAWS, 1, 2))
    solutions = np.zeros(DRAWS, int)
    solutions[moved_draws] = solution
    draws = Draws(
        0, np.zeros(1, bool), warp, unused, unused, warp.mean(axis=1), *[unused] * 6, solutions
    )
    process = np.arange(8).repeat(5)
    windows = efforts.within(np.tile([0, 1], (8, 1)))
    events = sorted_events(rng.uniform(0.4, 0.6, 40), process, 0 * process, 1, windows)
    return np.flatnonzero(ambiguous(draws, events, chains=4)).tolist()


def test_a_second_mode_is_named_unless_it_is_too_rare_or_too_near():
    assert named(slice(None, None, 7), 0.2) == [4]
    assert named(slice(None, None, 100), 0.2) == named(slice(None, None, 7), 0.02) == []


def test_a_smaller_gap_is_named_if_it_parts_the_chains_or_the_solutions():
    assert named(slice(750, None), 0.02) == named(slice(None, None, 7), 0.02, solution=1) == [4]


def fitted(events, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = rmpp.register_joint(events, window=(0, 100), seed=1, **settings)
    return rmpp.delays(fit), [str(each.message) for each in caught]


@pytest.mark.parametrize("seed", range(2, 5))
def test_bursts_that_swap_sizes_keep_no_delay_within_their_bands(seed):
    rng = np.random.default_rng(seed)
    sizes = [rng.poisson((40, 8) if i % 2 else (8, 40)) for i in range(12)]
    delays, said = fitted([rng.normal(np.repeat([42, 58], each), 5) for each in sizes])
    assert ((delays["low"] < 0) & (delays["high"] > 0)).mean() > 0.75
    assert "more than one way for 12 processes" in said[0]


@pytest.mark.parametrize("seed", range(3, 6))
@pytest.mark.parametrize(("spread", "is_named"), [(1, False), (6, True)])
def test_a_rhythm_is_doubted_only_if_the_delays_reach_towards_the_next_beat(spread, is_named, seed):
    rng = np.random.default_rng(seed)
    times = rng.normal(np.arange(-30, 140, 20).repeat(10) + rng.normal(0, spread, (12, 1)), 1.5)
    _, said = fitted([x[(x > 0) & (x < 100)] for x in times], ends="free")
    assert ["more than one way" in each for each in said] == [True] * is_named


def three_bursts(delays, seed):
    times = np.random.default_rng(seed).normal(np.repeat([8, 50, 92], 40) + np.c_[delays], 4)
    return [x[(x > 0) & (x < 100)] for x in times]


@pytest.mark.parametrize("seed", range(3))
def test_a_few_processes_cannot_rule_out_the_next_beat(seed):
    # The first process is 27 early, which looks like 15 late.
    _, said = fitted(three_bursts([-19, 8, 12, 4], seed), ends="free")
    assert ["more than one way" in each for each in said] == [True]


@pytest.mark.parametrize(("delay", "is_named"), [(2, False), (21, True)])
def test_a_lone_new_process_halfway_to_the_next_beat_is_named(delay, is_named):
    times = three_bursts(np.linspace(-6, 6, 10), 1)
    fit = rmpp.register_joint(times, window=(0, 100), ends="free", seed=1)
    with warnings.catch_warnings(record=True, action="always") as said:
        rmpp.register_new(fit, three_bursts([delay], 2), window=(0, 100), seed=1)
    assert any("more than one way" in str(each.message) for each in said) == is_named


def test_too_few_draws_are_named_with_their_cure():
    times = np.random.default_rng(1).normal([[40], [50], [60]], 12, (3, 25)).clip(1, 99)
    (message,) = fitted(times, draws=30)[1]
    assert "only 120 draws" in message and "draws=250 and chains=4" in message
    assert fitted(times, draws=250, chains=4)[1] == []

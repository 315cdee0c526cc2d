import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import signal, stats

from rmpp.checks.shuffling import lull_for, spell_starts, trade


def cold_days(rng, years=12, lingering=0.6):
    """The coldest 18 days of each year of a steady climate, and their years."""
    weather = signal.lfilter([1], [1, -lingering], rng.normal(0, 3, (years, 365)))
    warmth = 10 * np.cos(2 * np.pi * np.arange(365) / 365) + weather
    return np.sort(warmth.argsort()[:, :18]).ravel().astype(float), np.repeat(np.arange(years), 18)


def neighbours(time, owner, lull):
    near = np.abs(np.subtract.outer(time, time)) <= lull
    return near & np.equal.outer(owner, owner)


@pytest.mark.parametrize("years", [2, 5, 12])
def test_trades_keep_counts_and_neighbours(years):
    rng = np.random.default_rng(years)
    time, owner = cold_days(rng, years)
    shuffles = [trade(time, owner, 3, rng) for _ in range(10)]
    assert any((traded != owner).any() for traded in shuffles)
    for traded in shuffles:
        assert (np.bincount(traded) == 18).all()
        assert (neighbours(time, traded, 3) == neighbours(time, owner, 3)).all()


def test_every_lawful_arrangement_is_equally_likely():
    time, owner = np.array([0, 1, 9, 1.5, 20, 30]), np.array([0, 0, 0, 1, 1, 2])
    lawful = {
        other
        for other in itertools.permutations(owner)
        if (neighbours(time, other, 2) == neighbours(time, owner, 2)).all()
    }
    rng = np.random.default_rng(1)
    seen = Counter(tuple(trade(time, owner, 2, rng)) for _ in range(30 * len(lawful)))
    assert set(seen) == lawful
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_a_steady_climate_passes_for_its_shuffles_only_with_a_long_lull():
    def spread(time, owner):
        return np.array([np.sort(time[owner == i]) for i in range(12)]).std(axis=0).mean()

    rng, higher = np.random.default_rng(1), Counter()
    for _ in range(150):
        time, owner = cold_days(rng, lingering=0.75)
        for name, lull in [("chosen", lull_for(spell_starts(time, owner, 1), 12, 1)), ("gap", 1)]:
            higher[name] += spread(time, owner) > spread(time, trade(time, owner, lull, rng))
    low, high = stats.binom.interval(0.999, 150, 0.5)
    assert low <= higher["chosen"] <= high < higher["gap"]


@pytest.mark.parametrize(("gap", "lull"), [(1, 8), (2, 10), (15, 15)])
def test_the_lull_is_eight_gaps_unless_spells_are_closer(gap, lull):
    assert lull_for(np.arange(0.0, 100, 5), processes=2, gap=gap) == lull


def test_processes_of_one_spell_each_have_a_lull():
    assert lull_for(np.array([1.0, 5.0]), processes=2, gap=0.5) == 0.5

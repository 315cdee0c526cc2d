from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import binom

import rmpp

QUICK = {"window": (0, 100), "prior": rmpp.Prior(k_max=60), "draws": 10, "warmup": 20, "threads": 1}


def spells(rng):
    """Four processes with no phase variation: three runs of five days each."""
    return [(rng.uniform(10, 80, (3, 1)) + np.arange(5) / 100).ravel() for _ in range(4)]


def false_alarms(make_events, **options):
    rng = np.random.default_rng(1)
    results = [
        rmpp.spi_reference(make_events(rng), replicates=4, seed=rng, **QUICK, **options)
        for _ in range(150)
    ]
    return [sum(r[name].min() <= 0.2 for r in results) for name in ("p_adjusted", "p_overall")]


@pytest.mark.parametrize(
    ("make_events", "options"),
    [
        (lambda rng: [100 * rng.beta(3, 3, m) for m in (5, 10, 10, 20)], {}),
        (spells, {"shuffle": "spells", "gap": 0.02}),
    ],
)
def test_false_alarms_come_at_the_stated_rate(make_events, options):
    low, high = binom.interval(0.999, 150, 0.2)
    assert all(low <= count <= high for count in false_alarms(make_events, **options))


def test_shuffling_single_events_mistakes_spells_for_warps():
    assert min(false_alarms(spells)) > binom.interval(0.999, 150, 0.2)[1]


def test_a_late_process_is_found():
    rng = np.random.default_rng(1)
    events = {year: rng.normal(60 if year == 3 else 40, 7, 25) for year in range(8)}
    result = rmpp.spi_reference(events, replicates=39, seed=1, **QUICK)
    assert (result["p_adjusted"] <= 0.05).values.tolist() == [year == 3 for year in range(8)]
    assert result["p_adjusted"].min() == 1 / 40
    assert (result["p_adjusted"] >= result["p_value"]).all()


def test_spells_of_days_are_runs_within_a_year():
    events = rmpp.PointProcesses([[1, 2, 3, 5], [6, 9, 10]], scale=rmpp.TimeScale("calendar"))
    assert rmpp.spi_reference(events, shuffle="spells", replicates=1, **QUICK).attrs["groups"] == 4


def test_an_executor_changes_nothing():
    events, settings = spells(np.random.default_rng(1)), {"replicates": 5, "seed": 3, **QUICK}
    with ThreadPoolExecutor(3) as pool:
        pooled = rmpp.spi_reference(events, executor=pool, **settings)
    assert pooled.identical(rmpp.spi_reference(events, **settings))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shuffle": "years"}, "shuffle must"),
        ({"shuffle": "spells"}, "Give gap"),
        ({"gap": 2}, "shuffle='spells'"),
        ({"replicates": 0}, "replicates must"),
    ],
)
def test_a_bad_setting_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        rmpp.spi_reference([[1], [2]], **options)


def test_a_late_process_is_found_among_spells():
    rng = np.random.default_rng(1)
    starts = rng.normal(40, 8, (8, 10, 1)) + 22 * (np.arange(8) == 3).reshape(8, 1, 1)
    events = list((starts + np.arange(3) / 100).reshape(8, -1))
    result = rmpp.spi_reference(events, shuffle="spells", gap=0.01, replicates=19, seed=1, **QUICK)
    assert (result["p_adjusted"] <= 0.05).values.tolist() == [year == 3 for year in range(8)]
    assert result.attrs["lull"] == 0.08


def test_a_gap_may_be_a_duration():
    events = rmpp.PointProcesses([[1, 2, 3, 5], [6, 9, 10]], scale=rmpp.TimeScale("calendar"))
    result = rmpp.spi_reference(events, shuffle="spells", gap="48h", replicates=1, **QUICK)
    assert result.attrs["groups"] == 3

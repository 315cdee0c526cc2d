"""Simulation-based calibration: a truth from the priors ranks uniformly among its fit's draws."""

from benchmarks import sbc

SHORT = {"chains": 2, "draws": 5, "thin": 24, "warmup": 60}


def p_value(replicates, **settings):
    runs = [sbc.ranks(sbc.PINNED, seed, **SHORT, **settings) for seed in range(replicates)]
    return sbc.p_value(sbc.deviations(runs, SHORT["chains"] * SHORT["draws"]))


def test_the_truth_ranks_uniformly():
    assert p_value(35) > 0.001


def test_a_wrong_target_is_caught():
    assert p_value(12, dispersion=9) < 0.001

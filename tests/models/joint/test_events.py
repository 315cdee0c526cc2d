import numpy as np
import pytest

from rmpp.models.joint.events import gather, rounding

PROCESS = np.repeat(np.arange(5), 40)
WHOLE = np.tile([0.0, 1.0], (5, 1))


def times(seed):
    return np.sort(np.random.default_rng(seed).random((5, 40))).ravel()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("step", [1 / 24, 1 / 365, 1 / 500, 1 / 4000])
def test_rounding_is_recognised_in_single_precision_and_with_a_phase_for_each_process(seed, step):
    rounded = np.floor(times(seed) / step) * step
    assert rounding(rounded.astype(np.float32).astype(float), PROCESS) == pytest.approx(step, 1e-4)
    assert rounding(rounded + PROCESS * step / 7, PROCESS) == pytest.approx(step)


def test_exact_times_are_not_taken_for_rounded_ones():
    assert not any(rounding(times(seed), PROCESS) for seed in range(200))
    assert rounding(np.array([0.3, 0.4]), np.array([0, 1])) == 0


@pytest.mark.parametrize(("way", "before"), [(np.floor, 0), (np.round, 0.5), (np.ceil, 1)])
def test_an_interval_holds_the_time_that_was_rounded(way, before):
    exact = times(1)
    events = gather(way(exact * 20) / 20, PROCESS, 0 * PROCESS, 1, WHOLE, 1 / 20)
    assert ((events.low <= exact) & (exact <= events.low + events.width)).all()
    assert np.median(way(exact * 20) / 20 - events.low) == pytest.approx(before / 20)


def test_only_a_pile_on_an_edge_is_spread():
    time = times(2)
    time[:9], time[40], time[-4:] = 0, 0, 1
    moved = gather(time, PROCESS, 0 * PROCESS, 1, WHOLE).time
    assert np.flatnonzero(moved != time).tolist() == [*range(9), *range(196, 200)]
    assert np.unique(moved).size == 200 and np.abs(moved - time).max() < 1 / 32

"""How stiff the warps are, whether there is a gain, and which channels are time-locked."""

import warnings

import numpy as np
import pytest

import rmpp
from rmpp.fit.joint import building

SHIFTS = np.linspace(-8, 8, 16)


def mean(draws):
    return draws.mean(("chain", "draw"))


@pytest.mark.parametrize(("warps", "stretch"), [("shift", 0), ("linear", 0.02)])
def test_stiff_warps_are_straight_and_right(quick, warps, stretch):
    rng, slopes = np.random.default_rng(1), 1 + stretch * np.tile([-5, 5], 8)[:, np.newaxis]

    def warped(time):
        return 50 + SHIFTS[:, np.newaxis] + slopes * (time - 50)

    events = warped(rng.normal(rng.choice([25, 45, 75], (16, 60)), 2))
    fit = quick(events, window=(0, 100), ends="free", warps=warps)
    warp = fit.posterior["warp"]
    slope = warp.diff("time") / 6.25
    assert fit.attrs["warps"] == warps and slope.std("time").max() < 1e-9
    assert np.allclose(slope, 1) == (warps == "shift")
    assert np.abs(mean(warp) - warped(warp["time"].values))[:, 4:13].mean() < 0.5
    np.testing.assert_allclose(rmpp.from_registered(fit, warp["time"].values), warp)


def test_a_larger_burst_is_a_gain_and_without_one_it_is_a_warp(quick):
    rng, larger = np.random.default_rng(2), np.tile([1, 4], 5)
    events = [
        np.append(rng.normal(50, 6, rng.poisson(40 * n)), rng.uniform(0, 100, rng.poisson(100)))
        for n in larger
    ]
    fit, plain = (quick(events, window=(0, 100), gain=g, dispersion=1) for g in (True, False))
    gain = mean(fit.posterior["gain"])
    ratio = gain[1::2].mean("process") / gain[::2].mean("process")
    assert 2.5 < ratio.sel(time=50) < 4.5 and 0.7 < ratio.sel(time=[12.5, 87.5]).mean() < 1.4
    assert mean(fit.posterior["warp_scale"]) < mean(plain.posterior["warp_scale"]) / 2
    assert "gain" not in plain.posterior and "gain" not in plain.joint


def test_a_gain_that_is_not_true_or_false_is_refused():
    with pytest.raises(TypeError, match="gain must be True or False"):
        rmpp.register_joint([[1, 2], [3, 4]], gain="smooth")


@pytest.fixture(scope="module")
def clocked(quick):
    """Fit three channels that are shifted, and one that is not."""
    rng = np.random.default_rng(3)

    def trial(shift):
        centres = {"a": 30 + shift, "b": 50 + shift, "c": 65 + shift, "lamp": 40}
        return {
            channel: np.append(rng.normal(at, 1.5, 12), rng.uniform(0, 100, 3))
            for channel, at in centres.items()
        }

    events = rmpp.PointProcesses([trial(shift) for shift in SHIFTS], (0, 100))
    return lambda **settings: quick(events, ends="free", warps="shift", **settings)


@pytest.fixture(scope="module")
def fit(clocked):
    with warnings.catch_warnings(action="error"):
        return clocked(locked=["lamp"])


def test_a_channel_on_the_clock_is_found_recorded_and_named(clocked):
    with pytest.warns(UserWarning, match=r"channel 'lamp' do not move.*locked=\['lamp'\]"):
        found = clocked()
    assert found.joint["locked"].values.tolist() == [False, False, False, True]
    assert np.abs(mean(found.posterior["warp"]).sel(time=50) - 50 - SHIFTS).mean() < 0.4


def test_the_default_delay_is_taken_where_the_warped_events_are(fit):
    warped = rmpp.registered_times(fit, channels=["a", "b", "c"])["registered"]
    assert rmpp.delays(fit).attrs["at"] == pytest.approx(warped.median())


def test_an_empty_list_locks_none(clocked):
    with warnings.catch_warnings(action="error"):
        free = clocked(locked=[])
    table = rmpp.registered_times(free, channels="lamp")
    assert not free.joint["locked"].any() and (table["registered"] != table["observed"]).all()


def test_locked_events_stay_and_their_template_is_in_observed_time(fit):
    data, registered = fit.observed_data, fit.posterior["registered"]
    stays = (registered == data["event_time"]).all(("chain", "draw"))
    assert (stays == (data["event_channel"] == "lamp")).all()
    near = rmpp.template(fit.sel(channel=["lamp"]), np.linspace(36, 44, 81)).integrate("time")
    assert near.mean() == pytest.approx(0.81, abs=0.08)


def test_locked_events_stay_when_registered_times_are_computed(clocked, fit, monkeypatch):
    monkeypatch.setattr(building, "_MOST_EVENT_BYTES", 0)
    lean = clocked(locked="lamp")
    assert "registered" not in lean.posterior
    for name in ("registered", "low", "high"):
        expected = rmpp.registered_times(fit)[name]
        np.testing.assert_allclose(rmpp.registered_times(lean)[name], expected)


@pytest.mark.parametrize(
    ("locked", "message"),
    [
        (["a", "lantern"], "no channel 'lantern'.*'lamp'"),
        ([False, False, False, True], "no channel False"),
        (["a", "b", "c", "lamp"], "every channel"),
    ],
)
def test_bad_locked_channels_are_refused(clocked, locked, message):
    with pytest.raises(ValueError, match=message):
        clocked(locked=locked)

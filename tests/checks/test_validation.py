from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import rmpp
from rmpp.checks.held_out import log_scores

validate = partial(rmpp.validate, window=(0, 1), folds=2, draws=20, warmup=20, seed=1)


def trials(shifts, seed):
    """Three channels follow the shifts, and a fourth stays put."""
    rng, centres = np.random.default_rng(seed), {"a": 0.3, "b": 0.5, "c": 0.7}
    return [
        {c: rng.normal(at + shift, 0.02, 15) for c, at in centres.items()}
        | {"still": rng.normal(0.5, 0.1, 2)}
        for shift in shifts
    ]


def test_scores_are_the_true_log_density_when_events_are_many():
    rng = np.random.default_rng(1)
    time, process = np.sqrt(rng.random(20_000)), np.repeat(np.arange(4), 5000)
    kept = (process > 0) | (time < 0.5)
    windows = np.array([[0, 0.5], [0, 1], [0, 1], [0, 1]])
    time, process, maps = time[kept], process[kept], np.tile([0, 1.0], (4, 1))
    scores = log_scores(time, process, 0 * process, process >= 0, windows, maps, 0 * maps)
    assert np.mean(scores - np.log(2 * time / windows[process, 1] ** 2)) == pytest.approx(
        0, abs=0.01
    )


def test_scores_allow_for_each_process_s_warp_and_gain():
    rng, process = np.random.default_rng(2), np.repeat([0, 1], 10_000)
    grid, uniform = np.linspace(0, 1, 257), rng.random(process.size)
    # A flat pattern: under the inverse warp (t + t²) / 2, and under the gain 1 + 2t.
    time = np.sqrt(0.25 + 2 * uniform) - 0.5
    maps, log_gain = np.array([(grid + grid**2) / 2, grid]), np.log1p([0 * grid, 2 * grid])
    windows = np.tile([0, 1.0], (2, 1))
    scores = log_scores(time, process, 0 * process, process >= 0, windows, maps, log_gain)
    assert np.abs(scores - np.log(0.5 + time)).mean() < 0.03


def test_a_real_alignment_carries_over_to_the_channels_that_share_it():
    events = trials(np.linspace(-0.12, 0.12, 8), 2)
    # With fewer folds a fit may see one burst alone, which cannot tell a shift from a stretch.
    result = validate(events, folds=4)
    assert result["gain"].dims == ("ends",)
    assert result.attrs["hold_out"] == "channels" and result["improves"].all()
    gains = result["channel_gain"].sel(ends="free")
    assert (gains.sel(channel=["a", "b", "c"]) > 1).all() and gains.sel(channel="still") < 0.1
    assert result["behind_best"].min() == 0
    with ThreadPoolExecutor(2) as pool:
        pooled = validate(events, folds=4, ends="free", executor=pool)
    assert pooled["gain"] == result["gain"].sel(ends="free")
    before, after = rmpp.plot.validation(result, channels="b", ends="free").axes
    own = result.sel(ends="free").isel(event=result["event_channel"] == "b")
    np.testing.assert_array_equal(before.lines[0].get_xdata()[::3], own["event_time"])
    np.testing.assert_array_equal(after.lines[0].get_xdata()[::3], own["registered"])


def test_a_stretch_is_preferred_to_a_shift_where_there_is_one():
    rng, centres = np.random.default_rng(3), np.array([[0.25], [0.4], [0.6], [0.75]])
    stretches = np.linspace(0.8, 1.2, 8)
    events = [
        dict(enumerate(0.5 + s * (rng.normal(centres, 0.02, (4, 15)) - 0.5))) for s in stretches
    ]
    result = validate(events, warps=["shift", "linear", "smooth"], hold_out="events")
    assert result["gain"].sel(ends="pinned").isnull().values.tolist() == [True, True, False]
    shift, linear = (result.sel(ends="free", warps=name) for name in ("shift", "linear"))
    assert shift["behind_best"] > 3 * shift["behind_best_error"] and linear["improves"]
    ratio = linear["channel_gain_error"] / linear["standard_error"]
    assert 1 < ratio.mean() < 3  # a quarter of the events have twice the error
    after = rmpp.plot.validation(result, channels=0, warps="shift").axes[1]
    own = shift["registered"][shift["event_channel"] == 0]
    np.testing.assert_array_equal(after.lines[0].get_xdata()[::3], own)


def test_rounding_does_not_hide_shifts():
    times = np.random.default_rng(4).normal(np.linspace(0.4, 0.6, 12)[:, None], 0.07, (12, 60))
    exact, rounded = (validate(each, ends="pinned") for each in (times, np.round(times * 50) / 50))
    assert rounded["improves"].item()
    assert rounded["gain"].item() == pytest.approx(exact["gain"].item(), abs=0.1)


def test_trials_with_one_neuron_each_are_validated_on_events():
    rng = np.random.default_rng(5)
    events = [{i % 3: rng.normal(at, 0.05, 30)} for i, at in enumerate(np.linspace(0.35, 0.65, 18))]
    result = validate(events, ends="free", warps="shift")
    assert result.attrs["hold_out"] == "events" and result["improves"].item()


def test_copies_of_a_neuron_do_not_vouch_for_each_other():
    rng = np.random.default_rng(6)
    events = [
        {unit: spikes + rng.normal(0, 1e-4, 8) for unit in range(3)}
        for spikes in rng.beta(8, 8, (20, 8))
    ]
    assert not validate(events, ends="pinned")["improves"].item()


def test_a_larger_response_is_no_alignment():
    rng = np.random.default_rng(7)
    events = [np.append(rng.random(30), rng.normal(0.3, 0.05, size)) for size in [10, 80] * 8]
    assert not validate(events, ends="pinned")["improves"].item()


@pytest.mark.parametrize("spell", [1, 4])
def test_no_gain_is_reported_without_warps_even_if_events_come_in_spells(spell):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        events = rng.beta(5, 5, (12, 40 // spell)).repeat(spell, axis=1) + rng.normal(
            0, 1e-3, (12, 40)
        )
        result = validate(events, ends="pinned")
        assert result.attrs["hold_out"] == "events" and not result["improves"].item()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ends": "loose"}, "ends"),
        ({"ends": []}, "ends"),
        ({"warps": ["shift", "bent"]}, "warps"),
        ({"ends": "pinned", "warps": "shift"}, "ends='free'"),
        ({"draws": 10**9}, "Lower draws"),
        ({"folds": 1}, "folds"),
        ({"hold_out": "x"}, "hold_out"),
        ({"hold_out": "channels"}, "no channels"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        validate([[0.1, 0.2], [0.3, 0.4]], **settings)

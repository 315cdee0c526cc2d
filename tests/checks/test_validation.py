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
    time, process = time[kept], process[kept]
    scores = log_scores(time, process, 0 * process, process >= 0, windows)
    assert np.mean(scores - np.log(2 * time / windows[process, 1] ** 2)) == pytest.approx(
        0, abs=0.01
    )


def test_a_real_alignment_carries_over_to_the_channels_that_share_it():
    events = trials(np.linspace(-0.12, 0.12, 8), 2)
    # With fewer folds a fit may see one burst alone, which cannot tell a shift from a stretch.
    result = validate(events, folds=4)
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
        ({"folds": 1}, "folds"),
        ({"hold_out": "x"}, "hold_out"),
        ({"hold_out": "channels"}, "no channels"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        validate([[0.1, 0.2], [0.3, 0.4]], **settings)

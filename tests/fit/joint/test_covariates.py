import numpy as np
import pandas as pd
import pytest

import rmpp
from rmpp.fit.inputs import observed_events
from rmpp.fit.joint.covariates import design_of

EVENTS = {"a": [1, 2], "b": [2, 3], "c": [3, 4], "d": [4, 5]}


def table(index="abcd", **columns):
    return pd.DataFrame(columns or {"x": range(len(index))}, list(index))


def test_effects_of_a_number_and_of_categories_are_recovered_in_the_events_units(quick):
    rng, count = np.random.default_rng(1), 30
    known = pd.DataFrame(
        {"dose": rng.uniform(0, 400, count), "drug": np.tile(["none", "up", "down"], 10)}
    )
    known["drug"] = pd.Categorical(known["drug"], ["none", "up", "down", "unused"])
    delay = 0.02 * known["dose"] + np.tile([0, 5, -3], 10)
    original = rng.normal(rng.choice([25, 50, 75], (count, 80)), 2)
    events = original + (delay - delay.mean()).to_numpy()[:, np.newaxis] * np.sin(
        np.pi * original / 100
    )
    # The rows come in another order, with one to spare.
    rows = pd.concat([known, known[:1].set_axis([77])]).sample(frac=1, random_state=1)
    fit = quick(events, window=(0, 100), covariates=rows, draws=80)
    effect = fit.posterior["effect"]
    assert effect.dims == ("chain", "draw", "covariate", "time")
    assert effect["covariate"].values.tolist() == ["dose", "drug[up]", "drug[down]"]
    mean = effect.mean(("chain", "draw"))
    truth = np.outer([0.02, 5, -3], np.sin(np.pi * np.array([0.25, 0.5, 0.75])))
    np.testing.assert_allclose(mean.sel(time=[25, 50, 75]), truth, rtol=0.2)
    assert (fit.posterior["warp"].diff("time") > 0).all()
    (ax,) = rmpp.plot.effects(fit, covariates="drug[up]").axes
    np.testing.assert_allclose(ax.lines[1].get_ydata(), mean[1])


def test_the_effect_of_a_shift_is_the_same_at_all_times(quick):
    rng, late = np.random.default_rng(2), np.arange(16) % 2 == 1
    events = rng.normal(rng.choice([30, 50, 65], (16, 60)), 2) + 8 * late[:, np.newaxis]
    late = pd.Series(late, name="late")
    fit = quick(events, window=(0, 100), ends="free", covariates=late)
    np.testing.assert_allclose(
        fit.posterior["effect"][..., 5:12].mean(("chain", "draw")), 8, rtol=0.15
    )


def test_an_effect_on_size_is_a_log_ratio_for_each_unit_and_no_delay(quick):
    rng, dose = np.random.default_rng(3), np.tile([0, 10, 20], 5)
    events = [
        rng.normal(np.repeat([25, 75], rng.poisson([60, 30 * np.exp(0.07 * d)])), 4) for d in dose
    ]
    fit = quick(events, window=(0, 100), covariates={"dose": dose}, draws=80)
    assert fit.posterior["size_effect"].dims == fit.posterior["effect"].dims
    mean = fit.posterior.to_dataset().sel(covariate="dose", time=[25, 75]).mean(("chain", "draw"))
    np.testing.assert_allclose(mean["size_effect"], [0, 0.07], atol=0.015)
    assert np.abs(20 * mean["effect"]).max() < 2


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (table("abc"), "missing a row for process 'd'"),
        (table("abcdb"), "repeats the label 'b'"),
        (table(x=[1, np.nan, 3, 4]), r"'x' is missing \(NaN\) or infinite for process 'b'"),
        (table(x=["u", "v", None, "u"]), r"'x' is missing \(NaN\) or infinite for process 'c'"),
        (table(x=[1, 2, 3, np.inf]), "infinite for process 'd'"),
        (table(x=[1, 2, 3, 5], y=7), "'y' is constant"),
        (table(x=[1, 2, 3, 5], y=[0, 1, 0, 0], z=[3, 5, 7, 11]), "'z' is collinear with 'x', so"),
        (table(x=[0, 1, 0, 1], y=list("uvuv")), r"'y\[v\]' is collinear with 'x'"),
        (table(x=list("1234")), "to_numeric"),
        (table(x=[0.5, "0.5", 1, 1]), "both a number and text: 0.5, '0.5'"),
        (table(x=(np.geomspace(1, 1e9, 4) + 0.3) - np.geomspace(1, 1e9, 4)), "but for rounding"),
        (table(x=17 * 10**17 + 100 * np.arange(4)), "subtract the offset"),
        (table(range(4), trial=list("dcba")), r"set_index\('trial'\)"),
        (table(x=pd.date_range("2000", periods=4)), "'x' holds datetime"),
    ],
)
def test_a_bad_table_is_refused_with_the_culprits_name(covariates, message):
    with pytest.raises(ValueError, match=message):
        rmpp.register_joint(EVENTS, covariates=covariates)


def design(covariates, labels="abcd"):
    events = rmpp.PointProcesses({label: [1, 2] for label in labels})
    return design_of(covariates, observed_events(events))


def test_values_are_matched_by_label_where_they_have_one_and_else_by_position():
    found = design({"x": [5, 7, 1, 2], "y": pd.Series([0, 1, 4, 9])}, [2, 0, 3, 1])
    assert found.values.tolist() == [[5, 4], [7, 0], [1, 9], [2, 1]]
    with pytest.warns(UserWarning, match="only numbered, from 0"):
        design(pd.DataFrame({"x": [1, 2, 4, 8]}), [1, 2, 3])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([9.1, -9999, 8.2, 10.4], "-9999.0 for process 'b'"),
        (["u", "NA", "v", "u"], "'NA' for process 'b'"),
        (["left", "Left", "right", "right"], "separate categories"),
    ],
)
def test_doubtful_values_are_named(values, message):
    with pytest.warns(UserWarning, match=message):
        design(table(x=values))


@pytest.mark.parametrize("values", [17 * 10**17 + 10**10 * np.arange(4), 1 + 1e-6 * np.arange(4)])
def test_real_variation_at_a_large_offset_is_kept(values):
    expected = (np.arange(4) - 1.5) / np.arange(4).std()
    np.testing.assert_allclose(design(table(x=values)).standardised[:, 0], expected, atol=1e-6)


def test_very_many_categories_are_refused():
    with pytest.raises(ValueError, match="1,500 categories"):
        design({"x": [f"c{i // 2}" for i in range(3000)]}, range(3000))


def test_a_bare_array_is_refused():
    with pytest.raises(TypeError, match="indexed by"):
        rmpp.register_joint(EVENTS, covariates=np.arange(4))


def test_an_effects_band_is_that_of_a_regression_when_every_shift_is_well_known(quick):
    rng, dose = np.random.default_rng(0), np.repeat([0.0, 2.0], 15)
    shifts = 2 * dose + rng.normal(0, 3, dose.size)
    events = rng.normal(rng.choice([30, 45, 65], (30, 150)), 1) + shifts[:, np.newaxis]
    fit = quick(events, window=(0, 100), warps="shift", covariates={"dose": dose}, draws=250)
    effect = fit.posterior["effect"].sel(time=50)
    (slope, _), covariance = np.polyfit(dose, shifts, 1, cov=True)
    assert effect.mean().item() == pytest.approx(slope, abs=0.15)
    assert effect.std().item() == pytest.approx(covariance[0, 0] ** 0.5, rel=0.2)


def test_the_warps_bands_hold_the_doubt_about_an_effect_that_explains_them(quick):
    """With no other variation, the groups' difference is that of the means of their events."""
    rng, late = np.random.default_rng(1), np.arange(40) % 2
    events = rng.normal(47 + 6 * late[:, np.newaxis], 5, (40, 10))
    settings = {"window": (0, 100), "warps": "shift", "gain": False, "draws": 250}
    warp = quick(events, covariates={"late": late}, **settings).posterior["warp"].sel(time=50)
    difference = warp[..., 1::2].mean("process") - warp[..., ::2].mean("process")
    assert difference.mean().item() == pytest.approx(
        events[1::2].mean() - events[::2].mean(), abs=0.3
    )
    assert difference.std().item() == pytest.approx(5 * np.sqrt(2 / 200), rel=0.25)

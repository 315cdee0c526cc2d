import numpy as np
import pandas as pd
import pytest

import rmpp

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
    fit = quick(events, window=(0, 100), ends="free", covariates=pd.Series(late, name="late"))
    np.testing.assert_allclose(
        fit.posterior["effect"][..., 5:12].mean(("chain", "draw")), 8, rtol=0.15
    )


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
        (table(x=pd.date_range("2000", periods=4)), "'x' holds datetime"),
    ],
)
def test_a_bad_table_is_refused_with_the_culprits_name(covariates, message):
    with pytest.raises(ValueError, match=message):
        rmpp.register_joint(EVENTS, covariates=covariates)


def test_a_bare_array_is_refused():
    with pytest.raises(TypeError, match="indexed by"):
        rmpp.register_joint(EVENTS, covariates=np.arange(4))

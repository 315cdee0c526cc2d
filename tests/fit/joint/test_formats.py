"""Saved fits of each format, and selections from them."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import rmpp

HERE = Path(__file__).parent
OF_RELEASE_0_2 = json.loads((HERE / "format-2.json").read_text())  # for chain 0 and draw 1


@pytest.fixture(scope="module", params=[2, 3])
def fit(request):
    fit = rmpp.load(HERE / f"format-{request.param}.nc")
    assert (fit.attrs["rmpp_format"], fit.attrs["ends"]) == (request.param, "free")
    return fit


def test_the_coefficients_still_mean_what_they_meant_when_the_curves_were_stored(fit):
    time = fit.posterior["time"].values
    np.testing.assert_allclose(rmpp.from_registered(fit, time), fit.posterior["warp"])
    np.testing.assert_allclose(rmpp.template(fit, time), fit.posterior["template"])


@pytest.mark.parametrize("name", OF_RELEASE_0_2)
def test_format_2_gives_the_curves_that_release_0_2_gave(name):
    one, then = rmpp.load(HERE / "format-2.nc").isel(chain=[0], draw=[1]), OF_RELEASE_0_2[name]
    found = getattr(rmpp, name)(one, then["at"]).values.ravel()
    np.testing.assert_allclose(found, then["values"], rtol=1e-3, atol=1e-6)


def test_format_3_has_gains_and_a_locked_channel():
    fit = rmpp.load(HERE / "format-3.nc")
    assert {"gain", "effect", "size_effect"} <= {*fit.posterior} and "lp" in fit.sample_stats
    assert fit.joint["channel"][fit.joint["locked"]].values.tolist() == ["lamp"]
    table = rmpp.registered_times(fit, channels="lamp")
    np.testing.assert_allclose(table["registered"], table["observed"])


def test_it_is_drawn_and_saved_again(fit, tmp_path):
    for name in ("warps", "templates", "effects", "channel_rasters"):
        assert getattr(rmpp.plot, name)(fit).figure.axes[0].has_data()
    plt.close("all")
    rmpp.save(fit, tmp_path / "again.nc")
    assert rmpp.load(tmp_path / "again.nc").identical(fit)


@pytest.mark.parametrize("covariates", [None, pd.DataFrame({"dose": [2]}, ["d"])])
def test_it_registers_a_new_process(fit, covariates):
    events = {"d": {"x": [4.0, 5.0]}}
    new = rmpp.register_new(fit, events, covariates=covariates, seed=1, diagnose=False)
    assert (new.posterior["warp"].diff("time") > 0).all()
    np.testing.assert_allclose(rmpp.template(new, 5), rmpp.template(fit, 5))


@pytest.mark.parametrize(
    "selection",
    [
        {"chain": 0},
        {"draw": 1, "process": 1},
        {"process": [2, 0]},
        {"channel": [1, 0]},
        {"channel": 0},
        {"channel": -1, "covariate": 0},
    ],
    ids=str,
)
def test_a_selection_is_a_fit_with_the_same_curves(fit, selection, tmp_path):
    rmpp.save(fit.isel(selection), tmp_path / "some.nc")
    some = rmpp.load(tmp_path / "some.nc")
    for score in (rmpp.template, rmpp.cdf if "process" in selection else rmpp.from_registered):
        expected = score(fit, [3, 5]).isel(selection, missing_dims="ignore")
        np.testing.assert_allclose(score(some, [3, 5]).squeeze(), expected.squeeze())

import numpy as np
import pandas as pd
import pytest

import rmpp


@pytest.fixture(scope="module")
def dosed(cases, quick):
    case = cases.dosed(3, processes=16)
    return case, quick(case.events, covariates=case.covariates)


def mean(fit):
    return rmpp.registered_times(fit)["registered"].to_numpy()


@pytest.mark.parametrize("with_covariates", [False, True])
def test_a_fitted_process_falls_where_it_fell_before(dosed, with_covariates, tmp_path):
    case, fit = dosed
    rmpp.save(fit, tmp_path / "fit.nc")
    covariates = case.covariates if with_covariates else None
    new = rmpp.register_new(
        rmpp.load(tmp_path / "fit.nc"), case.events.select([2, 9]), covariates=covariates, seed=1
    )
    before = rmpp.registered_times(fit, processes=[2, 9])
    assert np.abs(mean(new) - before["registered"]).mean() < 0.004
    assert new.posterior["template"].equals(fit.posterior["template"])
    rmpp.save(new, tmp_path / "new.nc")
    assert rmpp.load(tmp_path / "new.nc").identical(new)


def test_one_far_shifted_process_with_one_channel_is_found(quick):
    rng = np.random.default_rng(1)

    def trial(shift):
        return {
            c: np.append(rng.normal(at + shift, 1, 30), rng.uniform(0, 100, 5))
            for c, at in [("x", 40), ("y", 60)]
        }

    fit = quick([trial(shift) for shift in np.linspace(-20, 20, 9)], window=(0, 100), ends="free")
    first, again = (
        rmpp.register_new(fit, {"new": {"y": np.linspace(77, 79, 20)}}, seed=2, threads=n)
        for n in (1, 2)
    )
    assert first.identical(again)
    assert np.median(mean(first)) == pytest.approx(60, abs=1)


def test_a_bare_array_is_one_process(quick):
    times = np.random.default_rng(2).normal([[4], [5], [6], [5.8]], 0.4, (4, 80))
    new = rmpp.register_new(quick(times[:3], window=(0, 10)), times[3], seed=1)
    assert np.median(mean(new)) == pytest.approx(5, abs=0.15)


@pytest.mark.parametrize(
    ("events", "settings", "message"),
    [
        ({0: [0.5]}, {}, "no channels"),
        ({0: {7: [0.5]}}, {}, "the channel 7"),
        ({0: {1: [1.5]}}, {}, "outside the window"),
        ({0: {1: [0.5]}}, {"window": (0, 2)}, "beyond the fit's"),
        ({0: {1: [0.5]}}, {"covariates": pd.DataFrame({"dose": [1]})}, "'idle'"),
    ],
)
def test_events_that_do_not_suit_the_fit_are_refused(dosed, events, settings, message):
    with pytest.raises(ValueError, match=message):
        rmpp.register_new(dosed[1], events, **settings)


def test_a_fit_without_templates_is_refused():
    with pytest.raises(ValueError, match="register_joint"):
        rmpp.register_new(rmpp.register_kernel([[1, 2], [3, 4]]), [2, 3])


@pytest.mark.filterwarnings("ignore::rmpp.ConvergenceWarning")
def test_a_process_unlike_the_fitted_ones_is_named(quick):
    rng = np.random.default_rng(3)
    fit = quick(rng.normal(5, 0.4, (12, 60)), window=(0, 10))
    events = {"punctual": rng.normal(5, 0.4, 60), "late": rng.normal(8, 0.4, 60)}
    with pytest.warns(UserWarning, match="new process 'late' poorly"):
        new = rmpp.register_new(fit, events, seed=1)
    assert rmpp.check(new)["fits_poorly"].values.tolist() == [False, True]
    assert rmpp.check(new.sel(process="late"))["fits_poorly"].item()

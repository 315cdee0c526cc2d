import numpy as np
import pytest

import rmpp
import slow

UNIT = np.array([0.7, 0.0, 0.31, 1.0, 0.31, 0.02])  # unsorted, with a repeat and both ends


@pytest.mark.parametrize("at", [(0, 0, 0), (1, 17, 1), (1, 39, 2)])
def test_curves_match_sums_of_beta_distributions(fit, at):
    curve, times = slow.Curve(fit, *at), 10 + 20 * UNIT
    np.testing.assert_allclose(rmpp.cdf(fit, times)[at], list(map(curve.cdf, UNIT)), atol=1e-12)
    density = 20 * rmpp.density(fit, times)[at]
    np.testing.assert_allclose(density, list(map(curve.density, UNIT)), rtol=1e-6)
    quantile = (rmpp.quantile(fit, UNIT)[at] - 10) / 20
    np.testing.assert_allclose(quantile, list(map(curve.quantile, UNIT)), atol=1e-4)


def test_the_largest_degrees_keep_their_accuracy():
    fit = rmpp.sample_prior(2, prior=rmpp.Prior(k_max=10_000, alpha=5), draws=2, seed=1)
    x = np.linspace(0, 1, 1500)
    expected = list(map(slow.Curve(fit, 0, 1, 1).cdf, x))
    np.testing.assert_allclose(rmpp.cdf(fit, x)[0, 1, 1], expected, atol=1e-10)


def test_outside_the_window_there_is_no_mass(fit):
    assert (rmpp.cdf(fit, [9, 31]) == [0, 1]).all()
    assert (rmpp.density(fit, [9, np.inf]) == 0).all()


def test_times_may_be_written_as_the_events_were():
    fit = rmpp.register_kernel([["06:00", "07:00"], ["08:00", "09:00"]])
    assert rmpp.cdf(fit, "06:30").equals(rmpp.cdf(fit, 6.5))


def test_a_selection_gives_the_same_curves(fit):
    whole = rmpp.cdf(fit, [15, 20])
    some = {"chain": [1], "draw": slice(3, None, 5), "process": [2, 0]}
    np.testing.assert_allclose(rmpp.cdf(fit.isel(some), [15, 20]), whole.isel(some))
    one = {"chain": 1, "draw": 4, "process": 2}
    np.testing.assert_allclose(rmpp.cdf(fit.isel(one), [15, 20]).squeeze(), whole.isel(one))


def test_groups_that_do_not_match_are_refused(fit):
    for change in ({"draw": slice(5)}, {"draw": slice(None, None, -1)}):
        broken = fit.copy()
        broken["posterior"] = fit.posterior.to_dataset().isel(change)
        with pytest.raises(ValueError, match="do not match"):
            rmpp.cdf(broken, 15)


def test_bad_arguments_are_named(fit):
    with pytest.raises(ValueError, match="probabilities"):
        rmpp.quantile(fit, 95)
    with pytest.raises(ValueError, match="NaN"):
        rmpp.cdf(fit, [15, np.nan])
    with pytest.raises(TypeError, match="whole fit"):
        rmpp.density(fit.posterior, 15)
    with pytest.raises(ValueError, match="fewer points"):
        rmpp.cdf(fit, np.linspace(10, 30, 10**7))

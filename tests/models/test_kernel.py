import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.stats import norm

import rmpp


def test_far_from_the_ends_it_is_the_usual_estimate():
    events, at = {"a": [4.0, 5.0, 5.5], "b": [6.0]}, np.linspace(3, 7, 9)
    fit = rmpp.register_kernel(events, window=(0, 10), bandwidth=0.4)
    for ours, law in ((rmpp.cdf, norm.cdf), (rmpp.density, norm.pdf)):
        expected = law(at[:, None], events["a"], 0.4).mean(axis=1)
        np.testing.assert_allclose(ours(fit, at).sel(process="a")[0, 0], expected, atol=1e-8)


@pytest.mark.parametrize("bandwidth", [0.05, 0.5, 5])
def test_no_mass_is_lost_outside_the_window(bandwidth):
    fit = rmpp.register_kernel([[0, 0.02], [0.7, 1]], bandwidth=bandwidth)
    at = np.linspace(0, 1, 2001)
    density = rmpp.density(fit, at).values
    np.testing.assert_allclose(simpson(density, x=at), 1, atol=1e-7)
    np.testing.assert_allclose(simpson(density[..., :601], x=at[:601]), rmpp.cdf(fit, 0.3)[..., 0])


def test_shifted_copies_meet_in_the_middle():
    x = np.linspace(4, 6, 12)
    fit = rmpp.register_kernel([x - 1, x + 1], window=(0, 10))
    np.testing.assert_allclose(fit.posterior["registered"][0, 0], np.tile(x, 2), atol=1e-3)
    assert fit.attrs["bandwidth"] == pytest.approx(0.9 * x.std(ddof=1) * 12**-0.2)


def test_it_has_the_layout_of_a_bayesian_fit():
    events = [[1.0], [2.0, 2.0], [4.0]]
    kernel = rmpp.register_kernel(events)
    bayes = rmpp.register(events, chains=1, draws=1, seed=1, diagnose=False)
    for name, variable in bayes.posterior.items():
        assert kernel.posterior[name].sizes == variable.sizes
    assert kernel.observed_data.identical(bayes.observed_data)
    assert rmpp.summary(kernel)["spi"].notna().all()


@pytest.mark.parametrize("bandwidth", [0, -1, np.nan, "wide", 1e-9, 1e9])
def test_a_bad_bandwidth_is_named(bandwidth):
    with pytest.raises(ValueError, match="bandwidth"):
        rmpp.register_kernel([[0], [1]], bandwidth=bandwidth)

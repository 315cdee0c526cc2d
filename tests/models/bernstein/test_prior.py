import dataclasses

import numpy as np
import pytest
from scipy.stats import beta, binom

import rmpp
from rmpp import Prior
from rmpp.models.bernstein.prior import bin_masses


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("k_max", 0),
        ("k_max", 2.5),
        ("k_max", True),
        ("k_max", 10**9),
        ("base", (1, 0)),
        ("base", (1, 2, 3)),
        ("base", "uniform"),
        ("alpha_shape", -1),
        ("alpha_rate", np.inf),
        ("alpha", 0),
        ("alpha", np.nan),
    ],
)
def test_an_invalid_field_is_named(field, value):
    with pytest.raises(ValueError, match=field):
        Prior(**{field: value})


def test_prior_is_frozen_and_hashable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Prior().k_max = 5
    assert len({Prior(base=[2, 3]), Prior(base=(2.0, 3.0))}) == 1


def test_bin_masses_keep_their_accuracy_in_both_tails():
    masses = bin_masses((30, 30), 50)
    np.testing.assert_allclose(masses[[0, -1]], beta.cdf(1 / 50, 30, 30), rtol=1e-9)
    assert masses.sum() == pytest.approx(1)


def test_prior_draws_have_the_moments_of_the_prior():
    prior, t = Prior(k_max=6, base=(2, 5), alpha=0.5), 0.3
    draws = rmpp.cdf(rmpp.sample_prior(2, prior=prior, draws=5000, seed=1, grid=3), t).values
    first = second = 0.0
    for k in range(1, 7):
        mass, kernel = np.diff(beta.cdf(np.arange(k + 1) / k, 2, 5)), binom.sf(np.arange(k), k, t)
        mean = mass @ kernel
        first, second = (
            first + mean / 6,
            second + (mean**2 + (mass @ kernel**2 - mean**2) / 1.5) / 6,
        )
    for power, truth in ((1, first), (2, second)):
        assert abs((draws**power).mean() - truth) < 4 * (draws**power).std() / 100


def test_prior_draws_take_a_window_or_events():
    fit = rmpp.sample_prior(3, window=(-2, 6), draws=5, seed=1)
    mean = fit.posterior["warp"].mean("process")[0, 0]
    np.testing.assert_allclose(mean, np.linspace(-2, 6, 129), atol=1e-12)
    with_events = rmpp.sample_prior([[0.0], [1.0], [2.0]], window=(-2, 6), draws=5, seed=1)
    assert with_events.posterior["warp"].equals(fit.posterior["warp"])
    assert with_events.posterior["registered"].shape == (1, 5, 3)


@pytest.mark.parametrize("sampler", ["fast", "gibbs"])
@pytest.mark.parametrize(
    "prior",
    [
        Prior(k_max=50, alpha=1e-12),
        Prior(k_max=50, alpha=1e9),
        Prior(k_max=50, alpha_shape=1e-3, alpha_rate=1e-3),
        Prior(k_max=50, base=(1e-3, 1e-3)),
        Prior(k_max=50, base=(1e-12, 1e-12)),
        Prior(k_max=200, base=(500, 2)),
        Prior(k_max=10_000),
    ],
    ids=repr,
)
def test_extreme_priors_give_proper_curves(prior, sampler):
    events = [[0, 0.1, 0.1, 0.5], [0.9, 1]]
    settings = {"chains": 2, "draws": 10, "warmup": 20, "thin": 1, "seed": 1, "diagnose": False}
    for fit in (
        rmpp.register(events, prior=prior, sampler=sampler, **settings),
        rmpp.sample_prior(events, prior=prior, draws=20, seed=1),
    ):
        warp = fit.posterior["warp"]
        assert (warp.diff("time") >= 0).all()
        assert abs(warp.mean("process") - warp["time"]).max() < 1e-5

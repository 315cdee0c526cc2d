"""Each warning, on a case that raises it, and then its cure on the same case."""

import re
import warnings

import numpy as np
import pytest

import rmpp
from rmpp.models.bernstein.gibbs import GibbsChain, bin_of, log_beta_density

COLD = rmpp.datasets.santiago_peaks("cold")
YEARS = {year: COLD[year] for year in (2000, 2001, 2009)}
VALLEY = np.random.default_rng(1).beta(0.5, 0.5, 300)  # far from flat, and from any one kernel


def quietly(events, register=rmpp.register, **settings):
    with warnings.catch_warnings(action="error"):
        return register(events, **{"seed": 1, **settings})


def test_a_short_fit_warns_and_the_default_draws_cure_it():
    with pytest.warns(rmpp.ConvergenceWarning, match="2000.*ESS.*Raise draws") as caught:
        rmpp.register(YEARS, window=(42, 199), draws=20, seed=1)
    assert caught[0].filename == __file__
    table = rmpp.summary(quietly(YEARS, window=(42, 199)))
    assert table.filter(like="ess").min().min() >= 400
    assert table.filter(like="r_hat").max().max() <= 1.01


def test_chains_that_differ_only_in_the_degree_raise_no_alarm():
    table = rmpp.summary(quietly(YEARS, window=(42, 199), thin=1))
    assert table["ess_k"].min() < 400 and table["r_hat_k"].max() > 1.01


def test_a_warp_is_judged_even_where_its_score_agrees():
    fit = quietly(YEARS, window=(42, 199))
    warp, time = fit.posterior["warp"].values, fit.posterior["time"].values
    warp[0] = 2 * time - warp[0]  # the mirror image has the same SPI
    assert rmpp.summary(fit)["r_hat_spi"].max() <= 1.01
    with pytest.warns(rmpp.ConvergenceWarning, match="R-hat"):
        rmpp.fit.convergence.warn_if_unreliable(fit)


def test_unthinned_chains_warn_and_the_advised_thinning_cures_them():
    events = np.random.default_rng(1).random((2, 40))
    with pytest.warns(rmpp.ConvergenceWarning, match="Raise thin to about") as caught:
        rmpp.register(events, window=(0, 1), thin=1, seed=1)
    thin, warmup = re.search(r"about (\d+), with warmup=(\d+)", str(caught[0].message)).groups()
    quietly(events, window=(0, 1), thin=int(thin), warmup=int(warmup))


def test_thousands_of_events_stop_early_and_name_the_joint_model():
    events = np.random.default_rng(1).beta(4, 6, (2, 2000))
    with pytest.warns(rmpp.ConvergenceWarning, match="Use rmpp.register_joint"):
        fit = rmpp.register(events, window=(0, 1), seed=1, draws=400)
    assert fit.attrs["thin"].tolist() == [1, 1]


def test_the_gibbs_sampler_cannot_leave_degree_one():
    """Whatever the latents do there, step 1 finds no other degree worth a visit."""
    chain = GibbsChain(VALLEY, rmpp.Prior(k_max=8), 1, np.random.default_rng(1))
    degrees = np.arange(2, 9)[:, np.newaxis]
    for _ in range(10):
        chain.update_latents()
        log_odds = log_beta_density(VALLEY, bin_of(chain.y, degrees), degrees).sum(axis=1)
        assert log_odds.max() < -30
    truth = rmpp.register(
        [VALLEY] * 2, window=(0, 1), prior=chain.prior, thin=1, seed=1, diagnose=False
    )
    assert (truth.posterior["k"] > 1).all()


def test_a_frozen_gibbs_chain_warns_and_the_fast_sampler_cures_it():
    x = VALLEY[:80]
    settings = {"window": (0, 1), "prior": rmpp.Prior(k_max=8)}
    with pytest.warns(rmpp.ConvergenceWarning, match='never changed.*sampler="fast"'):
        rmpp.register([x, [0.5]], sampler="gibbs", draws=100, warmup=0, seed=1, **settings)
    quietly([x, [0.5]], **settings)


@pytest.mark.parametrize(
    ("limit", "advice", "cure"),
    [
        (10_000, "Raise k_max", {"prior": rmpp.Prior(k_max=1000)}),
        (100, "Narrow the window", {"window": (0.4, 0.6)}),
    ],
)
def test_a_degree_that_piles_up_warns_and_is_cured(monkeypatch, limit, advice, cure):
    monkeypatch.setattr("rmpp.fit.convergence.MAX_DEGREE", limit)  # the real one takes seconds
    events = {"tight": np.random.default_rng(1).normal(0.5, 0.03, 40), "lone": [0.5]}
    settings = {"window": (0, 1), "prior": rmpp.Prior(k_max=100), "seed": 1}
    with pytest.warns(rmpp.ResolutionWarning, match=f"k_max=100 for process 'tight',.*{advice}"):
        rmpp.register(events, **settings)
    quietly(events, **settings | cure)

"""Both samplers against exact posteriors, through one harness that a wrong target fails."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import beta

import rmpp
from rmpp import Prior

BATCHES = 40
LARGEST_Z = 4.5  # with 39 degrees of freedom, one comparison in 17,000 passes this by chance
SWEEPS = {"fast": 100_000, "gibbs": 8_000}
AT = [0.1, 0.35, 0.6, 0.9]
OWN_CASES = {
    "default prior": ([0.2, 0.22, 0.25, 0.7, 0.71, 0.74], Prior()),
    "fixed precision": ([0.1, 0.15, 0.6, 0.62, 0.9], Prior(k_max=60, alpha=0.3)),
    "large precision": ([0.3, 0.31, 0.33, 0.8], Prior(k_max=80, alpha=20)),
    "unbounded base, ties, edges": ([0, 0.3, 0.3, 1], Prior(k_max=12, base=(2, 0.7), alpha=1.5)),
    "tight cluster": ([0.5, 0.505, 0.51, 0.51, 0.52], Prior(k_max=300, base=(3, 2))),
    "ties on an edge": ([0, 0, 0.02, 0.4], Prior(k_max=30, alpha_shape=1, alpha_rate=0.5)),
    "one event": ([0.3], Prior(k_max=15, base=(1, 4))),
    "one degree": ([0.3, 0.4], Prior(k_max=1)),
}


def z_scores(events, prior, sampler, at, exact):
    """Errors in Monte Carlo standard errors, which come from batch means."""
    settings = {"chains": 1, "draws": SWEEPS[sampler], "thin": 1, "grid": 3, "diagnose": False}
    fit = rmpp.register(
        [events, events], window=(0, 1), prior=prior, sampler=sampler, seed=1, **settings
    )
    k, alpha = (fit.posterior[name].values[0].T.ravel() for name in ("k", "alpha"))
    cdf = np.concatenate(rmpp.cdf(fit, at).values[0].swapaxes(0, 1))
    k_cdf = np.cumsum(exact["k_pmf"])
    quartiles = np.searchsorted(k_cdf, [0.25, 0.5, 0.75])
    draws_and_truth = {
        "k_mean": (k, exact["k_mean"]),
        "k_pmf": (k[:, None] <= quartiles + 1, k_cdf[quartiles]),
        "alpha_mean": (alpha, exact["alpha_mean"]),
        "cdf_mean": (cdf, exact["cdf_mean"]),
        "cdf_sd": ((cdf - np.array(exact["cdf_mean"])) ** 2, np.square(exact["cdf_sd"])),
    }
    scores = {}
    for name, (draws, truth) in draws_and_truth.items():
        means = draws.reshape(BATCHES, -1, *draws.shape[1:]).mean(axis=1)
        error = means.std(axis=0, ddof=1) / np.sqrt(BATCHES) + 1e-6  # the reference's rounding
        scores[name] = np.max(abs(means.mean(axis=0) - truth) / error)
    return scores


def enumerated(events, prior, at=AT):
    return {name: value.values for name, value in rmpp.exact_posterior(events, at, prior).items()}


@pytest.fixture(params=range(3))
def reference(request, outside):
    case = json.loads(outside("../reference/exact_posteriors.json").read_text())[request.param]
    return case, Prior(*(case[name] for name in ("k_max", "base", "alpha_shape", "alpha_rate")))


@pytest.mark.parametrize("sampler", SWEEPS)
def test_sampler_matches_the_independent_reference(reference, sampler):
    case, prior = reference
    scores = z_scores(case["events"], prior, sampler, case["at"], case)
    assert max(scores.values()) < LARGEST_Z, scores


def test_enumeration_matches_the_independent_reference(reference):
    case, prior = reference
    for name, value in enumerated(case["events"], prior, case["at"]).items():
        np.testing.assert_allclose(value, case[name], atol=2e-6, rtol=1e-5)


@pytest.mark.parametrize(
    ("sampler", "case"),
    [("fast", case) for case in OWN_CASES] + [("gibbs", "unbounded base, ties, edges")],
)
def test_sampler_matches_the_enumeration(sampler, case):
    events, prior = OWN_CASES[case]
    scores = z_scores(events, prior, sampler, AT, enumerated(events, prior))
    assert max(scores.values()) < LARGEST_Z, scores


@pytest.mark.parametrize(
    ("sampler", "change"),
    [
        ("fast", {"k_max": 57}),
        ("fast", {"alpha": 0.35}),
        ("fast", {"base": (1.2, 1)}),
        ("gibbs", {"alpha": 1}),
    ],
)
def test_a_wrong_target_fails(sampler, change):
    events, prior = OWN_CASES["fixed precision"]
    scores = z_scores(events, replace(prior, **change), sampler, AT, enumerated(events, prior))
    del scores["alpha_mean"]  # a fixed precision would give itself away
    assert max(scores.values()) > LARGEST_Z, scores


def test_enumeration_of_one_event_has_its_closed_form():
    # At k = 2 and alpha = 2, the first weight is Beta(1, 1) a priori, and the event's density is
    # 2 (1 - x) w + 2 x (1 - w). Both degrees have evidence 1.
    x, t = 0.2, 0.5
    weight = 2 * (1 - x) / 3 + 2 * x / 6
    at_two = weight * beta.cdf(t, 1, 2) + (1 - weight) * beta.cdf(t, 2, 1)
    exact = enumerated([x], Prior(k_max=2, alpha=2), [t])
    np.testing.assert_allclose(exact["k_pmf"], [0.5, 0.5])
    np.testing.assert_allclose(exact["cdf_mean"], (t + at_two) / 2)


def test_many_events_match_a_quadrature():
    # More events than the fast sampler tabulates at once, so that it works in blocks. With at most
    # three bins and alpha = 6, the weights are Beta(3, 3) or Dirichlet(2, 2, 2).
    x = np.random.default_rng(1).beta(1, 1.2, 300)
    nodes, masses = np.polynomial.legendre.leggauss(60)
    u, masses = (nodes + 1) / 2, masses / 2
    first, rest = (grid.ravel() for grid in np.meshgrid(u, u, indexing="ij"))
    by_degree = {
        1: (np.ones((1, 1)), np.ones(1)),
        2: (np.c_[u, 1 - u], masses * beta.pdf(u, 3, 3)),
        3: (
            np.c_[first, (1 - first) * rest, (1 - first) * (1 - rest)],
            np.outer(masses * beta.pdf(u, 2, 4), masses * beta.pdf(u, 2, 2)).ravel(),
        ),
    }
    posterior, cdfs = [], []
    for k, (weights, prior_mass) in by_degree.items():
        j = np.arange(1, k + 1)[:, None]
        posterior.append(prior_mass * (weights @ beta.pdf(x, j, k - j + 1)).prod(axis=1))
        cdfs.append(weights @ beta.cdf(AT, j, k - j + 1))
    k_pmf = np.array([mass.sum() for mass in posterior])
    mass, cdf = np.concatenate(posterior) / k_pmf.sum(), np.concatenate(cdfs)
    exact = {
        "k_pmf": k_pmf / k_pmf.sum(),
        "k_mean": k_pmf @ [1, 2, 3] / k_pmf.sum(),
        "alpha_mean": 6,
        "cdf_mean": mass @ cdf,
        "cdf_sd": np.sqrt(mass @ (cdf - mass @ cdf) ** 2),
    }
    scores = z_scores(x, Prior(k_max=3, alpha=6), "fast", AT, exact)
    assert max(scores.values()) < LARGEST_Z, scores

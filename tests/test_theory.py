import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, digamma

import rmpp
from rmpp.theory import Bernstein, FrechetMean, Warp, kl_divergence, sup_distance

X = np.linspace(0, 1, 101)
INSIDE = X[1:-1]


@pytest.mark.parametrize("k", [1, 2, 7, 1000, 10_000])
def test_the_polynomial_of_a_square_has_its_closed_form(k):
    polynomial = Bernstein.of(np.square, k)
    np.testing.assert_allclose(polynomial.cdf(X), X**2 + X * (1 - X) / k, atol=1e-10)
    np.testing.assert_allclose(polynomial.pdf(X), 2 * X + (1 - 2 * X) / k, atol=1e-10)


@pytest.mark.parametrize(("j", "k"), [(1, 1), (1, 30), (3, 8), (30, 30), (400, 1000)])
def test_one_weight_gives_a_beta_distribution(j, k):
    polynomial, kernel = Bernstein(5 * (np.arange(1, k + 1) == j)), stats.beta(j, k - j + 1)
    for method in ("cdf", "pdf", "ppf"):
        np.testing.assert_allclose(
            getattr(polynomial, method)(X), getattr(kernel, method)(X), atol=1e-6
        )


def test_the_mean_and_warps_of_two_power_laws_have_their_closed_forms():
    # The quantile functions are p and p², so the mean's cdf solves p + p² = 2x.
    mean = FrechetMean([stats.beta(1, 1), stats.beta(0.5, 1)])
    root = np.sqrt(1 + 8 * INSIDE)
    cdf, density = (root - 1) / 2, 2 / root
    np.testing.assert_allclose(mean.cdf(INSIDE), cdf, atol=1e-6)
    np.testing.assert_allclose(mean.pdf(INSIDE), density, atol=1e-6)
    warp = mean.warps[1]
    np.testing.assert_allclose(warp(INSIDE), cdf**2, atol=1e-6)
    np.testing.assert_allclose(warp.pdf(INSIDE), 2 * cdf * density, atol=1e-6)
    np.testing.assert_allclose(warp.ppf(cdf**2), INSIDE, atol=1e-6)
    assert warp([0, 1]).tolist() == [0, 1]


def test_warps_agree_with_the_fitting_code():
    drawn = rmpp.sample_prior(3, prior=rmpp.Prior(k_max=40, alpha=30), draws=1, seed=1)
    mixture, posterior, members = drawn["mixture"], drawn["posterior"], []
    for i in range(3):
        start, atoms = (mixture[name].values[0, 0, i] for name in ("start", "atoms"))
        weights, stored = np.zeros(posterior["k"].values[0, 0, i]), slice(start, start + atoms)
        np.add.at(weights, mixture["bin"].values[stored] - 1, mixture["weight"].values[stored])
        members.append(Bernstein(weights))
    mean, time = FrechetMean(members), posterior["time"].values
    np.testing.assert_allclose(mean.cdf(time), posterior["frechet_cdf"][0, 0], atol=1e-3)
    np.testing.assert_allclose([w(time) for w in mean.warps], posterior["warp"][0, 0], atol=1e-3)


def beta_divergence(a, b, c, d):
    total = digamma(a + b)
    logs = (a - c) * (digamma(a) - total) + (b - d) * (digamma(b) - total)
    return betaln(c, d) - betaln(a, b) + logs


@pytest.mark.parametrize(
    "shapes", [(0.5, 0.5, 1, 1), (1, 1, 0.5, 0.5), (0.5, 2, 3, 4), (30, 20, 2, 2), (2, 3, 2, 3)]
)
def test_divergence_between_beta_distributions(shapes):
    found = kl_divergence(stats.beta(*shapes[:2]), stats.beta(*shapes[2:]))
    assert found == pytest.approx(beta_divergence(*shapes), abs=2e-5)


def test_divergence_between_warps():
    # The maps x² and x³ are the distribution functions of Beta(2, 1) and Beta(3, 1).
    square, cube = (Warp(stats.beta(power / 2, 1), stats.beta(0.5, 1)) for power in (2, 3))
    assert kl_divergence(square, cube) == pytest.approx(beta_divergence(2, 1, 3, 1), abs=2e-5)


def test_sup_distance_finds_a_gap_next_to_an_end():
    assert sup_distance(np.sqrt, np.asarray) == pytest.approx(0.25, abs=1e-5)
    near, nearer = (lambda x, rate=rate: np.exp(-rate * x) for rate in (1e6, 2e6))
    assert sup_distance(near, nearer) == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Bernstein([]), "weights"),
        (lambda: Bernstein([1, -1, 1]), "none negative"),
        (lambda: Bernstein([1, np.nan]), "finite"),
        (lambda: Bernstein.of(np.square, 0), "degree"),
        (lambda: Bernstein.of(np.square, 10**9), "limit"),
        (lambda: Bernstein.of(stats.norm.cdf, 5), "from 0 at 0"),
        (lambda: Bernstein([1, 2]).cdf([0.5, 2]), "between 0 and 1"),
        (lambda: FrechetMean([]), "at least one"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

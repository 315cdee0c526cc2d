import pickle
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

from rmpp import simulate
from rmpp.simulate import Scenario, beta_warps, dirichlet_warps, sine_warps, zeta_warps

T = np.linspace(0, 1, 201)
INNER = np.array([0.1, 0.3, 0.45, 0.8])
SCENARIOS = [simulate.small_n, simulate.large_n, simulate.misspecified]


def values(family, count, at=INNER):
    return np.array([warp(at) for warp in family(count, 1)])


def has_mean(draws, expected):
    error = draws.std(axis=0) / np.sqrt(len(draws))
    return bool((np.abs(draws.mean(axis=0) - expected) < 4 * error).all())


def identities(processes, rng):
    return [lambda t: t] * processes


@pytest.mark.parametrize("family", [sine_warps, zeta_warps, dirichlet_warps])
def test_warps_are_monotone_fix_the_ends_and_are_unbiased(family):
    curves = values(family, 300, T)
    assert (np.diff(curves) >= 0).all()
    np.testing.assert_allclose(curves[:, [0, -1]], [[0, 1]] * 300, atol=1e-14)
    draws = values(family, 3000)
    assert has_mean(draws[::3], INNER) and has_mean(draws[2::3], INNER)


@pytest.mark.parametrize("family", [sine_warps, beta_warps])
def test_each_three_average_to_the_identity(family):
    np.testing.assert_allclose(values(family, 6, T).reshape(2, 3, -1).mean(1), [T, T], atol=1e-14)
    assert len(family(4, 1)) == 4


def test_sine_warps_have_their_variance():
    square = 7 / 48  # the mean of (a - 1/2)^2
    waves = np.mean([(np.sin(b * np.pi * INNER) / (b * np.pi)) ** 2 for b in (1, 2)], axis=0)
    squares = (values(sine_warps, 9000) - INNER) ** 2
    assert has_mean(squares[::3], square * waves) and has_mean(squares[2::3], 2 * square * waves)


@pytest.mark.parametrize(("frequency", "components"), [(3, 2), (1, 4)])
def test_zeta_warps_have_their_variance(frequency, components):
    k = np.arange(1, 40)[:, np.newaxis]
    waves = stats.poisson.pmf(k, frequency) * (np.sin(k * np.pi * INNER) / (k * np.pi)) ** 2
    draws = values(partial(zeta_warps, frequency=frequency, components=components), 4000)
    assert has_mean((draws - INNER) ** 2, 2 / (components + 1) * waves.sum(axis=0))


@pytest.mark.parametrize("precision", [1, 20])
def test_dirichlet_warps_have_beta_marginals(precision):
    draws = values(partial(dirichlet_warps, precision=precision, tolerance=1e-9), 2000, 0.4)
    assert stats.kstest(draws, stats.beta(0.4 * precision, 0.6 * precision).cdf).pvalue > 0.001


def test_beta_warps_have_their_known_bias():
    mean = [integrate.dblquad(special.betainc, 1, 3, 1, 3, args=(t,))[0] / 4 for t in INNER]
    draws = values(beta_warps, 6000)
    assert has_mean(draws[::3], mean) and not has_mean(draws[::3], INNER)
    assert has_mean(draws[2::3], 3 * INNER - 2 * np.array(mean))
    assert abs(np.corrcoef(draws[::3, 1], draws[1::3, 1])[0, 1]) < 0.1


@pytest.mark.parametrize(("scenario", "mean"), list(zip(SCENARIOS, [0.5, 0.65, 0.5], strict=True)))
def test_points_follow_the_stated_distribution(scenario, mean):
    data, x = scenario(1, intensity=2000), np.linspace(0, 1, 20001)
    assert stats.kstest(np.concatenate(list(data.original.values())), data.cdf).pvalue > 0.001
    mass = integrate.cumulative_trapezoid(data.density(x), x, initial=0)
    np.testing.assert_allclose(mass, data.cdf(x), atol=1e-6)
    assert np.trapezoid(x * data.density(x), x) == pytest.approx(mean, abs=1e-6)
    np.testing.assert_allclose(data.cdf([-1, 0, 1, 2]), [0, 0, 1, 1])
    assert not data.density([-0.01, 1.01]).any()


def test_points_are_truncated_and_not_clipped():
    data = Scenario(stats.norm(0.1, 0.5), identities, intensity=2000)(1)
    truncated = stats.truncnorm(-0.2, 1.8, 0.1, 0.5)
    assert stats.kstest(data.original[1], truncated.cdf).pvalue > 0.001
    np.testing.assert_allclose(data.density(T[1:-1]), truncated.pdf(T[1:-1]))


@pytest.mark.parametrize("intensity", [0.5, 30])
def test_counts_are_poisson_given_at_least_one(intensity):
    data = Scenario(lambda size, rng: rng.random(size), identities, 2000, intensity)(1)
    counts = np.array([times.size for times in data.observed.values()])
    positive = -np.expm1(-intensity)
    assert has_mean(counts, intensity / positive)
    assert has_mean(counts**2, (intensity + intensity**2) / positive)


def test_events_pair_up_when_a_warp_reorders_or_clips_them():
    reordered = clipped = 0
    for data in map(simulate.misspecified, range(60)):
        moved = [data.warps[label](times) for label, times in data.unwarped.items()]
        for label, times in zip(data.observed, moved, strict=True):
            np.testing.assert_allclose(times.clip(0, 1), data.observed[label], atol=1e-14)
            np.testing.assert_array_equal(np.sort(data.unwarped[label]), data.original[label])
        assert data.clipped == sum(((times < 0) | (times > 1)).sum() for times in moved)
        reordered += (np.diff(data.unwarped[3]) < 0).any()
        clipped += data.clipped
    assert reordered and clipped


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_seed_fixes_the_data_and_no_global_state_is_used(scenario):
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    data = scenario()
    again = pickle.loads(pickle.dumps(scenario(data.seed)))
    assert data.observed == again.observed != scenario(data.seed + 1).observed
    assert data.observed.window == data.original.window == (0, 1)
    assert scenario(data.seed, intensity=10).warps == again.warps
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


UNIFORM = stats.uniform()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.small_n(intensity=0), "intensity must be a positive"),
        (lambda: simulate.small_n(intensity=1e12), "Lower processes or intensity"),
        (lambda: simulate.large_n(processes=1), "at least 2"),
        (lambda: sine_warps(0), "processes must be"),
        (lambda: dirichlet_warps(tolerance=1), "below 1"),
        (lambda: dirichlet_warps(precision=1e12), "Lower precision"),
        (lambda: Scenario([0.1], sine_warps), "points must be a distribution"),
        (lambda: Scenario(UNIFORM, sine_warps()), "without calling it"),
        (lambda: Scenario(UNIFORM, lambda n, rng: [np.sqrt])(1), "list of 3 functions"),
        (lambda: Scenario(UNIFORM, lambda n, rng: [np.sum] * n)(1), "Warp 1 must return"),
        (lambda: Scenario(stats.norm(50), sine_warps)(1), "Rescale"),
        (lambda: Scenario(lambda m, rng: np.full(m, np.nan), sine_warps)(1), "not finite"),
        (lambda: Scenario(lambda m, rng: rng.random(m), sine_warps)(1).cdf(0.5), "not known"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_the_identified_target_keeps_only_the_shared_warp():
    def squares_and_identities(processes, rng):
        return [np.square, np.positive]

    data = simulate.Scenario(lambda size, rng: rng.random(size), squares_and_identities, 2)(1)
    for label, times in data.unwarped.items():
        assert np.allclose(data.identified[label], (times + times**2) / 2)
    balanced = simulate.small_n(1)
    assert np.allclose(balanced.identified[2], balanced.unwarped[2])

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from rmpp.diagnostics import bulk_ess, r_hat


@pytest.mark.parametrize("chains", [1, 2, 4])
@pytest.mark.parametrize("draws", [8, 9, 11, 50, 1001])
def test_they_equal_arviz(chains, draws):
    noise = np.random.default_rng(draws).normal(size=(chains, draws, 4))
    kinds = [lfilter([1], [1, -memory], noise, axis=1) for memory in (-0.9, 0, 0.5, 0.95, 1)]
    apart = np.arange(chains)[:, np.newaxis, np.newaxis]
    kinds += [kinds[3].round(), noise > 1, noise + 3 * apart, noise * (1 + apart), 0 * noise + 7]
    values = np.stack(kinds, axis=2)
    values[0, 0, 0, 0] = np.nan
    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        ess = array_stats.ess(values, method="bulk", **axes)
        disagreement = array_stats.rhat(values, method="rank", **axes)
    np.testing.assert_allclose(bulk_ess(values), ess, rtol=1e-9)
    np.testing.assert_allclose(r_hat(values), disagreement, rtol=1e-9)
    assert bulk_ess(values[..., 1, 0]) == pytest.approx(ess[1, 0])


def test_too_few_draws_give_nan():
    values = np.arange(56).reshape(4, 7, 2)
    assert np.isnan([bulk_ess(values), r_hat(values)]).all()


def test_chains_stuck_apart_disagree():
    stuck = np.repeat([[1], [1], [2], [1]], 100, axis=1)
    assert r_hat(stuck) > 100 and bulk_ess(stuck) < 10

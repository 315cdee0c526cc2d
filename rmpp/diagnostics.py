"""Effective sample size and R-hat of arrays whose first two axes are chain and draw."""

import numpy as np

_FEWEST_DRAWS = 8


def bulk_ess(values: np.ndarray) -> np.ndarray:
    """Rank-normalised bulk ESS. It is NaN for too few draws."""
    if values.shape[1] < _FEWEST_DRAWS:
        return np.full(values.shape[2:], np.nan)
    from arviz_stats.base import array_stats

    return np.asarray(array_stats.ess(values, chain_axis=0, draw_axis=1, method="bulk"))


def r_hat(values: np.ndarray) -> np.ndarray:
    """Rank-normalised split R-hat. It is NaN for one chain, too few draws or a constant."""
    if values.shape[0] < 2 or values.shape[1] < _FEWEST_DRAWS:
        return np.full(values.shape[2:], np.nan)
    from arviz_stats.base import array_stats

    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(array_stats.rhat(values, chain_axis=0, draw_axis=1, method="rank"))

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmpp

PATTERNS = st.lists(st.floats(-100, 100), min_size=1, max_size=12)


def test_spi_of_known_warps(fit):
    known = fit.copy(deep=True)
    t = np.linspace(0, 1, 129)
    known.posterior["warp"].values[:] = 10 + 20 * np.array(
        [t, t**2, t + np.sin(2 * np.pi * t) / 10]
    )
    np.testing.assert_allclose(rmpp.spi(known)[1, 5], [0, 1 / 6, 0.2 / np.pi], atol=2e-5)


def test_spi_refuses_part_of_the_window(fit):
    with pytest.raises(ValueError, match="whole window"):
        rmpp.spi(fit.sel(time=slice(12, 20)))


@settings(deadline=None, derandomize=True, database=None)
@given(PATTERNS, PATTERNS)
def test_wasserstein_matches_pairing_repeated_points(a, b):
    gaps = np.sort(np.repeat(a, len(b))) - np.sort(np.repeat(b, len(a)))
    assert rmpp.wasserstein(a, b) == pytest.approx(np.sqrt(np.mean(gaps**2)))


@pytest.mark.parametrize("pattern", [[], [np.nan], [[1, 2], [3, 4]]])
def test_wasserstein_names_a_bad_pattern(pattern):
    with pytest.raises(ValueError, match=r"^b must"):
        rmpp.wasserstein([1], pattern)


def test_dates_over_several_years_are_compared_as_elapsed_days():
    dates = np.array(["2001-12-31", "2003-12-31"], "M8[D]")
    assert rmpp.wasserstein(dates, dates + 2) == 2

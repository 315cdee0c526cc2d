import numpy as np
import pytest

from rmpp.transport.pooling import order_levels


@pytest.mark.parametrize("processes", [1, 2, 3, 5, 8, 27, 33])
@pytest.mark.parametrize("distinct", [3, 2**20])
def test_the_order_is_that_of_a_stable_sort(processes, distinct):
    rng = np.random.default_rng(processes)
    for knots in (2, 3, 4, 6, 17):
        cdf = np.sort(rng.integers(distinct + 1, size=(processes, knots))) / distinct
        keys = np.empty((2, cdf.size), np.int64)
        expected = np.argsort(cdf[:, 1:], axis=None, kind="stable") // (knots - 1)
        np.testing.assert_array_equal(keys[order_levels(cdf, keys), : expected.size], expected)

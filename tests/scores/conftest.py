import numpy as np
import pytest

import rmpp


@pytest.fixture(scope="session")
def fit():
    """Three processes on the window (10, 30)."""
    rng = np.random.default_rng(1)
    events = {
        label: 10 + 20 * rng.beta(a, 4, 25) for label, a in zip("abc", (2, 4, 7), strict=True)
    }
    return rmpp.register(events, window=(10, 30), chains=2, draws=40, seed=1, diagnose=False)

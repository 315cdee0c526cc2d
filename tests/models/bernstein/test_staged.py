import numpy as np
from scipy.stats import beta

import rmpp


def test_thousands_of_events_leave_no_chain_at_a_needless_degree():
    # Beta(4, 6) is one kernel of degree 9. The last chain starts above degree 177.
    x = np.random.default_rng(1).beta(4, 6, 6000)
    settings = {"window": (0, 1), "warmup": 100, "draws": 20, "thin": 1, "diagnose": False}
    fit = rmpp.register([x, [0.5]], seed=1, **settings).sel(process=0)
    assert fit.posterior["k"].max() < 50
    at = np.linspace(0, 1, 21)
    assert abs(rmpp.cdf(fit, at) - beta.cdf(at, 4, 6)).max() < 3 / np.sqrt(x.size)

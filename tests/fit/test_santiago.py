"""Our fits beside those of the authors' R package, on its windows."""

import numpy as np
import pandas as pd
import pytest

import rmpp


@pytest.mark.parametrize(("tail", "window"), [("cold", (0, 200)), ("hot", (200, 365))])
def test_curves_and_scores_agree_with_the_r_package(outside, tail, window):
    theirs = pd.read_csv(outside("../reference/santiago_rmpp.csv")).query("tail == @tail")
    events = rmpp.datasets.santiago_peaks(tail)
    fit = rmpp.register(events, window=window, draws=500, thin=3, seed=1, diagnose=False)
    at = window[0] + np.ptp(window) * np.array([0.2, 0.4, 0.6, 0.8])
    assert rmpp.summary(fit)["events"].tolist() == theirs["peaks_5pct"].tolist()
    cdf = rmpp.cdf(fit, at).mean(("chain", "draw"))
    np.testing.assert_allclose(cdf, theirs.filter(like="cdf_"), atol=0.03)
    assert np.corrcoef(rmpp.spi(fit).mean(("chain", "draw")), theirs["spi_mean"])[0, 1] > 0.95

"""The ways to ArviZ's summary that the page on a fit's layout gives."""

from pathlib import Path

import arviz_stats
import numpy as np
import pytest

import rmpp

SAVED = Path(__file__).parents[1] / "fit" / "format-1.nc"


def through_arviz(read):
    az = pytest.importorskip("arviz")
    if not az.__version__.startswith("0."):
        return az.summary(rmpp.load(SAVED), var_names=["alpha"], round_to="none")
    return az.summary(read(az), var_names=["alpha"], round_to="none")


WAYS = {
    "fit": lambda: through_arviz(lambda az: az.from_datatree(rmpp.load(SAVED))),
    "file": lambda: through_arviz(lambda az: az.from_netcdf(SAVED)),
    "arviz_stats": lambda: arviz_stats.summary(
        rmpp.load(SAVED), var_names=["alpha"], round_to="none"
    ),
}


@pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing")
@pytest.mark.parametrize("way", WAYS)
def test_summary_has_the_posterior_means(way):
    means = rmpp.load(SAVED).posterior["alpha"].mean(("chain", "draw"))
    np.testing.assert_allclose(WAYS[way]()["mean"].astype(float), means)

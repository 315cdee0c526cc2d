import numpy as np
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import rmpp
from rmpp import plot
from rmpp.plot.style import DISTINCT


def test_a_chain_has_one_hue_in_every_panel_and_in_the_key(fit):
    figure = plot.traces(fit)
    hues = list(DISTINCT[: fit.posterior.sizes["chain"]])
    for lines in [figure.legends[0].get_lines(), *(ax.lines for ax in figure.axes)]:
        assert [to_hex(line.get_color()) for line in lines] == hues


def test_the_scale_of_the_warps_takes_the_place_of_the_degree(fit):
    fit = fit.copy(deep=True)
    scale = rmpp.spi(fit).mean("process")
    fit["posterior"] = fit.posterior.to_dataset().assign(
        k=fit.posterior["k"] * np.nan, warp_scale=scale
    )
    axes = plot.traces(fit, processes=["c", "a"]).axes
    assert [ax.get_ylabel() for ax in axes] == ["Warp scale", "SPI", "SPI"]
    assert_allclose([line.get_ydata() for line in axes[0].lines], scale)

"""Ticks, labels and keys stay true and legible."""

import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

import rmpp
from rmpp import TimeScale, plot

APRIL = TimeScale("calendar", year_start="04-01")
LONG = "Left dorsolateral prefrontal cortex, second recording after training"


def ticks(axis):
    axis.figure.draw_without_rendering()
    return {
        text.get_text(): at
        for text, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
    }


def kernel_fit(labels, window=(0, 1), scale=None):
    rng = np.random.default_rng(1)
    events = {label: rng.uniform(*window, 5) for label in labels}
    return rmpp.register_kernel(rmpp.PointProcesses(events, window, scale=scale))


@pytest.mark.parametrize(
    ("scale", "window", "label", "expected"),
    [
        (APRIL, (40, 130), "Date", {"1 Jun": 62, "1 Jul": 92, "1 Aug": 123}),
        (APRIL, (260, 340), "Date", {"1 Jan": 276, "1 Feb": 307, "1 Mar": 335}),
        (APRIL, (3, 24), "Date", {"8 Apr": 8, "15 Apr": 15, "22 Apr": 22}),
        (APRIL, (2, 4), "Date", {"2 Apr": 2, "3 Apr": 3, "4 Apr": 4}),
        (TimeScale("clock"), (0, 24), "Time of day", {f"{h:02}:00": h for h in range(0, 25, 3)}),
        (
            TimeScale("clock"),
            (6, 7),
            "Time of day",
            {f"0{6 + m // 60}:{m % 60:02}": 6 + m / 60 for m in range(0, 61, 10)},
        ),
        (TimeScale("duration"), (0, 40), "Time (s)", {str(s): s for s in range(0, 41, 5)}),
    ],
)
def test_time_ticks(scale, window, label, expected):
    ax = plot.cdf(kernel_fit("ab", window, scale))
    assert ticks(ax.xaxis) == pytest.approx(expected)
    assert ax.get_xlabel() == label


@pytest.mark.parametrize(
    ("labels", "window", "scale"),
    [
        ([1999, 2000], (1, 366), APRIL),
        (range(1990, 2017), (43, 200), APRIL),
        ([year for year in range(1870, 2023) if year % 50], (1, 366), APRIL),
        (pd.date_range("2013-01-01", periods=365), (0, 24), TimeScale("clock")),
        ([f"{LONG} {i}" for i in range(12)], (-2e5, 7e5), None),
    ],
    ids=["2 years", "27 years", "150 years", "365 days", "long names"],
)
def test_nothing_overlaps(labels, window, scale, assert_legible):
    fit = kernel_fit(labels, window, scale)
    for draw in (plot.raster, plot.warps, plot.spi):
        assert_legible(draw(fit))
    assert_legible(plot.warp_panels(fit, processes=fit.posterior["process"][:5], columns=4))
    assert_legible(plot.spi(fit, ax=plt.subplots(figsize=(2.4, 4), layout="constrained")[1]))


def test_thinned_labels_name_their_own_rows_and_colours():
    days = pd.date_range("2013-01-01", periods=365).strftime("%Y-%m-%d").tolist()
    fit = kernel_fit(days)
    ax = plot.warps(fit)
    (bar,) = ax.child_axes
    assert ax.get_legend() is None
    for axis in (plot.raster(fit).yaxis, plot.spi(fit).xaxis, bar.yaxis):
        shown = ticks(axis)
        assert 4 <= len(shown) <= 12
        assert all(days[int(at)] == text and text.endswith("-01") for text, at in shown.items())
    cells = bar.collections[0].get_facecolor()
    assert list(map(to_hex, cells)) == list(plot.colours(fit).values())
    assert not plot.warps(fit, key=False).child_axes


def test_a_few_names_are_all_shown():
    fit = kernel_fit([f"{LONG} {i}" for i in range(9)])
    assert len(ticks(plot.raster(fit).yaxis)) == len(ticks(plot.spi(fit).xaxis)) == 9


def test_labels_are_drawn_as_typed():
    labels = ["$5_a", "_x", r"$\nope$ and $b$", r"a\$b", "_child1"]
    fit = kernel_fit(labels, scale=TimeScale("number", "$_$"))
    draws = [plot.raster, plot.warps, plot.warp_panels, plot.density, plot.spi, plot.traces]
    cases = [(draw(fit), labels) for draw in draws]
    cases += [(plot.frechet_mean(fit, label="_$a$"), ["_$a$", "Registered time ($_$)"])]
    for drawn, expected in cases:
        with mpl.rc_context({"svg.fonttype": "none"}):
            drawn.figure.savefig(svg := io.StringIO(), format="svg")
        assert all(f">{label}</text>" in svg.getvalue() for label in expected)


def test_long_labels_are_wrapped_whole():
    fit = kernel_fit([LONG, "b"])
    for draw in (plot.raster, plot.warps, plot.warp_panels, plot.spi, plot.traces):
        figure = draw(fit).figure
        figure.draw_without_rendering()
        assert LONG in [text.get_text().replace("\n", " ") for text in figure.findobj(Text)]


@pytest.mark.parametrize("draw", [plot.raster, plot.density, plot.warp_panels, plot.traces])
def test_the_style_is_not_needed_and_does_not_leak(fit, draw):
    def pixels():
        canvas = draw(fit).figure.canvas
        canvas.draw()
        return np.array(canvas.buffer_rgba())

    before = dict(mpl.rcParams)
    plain = pixels()
    assert dict(mpl.rcParams) == before
    with plt.style.context(plot.STYLE):
        assert np.array_equal(pixels(), plain)

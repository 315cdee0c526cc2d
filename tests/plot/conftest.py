import matplotlib.pyplot as plt
import numpy as np
import pytest

import rmpp


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def events():
    rng = np.random.default_rng(1)
    times = {label: 10 + 20 * rng.beta(3 + i, 4, 12 + i) for i, label in enumerate("abc")}
    return rmpp.PointProcesses(times, (10, 30), scale=rmpp.TimeScale("number", "ms"))


@pytest.fixture(scope="session")
def fit(events):
    return rmpp.register(events, draws=40, chains=2, warmup=30, thin=1, seed=1, diagnose=False)


@pytest.fixture(scope="session")
def assert_legible():
    """Check that the axes are labelled, and that no label overlaps another or leaves the figure."""

    def check(drawn):
        figure = drawn.figure
        figure.draw_without_rendering()
        for ax in [each for main in figure.axes for each in (main, *main.child_axes)]:
            for axis in (ax.xaxis, ax.yaxis):
                low, high = sorted(axis.get_view_interval())
                ticks = axis.get_major_ticks(len(axis.get_majorticklocs()))
                texts = [tick.label1 for tick in ticks if low <= tick.get_loc() <= high]
                boxes = [text.get_window_extent() for text in texts if text.get_visible()]
                assert all(box.count_overlaps(boxes) == 1 for box in boxes), texts
        inner, outer = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
        assert outer.contains(*inner.min) and outer.contains(*inner.max)
        last = figure.axes[-1]
        assert last.get_xlabel() or figure.get_supxlabel()
        assert last.get_ylabel() or figure.get_supylabel()
        assert len(last.get_xticks()) and len(last.get_yticks())
        plt.close(figure)

    return check

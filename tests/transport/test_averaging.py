import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmpp
import slow
from rmpp.transport.averaging import order_levels

QUICK = {"chains": 1, "thin": 2, "seed": 1, "diagnose": False}
RNG = np.random.default_rng(1)
DATA = {
    "smooth": [RNG.beta(a, 4, 40) for a in (2, 4, 7)],
    "wide gap": [
        np.r_[RNG.normal(0.1, 0.015, m), RNG.normal(0.9, 0.015, 60 - m)] for m in (15, 30, 40)
    ],
    "edges and ties": [np.r_[0, 0, 0.2, 0.2, 0.2], np.r_[0.5], np.r_[0.97, 0.99, 1]],
}


@pytest.mark.parametrize("name", DATA)
def test_posterior_means_match_root_finding(name):
    draws, start, width = 10, -30, 200
    events = [start + width * np.sort(x) for x in DATA[name]]
    fit = rmpp.register(events, window=(start, start + width), draws=draws, grid=13, **QUICK)
    pairs = [(i, x) for i, xs in enumerate(DATA[name]) for x in np.sort(xs)]
    reference = [
        slow.transport([slow.Curve(fit, 0, d, i) for i in range(3)], np.linspace(0, 1, 13), pairs)
        for d in range(draws)
    ]
    for variable, values in zip(("warp", "registered"), zip(*reference, strict=True), strict=True):
        ours = (fit.posterior[variable].mean(("chain", "draw")).values - start) / width
        np.testing.assert_allclose(ours, np.mean(values, axis=0), atol=1e-3)


def assert_proper(fit):
    posterior, (start, end) = fit.posterior, fit.attrs["window"]
    warp, registered = posterior["warp"], posterior["registered"].values
    assert (warp.diff("time") >= 0).all()
    assert (warp[..., 0] == start).all() and (warp[..., -1] == end).all()
    assert abs(warp.mean("process") - warp["time"]).max(skipna=False) < 1e-5 * (end - start)
    mean = posterior["frechet_cdf"]
    assert (
        (mean.diff("time") >= 0).all() and (mean[..., 0] == 0).all() and (mean[..., -1] == 1).all()
    )
    assert ((registered >= start) & (registered <= end)).all()
    owner, times = (fit.observed_data[name].values for name in ("event_process", "event_time"))
    assert (np.diff(registered)[..., owner[1:] == owner[:-1]] >= -1e-9 * (end - start)).all()
    on_edge = (times == start) | (times == end)
    assert (registered[..., on_edge] == times[on_edge]).all()


@pytest.mark.parametrize("name", DATA)
def test_every_draw_is_a_proper_warp(name):
    assert_proper(rmpp.register(DATA[name], window=(0, 1), draws=3000, **QUICK))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    events=st.lists(
        st.lists(st.integers(0, 1000), min_size=1, max_size=30), min_size=2, max_size=9
    ),
    start=st.floats(-1e4, 1e4),
    unit=st.floats(1e-3, 1e3),
)
def test_any_events_give_proper_warps(events, start, unit):
    times, window = [start + unit * np.array(x) for x in events], (start, start + unit * 1000)
    assert_proper(rmpp.register(times, window=window, draws=30, warmup=100, **QUICK))
    assert_proper(rmpp.register_kernel(times, window=window))


def test_many_processes_keep_the_accuracy():
    rng = np.random.default_rng(2)
    events = [np.r_[rng.normal(0.2, 0.01, 8), rng.normal(0.8, 0.01, 1 + i % 9)] for i in range(300)]
    assert_proper(rmpp.register(events, window=(0, 1), draws=40, warmup=100, **QUICK))


@pytest.mark.parametrize("processes", [1, 2, 3, 5, 8, 27, 33])
@pytest.mark.parametrize("distinct", [3, 2**20])
def test_the_order_is_that_of_a_stable_sort(processes, distinct):
    rng = np.random.default_rng(processes)
    for knots in (2, 3, 4, 6, 17):
        cdf = np.sort(rng.integers(distinct + 1, size=(processes, knots))) / distinct
        expected = np.argsort(cdf[:, 1:], axis=None, kind="stable") // (knots - 1)
        np.testing.assert_array_equal(order_levels(cdf[np.newaxis])[0], expected)

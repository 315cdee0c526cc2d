import subprocess
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import rmpp
from rmpp.fit.inputs import without_events
from rmpp.fit.joint import building
from rmpp.models.joint.mesh import Mesh


def error(fit, case):
    return np.sqrt(np.mean((rmpp.registered_times(fit)["registered"] - case.identified) ** 2))


@pytest.fixture(scope="module")
def sliding(cases):
    return cases.sliding(7, processes=12)


@pytest.fixture(scope="module", params=["pinned", "free"])
def fit(request, quick, sliding):
    """With channels, a silent one, an empty process, unequal windows, and units."""
    events = {
        f"trial {i}": {c: 100 + 500 * times[sliding.events.channel_of(i) == c] for c in range(3)}
        for i, times in sliding.events.items()
    }
    events["trial 0"]["silent"], events["empty"] = [], {}
    windows = {
        f"trial {i}": (100, 100 + 500 * end) for i, (_, end) in sliding.events.windows.items()
    }
    scale = rmpp.TimeScale("number", "ms")
    return quick(
        rmpp.PointProcesses(events, windows | {"empty": (100, 600)}, scale=scale),
        ends=request.param,
        locked=[],
    )


def test_warps_rise_and_average_to_the_identity_in_every_draw(fit):
    warp = fit.posterior["warp"]
    assert warp.dims == ("chain", "draw", "process", "time") and (warp.diff("time") > 0).all()
    assert np.abs(warp.mean("process") - warp["time"]).max() < 1e-9
    assert (warp[..., [0, -1]] == [100, 600]).all() == (fit.attrs["ends"] == "pinned")


def test_events_are_by_process_and_time_and_their_registered_times_are_the_inverse_warps(fit):
    data = fit["observed_data"].to_dataset().to_dataframe()
    assert data.groupby("event_process")["event_time"].is_monotonic_increasing.all()
    own = np.flatnonzero(data["event_process"] == "trial 3")
    mapped = rmpp.to_registered(fit, {"trial 3": data["event_time"].to_numpy()[own]})
    np.testing.assert_allclose(mapped, fit.posterior["registered"][..., own])
    one = fit.isel(chain=0, draw=5)
    back = rmpp.from_registered(one, {"trial 3": mapped.values[0, 5]})
    np.testing.assert_allclose(back.values.ravel(), data["event_time"].to_numpy()[own])


def test_curves_agree_with_each_other(fit):
    one, time = fit.isel(chain=[0], draw=[3]), np.linspace(100, 600, 4001)
    cdf, density = rmpp.cdf(one, time).values[0, 0], rmpp.density(one, time).values[0, 0]
    np.testing.assert_allclose(density.cumsum(axis=1) / 8, cdf, atol=0.004)
    middle = rmpp.quantile(one, 0.5).values[0, 0, :, 0]
    np.testing.assert_allclose(
        [np.interp(t, time, f) for t, f in zip(middle, cdf, strict=True)], 0.5, atol=0.002
    )
    template = rmpp.template(one, time)
    np.testing.assert_allclose(template.integrate("time"), 1, atol=0.003)
    np.testing.assert_allclose(template[..., ::250], one.posterior["template"])


def density_over_warped_template(fit, process, channel):
    one, time = fit.isel(chain=[1], draw=[7]).sel(channel=[channel]), fit.posterior["time"][5:12]
    observed = rmpp.from_registered(one, np.add.outer([0, 1e-6], time.values).ravel())
    here, there = observed.sel(process=process).values.reshape(2, -1)
    density = rmpp.density(one.sel(process=process), here).values.ravel()
    return density * (there - here) / rmpp.template(one, time.values).values.ravel()


def test_without_a_gain_a_process_has_its_channels_template_warped(quick, sliding):
    fit = quick(sliding.events.select(channels=[0, 1]), ends="free", gain=False, locked=[])
    ratio = density_over_warped_template(fit, 0, 1)
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-3)


def test_a_process_has_its_channels_template_warped_and_times_its_gain(fit):
    gain = fit.posterior["gain"].sel(process="trial 0").values[1, 7, 5:12]
    ratio = density_over_warped_template(fit, "trial 0", "1") / gain
    # Curves interpolate the product of the two, which is not quite the product of their lines.
    np.testing.assert_allclose(ratio, ratio[0], rtol=0.02)


def test_gains_average_to_1_in_every_draw(fit):
    gain = fit.posterior["gain"]
    assert gain.dims == fit.posterior["warp"].dims and (gain > 0).all()
    np.testing.assert_allclose(gain.mean("process"), 1, rtol=1e-5)


@pytest.mark.filterwarnings("ignore")  # ArviZ remarks on itself
def test_arviz_finds_that_the_draws_are_independent_and_the_chains_agree(tmp_path):
    import arviz

    times = np.random.default_rng(1).normal([[4], [5], [6], [5.5]], 0.8, (4, 40))
    with warnings.catch_warnings(action="error"):
        fit = rmpp.register_joint(times, window=(0, 10), seed=1)
    rmpp.save(fit, tmp_path / "fit.nc")
    warp = arviz.from_netcdf(tmp_path / "fit.nc").posterior["warp"].sel(time=[2.5, 5, 7.5])
    assert arviz.ess(warp)["warp"].min() > 600 and arviz.rhat(warp)["warp"].max() < 1.02


def test_an_empty_process_keeps_the_priors_wide_band(quick):
    times = np.random.default_rng(5).normal(np.linspace(4, 6, 8)[:, np.newaxis], 0.5, (8, 40))
    fit = quick({f"trial {i}": x for i, x in enumerate(times)} | {"empty": []}, window=(0, 10))
    sd = fit.posterior["warp"].sel(time=5).std(("chain", "draw"))
    assert sd.sel(process="empty") > 1.5 * sd.median()
    assert rmpp.summary(fit).loc["empty", "events"] == 0


def test_it_comes_back_from_a_file_and_every_plot_takes_it(fit, tmp_path):
    rmpp.save(fit, tmp_path / "fit.nc")
    loaded = rmpp.load(tmp_path / "fit.nc")
    assert loaded.identical(fit) and loaded.attrs["rmpp_format"] == 4
    assert rmpp.to_registered(loaded, 300).equals(rmpp.to_registered(fit, 300))
    plots = "raster warps warp_panels density cdf quantile frechet_mean spi traces"
    for name in plots.split():
        drawn = getattr(rmpp.plot, name)(loaded.isel(process=[0, 12]))
        assert all(ax.has_data() for ax in drawn.figure.axes[-1:])
    for ax, (_, draws) in zip(
        rmpp.plot.templates(loaded).axes, fit.posterior["template"].groupby("channel"), strict=True
    ):
        np.testing.assert_allclose(ax.lines[0].get_ydata()[::48], draws.mean(("chain", "draw"))[0])
    table = rmpp.registered_times(fit, channels="2")
    for ax, name in zip(
        rmpp.plot.channel_rasters(fit, channels="2", sort=True).axes,
        ["observed", "registered"],
        strict=True,
    ):
        np.testing.assert_allclose(ax.lines[0].get_xdata()[::3], table[name])
        assert ax.get_xlim()[0] <= table[name].min() and table[name].max() <= ax.get_xlim()[1]
    plt.close("all")


def test_a_fit_too_large_for_its_events_draws_computes_them(quick, cases, monkeypatch):
    events = cases.recording(1, 4, 2, 20).events
    whole = quick(events)
    monkeypatch.setattr(building, "_MOST_EVENT_BYTES", 1000)
    lean = quick(events)
    assert "registered" not in lean.posterior
    table = rmpp.registered_times(whole)
    pd.testing.assert_frame_equal(rmpp.registered_times(lean), table)
    some = rmpp.registered_times(lean, processes=[2], channels=1)
    pd.testing.assert_frame_equal(some, table.query("process == 2 and channel == 1"))
    assert rmpp.plot.raster(lean, registered=True).has_data()


def test_default_sizes_keep_a_large_fit_small():
    observed = without_events(5000, (0, 1))
    draws, grid = building.sizes(observed, 0, Mesh(48, 0, 16), 4, None, None)
    assert 4 * draws * 5000 * (12 * grid + 8 * 49) < 0.45e9


def test_one_seed_gives_the_same_draws_on_any_threads_and_in_any_unit(quick, cases):
    events = dict(cases.sparse(1, processes=4).events)
    one, many = (quick(events, window=(0, 1), ends="free", chains=4, threads=n) for n in (1, 3))
    assert one.identical(many)
    in_ms = quick({i: 1000 * x for i, x in events.items()}, window=(0, 1000))
    np.testing.assert_allclose(
        in_ms.posterior["warp"] / 1000, quick(events, window=(0, 1)).posterior["warp"]
    )


def test_free_ends_follow_a_response_that_slides_off_its_window(quick, sliding):
    free, pinned = (error(quick(sliding.events, ends=e), sliding) for e in ("free", "pinned"))
    assert free < 0.02 and free < pinned / 1.5


def test_free_ends_stretch_trials_that_last_as_long_as_their_pattern(quick):
    rng, lengths = np.random.default_rng(3), np.linspace(1, 2, 8)
    original = rng.normal(rng.choice([0.15, 0.5, 0.85], (8, 60)), 0.02)
    fit = quick(
        list(original * lengths[:, np.newaxis]),
        window={i: (0, n) for i, n in enumerate(lengths)},
        ends="free",
    )
    found = rmpp.registered_times(fit)["registered"]
    assert np.abs(found - 1.5 * np.sort(original).ravel()).mean() < 0.015


def test_the_resolution_follows_narrow_bursts_and_fine_warps(quick, cases):
    case = cases.detailed(5, processes=8, channels=12)
    fit, plain = quick(case.events, chains=1, draws=20), quick(cases.sparse(5).events)
    assert error(fit, case) < 0.002
    assert fit.attrs["segments"] > plain.attrs["segments"]
    assert fit.joint.sizes["bin"] > plain.joint.sizes["bin"]


def test_no_warps_are_invented(quick):
    events = np.random.default_rng(4).beta(5, 5, (10, 300))
    table = rmpp.registered_times(quick(events, window=(0, 1), draws=150))
    assert (table["registered"] - table["observed"]).abs().mean() < 0.003


def test_a_pile_of_clipped_events_does_not_derail_the_others(quick):
    data = next(d for seed in range(100) if (d := rmpp.simulate.misspecified(seed)).clipped > 40)
    # A pile needs so large a gain that gains could explain the other processes too.
    table = rmpp.registered_times(quick(data.observed, gain=False), processes=1)
    assert rmpp.wasserstein(table["registered"], data.original[1]) < 0.06
    assert quick(data.observed).attrs["dispersion"] < 2


def test_spells_are_measured_and_can_be_overridden(quick):
    rng = np.random.default_rng(6)
    single = rng.beta(5, 5, (30, 12))
    fours = single.repeat(4, axis=1) + rng.normal(0, 0.004, (30, 48))
    found = [quick(events, window=(0, 1)).attrs["dispersion"] for events in (single, fours)]
    assert found == [1, pytest.approx(4, rel=0.35)]
    tight, loose = (quick(single, window=(0, 1), dispersion=d) for d in (1, 9))
    assert loose.attrs["dispersion"] == 9
    widths = [fit.posterior["frechet_cdf"].sel(time=0.5).std() for fit in (tight, loose)]
    assert widths[1] / widths[0] == pytest.approx(3, rel=0.35)


def test_spells_that_warps_could_take_up_are_found_by_every_seed(quick):
    rng = np.random.default_rng(2)
    weather = signal.lfilter([1], [1, -0.55], rng.normal(size=(60, 365)))
    heat = weather + 2 * np.cos(2 * np.pi * (np.arange(365) / 365 - 0.5))
    peaks = np.sort(heat.argsort(axis=1)[:, -19:]).astype(float)
    one, other = (quick(peaks, seed=seed).attrs["dispersion"] for seed in (1, 2))
    assert one > 1.3 and other == pytest.approx(one, rel=0.05)


def test_rounding_is_recorded_and_can_be_overridden(quick):
    events = 5 * np.random.default_rng(7).integers(0, 40, (4, 30))
    found = [quick(events, rounding=step).attrs["rounding"] for step in (None, np.int64(0), 10)]
    assert found == [5, 0, 10]


@pytest.mark.parametrize("ends", ["pinned", "free"])
@pytest.mark.parametrize(
    "events",
    [[[0.2], [0.7]], [[0.5] * 50, [0.5] * 50], [[0] * 9 + [1], [0] + [1] * 9], [[0.31], []]],
    ids=str,
)
def test_degenerate_events_give_finite_rising_warps(quick, events, ends):
    fit = quick(events, window=(0, 1), ends=ends)
    assert (fit.posterior["warp"].diff("time") > 0).all()
    assert all(np.isfinite(fit.posterior[name]).all() for name in ("template", "registered"))


def test_a_process_that_fits_two_ways_is_shown_as_uncertain(quick):
    rng = np.random.default_rng(8)

    def trial(*bursts):
        return np.append(rng.normal(np.repeat(bursts, 30), 0.01), rng.uniform(0.4, 0.6, 2))

    # The pattern has two like bursts, and the last process saw just one of them.
    events = {i: trial(0.35 + s, 0.65 + s) for i, s in enumerate(np.linspace(-0.2, 0.2, 15))}
    events[99], windows = trial(0.5), dict.fromkeys(events, (0, 1)) | {99: (0.4, 0.6)}
    fit = quick(events, window=windows, ends="free", chains=4)
    low, high = np.quantile(rmpp.to_registered(fit, {99: 0.5}), [0.025, 0.975])
    assert low < 0.38 and high > 0.62


@pytest.mark.parametrize(
    "settings",
    [{"warmup": 0, "draws": 1, "chains": 1}, {"warmup": 4, "draws": 1}, {"draws": 1}],
    ids=str,
)
def test_the_shortest_runs_give_a_fit_and_a_warning(quick, settings):
    with pytest.warns(rmpp.ConvergenceWarning) as caught:
        fit = quick([[1, 2, 2], [3, 4]], diagnose=True, **settings)
    assert {each.category for each in caught} == {rmpp.ConvergenceWarning}
    assert fit.posterior.sizes["draw"] == 1 and (fit.posterior["warp"].diff("time") > 0).all()
    assert ("warmup" in settings) == any("Raise warmup" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "settings",
    [
        {"ends": "loose"},
        {"warps": "stiff"},
        {"warps": "shift", "ends": "pinned"},
        {"warps": "linear", "ends": "pinned"},
        {"draws": 0},
        {"chains": 1.5},
        {"warmup": -1},
        {"grid": 2},
        {"dispersion": 0.5},
        {"rounding": -1},
        {"rounding": 9},
        {"threads": 0},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        rmpp.register_joint([[1, 2], [3, 4]], **settings)


def test_a_result_that_is_too_large_is_refused_at_once():
    with pytest.raises(ValueError, match="Lower draws"):
        rmpp.register_joint([[1, 2], [3, 4]], draws=10**9)


def test_thin_is_not_accepted_and_ignored():
    with pytest.raises(TypeError, match="thin"):
        rmpp.register_joint([[1, 2], [3, 4]], thin=2)


def test_the_evidence_frees_the_ends_only_for_a_pattern_that_slides_off(quick, cases, sliding):
    assert quick(sliding.events).attrs["ends"] == "free"
    assert quick(cases.recording(1, 12, 3, 20).events).attrs["ends"] == "pinned"


def test_repeated_bursts_are_matched_to_the_right_ones(quick):
    from benchmarks.misleading_cases import repeating

    for seed in (11, 12):
        case = repeating(seed)
        assert error(quick(case.events), case) < 0.007


@pytest.mark.parametrize("rounded", [5, 10])
def test_coarse_rounding_of_some_processes_does_not_hide_the_delays(quick, rounded):
    rng, shifts = np.random.default_rng(2), np.tile([-6, 3, 0, -3, 6], 2)
    times = rng.normal(50 + shifts[:, np.newaxis], 7, (10, 30))
    times[:rounded] = 5 * np.round(times[:rounded] / 5)
    times[0, 0] += 1
    fit = quick(times, window=(0, 100))
    assert fit.attrs["rounding"] == 5
    assert np.polyfit(shifts, rmpp.delays(fit)["delay"], 1)[0] == pytest.approx(1, abs=0.25)


def test_one_process_is_refused():
    with pytest.raises(ValueError, match="at least two processes"):
        rmpp.register_joint([[1, 2, 3]])


A_CHANNEL_FOR_EACH_EVENT = """
import resource, numpy as np, pandas as pd, rmpp
size = 12_000
table = pd.DataFrame({"p": range(size), "c": range(size), "t": np.arange(size) * 0.618 % 1})
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 2**30,) * 2)
for rows, settings in [(table, {"locked": []}), (table[:4000], {"draws": 1})]:
    events = rmpp.PointProcesses(rows, (0, 1), process="p", channel="c", time="t")
    try:
        rmpp.register_joint(events, **settings)
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory as Linux does")
def test_too_many_processes_and_channels_are_refused_before_any_large_array():
    said = subprocess.check_output([sys.executable, "-c", A_CHANNEL_FOR_EACH_EVENT], text=True)
    assert "12,000 processes and 12,000 channels" in said and " 4,000 channels" in said


def test_a_reduced_or_mismatched_fit_is_refused(fit):
    with pytest.raises(ValueError, match="whole fit"):
        rmpp.plot.warps(fit.mean(("chain", "draw")))
    for dimension in ("knot", "segment", "bin", "lag", "hyperparameter"):
        with pytest.raises(ValueError, match="do not match"):
            rmpp.to_registered(fit.isel({dimension: slice(1)}), 300)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_chain_is_left_where_gains_stand_in_for_large_delays(seed):
    rng, delays = np.random.default_rng(seed), np.array([[-0.2], [0], [0.2]])
    times = np.hstack([rng.normal(0.5, 0.04, (3, 150)), rng.random((3, 40))])
    events = times + delays * np.sin(np.pi * times)
    fit = rmpp.register_joint(events, window=(0, 1), draws=20, seed=seed, diagnose=False)
    by_chain = fit.posterior["warp"].sel(time=0.5).mean("draw").values
    assert np.abs(by_chain - 0.5 - delays.T).max() < 0.03

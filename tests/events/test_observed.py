"""Time that was not observed is never silence, and trials and neurons keep their identity."""

import datetime as dt

import neo
import numpy as np
import pandas as pd
import pynapple as nap
import pynwb
import pytest
import quantities as pq

import rmpp
from rmpp import PointProcesses, cut_trials
from rmpp.fit.inputs import observed_events

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ONSETS = np.array([10.0, 20, 30, 40])
SPIKES = np.add.outer(ONSETS, [0.25, 0.5, 1.75]).ravel()
TRIALS = pd.DataFrame({"trial": [1, 2, 3, 4], "start": ONSETS, "end": ONSETS + 2})


def new_nwb(units=(), invalid=()):
    nwb = pynwb.NWBFile("invented", "test", dt.datetime(2020, 1, 1, tzinfo=dt.UTC))
    for seen in units:
        nwb.add_unit(spike_times=SPIKES, obs_intervals=seen)
    for start, stop in invalid:
        nwb.add_invalid_time_interval(start_time=start, stop_time=stop)
    return nwb


def segment_of(trains, start=0, stop=2, name=None):
    segment = neo.Segment(name=name)
    for unit, times in trains.items():
        train = neo.SpikeTrain(times, units="s", t_start=start, t_stop=stop, unit_id=unit)
        segment.spiketrains.append(train)
    return segment


@pytest.mark.parametrize("seed", range(6))
def test_one_recording_gives_the_same_trials_in_every_form(seed):
    rng, count = np.random.default_rng(seed), 9
    starts = 5 + 4.0 * np.arange(count) + rng.random(count)
    stops = starts + np.where(rng.random(count) < 0.4, rng.uniform(0.5, 1.5, count), 2)
    names = np.array([f"trial {i}" for i in range(count)])
    trains = {
        unit: np.sort(rng.uniform(starts, stops, (8, count))[rng.random((8, count)) < 0.6])
        for unit in (3, 8, 21)
    }
    kept, units = rng.permutation(count)[: rng.integers(2, count)], rng.permutation([3, 8, 21])
    shuffled = {unit: trains[unit] for unit in units.tolist()}

    def within(i):
        return {u: t[(starts[i] <= t) & (t <= stops[i])] for u, t in shuffled.items()}

    whole = pd.DataFrame({"trial": names, "start": starts, "end": stops})
    rows = pd.DataFrame([(u, t) for u in trains for t in trains[u]], columns=["unit", "time"])
    group = nap.TsGroup(
        {u: nap.Ts(t) for u, t in shuffled.items()}, time_support=nap.IntervalSet(starts, stops)
    )
    ordered = np.sort(kept)
    nominal = nap.IntervalSet(
        starts[ordered], starts[ordered] + 2, metadata={"trial": names[ordered]}
    )
    nwb = new_nwb()
    nwb.add_trial_column("trial", "its name")
    for unit, times in shuffled.items():
        nwb.add_unit(id=unit, spike_times=times, obs_intervals=np.c_[starts, stops])
    for name, start in zip(names, starts, strict=True):
        nwb.add_trial(start_time=start, stop_time=start + 2, trial=name)
    epoch = neo.Epoch(starts * pq.s, durations=(stops - starts) * pq.s, labels=names)
    forms = [
        cut_trials(shuffled, {names[i]: (starts[i], stops[i]) for i in kept}),
        cut_trials(rows.sample(frac=1, random_state=seed), whole.iloc[kept]),
        cut_trials(segment_of(shuffled, stop=60), epoch[kept]),
        cut_trials([segment_of(within(i), starts[i], stops[i], names[i]) for i in kept]),
        cut_trials(group, nominal),
        cut_trials(nwb, nwb.trials.to_dataframe().set_index("trial").iloc[kept]),
    ]
    for events in forms:
        assert (sorted(events), events.channels) == (sorted(names[kept]), (3, 8, 21))
        for i in kept:
            pairs = sorted((t - starts[i], u) for u, times in within(i).items() for t in times)
            np.testing.assert_allclose(events[names[i]], [t for t, _ in pairs], atol=1e-8)
            assert [events.channels[c] for c in events.channel_of(names[i])] == [
                u for _, u in pairs
            ]
            np.testing.assert_allclose(
                events.windows[names[i]], (0, stops[i] - starts[i]), atol=1e-8
            )


def test_a_trial_keeps_both_sides_of_a_hole_and_one_never_observed_is_left_out():
    nwb = new_nwb([[[0.0, 35.0]]], invalid=[(20.4, 20.6)])
    for recording in (nwb, nwb.units):
        with (
            pytest.warns(UserWarning, match="4 were left out"),
            pytest.warns(UserWarning, match="2 lost some events"),
        ):
            events = cut_trials(recording, TRIALS)
        assert events.windows == {1: (0, 2), 2: (0, 2), 3: (0, 2)}
        assert events[2].tolist() == [0.25, 1.75]
        assert events.periods.values.tolist() == [[1, 0, 2], [2, 0, 0.4], [2, 0.6, 2], [3, 0, 2]]
        assert PointProcesses(events) == events
        with pytest.raises(ValueError, match="2 were not observed throughout"):
            rmpp.register_kernel(events)


def test_a_hole_is_no_silence_in_the_joint_model():
    onsets = 10 + 3.0 * np.arange(12)
    holes = np.c_[onsets + 0.5, onsets + 1][::2]
    spikes = np.sort(np.random.default_rng(0).uniform(9, 47, 38 * 100))
    support = np.r_[9, holes.ravel(), 47].reshape(-1, 2)
    events = cut_trials(nap.Ts(spikes, time_support=nap.IntervalSet(support)), onsets, (0, 2))
    fit = rmpp.register_joint(events, seed=1)
    np.testing.assert_allclose(rmpp.rate(fit, [0.25, 0.75, 1.5]).mean(("chain", "draw")), 100, 0.12)
    assert np.abs(rmpp.delays(fit)["delay"]).max() < 0.03
    assert not rmpp.check(fit)["fits_poorly"].any()


def test_a_unit_that_was_lost_early_ends_the_window():
    units = new_nwb([[[0.0, 50.0]], [[0.0, 41.9]]]).units.to_dataframe()
    assert cut_trials(units, TRIALS).windows[4] == (0, 1.9)
    assert cut_trials(units[:1], TRIALS).windows[4] == (0, 2)


def test_too_few_observed_trials_are_refused_with_the_cause():
    with pytest.warns(match="obs_intervals"), pytest.raises(ValueError, match="were observed"):
        cut_trials(new_nwb([[[0.0, 15.0]]]), TRIALS)


def test_ends_that_only_repeat_the_events_say_nothing():
    halves = {0: nap.Ts(SPIKES[:5]), 1: nap.Ts(SPIKES[5:])}
    for recording in (nap.Ts(SPIKES), nap.TsGroup(halves)):
        assert set(cut_trials(recording, ONSETS, (0, 2)).windows.values()) == {(0, 2)}
    lazy = [neo.SpikeTrain([0.1, last], units="s", t_stop=last) for last in (0.5, 0.7)]
    assert set(PointProcesses(lazy, (0, 1)).windows.values()) == {(0, 1)}


def test_segments_have_the_windows_of_their_spike_trains():
    block = neo.Block()
    block.segments.extend([segment_of({0: [0.5]}, stop=stop) for stop in (1, 2)])
    signal = neo.AnalogSignal(np.zeros(9), "mV", sampling_rate=1 * pq.Hz, t_start=-1 * pq.s)
    block.segments[0].analogsignals.append(signal)
    for events in (
        PointProcesses(block),
        PointProcesses(block, (0, 2)),
        cut_trials(block),
        cut_trials(block, window=(0, 2)),
    ):
        assert events.windows == {0: (0, 1), 1: (0, 2)}


def test_neurons_are_followed_through_segments():
    segments = [segment_of({4: [0.1], 7: [0.9]}), segment_of({7: [0.8]})]
    assert cut_trials(segments).select(channels=7)[1].tolist() == [0.8]
    for segment in segments:
        for train in segment.spiketrains:
            train.annotations.clear()
    with pytest.raises(ValueError, match="different numbers of spike trains"):
        cut_trials(segments)


def test_onsets_are_matched_by_label():
    cues, some = pd.Series(ONSETS + 0.25, [1, 2, 3, 4]), TRIALS.iloc[[3, 0, 2]]
    by_row = pd.Series(ONSETS + 0.25)
    for align in (cues[::-1], cues.to_dict(), by_row[some.index], cues[[4, 1, 3]].values):
        events = cut_trials(SPIKES, some, align=align)
        assert {label: times[0] for label, times in events.items()} == {4: 0, 1: 0, 3: 0}
    with pytest.warns(UserWarning, match="trials 3 were left out"):
        assert list(cut_trials(SPIKES, some, align={1: 10, 4: 40})) == [4, 1]
    for unmatched in ({"a": 10, "b": 30, "c": 40}, by_row):  # 0 to 3 may be labels or places
        with pytest.raises(ValueError, match="align has the labels"):
            cut_trials(SPIKES, some, align=unmatched)


def test_ragged_columns_and_milliseconds_in_nwb():
    nwb = new_nwb([[[0.0, 50.0]]])
    nwb.add_trial_column("cue_time_ms", "in milliseconds")
    nwb.add_trial_column("reward", "none or one", index=True)
    nwb.add_trial_column("licks", "several", index=True)
    for onset in ONSETS:
        marks = {"reward": [onset + 0.5] * int(onset > 10), "licks": [onset, onset + 1]}
        nwb.add_trial(start_time=onset, stop_time=onset + 2, cue_time_ms=1e3 * onset + 250, **marks)
    assert cut_trials(nwb, align="cue_time_ms")[0].tolist() == [0, 0.25, 1.5]
    with pytest.warns(UserWarning, match="trials 0 were left out"):
        assert cut_trials(nwb, align="reward")[1].tolist() == [-0.25, 0, 1.25]
    with pytest.raises(ValueError, match="'licks' holds several values"):
        cut_trials(nwb, align="licks")


def test_a_trials_own_columns_are_found_beside_others():
    table = pd.DataFrame({"trial_start": ONSETS - 1, "trial_end": ONSETS + 2, "cue_onset": ONSETS})
    assert cut_trials(SPIKES, table, align="cue_onset").window == (-1, 2)
    own = pd.DataFrame({"onset": ONSETS, "response_time": 0.4})
    assert cut_trials(SPIKES, own, (0, 1))[0].tolist() == [0.25, 0.5]


@pytest.mark.parametrize("start", ["trial_start", "begin_of_block", "lever"])
def test_trials_are_not_aligned_on_a_column_that_nobody_named(start):
    table = pd.DataFrame({start: ONSETS - 1, "trial_end": ONSETS + 2, "cue_onset": ONSETS})
    with pytest.raises(ValueError, match=f"'{start}'.*'cue_onset'.*align="):
        cut_trials(SPIKES, table, (0, 1))


TWO = np.repeat(SPIKES, 2)


@pytest.mark.parametrize(
    ("recording", "trials", "arguments", "message"),
    [
        (SPIKES, TRIALS, {"align": [10, 0, 30, 40]}, "trials 2 have their onset outside"),
        (SPIKES, [10, 10, 30], {"window": (0, 1)}, "start at the same moment"),
        (SPIKES, [10, 20, np.inf], {"window": (0, 1)}, "trials 2 were left out.* or infinite"),
        (SPIKES, TRIALS.assign(trial=[1, 2, 1, 2]), {}, "'trial' repeats"),
        (SPIKES, [10, 20, -9999], {"window": (0, 1)}, "trials from -9999"),
        (nap.Tsd(np.sort(TWO + np.arange(24) / 1e3), np.arange(24) % 2), TRIALS, {}, "tsgroup"),
        (pd.Series(TWO, pd.Index([4, 17] * 12, name="gid")), TRIALS, {}, "'gid'.*channel="),
        ((TWO, [4, 17] * 12), TRIALS, {}, "If they are a table"),
        (pd.DataFrame({"time": TWO, "gid": [4, 17] * 12}), TRIALS, {}, "'gid'.*channel="),
        (
            pd.DataFrame({"time": TWO, "unit": 0, "probe": ["a", "b"] * 12}),
            TRIALS,
            {},
            "'probe'.*channel=",
        ),
        (np.float32(SPIKES + 1e6), ONSETS + 1e6, {"window": (0, 2)}, "common origin"),
    ],
)
def test_doubts_are_named(recording, trials, arguments, message):
    with pytest.warns(UserWarning, match=message):
        cut_trials(recording, trials, **arguments)


@pytest.mark.parametrize("ends", [ONSETS, ONSETS - 1, [12, 22, 32, np.inf]])
def test_improper_intervals_are_refused(ends):
    with pytest.raises(ValueError, match="infinite, of length 0 or reversed"):
        cut_trials(SPIKES, np.c_[ONSETS, ends])


def test_units_that_share_a_label_are_refused():
    units = pd.DataFrame({"spike_times": [SPIKES, SPIKES + 0.1]}, [0, 0])
    with pytest.raises(ValueError, match="channels 0 and 0 would both"):
        cut_trials(units, TRIALS)
    assert cut_trials(units.reset_index(drop=True), TRIALS).channels == (0, 1)


def test_a_window_of_next_to_no_width_is_refused():
    with pytest.raises(ValueError, match="process 1 has next to no width"):
        observed_events(PointProcesses([[0.5], []], [(0, 1), (0, 1e-12)]))
    with pytest.raises(ValueError, match="window is lost in rounding"):
        cut_trials(SPIKES, 100 * ONSETS, (0, 1e-12))


def test_sparse_data_cost_their_events_and_not_trials_times_channels():
    onsets = np.arange(5000.0)
    rows = pd.DataFrame({"cluster": np.arange(5000), "time": onsets + np.sin(onsets) ** 2 / 2})
    events = cut_trials(rows, onsets, (0, 0.9))
    assert [events.channel_of(trial).item() for trial in events] == list(range(5000))


def test_a_raster_shades_what_was_not_observed():
    events = PointProcesses([[0.5], [0.6], [1.5]], [(0, 2), (0, 1), (1, 2)])
    (shade,) = rmpp.plot.raster(events).collections
    boxes = [path.get_extents().extents.tolist() for path in shade.get_paths()]
    assert boxes == [[1, 0.5, 2, 1.5], [0, 1.5, 1, 2.5]]
    assert not rmpp.plot.raster(events, processes=0).collections


def test_every_raster_shades_what_was_not_observed():
    rng = np.random.default_rng(0)
    times = [rng.normal(0.5, 0.05, 30) for _ in range(4)]
    events = PointProcesses(times, [(0, 1), (0, 0.8), (0, 1), (0, 1)])
    fit = rmpp.register_joint(events, ends="pinned", seed=1)
    result = rmpp.validate(events, ends="pinned", folds=2, seed=1)
    figures = [rmpp.plot.channel_rasters(fit), rmpp.plot.validation(result)]
    for ax in [rmpp.plot.raster(fit, registered=True), *figures[0].axes, *figures[1].axes]:
        (shade,) = ax.collections
        (box,) = [path.get_extents() for path in shade.get_paths()]
        np.testing.assert_allclose([box.x0, box.x1, box.height], [0.8, 1, 1], atol=0.05)

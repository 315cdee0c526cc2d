"""Channels, windows per process and empty processes."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import rmpp
from rmpp import PointProcesses
from rmpp.events.assembly import assemble
from rmpp.events.columns import Roles
from rmpp.events.processes import wrapped
from rmpp.fit.inputs import observed_events

NESTED = {1: {"n10": [0.5, 0.1], "n2": [0.3]}, 3: {"n2": [0.9]}}
TABLE = pd.DataFrame(
    {"trial": [3, 1, 1, 1], "neuron": ["n2", "n10", "n2", "n10"], "time": [0.9, 0.5, 0.3, 0.1]}
)
WINDOWS = {1: (0, 1), 2: (0, 2), 3: (0.5, 1.5)}


def test_a_mapping_a_table_and_a_file_give_the_same_channels(tmp_path):
    events = PointProcesses(NESTED)
    assert events.channels == ("n2", "n10")
    assert events[1].tolist() == [0.1, 0.3, 0.5]
    assert events.channel_of(1).tolist() == [1, 0, 1]
    TABLE.to_csv(tmp_path / "spikes.csv", index=False)
    assert PointProcesses(TABLE, channel="neuron") == events
    assert rmpp.read_events(tmp_path / "spikes.csv", channel="neuron") == events
    assert events != PointProcesses(dict(events))


def test_a_named_channel_is_kept_though_silent():
    assert PointProcesses({1: {"b": [1], "a": []}, 2: {"b": [2]}}).channels == ("a", "b")
    table = TABLE.assign(neuron=pd.Categorical(TABLE["neuron"], ["n10", "n7", "n2"]))
    events = PointProcesses(table, channel="neuron")
    assert events.channels == ("n2", "n7", "n10")
    assert events.channel_of(1).tolist() == [2, 0, 2]


@pytest.mark.parametrize(
    "window",
    [WINDOWS, pd.Series(WINDOWS), pd.DataFrame(WINDOWS, ["start", "end"]).T[["end", "start"]]],
)
def test_a_label_that_only_the_windows_have_is_an_empty_process(window):
    events = PointProcesses(TABLE, window, channel="neuron")
    assert [(label, len(times)) for label, times in events.items()] == [(1, 3), (2, 0), (3, 1)]
    assert (events.windows, events.window) == (WINDOWS, (0, 2))


def test_unused_categories_are_empty_processes_beside_channels():
    table = TABLE.assign(trial=pd.Categorical(TABLE["trial"], [1, 2, 3]))
    assert list(PointProcesses(table, channel="neuron")) == [1, 2, 3]
    assert list(PointProcesses(table.drop(columns="neuron"))) == [1, 3]


def test_windows_in_an_array_follow_the_processes():
    assert PointProcesses(NESTED, [[0, 1], [0, 2]]).windows == {1: (0, 1), 3: (0, 2)}
    with pytest.raises(ValueError, match="each of the 2 processes"):
        PointProcesses(NESTED, np.array([*WINDOWS.values()]))
    with pytest.raises(ValueError, match="Process 3 has 1 event outside"):
        PointProcesses(NESTED, [[0, 1], [0, 0.5]])
    with pytest.raises(ValueError, match="for the processes 3"):
        PointProcesses(NESTED, {1: (0, 1)})


def test_copies_keep_everything():
    events = PointProcesses(NESTED, WINDOWS)
    for again in pickle.loads(pickle.dumps(events)), copy.deepcopy(events), PointProcesses(events):
        assert again == events
        assert not again[1].flags.writeable and not again.channel_of(1).flags.writeable
    with pytest.warns(UserWarning, match="windows of their own"):
        assert events != PointProcesses(events, events.window)
    assert "2 channels, 0 to 3 events each, own windows within 0 to 2" in repr(events)


def test_select():
    events = PointProcesses(NESTED, WINDOWS)
    expected = PointProcesses({1: {"n10": [0.1, 0.5]}, 3: {}}, [WINDOWS[1], WINDOWS[3]])
    assert events.select([3, 1], "n10") == expected
    alone = assemble({3: {"n2": [0.9], "n10": []}}, (0.5, 1.5), Roles(), None)
    assert events.select(3) == wrapped(alone)
    with pytest.raises(ValueError, match="no channel 'n3'"):
        events.select(channels=["n2", "n3"])


def test_estimators_that_fit_each_process_alone_name_the_joint_model():
    with pytest.warns(UserWarning, match="pools the 2 channels.*register_joint"):
        pooled = rmpp.register_kernel(NESTED)
    assert pooled.identical(rmpp.register_kernel(dict(PointProcesses(NESTED))))
    with pytest.raises(ValueError, match=r"2 is empty.*register_joint"):
        rmpp.register_kernel(NESTED, window=WINDOWS)
    with pytest.raises(ValueError, match=r"windows of their own.*register_joint"):
        rmpp.register_kernel(NESTED, window=[[0, 1], [0, 2]])
    whole = observed_events(PointProcesses(NESTED, WINDOWS))
    assert whole.event_channel.tolist() == [1, 0, 1, 0]
    assert whole.event_index.tolist() == [0, 0, 0, 2]
    assert whole.windows.tolist() == [[0, 1], [0, 2], [0.5, 1.5]]

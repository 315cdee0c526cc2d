"""Cut a continuous recording into trials."""

import os
from collections.abc import Hashable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support import arguments
from rmpp._support.messages import about, listed, warn
from rmpp.events import adapters, columns
from rmpp.events.columns import Roles
from rmpp.events.gathering import Gathered, as_mapping, from_mapping, from_table
from rmpp.events.labels import Label, plain_labels
from rmpp.events.observed import Observed
from rmpp.events.onsets import Trials, trials_in
from rmpp.events.placing import Flat, numbers_of, observed_parts, scale_for
from rmpp.events.processes import PointProcesses, wrapped
from rmpp.events.tables import as_table, has_arrays
from rmpp.events.times import Times, as_times
from rmpp.events.timescale import TimeScale
from rmpp.events.windows import between, ends_of, shared


def cut_trials(
    recording: Any,
    trials: Any = None,
    window: Any = None,
    *,
    align: Any = None,
    time: Hashable | None = None,
    channel: Hashable | None = None,
) -> PointProcesses:
    """Cut a continuous recording into trials, each with its times counted from its own onset.

    Parameters
    ----------
    recording : array_like, mapping, table or another library's recording
        Event times on one running clock: an array, or one for each channel in a mapping or a
        list, or a table with a row per event. Also a pynapple ``Ts`` or ``TsGroup``, a neo
        ``Segment``, or an NWB file or its units table. Units become channels. A neo ``Block``, or a
        list of segments, has a trial per segment.
    trials : array_like, mapping or table, optional
        Onsets, or intervals: an array with two columns, a table with a start and an end, a
        pynapple ``IntervalSet``, a neo ``Epoch`` or an NWB trials table. Keys, an index or a
        column such as "trial" label the trials. The default is an NWB file's trials, or the ends of
        the segments' spike trains.
    window : (start, end), optional
        What to keep around each onset, such as ``(-0.5, 2)``. Onsets need it. Without it, each
        interval is its trial's own window.
    align : str or array_like, optional
        The onsets within intervals, or the column of `trials` that holds them. A Series or a
        mapping is matched to the trials by label. The default is the intervals' starts.
    time, channel : str, optional
        The columns of a `recording` that is a table, unless their names leave no doubt.

    Returns
    -------
    PointProcesses
        A process for each trial, silent ones included, in the recording's unit. Timestamps become
        seconds. Both ends belong to a trial, unless another trial starts where it ends. Where the
        recording says that some channel was not observed, the trial has a hole or a shorter window.

    Examples
    --------
    >>> cut_trials([10.25, 10.5, 15.0, 20.75], trials=[10, 20], window=(0, 1))[1]
    array([0.75])
    """
    if isinstance(recording, str | os.PathLike):
        raise TypeError(
            "cut_trials takes a recording, and not a file's name. Open an NWB file with "
            "pynwb.NWBHDF5IO(path).read(), or a table with pandas.read_csv."
        )
    recording = adapters.units_table(recording)
    gathered = _gathered(recording, Roles([], time, channel))
    if trials is None:
        trials = adapters.nwb_table(recording, "trials")
    if trials is None and adapters.is_segments(recording):
        trials = _ends_of_segments(gathered)
    timing, scale = _on_one_clock(gathered, trials_in(trials, align, window is not None), window)
    source = _segment_of(timing.labels, gathered.labels)
    onsets, windows = _windows(timing, window, scale)
    flat = numbers_of(gathered, scale)
    cut = _cut(flat, source, onsets, windows)
    rounding = max(times.precision for times in gathered.arrays) * np.abs(flat.time).max(initial=0)
    if rounding > np.nanmax(np.diff(windows)) / 100:
        warn("Single precision has rounded these large times. Subtract a common origin first.")

    observed = {}
    by_segment = {
        segment: scale.numbers(Times("duration", shared(sets), "s"))
        for segment, sets in gathered.observed.items()
    }
    for trial in np.flatnonzero(np.isfinite(onsets) & np.isin(source, list(by_segment))):
        observed[int(trial)] = _rounded(by_segment[source[trial]] - onsets[trial], onsets)
    cut, windows, periods = observed_parts(cut, windows, observed, timing.labels)
    if np.isfinite(windows[:, 0]).sum() < 2:
        raise ValueError(
            "Registration needs at least two trials that have an onset and were observed."
        )
    return wrapped(Observed.of(cut, timing.labels, gathered.channels, windows, scale, periods))


def _gathered(recording: Any, roles: Roles) -> Gathered:
    """A process for each segment, or one for the whole recording."""
    if adapters.is_segments(recording):
        return from_mapping(as_mapping(recording))
    named = roles._replace(process=None)
    if isinstance(recording, pd.Series) and recording.index.name and not has_arrays(recording):
        recording = recording.rename("time").reset_index()
    table = as_table(recording, named)
    if table is not None:
        return _of_table(table, roles, adapters.nwb_table(recording, "invalid_times"))
    if adapters.is_a(recording, "pynapple", "Tsd") and _are_numbers_of_units(recording.values):
        warn("The Tsd's values were ignored. If they number its units, pass tsd.to_tsgroup().")
    recording = adapters.as_mapping(recording)
    is_list = type(recording) in (list, tuple, np.ndarray, pd.Series)
    if is_list and any(np.size(each) != 1 for each in islice(recording, 100)):
        recording = dict(as_mapping(recording).items())
        _warn_if_a_table(list(recording.values()))
    return from_mapping({"recording": recording})


def _are_numbers_of_units(values: np.ndarray) -> bool:
    return not (values % 1).any() and 1 < np.unique(values).size < values.size / 2


def _warn_if_a_table(arrays: list[Any]) -> None:
    is_pair = len(arrays) == 2 and len(arrays[0]) == len(arrays[1]) > 10
    if is_pair and min(len(np.unique(array)) for array in arrays) < len(arrays[0]) / 2:
        warn("The two arrays were taken for channels. If they are a table, use a DataFrame.")


def _of_table(table: pd.DataFrame, roles: Roles, invalid: pd.DataFrame | None) -> Gathered:
    """A row is an event, or a channel with an array of them."""
    observed = list(table["obs_intervals"]) if "obs_intervals" in table else []
    if invalid is not None:
        observed.append(between(invalid[["start_time", "stop_time"]]))
    if roles.time is None and "spike_times" in table:
        roles = roles._replace(time="spike_times")
    time = columns.time_columns(table, roles)
    if has_arrays(table[time[0]]) and roles.channel is None:
        units = table.attrs.get("units", {}).get(time[0], "s" if observed else "")
        table = pd.DataFrame(
            {"channel": plain_labels(list(table.index), "channel"), time[0]: list(table[time[0]])}
        )
        table.attrs["units"] = {time[0]: units}
    if roles.channel is None:
        named = columns.with_word(table.columns.drop(time), columns.CHANNEL)
        roles = roles._replace(channel=columns.only(named, "channel") if named else None)
    label = object()  # no column of the user's has this name
    table = table.copy(deep=False)
    table[label] = 0
    gathered = from_table(table, roles._replace(process=label, time=time))
    gathered.observed = {0: observed} if observed else {}
    return gathered


def _ends_of_segments(gathered: Gathered) -> pd.DataFrame:
    """Those of their spike trains, since a segment's own take in its analog signals too."""
    if len(gathered.observed) < len(gathered.labels):
        raise ValueError("Some segments' spike trains do not say when they end. Pass trials=.")
    ends = [(np.min(sets), np.max(sets)) for sets in gathered.observed.values()]
    table = pd.DataFrame(ends, gathered.labels, ["start", "end"])
    table.attrs["units"] = {"start": "s", "end": "s"}
    return table


def _segment_of(labels: list[Label], segments: list[Label]) -> np.ndarray:
    """By trial: the only segment, the one with its name, or the one in its place."""
    if len(segments) == 1:
        return np.zeros(len(labels), int)
    if set(labels) <= set(segments):
        return pd.Index(segments).get_indexer(pd.Index(labels))
    if len(segments) != len(labels):
        raise ValueError(f"There are {len(segments)} segments for {len(labels)} trials.")
    return np.arange(len(labels))


def _on_one_clock(gathered: Gathered, trials: Trials, window: Any) -> tuple[Trials, TimeScale]:
    """Timestamps become seconds, also in `gathered`. Bare numbers share the others' unit."""
    of_trials = [trials.onsets, *trials.ends]
    every = [times for times in gathered.arrays + of_trials if times.values.size]
    if not any(times.kind == "date" for times in every):
        scale = scale_for(gathered.arrays)
        scale = scale if scale.unit else scale_for(of_trials[:1])
        return trials, TimeScale("duration") if scale.kind == "clock" else scale
    if any(times.kind != "date" for times in every):
        raise ValueError("The recording and the trials must both be timestamps, or neither.")
    if window is not None and not all(as_times(end).unit for end in window):
        raise ValueError("Around timestamps, give the window its unit, as in ('-2h', '1 day').")
    # Elapsed time runs on through a change of the clocks, but a bare timestamp is local.
    in_utc = all(np.isfinite(times.offset).any() for times in every)
    origin = pd.Series(trials.onsets.values).min().to_datetime64()

    def elapsed(times: Times) -> Times:
        seconds = (times.values.astype("M8[us]") - origin) / np.timedelta64(1, "s")
        return Times("duration", seconds - 3600 * times.offset if in_utc else seconds, "s")

    gathered.arrays = list(map(elapsed, gathered.arrays))
    onsets, *ends = map(elapsed, of_trials)
    return Trials(trials.labels, onsets, ends), TimeScale("duration")


def _windows(trials: Trials, window: Any, scale: TimeScale) -> tuple[np.ndarray, np.ndarray]:
    """The onsets, and the windows around them. Both are NaN for a trial that is left out."""
    with about("trials"):
        onsets = scale.numbers(trials.onsets)
        ends = np.array([scale.numbers(times) for times in trials.ends]).T
    labels = np.array(trials.labels)
    if window is None and not trials.ends:
        raise ValueError(
            "Onsets need a window, such as window=(-0.5, 2). Or give intervals: in a table, the "
            "columns 'start' and 'end'."
        )
    around = ends - onsets[:, np.newaxis] if window is None else ends_of(window, scale)
    is_lost = ~np.isfinite(onsets) | np.isnan(around).any(axis=-1)
    onsets = np.where(is_lost, np.nan, onsets)
    windows = np.where(is_lost[:, np.newaxis], np.nan, around)
    windows = _rounded(windows, onsets) if window is None else windows
    is_improper = ~is_lost & ~(np.isfinite(windows).all(axis=1) & (windows[:, 0] < windows[:, 1]))
    if is_improper.any():
        raise ValueError(
            f"The intervals of the trials {listed(labels[is_improper])} are infinite, of length 0 "
            "or reversed. Give each a finite end after its start, or pass window=."
        )
    is_outside = (onsets < ends[:, 0]) | (onsets > ends[:, 1]) if trials.ends else False
    complaints = {
        "were left out: their onset or end is missing (NaN) or infinite": is_lost,
        "have their onset outside their own interval. Check that align is on the recording's "
        "clock, and set it to NaN where the event never came": is_outside,
    }
    for complaint, is_so in complaints.items():
        if np.any(is_so):
            warn(f"The trials {listed(labels[is_so])} {complaint}.")
    return onsets, windows


def _slack(onsets: np.ndarray) -> float:
    """The rounding error of a difference of such times."""
    return 4 * np.finfo(float).eps * np.nanmax(np.abs(onsets), initial=1e-9)


def _rounded(differences: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    return differences.round(int(-np.log10(4 * _slack(onsets))))


def _cut(flat: Flat, segment: np.ndarray, onsets: np.ndarray, windows: np.ndarray) -> Flat:
    """Each trial's events, counted from its onset."""
    flat = flat.where(np.lexsort((flat.time, flat.process)))
    edges = onsets[:, np.newaxis] + windows
    slack = _slack(edges)
    if np.nanmin(np.diff(windows), initial=np.inf) < 16 * slack:
        raise ValueError("The window is lost in rounding beside onsets so large. Correct either.")
    rows = np.zeros(edges.shape, int)
    for number in np.unique(segment):
        first, stop = flat.process.searchsorted([number, number + 1])
        here = (segment == number) & ~np.isnan(onsets)
        starts, ends = edges[here].T
        next_start = np.append(np.sort(starts), np.inf)[np.sort(starts).searchsorted(ends - slack)]
        ends = np.where(next_start <= ends + slack, ends - slack, ends + slack)
        rows[here] = first + flat.time[first:stop].searchsorted(np.c_[starts - slack, ends])
    sizes = np.diff(rows).ravel()
    arguments.result_size(64 * sizes.sum(), "Cut shorter trials, or fewer that overlap.")
    if not segment.any():
        _check_clocks(flat.time, edges[~np.isnan(onsets)], sizes.sum())
    trial = np.repeat(np.arange(sizes.size), sizes)
    event = np.arange(trial.size) + (rows[:, 0] - (sizes.cumsum() - sizes))[trial]
    since = np.clip(flat.time[event] - onsets[trial], *windows[trial].T)
    return Flat(since, trial, flat.channel[event])


def _check_clocks(times: np.ndarray, edges: np.ndarray, kept: int) -> None:
    """Rules of thumb for trials and events that are not on one clock, or in one unit."""
    if len(edges) < 2 or not times.size:
        raise ValueError("Registration needs events, and at least two trials with finite onsets.")
    width = np.median(np.diff(edges))
    spans = (
        f"The events run from {times[0]:g} to {times[-1]:g}, and the trials from {edges.min():g} "
        f"to {edges.max():g}, in windows of width {width:g}. Check that all are on one clock, in "
        "one unit."
    )
    if not kept:
        raise ValueError(f"No event lies in any trial. {spans}")
    spacing = np.diff(np.sort(edges[:, 0]))
    beyond = np.maximum(times[0] - edges[:, 1], edges[:, 0] - times[-1])
    rules = {
        "Some trials start at the same moment, and so share their events": spacing.min() == 0,
        "Each trial overlaps many others": width > 10 * np.median(spacing) > 0,
        "The trials are almost empty": kept < len(edges) / 4 and width < np.median(spacing) / 300,
        "The trials fill little of the recording": np.ptp(edges) < np.ptp(times) / 200,
        "Some trials lie outside the recording, and would count as silent": (
            beyond.max() > np.diff(times).max(initial=0) > 0 and times.size > 5 * len(edges)
        )
        or beyond.max() > 2 * np.ptp(times) > 0,
    }
    complaints = [complaint for complaint, holds in rules.items() if holds]
    if complaints:
        warn(f"{complaints[0]}. {spans}")

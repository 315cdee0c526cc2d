"""Cut a continuous recording into trials."""

import datetime as dt
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import about, counted, listed, warn
from rmpp.events.columns import find_column, words
from rmpp.events.convert import infer_scale
from rmpp.events.foreign import as_column, as_table, by_name, is_a
from rmpp.events.forms import as_array, by_form
from rmpp.events.gather import Piece, flat, gather, long_table
from rmpp.events.long import SOURCE_WORDS, Roles, infer_time, times_in
from rmpp.events.processes import PointProcesses
from rmpp.events.timescale import TimeScale
from rmpp.events.units import unit_in_name
from rmpp.events.windows import end_columns, ends_of, row_labels

Channels = dict[Any, np.ndarray]  # a recording without channels has the one key None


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
        pynapple ``IntervalSet``, a neo ``Epoch`` or an NWB trials table. Keys or an index label the
        trials. The default is an NWB file's trials, or the segments' own ends.
    window : (start, end), optional
        What to keep around each onset, such as ``(-0.5, 2)``. Onsets need it. Without it, each
        interval is its trial's own window.
    align : str or array_like, optional
        The onsets within intervals, or the column of `trials` that holds them. The default is the
        intervals' starts.
    time, channel : str, optional
        The columns of a `recording` that is a table, unless their names leave no doubt.

    Returns
    -------
    PointProcesses
        A process for each trial, silent ones included, in the recording's unit. Timestamps become
        seconds. Both ends belong to a trial, unless another trial starts where it ends.

    Examples
    --------
    >>> cut_trials([10.25, 10.5, 15.0, 20.75], trials=[10, 20], window=(0, 1))[1]
    array([0.75])
    """
    if is_a(recording, "pynwb", "NWBFile"):
        if recording.units is None or (trials is None and recording.trials is None):
            lacks = "units table" if recording.units is None else "trials table, so pass trials="
            raise ValueError(f"The NWB file has no {lacks}.")
        recording, trials = recording.units, recording.trials if trials is None else trials
    if is_a(recording, "neo", "Block"):
        recording = recording.segments
    if is_a(recording, "neo", "ObjectList"):
        recording = list(recording)
    segments = recording if isinstance(recording, list | tuple) else []
    if segments and all(is_a(each, "neo", "Segment") for each in segments):
        sources = [_channels(segment, None, None) for segment in segments]
        if trials is None:
            trials = {name: (s.t_start, s.t_stop) for name, s in by_name(segments).items()}
    else:
        zones: set[bool] = set()
        in_utc = [_in_utc(thing, zones) for thing in (recording, trials, align)]
        # Elapsed time runs on through a change of the clocks, but a bare timestamp is local.
        recording, trials, align = in_utc if zones == {True} else (recording, trials, align)
        sources = [_channels(recording, time, channel)]

    labels, marks = _marks(trials, align)
    if len(sources) not in (1, len(labels)):
        raise ValueError(f"There are {len(sources)} segments for {counted(len(labels), 'trial')}.")
    scale, origin = _clock(sources, marks["onset"], window)

    def numbers(times: np.ndarray, subject: str) -> np.ndarray:
        with about(subject):
            return scale.numbers(times if origin is None else _dates(times) - origin)

    onsets = numbers(marks["onset"], "trials")
    if window is not None:
        windows = np.tile(ends_of(window, scale), (len(labels), 1))
    elif "end" in marks:
        ends = [numbers(marks[name], "trials") - onsets for name in ("start", "end")]
        windows = np.column_stack(ends)
    else:
        raise ValueError("Onsets need a window, such as window=(-0.5, 2). Or give intervals.")
    known = np.flatnonzero(~np.isnan(windows.sum(axis=1) + onsets))
    if known.size < len(labels):
        absent = [labels[i] for i in np.setdiff1d(range(len(labels)), known)]
        warn(f"Left out {counted(len(absent), 'trial')} without an onset or end: {listed(absent)}.")
    if len(set(labels)) < len(labels) or known.size < 2:
        raise ValueError("Registration needs at least two trials, each with a label of its own.")

    edges = onsets[:, None] + windows
    slack = 4 * np.finfo(float).eps * np.abs(edges[known]).max()
    if (np.ptp(windows[known], axis=0) <= slack).all():  # subtraction alone set them apart
        windows[:] = windows[known[0]].round(int(-np.log10(slack))) if window is None else windows
    if len(sources) == 1:
        starts = np.append(np.sort(edges[known, 0]), np.inf)
        abuts = np.abs(
            starts[starts.searchsorted(np.nan_to_num(edges[:, 1]) - slack)] - edges[:, 1]
        )
        edges[abuts <= slack, 1] -= 3 * slack
    edges += (-slack, slack)

    cut: dict[Any, Channels] = {labels[i]: {} for i in known}
    for number, source in enumerate(sources):
        for name, given in source.items():
            times = np.sort(numbers(given, "recording" if name is None else f"Channel {name!r}"))
            if not np.isfinite(times).all():
                raise ValueError("The recording has missing (NaN) or infinite times. Remove them.")
            for i in known if len(sources) == 1 else known[known == number]:
                first, last = times.searchsorted(edges[i])
                cut[labels[i]][name] = np.clip(times[first:last] - onsets[i], *windows[i])
            source[name] = times
    if len(sources) == 1:
        _check_clocks_agree(np.concatenate([*sources[0].values()]), edges[known])
    events = {label: held.get(None, held) for label, held in cut.items()}
    return PointProcesses(events, {labels[i]: tuple(windows[i]) for i in known}, scale=scale)


def _channels(recording: Any, time: Hashable | None, channel: Hashable | None) -> Channels:
    if is_a(recording, "neo", "Segment"):
        recording = by_name(recording.spiketrains)
    roles = Roles(channel, time)
    if (table := _table(recording)) is not None and channel is None:
        named = [name for name in table if SOURCE_WORDS & {*words(name)}]
        if len(table) and any(map(np.ndim, table.iloc[0])):
            roles = Roles([], time)  # a row per unit
        elif len(named) > 1:
            raise ValueError(f"Name the column of channels with channel=: {listed(named)}.")
        elif named:
            roles = Roles(named, time)
        else:
            time = infer_time(table, list(table)) if time is None else time
            return {None: times_in(table, find_column(table.columns, time, "time"))}
    elif table is None and not isinstance(recording, Mapping | str):
        values = as_column(recording)
        is_typed = getattr(values, "dtype", np.dtype(object)) != np.dtype(object)
        if 1 in (np.ndim(values), *np.shape(values)) if is_typed else not _holds_arrays(values):
            return {None: flat("recording", values)}
    found = gather(recording if table is None else table, roles, None, quiet=True)
    if found.channels or not found.labels:
        raise ValueError("The recording needs one array of times, or one for each channel.")
    return {label: held[0].times for label, held in zip(found.labels, found.pieces, strict=True)}


def _table(thing: Any) -> pd.DataFrame | None:
    """With the units that its columns' names give, since two tables may differ in them."""
    table = long_table(thing, Roles()) if isinstance(thing, dict) else as_table(thing)
    if table is not None:
        table = table.copy(deep=False)
        table.attrs["units"] = {x: unit_in_name(x) for x in table} | table.attrs.get("units", {})
    return table


def _holds_arrays(values: Any) -> bool:
    return bool(as_array(next(iter(values), 0)).ndim)


def _marks(trials: Any, align: Any) -> tuple[list[Any], dict[str, np.ndarray]]:
    """The trials' labels, and their onsets, starts and ends as they were given."""
    if trials is None:
        raise ValueError("Give trials=: their onsets, with a window, or their intervals.")
    labels: Any = None
    if (table := _table(trials)) is not None:
        labels = row_labels(table)
        if isinstance(align, str):
            align = times_in(table, find_column(table.columns, align, "align"))
        if (names := end_columns(table, strict=True)) is not None:
            columns = [times_in(table, name) for name in names]
        else:
            columns = [times_in(table, infer_time(table, list(table))) if align is None else align]
    elif is_a(trials, "neo", "Epoch"):
        columns = [as_array(trials.times), as_array(trials.times + trials.durations)]
    else:
        if isinstance(trials, Mapping | pd.Series):
            labels = trials.keys()
            is_plain = isinstance(trials, pd.Series) and not _holds_arrays(trials)
            trials = trials if is_plain else [value for _, value in trials.items()]
        if isinstance(align, str):
            if not is_a(trials, "pynapple", "IntervalSet"):
                raise TypeError(f"align={align!r} names a column, but trials is not a table.")
            align = trials.metadata[find_column(trials.metadata.columns, align, "align")]
        array = as_array(trials)
        if array.ndim == 2 and array.shape[1] == 2:
            columns = [array[:, 0], array[:, 1]]
        else:
            columns = [flat("trials", array)]
    onsets = as_array(columns[0] if align is None else align)
    if onsets.shape != (len(columns[0]),):
        raise ValueError(f"align must hold an onset for each of the {len(columns[0])} trials.")
    marks = {"onset": onsets} | dict(zip(("start", "end"), columns, strict=False))
    return list(range(onsets.size) if labels is None else labels), marks


def _clock(
    sources: list[Channels], onsets: np.ndarray, window: Any
) -> tuple[TimeScale, np.datetime64 | None]:
    """The trials' scale and, if the recording holds timestamps, a moment to count from."""
    pieces = [Piece(times) for source in sources for times in source.values()]
    scale = infer_scale({"recording": pieces})
    if any(found.form == "date" for piece in pieces for _, found in by_form(piece.times)):
        if window is not None and any(f.form == "number" for _, f in by_form(as_array(window))):
            raise ValueError("Around timestamps, give the window its unit, as in ('-2h', '1 day').")
        return TimeScale("duration"), np.datetime64(0, "us")
    if not scale.unit:  # bare numbers share their clock with the trials
        scale = infer_scale({"trials": [Piece(onsets)]})
    return TimeScale("duration") if scale.kind == "clock" else scale, None


def _dates(times: np.ndarray) -> np.ndarray:
    dates = np.full(times.size, np.datetime64("NaT", "us"))
    for positions, found in by_form(times):
        if found.form != "date":
            raise ValueError(f"The recording holds timestamps, but here is a {found.form}")
        dates[positions] = found.values
    return dates


def _in_utc(thing: Any, zones: set[bool]) -> Any:
    """Move timestamps with a time zone to UTC, noting in `zones` whether each had one."""
    if not is_a(thing, "hdmf") and (table := as_table(thing)) is not None:
        return table.apply(_in_utc, zones=zones)
    if isinstance(thing, dict):
        return {key: _in_utc(value, zones) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [_in_utc(value, zones) for value in thing]
    stamps = pd.Timestamp(thing) if isinstance(thing, dt.datetime) else as_column(thing)
    if isinstance(stamps, pd.Series) and stamps.dtype.kind == "M":
        stamps = stamps.dt
    elif not isinstance(stamps, pd.Timestamp | pd.DatetimeIndex):
        if any(f.form == "date" for _, f in _forms_of_first(stamps)):
            zones.add(False)
        return thing
    zones.add(stamps.tz is not None)
    return thing if stamps.tz is None else stamps.tz_convert("UTC")


def _forms_of_first(values: Any) -> list[Any]:
    try:
        is_plain = isinstance(values, np.ndarray | str | dt.date | np.datetime64)
        return by_form(as_array(values).ravel()[:1]) if is_plain else []
    except ValueError:
        return []


def _check_clocks_agree(times: np.ndarray, edges: np.ndarray) -> None:
    if not times.size:
        raise ValueError("The recording has no events.")
    first, last = times.min(), times.max()
    spans = (
        f"The events run from {first:g} to {last:g}, and the trials from {edges.min():g} to "
        f"{edges.max():g}. Check that both are on one clock, in one unit."
    )
    is_beyond = (edges[:, 1] < first) | (edges[:, 0] > last)
    is_speck = len(edges) >= 5 and np.ptp(edges) < (last - first) / 200
    if is_beyond.all():
        raise ValueError(f"No event lies in any trial. {spans}")
    if is_beyond.mean() > 0.5 or is_speck:
        warn(spans)

"""Cut a continuous recording into trials."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from rmpp._support import checks
from rmpp._support.wording import about, counted, listed, warn
from rmpp.events import unlikely
from rmpp.events.convert import infer_scale
from rmpp.events.foreign import is_a
from rmpp.events.forms import Piece, Times, typed
from rmpp.events.gather import Gathered
from rmpp.events.labels import Label, natural_order, rows_of
from rmpp.events.onsets import Marks, marks_of
from rmpp.events.processes import PointProcesses
from rmpp.events.recording import Channels, channels_of, invalid_times
from rmpp.events.spikes import between, by_name, neurons_of
from rmpp.events.timescale import TimeScale
from rmpp.events.windows import ends_of

Reader = Callable[[Any, str], np.ndarray]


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
        recording says that a trial was not observed throughout, its window is the longest stretch
        on which every channel was.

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
    segments = recording.segments if is_a(recording, "neo", "Block") else recording
    is_list = isinstance(segments, list | tuple) or is_a(segments, "neo", "ObjectList")
    if is_list and len(segments) and all(is_a(each, "neo", "Segment") for each in segments):
        sources, marks = _by_segment(by_name(segments), trials, align, window is not None)
    else:
        sources = [channels_of(recording, time, channel)]
        marks = marks_of(trials, align, window is not None)

    scale, read = _clock(sources, marks, window)
    onsets = read(marks.onsets, "trials")
    ends = np.array([read(times, "trials") for times in marks.ends]).T
    known, windows = _windows(marks.labels, onsets, ends, window, scale)
    labels, onsets = [marks.labels[i] for i in known], onsets[known]
    edges = onsets[:, None] + windows
    slack = 4 * np.finfo(float).eps * np.abs(edges).max()
    digits = int(-np.log10(slack))
    if window is None and (np.ptp(windows, axis=0) <= slack).all():  # but for the subtraction
        windows[:] = windows[0].round(digits)
    if marks.ends:
        is_outside = (onsets < ends[known, 0] - slack) | (onsets > ends[known, 1] + slack)
        _warn_of(is_outside, labels, _OUTSIDE)
    if len(sources) == 1:
        firsts = ends[known, 0] if marks.ends else onsets
        _, which, uses = np.unique(firsts, return_inverse=True, return_counts=True)
        _warn_of(uses[which] > 1, labels, _SAME_START)
        starts = np.append(np.sort(edges[:, 0]), np.inf)
        abuts = np.abs(starts[starts.searchsorted(edges[:, 1] - slack)] - edges[:, 1]) <= slack
        edges[abuts, 1] -= 3 * slack
    edges += (-slack, slack)

    names = sorted({name for source in sources for name in source}, key=natural_order)
    number = {name: i for i, name in enumerate(names)}
    invalid, cut, roundings = read(invalid_times(recording), "invalid_times"), {}, []
    for row, source in enumerate(sources):
        own = np.flatnonzero(known == row) if len(sources) > 1 else np.arange(known.size)
        times, channels = _pooled(source, number, read)
        gaps = _gaps(source, invalid, edges[own], read)
        if len(sources) == 1:
            _check_clocks_agree(times, edges)
        spans = times.searchsorted(edges[own])
        checks.result_size(64 * np.diff(spans).sum(), "Cut shorter trials, or fewer that overlap.")
        for i, (first, last) in zip(own, spans, strict=True):
            near = gaps[gaps[:, 1].searchsorted(edges[i, 0]) : gaps[:, 0].searchsorted(edges[i, 1])]
            since = np.clip(times[first:last] - onsets[i], *windows[i])
            unseen = (near - onsets[i]).round(digits)
            cut[labels[i]] = [Piece(typed(since), channels[first:last], unseen)]
        roundings += [piece.times.rounding for piece in source.values()]
    rounding = max([marks.onsets.rounding, *roundings])
    unlikely.warn_if_blurred(edges, np.median(np.diff(windows)), rounding)
    found = Gathered(cut, [] if names == [None] else names)
    return PointProcesses(found, dict(zip(labels, windows.tolist(), strict=True)), scale=scale)


_OUTSIDE = (
    "have their onset outside their own interval. Check that align is on the recording's clock "
    "and in its unit, and set it to NaN where the event never came"
)
_SAME_START = (
    "start at the same moment as another, and so share their events. Remove repeated trials. If "
    "the times already count from each trial's start, give them to PointProcesses by trial"
)


def _warn_of(is_so: np.ndarray, labels: list[Label], complaint: str) -> None:
    if is_so.any():
        warn(f"The trials {listed(labels[i] for i in np.flatnonzero(is_so))} {complaint}.")


def _by_segment(
    segments: dict[Any, Any], trials: Any, align: Any, has_window: bool
) -> tuple[list[Channels], Marks]:
    """The channels of each trial's own segment, and the trials."""
    sources = [channels_of(x, None, None) if x else {} for x in neurons_of([*segments.values()])]
    is_named = 0 not in segments
    if trials is None:
        # A segment's own ends take in its analog signals too.
        parts = [list(segment.spiketrains) or [segment] for segment in segments.values()]
        ends = [(min(x.t_start for x in own), max(x.t_stop for x in own)) for own in parts]
        trials = dict(zip(segments, ends, strict=True)) if is_named else ends
    marks = marks_of(trials, align, has_window)
    rows = rows_of(segments, marks.labels, "The block")
    if is_named and (rows >= 0).all():
        return [sources[row] for row in rows], marks
    if len(sources) not in (1, len(marks.labels)):
        count = counted(len(marks.labels), "trial")
        raise ValueError(f"There are {len(sources)} segments for {count}. Label them alike.")
    return sources, marks


def _clock(sources: list[Channels], marks: Marks, window: Any) -> tuple[TimeScale, Reader]:
    """The trials' scale, and how to read any of the times on it."""
    pieces = [piece for source in sources for piece in source.values()]
    scale = infer_scale({"recording": pieces})
    are_dates = any("date" in piece.times.forms for piece in pieces)
    if are_dates and window is not None and "number" in typed(window).forms:
        raise ValueError("Around timestamps, give the window its unit, as in ('-2h', '1 day').")
    for times in (*marks.ends[:1], marks.onsets):  # bare numbers share their clock with the trials
        scale = scale if scale.unit else infer_scale({"trials": [Piece(times)]})
    scale = TimeScale("duration") if are_dates or scale.kind == "clock" else scale
    # Elapsed time runs on through a change of the clocks, but a bare timestamp is local.
    given = [marks.onsets, *marks.ends, *(piece.times for piece in pieces)]
    in_utc = all(form.offset is not None for times in given for _, form in times.parts())

    def read(values: Any, subject: str) -> np.ndarray:
        times: Times = typed(values)
        if are_dates and (others := times.forms - {"date"}):
            raise ValueError(f"{subject}: The recording holds timestamps, not a {min(others)}.")
        with about(subject):
            return (
                (times.utc if in_utc else times.values) / 1e6 if are_dates else scale.numbers(times)
            )

    return scale, read


def _windows(
    labels: list[Label], onsets: np.ndarray, ends: np.ndarray, window: Any, scale: TimeScale
) -> tuple[np.ndarray, np.ndarray]:
    """Which trials can be cut, and their windows around their onsets."""
    if window is None and not ends.size:
        raise ValueError(
            "Onsets need a window, such as window=(-0.5, 2). Or give intervals: in a table, the "
            "columns 'start' and 'end'."
        )
    is_known = np.isfinite(onsets) & (window is not None or ~np.isnan(ends).any(axis=1))
    known = np.flatnonzero(is_known)
    if absent := [labels[i] for i in np.flatnonzero(~is_known)]:
        warn(
            f"Left out {counted(len(absent), 'trial')} without an onset or end: {listed(absent)}. "
            "It is missing (NaN) or infinite."
        )
    if known.size < 2:
        raise ValueError("Registration needs at least two trials, each with a finite onset.")
    if window is not None:
        return known, np.tile(ends_of(window, scale), (known.size, 1))
    is_proper = np.isfinite(ends[known]).all(axis=1) & (ends[known, 0] < ends[known, 1])
    if (faulty := known[~is_proper]).size:
        raise ValueError(
            f"The intervals of the trials {listed(labels[i] for i in faulty)} are infinite, of "
            f"length 0 or reversed, as in {tuple(ends[faulty[0]].tolist())}. Give each a finite "
            "end after its start, or pass window=."
        )
    return known, ends[known] - onsets[known, None]


def _pooled(
    source: Channels, number: dict[Any, int], read: Reader
) -> tuple[np.ndarray, np.ndarray]:
    """All events in order, and their channels, so that a trial costs only as much as it holds."""
    each = [read(piece.times, f"Channel {name!r}") for name, piece in source.items()]
    times = np.concatenate([np.empty(0), *each])
    if not np.isfinite(times).all():
        raise ValueError("The recording has missing (NaN) or infinite times. Remove them.")
    channels = np.array([number[name] for name in source], np.int32).repeat([*map(len, each)])
    order = times.argsort(kind="stable")
    return times[order], channels[order]


def _gaps(source: Channels, invalid: np.ndarray, edges: np.ndarray, read: Reader) -> np.ndarray:
    """When any channel was not observed. Those that cost more trials than the rest are named."""
    own = {name: read(p.gaps, "gaps") for name, p in source.items() if p.gaps is not None}
    hits = dict.fromkeys(source, 0) | {
        name: (gaps[:, 0].searchsorted(edges[:, 1]) > gaps[:, 1].searchsorted(edges[:, 0])).sum()
        for name, gaps in own.items()
    }
    fewest = min(hits.values(), default=0)
    if worse := [name for name in hits if hits[name] > fewest]:
        warn(
            f"The channels {listed(worse)} were not observed in as much of the trials as the "
            "others, and a trial has one window for all. To keep the trials whole, leave those "
            "channels out of the recording."
        )
    return between(between(np.concatenate([invalid, *own.values()])))


def _check_clocks_agree(times: np.ndarray, edges: np.ndarray) -> None:
    if not times.size:
        raise ValueError("The recording has no events.")
    first, last = times[[0, -1]]
    spans = (
        f"The events run from {first:g} to {last:g}, and the trials from {edges.min():g} to "
        f"{edges.max():g}. Check that both, and align, are on one clock, in one unit."
    )
    is_beyond = (edges[:, 1] < first) | (edges[:, 0] > last)
    is_speck = len(edges) >= 5 and np.ptp(edges) < (last - first) / 200
    if is_beyond.all():
        raise ValueError(f"No event lies in any trial. {spans}")
    if is_beyond.mean() > 0.5 or is_speck:
        warn(spans)

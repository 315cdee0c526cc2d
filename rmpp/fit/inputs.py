"""Users' events, as each kind of estimator needs them."""

import os
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support import arguments
from rmpp._support.messages import listed, warn
from rmpp.events import PointProcesses, TimeScale
from rmpp.events.observed import Observed
from rmpp.events.periods import gaps, lengths
from rmpp.events.processes import unwrapped
from rmpp.read import read_events

_NARROWEST = 1e-9  # share of the whole window; fits round their unit interval not far below this


def observed_events(events: Any, window: Any = None) -> Observed:
    """With their channels, their own windows and their empty processes."""
    if isinstance(events, str | os.PathLike):
        observed = unwrapped(read_events(events, window=window))
    else:
        observed = unwrapped(PointProcesses(events, window))
    if not observed.event_time.size:
        raise ValueError("Every count is 0. Registration needs events.")
    return for_a_fit(observed)


def for_a_fit(observed: Observed) -> Observed:
    """A copy, since the arrays of a fit can be changed, and those of `PointProcesses` cannot."""
    narrow = observed.labels[np.diff(observed.windows).ravel() < _NARROWEST * observed.width]
    if narrow.size:
        raise ValueError(
            f"The window of process {listed(narrow, most=5)} has next to no width beside the "
            "others. Correct it, or leave the process out with events.select(processes=...)."
        )
    return deepcopy(observed)


def pooled_events(events: Any, window: Any = None) -> Observed:
    """For an estimator that fits each process alone, on one common window."""
    observed = observed_events(events, window)
    empty = np.delete(observed.labels, observed.event_index).tolist()
    if empty:
        others = f", like {listed(empty[1:], most=5)}" if empty[1:] else ""
        raise ValueError(
            f"Process {empty[0]!r} is empty{others}, and this estimator needs an event in "
            "each. Use register_joint, which takes empty processes, or leave them out with "
            "events.select(processes=...)."
        )
    if observed.periods is not None:
        observed = _with_even_effort(observed, observed.periods)
    if not observed.has_one_window:
        raise ValueError(
            "The processes have windows of their own, and this estimator needs one for all. "
            "Use register_joint, which takes unequal windows, or keep the processes that were "
            "observed throughout with events.select(processes=...)."
        )
    if observed.channels.size > 1:
        warn(
            f"This estimator pools the {observed.channels.size} channels of each process. "
            "register_joint gives each channel a template of its own."
        )
    return observed


def _with_even_effort(observed: Observed, periods: pd.DataFrame) -> Observed:
    """Counts as repeated events. Their periods need not quite reach the window's ends."""
    if "effort" in periods:
        raise ValueError(
            "This estimator cannot allow for effort. Use register_joint, or pass effort=False "
            "if it was even."
        )
    unseen = gaps(periods, observed.labels, observed.window)
    if observed.event_count is not None:
        is_short = lengths(unseen) < lengths(periods).max()
        is_at_an_end = unseen[["start", "until"]].isin(observed.window).any(axis=1)
        unseen = unseen[~(is_short & is_at_an_end)]
    if len(unseen):
        raise ValueError(
            f"The processes {listed(unseen['process'].unique(), most=5)} were not observed "
            "throughout, and this estimator cannot allow for time with no effort. Use "
            "register_joint or, for counts, add rows of 0 where that time was observed."
        )
    count = observed.multiplicity
    arguments.result_size(64 * count.sum(), "register_joint takes counts as they are.")
    return replace(
        observed,
        event_time=observed.event_time.repeat(count),
        event_index=observed.event_index.repeat(count),
        event_channel=observed.event_channel.repeat(count),
        windows=np.tile(observed.window, (observed.labels.size, 1)),
        event_count=None,
        periods=None,
    )


def without_events(count: int, window: tuple[float, float]) -> Observed:
    none = np.empty(0, np.intp)
    windows = np.tile(window, (count, 1))
    return Observed(np.arange(count), np.empty(0), none, window, TimeScale(), none, none, windows)


def unit_processes(observed: Observed) -> list[np.ndarray]:
    return observed.by_process(to_unit(observed.event_time, observed.window))


def to_unit(times: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    return (times - window[0]) / (window[1] - window[0])

"""Processes that have been read already, made ready for another scale or window."""

from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.messages import warn
from rmpp.events.gathering import Gathered
from rmpp.events.labels import year_of
from rmpp.events.observed import Observed
from rmpp.events.times import Times
from rmpp.events.timescale import TimeScale, first_days
from rmpp.events.windows import by_label


def gathered_on(events: Observed, scale: TimeScale) -> Gathered:
    """The events in a form that keeps their meaning on another scale."""
    flat = events.flat
    gathered = Gathered(events.labels.tolist(), events.channels.tolist())
    times = _in_unit(flat.time, events.scale, scale)
    if _moves_the_year(events.scale, scale):
        years = np.array([year_of(label) for label in gathered.labels], float)
        if np.isnan(years).any() or (flat.time % 1).any() or flat.count is not None:
            raise ValueError(
                "Only events on whole days, in processes labelled by year, can move to another "
                "year_start. Give their table with dates."
            )
        starts = first_days(years.astype(int), events.scale.year_start)[flat.process]
        times = Times("date", starts + (flat.time - 1).astype("m8[D]"))
        labels, process = np.unique(scale.locate(times)[0], return_inverse=True)
        gathered.labels = labels.tolist()
        flat = flat._replace(process=process)
    gathered.add(times, flat.process, flat.channel)
    return gathered


def window_on(events: Observed, scale: TimeScale, window: Any) -> Any:
    """The window that was given, or else the processes' own."""
    if window is not None:
        has_own = not events.has_one_window and events.periods is None
        if has_own and by_label(window) is None:
            warn(
                "The processes had windows of their own, so time in which they were not "
                "observed may now count as silence. Drop window= to keep their own."
            )
        return window
    if _moves_the_year(events.scale, scale):
        return None
    return {
        label: tuple(_in_unit(np.array(end), events.scale, scale) for end in pair)
        for label, pair in zip(events.labels.tolist(), events.windows, strict=True)
    }


def periods_on(events: Observed, scale: TimeScale) -> pd.DataFrame | None:
    if events.periods is None:
        return None
    ends = _in_unit(events.periods[["start", "until"]].to_numpy(), events.scale, scale)
    start, until = scale.numbers(ends).T
    return events.periods.assign(start=start, until=until)


def _in_unit(numbers: np.ndarray, old: TimeScale, new: TimeScale) -> Times:
    return Times("number", numbers, old.unit if new.unit else "")


def _moves_the_year(old: TimeScale, new: TimeScale) -> bool:
    return old != new and old.kind == new.kind == "calendar"

"""Events, a row for each process."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rmpp._support import arguments
from rmpp.events import PointProcesses
from rmpp.events.periods import effort_in, gaps, lengths
from rmpp.events.processes import unwrapped
from rmpp.fit.events import events_of, registered_draws
from rmpp.fit.parts import has_counts, periods_of, posterior_of, scale_of, thinned, window_of
from rmpp.plot.bands import summarise
from rmpp.plot.selection import Selection
from rmpp.plot.style import PALE, canvas
from rmpp.plot.ticks import process_axis, time_axis, time_label
from rmpp.scores.mapping import to_registered

_DRAWS_OF_A_LARGE_FIT = 200


def raster(
    events_or_fit: Any,
    *,
    registered: bool = False,
    intervals: bool = False,
    level: float = 0.95,
    processes: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A row of ticks for each process, one tick for each event.

    The time in which a process was not observed is shaded. Counts are bars over their periods,
    whose heights are the counts per unit of effort, as shares of the row's highest.

    Parameters
    ----------
    events_or_fit : fit, or anything that `rmpp.PointProcesses` takes
    registered : bool
        Draw the posterior means of the registered times in place of the observed times.
    intervals : bool
        Draw each registered time as a dot on its credible interval. The events of a process step
        down its row, so that their intervals stay apart. This implies `registered`.
    level : float
        The probability of the central credible intervals.
    processes, ax
        As in `density`. The rows are in the order of `processes`.

    Examples
    --------
    >>> raster({"Mon": ["06:15", "09:30"], "Tue": ["07:45"]}).get_xlabel()
    'Time of day'
    """
    if level is not None:
        arguments.credible_limits(level)
    registered = registered or intervals
    if isinstance(events_or_fit, xr.DataTree):
        fit = events_or_fit
        chosen = Selection(events_or_fit, processes)
        scale = scale_of(fit)
        window = window_of(fit)
        if not fit["observed_data"]["event_time"].size:
            raise ValueError("These prior draws have no events. Give sample_prior some to draw.")
        rows = event_rows(fit, chosen, registered, level if intervals else None)
        periods = periods_of(fit)
        unseen = unobserved(fit, chosen.labels, registered)
        counts = events_of(fit, chosen.labels) if has_counts(fit) else None
    elif registered:
        raise TypeError("Registered times come from a fit. Pass rmpp.register(events) instead.")
    else:
        events = PointProcesses(events_or_fit)
        scale = events.scale
        window = events.window
        chosen = Selection(events, processes)
        observed = unwrapped(events)
        by_process = observed.by_process(observed.event_time)
        rows = [by_process[index][np.newaxis] for index in chosen.index]
        periods = events.periods
        unseen = gaps(periods, chosen.labels, window)
        counts = None
        if observed.event_count is not None:
            owners = observed.labels[observed.event_index]
            columns = {"observed": observed.event_time, "count": observed.event_count}
            counts = pd.DataFrame({"process": owners, **columns})

    window = holding(window, np.concatenate([times for times, *_ in rows]))
    height = 0.9 + min(0.45 * len(chosen), 1.6 + len(chosen) * (0.14 if intervals else 0.06), 5.6)
    if chosen.named and len(chosen) <= 30:
        height = max(height, min(0.8 + len(chosen) * (chosen.label_size()[1] + 0.03), 10))
    width = float(np.clip(9 / np.sqrt(max(1, *(times.size for times, *_ in rows))), 0.25, 1.1))
    with canvas(ax, height=height) as ax:
        at = process_axis(ax.yaxis, chosen.labels, spare=0.7)
        places = dict(zip(chosen.labels, at, strict=True))
        for label, colour, (times, *ends) in zip(chosen.labels, chosen.colours, rows, strict=True):
            place = places[label]
            if counts is not None and not ends:
                bars(ax, counts[counts["process"] == label], times, place, periods, colour)
            elif not ends:
                half = 0.38 if len(chosen) <= 60 else 0.5
                strokes(ax, (times, times), (place - half, place + half), color=colour, lw=width)
            else:
                y = place + 0.8 * ((np.arange(times.size) + 0.5) / times.size - 0.5)
                strokes(ax, ends, (y, y), color=colour, lw=0.6, alpha=0.5)
                ax.plot(times, y, "o", color=colour, markersize=1.6 * width, markeredgewidth=0)
        shade(ax, places, unseen)
        ax.set(xlabel=time_label(scale, "Registered" if registered else ""), ylabel=chosen.noun)
        time_axis(ax.xaxis, scale, window, pad=0.01)
    return ax


def event_rows(
    fit: xr.DataTree, chosen: Selection, registered: bool = False, level: float | None = None
) -> list[np.ndarray]:
    """For each process, a summary of its events' observed or registered times."""
    events = events_of(fit, chosen.labels)
    times = summarised_events(fit, events, level) if registered else events[["observed"]].values.T
    rows_of = events.groupby("process").indices
    return [times[:, np.asarray(rows_of.get(label, []), int)] for label in chosen.labels]


def summarised_events(fit: xr.DataTree, events: pd.DataFrame, level: float | None) -> np.ndarray:
    """The summary of the registered times. Those not stored come from fewer draws."""
    if not len(events):
        return np.empty((1, 0))
    if "registered" not in posterior_of(fit):
        fit = thinned(fit, _DRAWS_OF_A_LARGE_FIT)
    return summarise((draws[np.newaxis] for _, draws in registered_draws(fit, events)), level)


def holding(window: tuple[float, float], times: np.ndarray) -> tuple[float, float]:
    """The window, widened for registered times that free ends have taken outside it."""
    return float(times.min(initial=window[0])), float(times.max(initial=window[1]))


def strokes(ax: Axes, x: Any, y: Any, **style: Any) -> None:
    """Segments from (x[0], y[0]) to (x[1], y[1]), as one broken line: quick even for thousands."""
    x0, x1, y0, y1, gap = np.broadcast_arrays(*x, *y, np.nan)
    path = np.column_stack([x0, x1, gap]).ravel(), np.column_stack([y0, y1, gap]).ravel()
    ax.plot(*path, solid_capstyle="butt", **style)


def bars(
    ax: Axes, counts: pd.DataFrame, times: np.ndarray, row: Any, periods: pd.DataFrame, colour: Any
) -> None:
    """Counts as bars around these times, standing in their rows. Channels add up."""
    length = lengths(periods)
    periods = periods.assign(length=length, effort=effort_in(periods)).sort_values("start")
    table = counts.assign(time=times, row=row).groupby(["observed", "process"], as_index=False)
    summed = table.agg({"count": "sum", "time": "mean", "row": "first"})
    summed = summed.astype({"process": periods["process"].dtype})
    merged = pd.merge_asof(summed, periods, left_on="observed", right_on="start", by="process")
    height = merged["count"] / merged["effort"]
    height *= 0.9 / height.groupby(merged["process"]).transform("max")
    half = merged["length"] / 2
    floor = merged["row"] + 0.45
    boxes = _boxes(merged["time"] - half, merged["time"] + half, floor - height, floor)
    ax.add_collection(PolyCollection(boxes, color=colour, lw=0))


def unobserved(fit: xr.DataTree, labels: list[Any], registered: bool) -> pd.DataFrame:
    """The periods in which these processes were not observed, in either kind of time."""
    window = window_of(fit)
    unseen = gaps(periods_of(fit), labels, window)
    if not (len(unseen) and registered):
        return unseen
    ends = unseen[["start", "until"]]
    times = pd.DataFrame({"process": unseen["process"].repeat(2), "time": ends.to_numpy().ravel()})
    moved = to_registered(thinned(fit, 50), times).mean(("chain", "draw")).values.reshape(-1, 2)
    # A gap that reaches an end of the window still does, unless the process has slid past it.
    start = np.where(ends["start"] == window[0], np.minimum(window[0], moved[:, 1]), moved[:, 0])
    until = np.where(ends["until"] == window[1], np.maximum(window[1], moved[:, 0]), moved[:, 1])
    return unseen.assign(start=start, until=until)


def shade(ax: Axes, places: dict[Any, Any], unseen: pd.DataFrame) -> None:
    if len(unseen):
        row = unseen["process"].map(places)
        boxes = _boxes(unseen["start"], unseen["until"], row - 0.5, row + 0.5)
        ax.add_collection(PolyCollection(boxes, color=PALE, lw=0, zorder=0, label="Not observed"))


def _boxes(left: Any, right: Any, low: Any, high: Any) -> Any:
    return np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)

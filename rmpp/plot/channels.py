"""A panel for each channel: its template or rate, or its events before and after registration."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rmpp import scores
from rmpp._support import arguments
from rmpp._support.messages import listed
from rmpp.events.labels import chosen_labels
from rmpp.fit.events import events_of
from rmpp.fit.parts import (
    channels_of,
    has_counts,
    periods_of,
    posterior_of,
    scale_of,
    thinned,
    window_of,
)
from rmpp.plot.bands import draw_curve, summarise
from rmpp.plot.events import bars, holding, shade, strokes, summarised_events, unobserved
from rmpp.plot.selection import fit_in_panels
from rmpp.plot.style import DISTINCT, INK, PALE, WIDTH, from_zero, new_figure, panels
from rmpp.plot.ticks import in_units, literal, process_axis, process_noun, time_axis, time_label
from rmpp.scores.events import counted_rates

_MOST_TEMPLATES = 60
_MOST_RASTERS = 12
_POINTS = 769
_MOST_DRAWS = 500
_HISTOGRAM_DRAWS = 20


def templates(
    fit: xr.DataTree,
    *,
    channels: Any = None,
    level: float | None = 0.95,
    columns: int | None = None,
) -> Figure:
    """A panel for each channel, with its posterior mean template and a pointwise credible band.

    Parameters
    ----------
    fit : xarray.DataTree
        At most 500 evenly spaced draws are used.
    channels : label or sequence of labels, optional
        Up to 60 channels. The default is all.
    level : float or None
        The probability of the bands, or None for no bands.
    columns : int, optional
        Panels in each row.

    Examples
    --------
    >>> len(templates(rmpp.register_kernel([[1, 2, 4], [5, 7, 8]])).axes)
    1
    """
    return _panels(fit, scores.template, "Density", channels, level, columns)


def rates(
    fit: xr.DataTree,
    *,
    channels: Any = None,
    level: float | None = 0.95,
    columns: int | None = None,
    bins: int = 40,
) -> Figure:
    """A panel for each channel, with its `rmpp.rate` over a histogram of its registered events.

    Each bin's count is divided by its width, and by the effort of the processes that saw it.

    Parameters
    ----------
    fit, channels, level, columns
        As in `templates`.
    bins : int
        The number of bins in the window.
    """
    labels = _chosen(channels_of(fit), channels, _MOST_TEMPLATES)
    edges = np.linspace(*window_of(fit), arguments.whole_number("bins", bins) + 1)
    heights = list(counted_rates(thinned(fit, _HISTOGRAM_DRAWS), labels, edges))
    figure = _panels(fit, scores.rate, "Rate", labels, level, columns)
    for ax, height in zip(figure.axes, heights, strict=True):
        ax.stairs(height, edges, fill=True, color=PALE, zorder=0)
    return figure


def _panels(
    fit: xr.DataTree,
    curve: Callable[[xr.DataTree, np.ndarray], xr.DataArray],
    noun: str,
    channels: Any,
    level: float | None,
    columns: int | None,
) -> Figure:
    scale = scale_of(fit)
    window = window_of(fit)
    labels = _chosen(channels_of(fit), channels, _MOST_TEMPLATES)
    count = len(labels)
    columns = min(count, 5, math.ceil(math.sqrt(count))) if columns is None else columns
    columns = min(arguments.whole_number("columns", columns), count)
    rows = math.ceil(count / columns)
    if channels_of(fit).size > 1:
        fit = fit.sel(channel=labels)
    time = np.linspace(*window, _POINTS)
    draws = curve(thinned(fit, _MOST_DRAWS), time)
    summary = summarise((draws.values[:, :, [c]] for c in range(count)), level)
    titles = [_title(label, count, 70 // columns) for label in labels]
    with new_figure(WIDTH, 0.6 + rows * min(2.6, 0.3 + 3.6 / columns)) as figure:
        for c, ax in enumerate(panels(figure, titles, columns)):
            draw_curve(ax, time, summary[:, c], DISTINCT[0], linewidth=1.1, gid=str(labels[c]))
            time_axis(ax.xaxis, scale, window, brief=columns > 3)
            from_zero(ax)
            ax.yaxis.set_major_locator(MaxNLocator(5 if count == 1 else 2))
            ax.tick_params(labelsize=8 if columns <= 3 else 7)
        figure.supxlabel(time_label(scale, "Registered"))
        is_per_effort = noun == "Rate" and "effort" in periods_of(fit)
        figure.supylabel(
            "Rate per unit of effort" if is_per_effort else in_units(noun, scale, True)
        )
    return figure


def channel_rasters(fit: xr.DataTree, *, channels: Any = None, sort: bool = False) -> Figure:
    """Each channel's events, a row for each process: as observed, and as registered.

    Parameters
    ----------
    fit : xarray.DataTree
    channels : label or sequence of labels, optional
        Up to 12 channels. The default is all, or the 6 with most events if there are more.
    sort : bool
        Order the processes from early to late, by how far registration moves them.

    Examples
    --------
    >>> len(channel_rasters(rmpp.register_kernel([[1, 2, 4], [5, 7, 8]])).axes)
    2
    """
    known = channels_of(fit)
    labels, note = _for_rasters(known, channels, events_of(fit))
    events = events_of(fit, channels=labels)
    events = events.assign(registered=summarised_events(fit, events, None)[0])
    warp = posterior_of(fit)["warp"]
    processes = warp["process"].values
    if sort:
        processes = processes[warp.values.mean(axis=(0, 1, 3)).argsort(kind="stable")]
    titles = {label: _title(label, known.size, 35) for label in labels}
    unseen = [unobserved(fit, processes.tolist(), registered) for registered in (False, True)]
    return _before_and_after(events, unseen, titles, processes.tolist(), fit, note, sort)


def validation(
    result: xr.Dataset, *, channels: Any = None, ends: str | None = None, warps: str | None = None
) -> Figure:
    """Held-out events as observed, and as registered by warps that never saw them.

    The processes are ordered from early to late.

    Parameters
    ----------
    result : xarray.Dataset
        From `rmpp.validate`.
    channels : label or sequence of labels, optional
        As in `channel_rasters`. Each title gives the channel's gain.
    ends, warps : str, optional
        The kind of warp to draw. The default is that with the largest gain.
    """
    if not isinstance(result, xr.Dataset) or "channel_gain" not in result:
        raise TypeError(f"Expected the result of rmpp.validate, not this {type(result).__name__}.")
    for name, wanted in {"ends": ends, "warps": warps}.items():
        tried = result[name] if name in result else result.attrs.get(name, [])
        kinds = np.atleast_1d(tried).tolist()
        if wanted is not None and wanted not in kinds:
            raise ValueError(f"This result has {name} {listed(kinds)}, and not {wanted!r}.")
        result = result.sel({name: wanted}) if wanted and name in result.dims else result
    if result["gain"].isnull().all():
        raise ValueError("With pinned ends, only smooth warps can move. Pass ends='free'.")
    result = result.isel(result["gain"].argmax(...)) if result["gain"].ndim else result  # type: ignore[arg-type]
    names = {"process": "event_process", "channel": "event_channel", "observed": "event_time"}
    events = pd.DataFrame({key: result[name].values for key, name in names.items()})
    events["registered"] = result["registered"].values
    known = np.atleast_1d(result["channel"].values)
    gains = np.atleast_1d(result["channel_gain"])
    labels, note = _for_rasters(known, channels, events)
    gain = dict(zip(known.tolist(), gains, strict=True))
    titles = {
        label: f"{_title(label, known.size, 25) or 'All events'}: gain {gain[label]:+.3f}"
        for label in labels
    }
    delay = (events["observed"] - events["registered"]).groupby(events["process"]).mean()
    order = delay.reindex(result["process"].values, fill_value=0).sort_values(kind="stable")
    unseen = pd.DataFrame({x: result[f"gap_{x}"].values for x in ("process", "start", "until")})
    both = [unseen, _moved_with(events, unseen, window_of(result))]
    return _before_and_after(events, both, titles, order.index.tolist(), result, note, True)


def _moved_with(events: pd.DataFrame, unseen: pd.DataFrame, window: Any) -> pd.DataFrame:
    """Gaps move as their nearest events do, but for ends that are the window's own."""
    moved = unseen.copy()
    for label, of_process in events[events["process"].isin(unseen["process"])].groupby("process"):
        rows = unseen["process"] == label
        ends = unseen.loc[rows, ["start", "until"]]
        event_shifts = of_process["registered"] - of_process["observed"]
        shift = np.interp(ends, of_process["observed"], event_shifts)
        moved.loc[rows, ["start", "until"]] += np.where(ends.isin(window), 0, shift)
    return moved


def _for_rasters(known: np.ndarray, wanted: Any, events: pd.DataFrame) -> tuple[list[Any], str]:
    """The channels to draw, and a heading if some are left out."""
    if wanted is not None or known.size <= _MOST_RASTERS:
        return _chosen(known, wanted, _MOST_RASTERS), ""
    labels = _chosen(known, events["channel"].value_counts().index[:6].tolist(), _MOST_RASTERS)
    return labels, f"The {len(labels)} busiest of {known.size} channels"


def _before_and_after(
    events: pd.DataFrame,
    unseen: list[pd.DataFrame],
    titles: dict[Any, str],
    processes: list[Any],
    source: xr.DataTree | xr.Dataset,
    note: str,
    is_sorted: bool,
) -> Figure:
    """Two rasters for each channel in `titles`, from a table like that of `registered_times`."""
    scale = scale_of(source)
    shown = events["channel"].isin(list(titles))
    span = holding(window_of(source), events["registered"][shown].to_numpy())
    noun = process_noun(scale, processes)
    height = 2.6 if len(titles) == 1 else 1.3
    with new_figure(WIDTH, 0.5 + height * len(titles)) as figure:
        axes = figure.subplots(len(titles), 2, squeeze=False)
        for row, (label, title) in enumerate(titles.items()):
            rows = events[events["channel"] == label]
            last = row == len(titles) - 1
            y = pd.Index(processes).get_indexer(pd.Index(rows["process"]))
            width = float(np.clip(5 / np.sqrt(1 + len(rows) / len(processes)), 0.15, 0.9))
            for ax, name, colour, gaps in zip(
                axes[row], ("observed", "registered"), (INK, DISTINCT[0]), unseen, strict=True
            ):
                times = rows[name].to_numpy()
                if isinstance(source, xr.DataTree) and has_counts(source):
                    bars(ax, rows, times, y, periods_of(source), colour)
                else:
                    strokes(ax, (times, times), (y - 0.5, y + 0.5), color=colour, lw=width)
                shade(ax, {label: place for place, label in enumerate(processes)}, gaps)
                time_axis(ax.xaxis, scale, span, pad=0.01)
                ax.set(ylim=(len(processes) - 0.4, -0.6), yticks=[])
                ax.set_xlabel(time_label(scale, name.capitalize()) if last else "")
                ax.tick_params(labelbottom=last)
            axes[row, 0].set_title(title, fontsize=8.5, pad=2, y=1)
            if not is_sorted:
                process_axis(axes[row, 0].yaxis, list(map(str, processes)), most=12, spare=0.6)
        figure.supylabel(f"{noun}, from early to late" if is_sorted else noun)
        if note:
            figure.suptitle(note, fontsize=9)
    return figure


def _chosen(known: np.ndarray, wanted: Any, most: int) -> list[Any]:
    return fit_in_panels(chosen_labels(known.tolist(), wanted, "channel"), most, "channels")


def _title(label: Any, channels: int, width: int) -> str:
    if channels == 1 and label == "all":
        return ""
    return literal(label if isinstance(label, str) else f"Channel {label}", width)

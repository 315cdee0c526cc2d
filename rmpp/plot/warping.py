"""Warps and gains, and what covariates do to them. Registered time runs along the bottom."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rmpp._support import arguments
from rmpp._support.messages import listed
from rmpp.events.labels import chosen_labels, find_label
from rmpp.fit.parts import posterior_of, scale_of, window_of
from rmpp.plot.bands import draw_curve, over_time, summarise
from rmpp.plot.events import event_rows, strokes
from rmpp.plot.selection import Selection, fit_in_panels
from rmpp.plot.style import DISTINCT, GREY, INK, WIDTH, canvas, new_figure, panels
from rmpp.plot.ticks import in_units, literal, time_axis, time_label

Truth = Mapping[Any, Callable[[np.ndarray], np.ndarray]] | None
_MOST_PANELS = 60
_DASHED: dict[str, Any] = {"color": INK, "linestyle": (0, (3.5, 2)), "linewidth": 0.9, "zorder": 3}


def warps(
    fit: xr.DataTree,
    *,
    processes: Any = None,
    level: float | None = None,
    truth: Truth = None,
    key: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The posterior mean warps, overlaid on the identity.

    A process runs late where its warp is above the identity, and early where it is below.

    Parameters
    ----------
    fit, processes, level, key, ax
        As in `density`, but by default there are no bands.
    truth : mapping, optional
        From a process's label to its true warp, a function of time, which is drawn dashed.

    Examples
    --------
    >>> warps(rmpp.register_kernel({"early": [1, 2, 4], "late": [5, 7, 8]})).get_ylabel()
    'Observed time'
    """
    time, draws = over_time(fit, "warp")
    chosen = Selection(fit, processes)
    summary = _summarised(draws, chosen, level)
    true = _evaluated(truth, chosen, time)
    if isinstance(ax, Axes):
        ax.set_box_aspect(1)  # a new figure is cut to shape instead, which lays out more surely
    with canvas(ax, 4.5 + (chosen.key_width() if key else 0), 4.3) as ax:
        identity = _frame(ax, fit, brief=False)
        if not chosen.few:
            identity.set(color=INK, zorder=2.5)  # or the crowd would hide it
        chosen.draw(ax, time, summary)
        for number, curve in enumerate(true.values()):
            ax.plot(time, curve, label=None if number else "True warp", **_DASHED)
        ax.set_xlabel(time_label(scale_of(fit), "Registered"))
        ax.set_ylabel(time_label(scale_of(fit), "Observed"))
        if key:
            chosen.key(ax)
    return ax


def gains(fit: xr.DataTree, *, processes: Any = None, level: float | None = None) -> Figure:
    """When and how much: each process's delay, beside its rate over the average process's.

    The delay is the warp less the identity. The arguments are as in `warps`, and the fit must come
    from `rmpp.register_joint`, with a gain.
    """
    if "gain" not in posterior_of(fit):
        raise ValueError("This fit has no gains. Make it with register_joint(gain=True).")
    time, draws = over_time(fit, "warp")
    chosen = Selection(fit, processes)
    scale = scale_of(fit)
    with new_figure(WIDTH, 3.2) as figure:
        left, right = figure.subplots(1, 2)
        chosen.draw(left, time, _summarised(draws, chosen, level) - time)
        chosen.draw(right, time, _summarised(over_time(fit, "gain")[1], chosen, level), key=True)
        left.set_ylabel(in_units("Delay", scale))
        right.set_ylabel("Gain")
        for ax, usual in [(left, 0), (right, 1)]:
            ax.axhline(usual, color=GREY, linewidth=0.7, zorder=1.5)
            time_axis(ax.xaxis, scale, window_of(fit))
            ax.set_xlabel(time_label(scale, "Registered"))
    return figure


def effects(
    fit: xr.DataTree, *, covariates: Any = None, level: float | None = 0.95, kind: str = "timing"
) -> Figure:
    """A panel for each covariate: how much later each registered time is reached for a unit more.

    Parameters
    ----------
    fit : xarray.DataTree
        From `rmpp.register_joint` with ``covariates``.
    covariates : name or sequence of names, optional
        The default is all.
    level : float or None
        The probability of the pointwise credible bands, or None for no bands.
    kind : {"timing", "size"}
        "size" shows ``size_effect`` instead: the log of the factor by which the rate grows.
    """
    if "effect" not in posterior_of(fit):
        raise ValueError("This fit has no covariates. Make it with register_joint(covariates=...).")
    arguments.one_of("kind", kind, ("timing", "size"))
    if kind == "size" and "size_effect" not in posterior_of(fit):
        raise ValueError("This fit has no effects on size. Make it with register_joint(gain=True).")
    time, draws = over_time(fit, "size_effect" if kind == "size" else "effect")
    known = posterior_of(fit)["covariate"].values.tolist()
    names = chosen_labels(known, covariates, "covariate")
    scale = scale_of(fit)
    summary = summarise((draws[:, :, [known.index(name)]] for name in names), level)
    with new_figure(WIDTH, 1.2 + 1.6 * len(names)) as figure:
        for k, ax in enumerate(panels(figure, [literal(name, 70) for name in names], columns=1)):
            ax.axhline(0, color=GREY, linewidth=0.7)
            draw_curve(ax, time, summary[:, k], DISTINCT[0], gid=names[k])
            time_axis(ax.xaxis, scale, window_of(fit))
        figure.supxlabel(time_label(scale, "Registered"))
        delay = in_units("Delay per unit", scale)
        figure.supylabel("Log rate ratio per unit" if kind == "size" else delay)
    return figure


def warp_panels(
    fit: xr.DataTree,
    *,
    processes: Any = None,
    level: float | None = 0.95,
    truth: Truth = None,
    columns: int | None = None,
) -> Figure:
    """A panel for each process, with its mean warp, credible band and the identity.

    Rugs mark the observed events up the side, and their registered times along the bottom. The
    figure's ``axes`` are the panels, in the order of the processes.

    Parameters
    ----------
    fit, processes, level, truth
        As in `warps`, but with bands by default. There can be up to 60 panels.
    columns : int, optional
        Panels in each row.

    Examples
    --------
    >>> len(warp_panels(rmpp.register_kernel({"early": [1, 2, 4], "late": [5, 7, 8]})).axes)
    2
    """
    time, draws = over_time(fit, "warp")
    chosen = Selection(fit, processes)
    count = len(fit_in_panels(chosen.labels, _MOST_PANELS, "processes"))
    summary = _summarised(draws, chosen, level)
    true = _evaluated(truth, chosen, time)
    if columns is None:
        columns = count if count <= 4 else min(6, math.ceil(math.sqrt(count)))
    columns = min(arguments.whole_number("columns", columns), count)
    rows = math.ceil(count / columns)
    side = float(np.clip((WIDTH - 0.7) / columns, 1, 2.8))
    titles = chosen.titles(width=int(12 * side))
    heading = 0.04 + 0.14 * max(title.count("\n") + 1 for title in titles)
    observed = event_rows(fit, chosen)
    registered = event_rows(fit, chosen, registered=True)

    with new_figure(0.7 + columns * side, 0.5 + rows * (side + heading - 0.05)) as figure:
        figure.set_layout_engine("constrained", rect=(0, 0, 0.98, 1))  # room for a last label
        for i, ax in enumerate(panels(figure, titles, columns)):
            label = chosen.labels[i]
            colour = chosen.colours[i]
            _frame(ax, fit, brief=columns > 3)
            draw_curve(ax, time, summary[:, i], colour, linewidth=1.2, gid=str(label))
            if label in true:
                ax.plot(time, true[label], **_DASHED)
            _rugs(ax, observed[i][0], registered[i][0], colour)
            ax.tick_params(labelleft=i % columns == 0, labelsize=8 if columns <= 4 else 7)
            if count - columns <= i < (rows - 1) * columns:
                for tick in ax.xaxis.get_major_ticks(8):  # these hang into the last row's gap
                    tick.label1.set_in_layout(False)
        figure.supxlabel(time_label(scale_of(fit), "Registered"))
        figure.supylabel(time_label(scale_of(fit), "Observed"))
    return figure


def _summarised(draws: np.ndarray, chosen: Selection, level: float | None) -> np.ndarray:
    return summarise((draws[:, :, i : i + 1] for i in chosen.index), level)


def _evaluated(truth: Truth, chosen: Selection, time: np.ndarray) -> dict[Any, np.ndarray]:
    if truth is None:
        return {}
    if not isinstance(truth, Mapping) or not all(map(callable, truth.values())):
        raise TypeError("truth must be a mapping from each process's label to a function of time.")
    given = truth
    truth = {find_label(chosen.labels, label): warp for label, warp in truth.items()}
    if not any(label in truth for label in chosen.labels):
        raise ValueError(
            f"truth has no warp for the processes drawn, {listed(chosen.labels, most=5)}. "
            f"Its labels are {listed(given, most=5) or 'missing'}."
        )
    return {label: truth[label](time.copy()) for label in chosen.labels if label in truth}


def _frame(ax: Axes, fit: xr.DataTree, brief: bool) -> Line2D:
    window = window_of(fit)
    (identity,) = ax.plot(window, window, color=GREY, linewidth=0.7, zorder=1.5)
    for axis in (ax.xaxis, ax.yaxis):
        time_axis(axis, scale_of(fit), window, square=True, brief=brief)
    return identity


def _rugs(ax: Axes, observed: np.ndarray, registered: np.ndarray, colour: str) -> None:
    depth = (0, 0.05)
    style = {"color": colour, "linewidth": 0.5, "alpha": 0.8 if observed.size < 300 else 0.25}
    strokes(ax, depth, (observed, observed), transform=ax.get_yaxis_transform(), **style)
    strokes(ax, (registered, registered), depth, transform=ax.get_xaxis_transform(), **style)

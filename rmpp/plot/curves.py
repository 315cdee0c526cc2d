"""The processes' distributions, and their Fréchet–Wasserstein mean."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rmpp import scores
from rmpp._support import arguments
from rmpp.events import TimeScale
from rmpp.fit.parts import draws_in, scale_of, thinned, window_of
from rmpp.plot.bands import draw_curve, over_time, summarise
from rmpp.plot.selection import Selection, legend
from rmpp.plot.style import INK, canvas, from_zero
from rmpp.plot.ticks import in_units, literal, time_axis, time_label

_POINTS = 257
_MOST_CURVES = 120_000
_FEWEST_DRAWS = 200
_CURVES_AT_ONCE = 24_000
_CUMULATIVE = "Cumulative probability"


def density(
    fit: xr.DataTree,
    *,
    processes: Any = None,
    level: float | None = 0.95,
    key: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each process's posterior mean density, with a pointwise credible band.

    Parameters
    ----------
    fit : xarray.DataTree
    processes : label or sequence of labels, optional
        The processes to draw. The default is all.
    level : float or None
        The probability of the bands, or None for no bands.
    key : bool
        Whether to add a legend, or for more than six processes a colour bar.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Notes
    -----
    Beyond 120,000 curves (30 processes of a default fit), evenly spaced draws stand for the
    rest, about 200 or more. Choose fewer `processes` to use every draw.

    An event on the window's edge gives the density a narrow spike there, which may run off the
    top. For more than six processes the axis follows the means, and the bands may run off too.

    Examples
    --------
    >>> density(rmpp.register_kernel([["06:15", "09:30"], ["07:45", "11:00"]])).get_ylabel()
    'Density (per hour)'
    """
    chosen, time, summary = _summarised(scores.density, fit, processes, level)
    with canvas(ax) as ax:
        earlier_top = ax.dataLim.y1
        chosen.draw(ax, time, summary, key)
        highest = summary[-1 if chosen.few else 0].max(axis=0)
        inside = highest[time.size // 40 : -(time.size // 40)].max()
        top = min(highest.max(), 1.5 * inside) if inside > highest.max() / 100 else highest.max()
        ax.dataLim.intervaly = (0, max(earlier_top, top))
        _against_time(ax, fit, "density")
    return ax


def cdf(
    fit: xr.DataTree,
    *,
    processes: Any = None,
    level: float | None = 0.95,
    key: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each process's posterior mean distribution function, with a pointwise credible band.

    The arguments are as in `density`.

    Examples
    --------
    >>> cdf(rmpp.register_kernel([[1, 2, 4], [5, 7, 8]])).get_ylabel()
    'Cumulative probability'
    """
    chosen, time, summary = _summarised(scores.cdf, fit, processes, level)
    with canvas(ax) as ax:
        chosen.draw(ax, time, summary, key)
        _against_time(ax, fit, "cdf")
    return ax


def quantile(
    fit: xr.DataTree,
    *,
    processes: Any = None,
    level: float | None = 0.95,
    key: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each process's posterior mean quantile function, with a pointwise credible band.

    The arguments are as in `density`.

    Examples
    --------
    >>> quantile(rmpp.register_kernel([[1, 2, 4], [5, 7, 8]])).get_ylabel()
    'Time'
    """
    chosen, p, summary = _summarised(scores.quantile, fit, processes, level, (0, 1))
    with canvas(ax, 4.8 + (chosen.key_width() if key else 0), 4.0) as ax:
        chosen.draw(ax, p, summary, key)
        ax.set(xlabel=_CUMULATIVE, ylabel=time_label(scale_of(fit)))
        time_axis(ax.xaxis, TimeScale(), (0, 1), pad=0.01)
        time_axis(ax.yaxis, scale_of(fit), window_of(fit))
    return ax


def frechet_mean(
    fit: xr.DataTree,
    *,
    kind: str = "cdf",
    level: float | None = 0.95,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The Fréchet–Wasserstein mean: the pattern that the processes share once registered.

    Parameters
    ----------
    fit, level, ax
        As in `density`.
    kind : {"cdf", "density"}
        The density is the slope of the distribution function between the times of the fit's grid.
    label : str, optional
        The curve's name in the legend, drawn as typed.
    color : colour, optional
        The default is near black, which no process has.

    Examples
    --------
    >>> frechet_mean(rmpp.register_kernel([[1, 2, 4], [5, 7, 8]]), kind="density").get_xlabel()
    'Registered time'
    """
    arguments.one_of("kind", kind, ("cdf", "density"))
    time, draws = over_time(fit, "frechet_cdf")
    if kind == "density":
        draws = np.diff(draws) / np.diff(time)
        time = (time[1:] + time[:-1]) / 2
    summary = summarise([draws], level)
    with canvas(ax) as ax:
        line = draw_curve(ax, time, summary, INK if color is None else color, 0.18, lw=1.4)
        _against_time(ax, fit, kind)
        ax.set_xlabel(time_label(scale_of(fit), "Registered"))
        if label is not None:
            line.set(label=literal(label), gid=str(label))
            legend(ax)
    return ax


def _summarised(
    curve: Callable[[xr.DataTree, np.ndarray], xr.DataArray],
    fit: xr.DataTree,
    processes: Any,
    level: float | None,
    span: tuple[float, float] | None = None,
) -> tuple[Selection, np.ndarray, np.ndarray]:
    chosen = Selection(fit, processes)
    fit = thinned(fit, max(_MOST_CURVES // len(chosen), _FEWEST_DRAWS))
    draws = draws_in(fit)
    x = np.linspace(*(span or window_of(fit)), _POINTS if draws > 1 else 4 * _POINTS)
    together = max(1, _CURVES_AT_ONCE // draws)
    groups = (chosen.index[i : i + together] for i in range(0, len(chosen), together))
    parts = (fit.isel(process=group, missing_dims="ignore") for group in groups)
    return chosen, x, summarise((curve(part, x).values for part in parts), level)


def _against_time(ax: Axes, fit: xr.DataTree, kind: str) -> None:
    scale = scale_of(fit)
    time_axis(ax.xaxis, scale, window_of(fit))
    ax.set_xlabel(time_label(scale))
    if kind == "cdf":
        ax.set(ylabel=_CUMULATIVE, ylim=(-0.01, 1.01))
    else:
        ax.set_ylabel(in_units("Density", scale, per=True))
        from_zero(ax)

"""Delays and scores of peak irregularity, and the chains behind them."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from rmpp import scores
from rmpp._support import arguments
from rmpp.fit.parts import posterior_of, scale_of
from rmpp.fit.schema import BY_PROCESS
from rmpp.plot.bands import summarise
from rmpp.plot.selection import Selection, fit_in_panels
from rmpp.plot.style import GREY, INK, PALE, WIDTH, canvas, colours, from_zero, new_figure
from rmpp.plot.ticks import in_units, process_axis

_MOST_TRACES = 30


def delays(
    fit: xr.DataTree, at: Any = None, *, level: float | None = 0.95, ax: Axes | None = None
) -> Axes:
    """How early or late each process ran, with its credible interval.

    Those above the line ran late. `fit` and `at` are as in `rmpp.delays`. The other arguments, and
    the places of the processes, are as in `spi`.

    Examples
    --------
    >>> delays(rmpp.register_kernel([["06:15", "09:30"], ["07:45", "11:00"]]), "08:00").get_ylabel()
    'Delay (h) at 08:00'
    """
    table = scores.delays(fit, at, level=0.95 if level is None else level)
    scale = scale_of(fit)
    chosen = Selection(fit)
    summary = table[["delay", "low", "high"]].to_numpy().T
    with canvas(ax, height=2.9 + chosen.label_size()[0]) as ax:
        ax.axhline(0, color=GREY, linewidth=0.7)
        _dots(ax, chosen, *summary[: 1 if level is None else 3])
        ax.set_ylabel(f"{in_units('Delay', scale)} at {scale.format(table.attrs['at'])}")
    return ax


def spi(
    fit_or_draws: xr.DataTree | xr.DataArray, *, level: float | None = 0.95, ax: Axes | None = None
) -> Axes:
    """Each process's posterior mean SPI, with its credible interval.

    Years, and other rising whole numbers that fill at least half of their range, sit at their own
    values on the horizontal axis. Any other labels sit at 0, 1, ...

    Parameters
    ----------
    fit_or_draws : xarray.DataTree or xarray.DataArray
        A fit, or scores by chain, draw and process, such as the average of two fits' `rmpp.spi`.
    level : float or None
        The probability of the central intervals, or None for no intervals.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Examples
    --------
    >>> spi(rmpp.register_kernel({"early": [1, 2, 4], "late": [5, 7, 8]})).get_ylabel()
    'SPI'
    """
    if isinstance(fit_or_draws, xr.DataArray):
        draws = _by_process(fit_or_draws)
    else:
        draws = scores.spi(fit_or_draws)
    chosen = Selection(fit_or_draws)
    summary = summarise([draws.values], level)
    with canvas(ax, height=2.9 + chosen.label_size()[0]) as ax:
        _dots(ax, chosen, *summary)
        ax.set_ylabel("SPI")
        from_zero(ax)
    return ax


def spi_reference(result: xr.Dataset, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The observed scores, against those that arise without phase variation.

    A dot above its grey bar has ``p_value`` of at most ``1 - level``. A dot above the dashed line
    has ``p_adjusted`` that small, which allows for having looked at every process. The processes
    are placed as by `spi`.

    Parameters
    ----------
    result : xarray.Dataset
        From `rmpp.spi_reference`.
    level : float
        The share of the shuffled scores that the bars and the line cover.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Examples
    --------
    >>> result = rmpp.spi_reference([[1, 2, 4], [5, 7, 8]], replicates=19, seed=1)
    >>> spi_reference(result).get_ylabel()
    'SPI'
    """
    if not isinstance(result, xr.Dataset) or not {"spi", "reference"} <= set(result.data_vars):
        raise TypeError(
            f"Expected the result of rmpp.spi_reference, not this {type(result).__name__}."
        )
    arguments.credible_limits(level)
    if "process" not in result.dims:
        result = result.expand_dims("process")
    reference = result["reference"].transpose("replicate", "process").values
    # The order statistic that a score must pass for its permutation p-value to be small enough.
    rank = max(1, math.ceil(level * (len(reference) + 1) - 1e-9))
    if rank > len(reference):
        raise ValueError(
            f"{len(reference)} replicates are too few for level={level}. Raise replicates to at "
            f"least {math.ceil(level / (1 - level) - 1e-9)}, or lower level."
        )
    each = np.sort(reference, axis=0)[rank - 1]
    largest = np.sort(reference.max(axis=1))[rank - 1]
    chosen = Selection(result)
    share = f"{100 * level:g}%"
    with canvas(ax, height=2.9 + chosen.label_size()[0]) as ax:
        at = _dots(ax, chosen, result["spi"].values)
        bars = ax.bar(at, each, 0.7 if len(chosen) <= 60 else 1.0, color=PALE, linewidth=0)
        line = ax.axhline(largest, color=INK, linestyle=(0, (3.5, 2)), linewidth=0.9)
        ax.update_datalim([(0, 1.25 * max(largest, result["spi"].values.max()))], updatex=False)
        ax.set_ylabel("SPI")
        from_zero(ax)
        names = [f"{share} of permuted scores", f"{share} limit of the largest"]
        ax.legend([bars, line], names, loc="upper left", frameon=False, ncols=2, borderaxespad=0.2)
    return ax


def traces(fit: xr.DataTree, *, processes: Any = None) -> Figure:
    """The draws of each process's degree and SPI, in order, with a colour for each chain.

    Chains that have converged overlap in one level band.

    Parameters
    ----------
    fit : xarray.DataTree
        Only the paper's model has a degree. A joint fit adds a first row, with the scale that its
        warps share. A kernel fit has one draw.
    processes : label or sequence of labels, optional
        Up to 30 processes, a row each. The default is all.

    Examples
    --------
    >>> len(traces(rmpp.sample_prior(3, draws=10, seed=1)).axes)
    6
    """
    posterior = posterior_of(fit)
    chosen = Selection(fit, processes)
    fit_in_panels(chosen.labels, _MOST_TRACES, "processes")
    selected = fit.isel(process=chosen.index, missing_dims="ignore")
    degree = posterior["k"].values[..., chosen.index]
    score = scores.spi(selected).values
    columns = {"SPI": score} if np.isnan(degree).all() else {"Degree $k$": degree, "SPI": score}
    rows = [
        (title, {name: draws[..., row] for name, draws in columns.items()})
        for row, title in enumerate(chosen.titles(width=40))
    ]
    if "warp_scale" in posterior:
        rows.insert(0, ("All processes", {"Warp scale": posterior["warp_scale"].values}))
    draw = posterior["draw"].values
    chains = colours(posterior["chain"].values.tolist())
    style = {"lw": 0.45 if draw.size > 200 else 0.9, "marker": "o" if draw.size == 1 else ""}

    heading = 0.1 + 0.15 * max(title.count("\n") + 1 for title, _ in rows)  # inches
    panel = 0.85 if chosen.few else 0.55
    height = 0.85 + len(rows) * (panel + heading)

    with new_figure(WIDTH, height) as figure:
        # Fixed margins, since solving the layout of sixty panels takes longer than drawing them.
        figure.set_layout_engine("none")
        margins = {"left": 0.11, "right": 0.97, "bottom": 0.45 / height, "wspace": 0.3}
        margins |= {"top": 1 - (0.4 + heading) / height, "hspace": heading / panel}
        axes = figure.subplots(len(rows), len(columns), squeeze=False, gridspec_kw=margins)
        for row, (title, panels) in zip(axes, rows, strict=True):
            row[0].set_title(title, loc="left", fontsize=8.5, pad=3, y=1)
            for ax, (name, draws) in zip(row, panels.items(), strict=False):
                for (chain, colour), values in zip(chains.items(), draws, strict=True):
                    ax.plot(draw, values, color=colour, alpha=0.7, label=f"Chain {chain}", **style)
                ax.set(ylabel=name, xmargin=0.01)
                ax.xaxis.set_major_locator(NullLocator())
                ax.yaxis.set_major_locator(MaxNLocator(3, integer="Degree" in name, min_n_ticks=1))
                ax.yaxis.set_label_coords(-0.095 * len(columns), 0.5)
        for ax in axes[-1]:
            ax.set_xlabel("Draw")
            ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5], integer=True, min_n_ticks=1))
        if 1 < len(chains) <= 8:
            key = figure.legend(handles=list(axes[0, 0].lines), loc="upper right", ncols=4)
            for line in key.get_lines():
                line.set(linewidth=2, alpha=1)
    return figure


def _by_process(draws: xr.DataArray) -> xr.DataArray:
    if "process" not in draws.coords or not set(draws.dims) <= set(BY_PROCESS):
        raise ValueError(
            "The scores must be by chain, draw and labelled process, as rmpp.spi gives them, but "
            f"their dimensions are {draws.dims}."
        )
    missing = [name for name in BY_PROCESS if name not in draws.dims]
    return draws.expand_dims(missing).transpose(*BY_PROCESS)


def _dots(ax: Axes, chosen: Selection, values: np.ndarray, *ends: np.ndarray) -> np.ndarray:
    """A dot for each process, on its interval if that has `ends`. Returns their places."""
    at = process_axis(ax.xaxis, chosen.labels, spare=0.6 + 0.01 * len(chosen))
    if ends:
        width = float(np.clip(150 / len(chosen), 0.5, 1.2))
        ax.vlines(at, ends[0], ends[1], colors=chosen.colours, linewidth=width, alpha=0.7)
    area = float(np.clip(900 / len(chosen), 5, 18))
    ax.scatter(at, values, area, chosen.colours, linewidths=0, zorder=3)
    ax.set_xlabel(chosen.noun)
    return at

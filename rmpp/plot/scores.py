"""Scores of peak irregularity, and the chains behind them."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rmpp import scores
from rmpp._support import checks
from rmpp.fit.layout import BY_PROCESS, posterior_of, scale_of
from rmpp.plot.bands import limits_of, summarise
from rmpp.plot.chosen import Chosen
from rmpp.plot.style import GREY, INK, PALE, WIDTH, canvas, from_zero, new_figure
from rmpp.plot.ticks import places, process_axis

_MOST_TRACES = 30


def spi(
    fit_or_draws: xr.DataTree | xr.DataArray, *, level: float | None = 0.95, ax: Axes | None = None
) -> Axes:
    """Each process's posterior mean SPI, with its credible interval.

    Parameters
    ----------
    fit_or_draws : xarray.DataTree or xarray.DataArray
        A fit, or scores by chain, draw and process, such as the average of two fits' `rmpp.spi`.
    level : float or None
        The probability of the central intervals, or None for no intervals.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Years, and other rising whole numbers that fill at least half of their range, sit at their
        own values on the horizontal axis. Any other labels sit at 0, 1, ...

    Examples
    --------
    >>> from rmpp import register_kernel
    >>> spi(register_kernel({"early": [1, 2, 4], "late": [5, 7, 8]})).get_ylabel()
    'SPI'
    """
    if isinstance(fit_or_draws, xr.DataArray):
        draws = _by_process(fit_or_draws)
        chosen = Chosen.of(draws, None, None)
    else:
        draws = scores.spi(fit_or_draws)
        chosen = Chosen.of(fit_or_draws, None, scale_of(fit_or_draws))
    means, ends = summarise([draws.values], limits_of(level))
    with canvas(ax, height=2.9 + chosen.label_size()[0]) as ax:
        if ends is not None:
            width = float(np.clip(150 / len(chosen), 0.5, 1.2))
            ax.vlines(
                places(chosen.labels),
                ends[0],
                ends[1],
                colors=chosen.colours,
                linewidth=width,
                alpha=0.7,
            )
        _scores(ax, chosen, means)
    return ax


def spi_reference(result: xr.Dataset, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The observed scores, against those that arise without phase variation.

    A dot above its grey bar has ``p_value`` of at most ``1 - level``. A dot above the dashed line
    has ``p_adjusted`` that small, which allows for having looked at every process.

    Parameters
    ----------
    result : xarray.Dataset
        From `rmpp.spi_reference`.
    level : float
        The share of the shuffled scores that the bars and the line cover.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the processes placed as by `spi`.

    Examples
    --------
    >>> import rmpp
    >>> result = rmpp.spi_reference([[1, 2, 4], [5, 7, 8]], replicates=19, seed=1)
    >>> spi_reference(result).get_ylabel()
    'SPI'
    """
    if not isinstance(result, xr.Dataset) or not {"spi", "reference"} <= set(result.data_vars):
        raise TypeError(
            f"Expected the result of rmpp.spi_reference, not this {type(result).__name__}."
        )
    checks.credible_limits(level)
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
    each, largest = np.sort(reference, axis=0)[rank - 1], np.sort(reference.max(axis=1))[rank - 1]
    chosen, share = Chosen.of(result, None, None), f"{100 * level:g}%"
    with canvas(ax, height=2.9 + chosen.label_size()[0]) as ax:
        width = 0.7 if len(chosen) <= 60 else 1.0
        bars = ax.bar(places(chosen.labels), each, width, color=PALE, linewidth=0)
        line = ax.axhline(largest, color=INK, linestyle=(0, (3.5, 2)), linewidth=0.9)
        ax.update_datalim([(0, 1.25 * max(largest, result["spi"].values.max()))], updatex=False)
        _scores(ax, chosen, result["spi"].values)
        names = [f"{share} of shuffled scores", f"{share} limit of the largest"]
        ax.legend([bars, line], names, loc="upper left", frameon=False, ncols=2, borderaxespad=0.2)
    return ax


def traces(fit: xr.DataTree, *, processes: Any = None) -> Figure:
    """The draws of each process's degree and SPI, in order, with a shade for each chain.

    Chains that have converged overlap in one level band.

    Parameters
    ----------
    fit : xarray.DataTree
        A kernel fit has no degree, and one draw of the SPI.
    processes : label or sequence of labels, optional
        Up to 30 processes, a row each. The default is all.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from rmpp import sample_prior
    >>> len(traces(sample_prior(3, draws=10, seed=1)).axes)
    6
    """
    posterior = posterior_of(fit)
    chosen = Chosen.of(fit, processes, scale_of(fit))
    chosen.at_most(_MOST_TRACES)
    some = fit.isel(process=chosen.index, missing_dims="ignore")
    columns = {
        "Degree $k$": posterior["k"].values[..., chosen.index],
        "SPI": scores.spi(some).values,
    }
    columns = {name: draws for name, draws in columns.items() if not np.isnan(draws).all()}
    draw, chains = posterior["draw"].values, posterior["chain"].values
    titles, marker = chosen.titles(width=40), "o" if draw.size == 1 else ""
    width = 0.45 if draw.size > 200 else 0.9

    with new_figure(WIDTH, 0.7 + len(chosen) * (1.15 if chosen.few else 0.85)) as figure:
        axes = figure.subplots(len(chosen), len(columns), squeeze=False)
        for (row, column), ax in np.ndenumerate(axes):
            name, draws = list(columns.items())[column]
            for chain, shade in enumerate(_shades(chosen.colours[row], chains.size)):
                ax.plot(draw, draws[chain, :, row], color=shade, lw=width, alpha=0.7, marker=marker)
            ax.set(ylabel=name, xmargin=0.01, xlabel="Draw" if row == len(chosen) - 1 else "")
            ax.tick_params(labelbottom=row == len(chosen) - 1)
            ax.xaxis.set_major_locator(
                MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
            )
            ax.yaxis.set_major_locator(MaxNLocator(3, integer=name != "SPI", min_n_ticks=1))
            if column == 0:
                ax.set_title(titles[row], loc="left", fontsize=8.5, pad=3, y=1)
        figure.align_ylabels()
        if 1 < chains.size <= 8:
            lines = [Line2D([], [], color=shade) for shade in _shades(GREY, chains.size)]
            names = [f"Chain {chain}" for chain in chains]
            figure.legend(lines, names, loc="outside upper right", ncols=4)
    return figure


def _by_process(draws: xr.DataArray) -> xr.DataArray:
    if "process" not in draws.coords or not set(draws.dims) <= set(BY_PROCESS):
        raise ValueError(
            "The scores must be by chain, draw and labelled process, as rmpp.spi gives them, but "
            f"their dimensions are {draws.dims}."
        )
    missing = [name for name in BY_PROCESS if name not in draws.dims]
    return draws.expand_dims(missing).transpose(*BY_PROCESS)


def _scores(ax: Axes, chosen: Chosen, values: np.ndarray) -> None:
    at = places(chosen.labels)
    area = float(np.clip(900 / len(chosen), 5, 18))
    ax.scatter(at, values, area, chosen.colours, linewidths=0, zorder=3)
    spare = 0.6 + 0.01 * len(chosen)
    ax.set(xlabel=chosen.noun, ylabel="SPI", xlim=(at[0] - spare, at[-1] + spare))
    from_zero(ax)
    process_axis(ax.xaxis, chosen.labels)


def _shades(colour: str, count: int) -> np.ndarray:
    """From light to dark, through the colour itself."""
    mix = np.linspace(0.6, -0.6, count)[:, None] if count > 1 else np.zeros((1, 1))
    return (1 - abs(mix)) * to_rgb(colour) + np.maximum(mix, 0)

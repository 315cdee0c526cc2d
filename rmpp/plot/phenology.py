"""Seasons against a covariate."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rmpp._support import arguments
from rmpp._support.messages import listed
from rmpp.fit.parts import scale_of
from rmpp.plot.style import DISTINCT, GREY, INK, canvas
from rmpp.plot.ticks import in_units, literal, time_axis
from rmpp.scores.phenology import MARKS, SHARES, covariates_of, regress, season_draws


def trends(
    fit: xr.DataTree,
    mark: str = "middle",
    covariate: str | None = None,
    *,
    shares: Any = SHARES,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """One mark of the seasons against a covariate, with the trend of `rmpp.trends` and its band.

    Each process has its credible interval. The dots are one posterior draw, and so scatter as the
    true values do. The posterior means would lie too near the line, towards which they are shrunk.

    Parameters
    ----------
    fit, shares, level
        As in `rmpp.trends`.
    mark : {"start", "middle", "end", "length"}
    covariate : str, optional
        Needed if the fit has several. The others are then held at their means.
    ax : matplotlib.axes.Axes, optional
        The default is a new figure.
    """
    limits = arguments.credible_limits(level)
    design = covariates_of(fit)
    arguments.one_of("mark", mark, MARKS)
    if covariate is None and len(design.names) == 1:
        (covariate,) = design.names
    if covariate not in design.names:
        raise ValueError(f"Name one of the covariates, {listed(design.names)}, as covariate=.")
    column = design.names.index(covariate)
    draws = season_draws(fit, shares)[mark]
    regression = regress(draws, design.values)
    centred = design.values - design.values.mean(axis=0)
    draws = draws - np.delete(centred, column, axis=1) @ np.delete(regression.effect, column)

    x = design.values[:, column]
    grid = np.linspace(x.min(), x.max(), 50)
    slopes = regression.slopes[:, column]
    lines = regression.level[:, np.newaxis] + np.outer(slopes, grid - x.mean())
    # The draw whose distance from the line is the median one.
    residuals = draws - draws.mean() - regression.effect[column] * (x - x.mean())
    scatter = np.square(residuals).sum(axis=1)
    typical = draws[scatter.argsort()[scatter.size // 2]]
    scale = scale_of(fit)
    colour = DISTINCT[0]
    with canvas(ax, height=3.2) as ax:
        ax.fill_between(grid, *np.quantile(lines, limits, axis=0), color=colour, alpha=0.2, lw=0)
        ax.plot(grid, lines.mean(axis=0), color=colour, label="Trend")
        ax.vlines(x, *np.quantile(draws, limits, axis=0), color=GREY, lw=1, label="Interval")
        ax.plot(x, typical, "o", color=INK, markersize=3, label="One posterior draw")
        ax.set(xlabel=literal(covariate, 60), ylabel=in_units(mark.capitalize(), scale))
        if mark != "length" and scale.kind in ("calendar", "clock"):
            time_axis(ax.yaxis, scale, ax.get_ylim())
            ax.set_ylabel(mark.capitalize())
        ax.set_title(
            f"The covariates explain {regression.explained:.0%} of the variance", fontsize=9
        )
        ax.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.17))
    return ax

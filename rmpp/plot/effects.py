"""What the covariates do to the warps, and to the gains."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rmpp._support.wording import listed, shown
from rmpp.fit.layout import posterior_of, scale_of, window_of
from rmpp.plot.bands import limits_of, summarise
from rmpp.plot.style import DISTINCT, GREY, WIDTH, new_figure
from rmpp.plot.ticks import literal, time_axis, time_label
from rmpp.plot.warping import over_time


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

    Returns
    -------
    matplotlib.figure.Figure
    """
    if "effect" not in posterior_of(fit):
        raise ValueError("This fit has no covariates. Make it with register_joint(covariates=...).")
    if kind not in ("timing", "size"):
        raise ValueError(f"kind must be 'timing' or 'size', not {kind!r}.")
    if kind == "size" and "size_effect" not in posterior_of(fit):
        raise ValueError("This fit has no effects on size. Make it with register_joint(gain=True).")
    effect, scale = over_time(fit, "size_effect" if kind == "size" else "effect"), scale_of(fit)
    known, time = effect["covariate"].values.tolist(), effect["time"].values
    names = known if covariates is None else np.atleast_1d(covariates).tolist()
    if strangers := [name for name in names or [None] if name not in known]:
        raise ValueError(
            f"There is no covariate {shown(strangers[0])}. Choose from {listed(known)}."
        )
    means, bands = summarise([effect.sel(covariate=names).values], limits_of(level))
    with new_figure(WIDTH, 1.2 + 1.6 * len(names)) as figure:
        for k, ax in enumerate(figure.subplots(len(names), squeeze=False)[:, 0]):
            ax.axhline(0, color=GREY, linewidth=0.7)
            if bands is not None:
                ax.fill_between(time, *bands[:, k], color=DISTINCT[0], alpha=0.25, linewidth=0)
            ax.plot(time, means[k], color=DISTINCT[0], gid=names[k])
            time_axis(ax.xaxis, scale, window_of(fit))
            ax.set_title(literal(names[k], 70), fontsize=8.5, pad=2, y=1)
            ax.tick_params(labelbottom=k == len(names) - 1)
        figure.supxlabel(time_label(scale, "Registered"))
        delay = "Delay per unit" + (f" ({literal(scale.unit)})" if scale.unit else "")
        figure.supylabel("Log rate ratio per unit" if kind == "size" else delay)
    return figure

"""Draws of each process's distribution, and of the pattern that they share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rmpp._support import arguments
from rmpp._support.parallel import parallel_map
from rmpp.events.queries import query_times
from rmpp.fit.events import events_of
from rmpp.fit.inputs import to_unit
from rmpp.fit.joint.unit import effort_of
from rmpp.fit.parts import channels_of, periods_of, posterior_of, scale_of, window_of
from rmpp.fit.reopening import model_of
from rmpp.fit.schema import BY_DRAW
from rmpp.transport.averaging import Curves, blocks, stretch
from rmpp.transport.quantiles import quantiles

_FINER = 2  # a quantile has no averaging to smooth over the knots, so it gets more of them


def cdf(fit: xr.DataTree, at: Any) -> xr.DataArray:
    """Draws of each process's distribution function.

    Parameters
    ----------
    fit : xarray.DataTree
    at : scalar or array_like
        Times, as numbers or in the events' form (such as "07-15" or "06:30").

    Returns
    -------
    xarray.DataArray
        By chain, draw, process and time. It is 0 before the window and 1 after it.
    """
    times = times_on_scale(fit, at)
    x = np.clip(to_unit(times, window_of(fit)), 0, 1)
    order = np.argsort(x)
    back = np.argsort(order)
    result = _evaluate(fit, lambda curves: curves.cdf(x[order])[..., back], "time", times)
    result.values[..., x == 0] = 0.0
    result.values[..., x == 1] = 1.0
    return result.rename("cdf").assign_attrs(long_name="cumulative probability")


def density(fit: xr.DataTree, at: Any) -> xr.DataArray:
    """Draws of each process's density, per unit of the events' time.

    It is 0 outside the window. The arguments and the result's layout are as in `cdf`.
    """
    times = times_on_scale(fit, at)
    start, end = window_of(fit)
    x = np.clip(to_unit(times, (start, end)), 0, 1)
    factor = ((times >= start) & (times <= end)) / (end - start)
    result = _evaluate(fit, lambda curves: curves.density(x) * factor, "time", times)
    return result.rename("density").assign_attrs(scale_of(fit).attrs("density", per=True))


def quantile(fit: xr.DataTree, p: ArrayLike) -> xr.DataArray:
    """Draws of each process's quantile function, in the events' units.

    Parameters
    ----------
    fit : xarray.DataTree
    p : scalar or array_like
        Probabilities from 0 to 1.

    Returns
    -------
    xarray.DataArray
        By chain, draw, process and probability.
    """
    return quantiles_of(fit, p, model_of(fit).curves)


def quantiles_of(fit: xr.DataTree, p: ArrayLike, curves: Curves) -> xr.DataArray:
    levels = np.array(p, float).ravel()
    if not (levels.size and ((levels >= 0) & (levels <= 1)).all()):
        raise ValueError(f"p must hold probabilities from 0 to 1, such as 0.5, not {p!r}.")
    window = window_of(fit)
    knots = _FINER * curves.knots().size

    def invert(curves: Curves) -> np.ndarray:
        return stretch(quantiles(curves, levels, _FINER), window)

    result = _evaluate(fit, invert, "probability", levels, knots, curves)
    return result.rename("quantile").assign_attrs(scale_of(fit).attrs("quantile"))


def template(fit: xr.DataTree, at: Any) -> xr.DataArray:
    """Draws of each channel's density in registered time, per unit of the events' time.

    The arguments are as in `cdf`. A fit that pools the events has the one channel "all", their
    Fréchet mean.

    Returns
    -------
    xarray.DataArray
        By chain, draw, channel and time. Each integrates to 1 over the window. With free ends it
        goes on beyond the window, where few processes have seen it.
    """
    times = times_on_scale(fit, at)
    window = window_of(fit)
    model = model_of(fit)
    channels = channels_of(fit)
    scale = scale_of(fit)
    size = 8 * model.curves.shape[0] * channels.size * times.size
    arguments.result_size(size, "Ask for fewer points, channels or draws.")
    values = model.patterns(to_unit(times, window))
    values /= window[1] - window[0]
    coords = {"channel": channels, "time": ("time", times, scale.attrs("registered time"))}
    return labelled(fit, values, coords, "template", scale.attrs("template", per=True))


def rate(fit: xr.DataTree, times: Any) -> xr.DataArray:
    """Draws of each channel's events per unit of registered time, in the fit's average process.

    It is the `template` times the channel's count, over how many whole patterns the processes saw.
    The draws include the count's own uncertainty, except in a kernel fit.

    The arguments and the result's layout are as in `template`: the times are registered ones. With
    times in seconds the rate is in Hz. Where counts have an effort, the rate is per unit of that.
    """
    shape = template(fit, times)
    counts = events_of(fit).groupby("channel")["count"].sum()
    count: np.ndarray = counts.reindex(channels_of(fit), fill_value=0).to_numpy()
    model = model_of(fit)
    exposure = model.exposure(effort_of(fit))
    if model.has_posterior:
        # The posterior under Jeffreys's prior, with `dispersion` events to an independent one.
        dispersion = fit.attrs.get("dispersion", 1)
        rng = np.random.default_rng(0)
        count = rng.gamma(count / dispersion + 0.5, dispersion, exposure.shape)
    shape.values *= (count / exposure).reshape(*shape.shape[:-1], 1)
    if "effort" in periods_of(fit):
        return shape.rename("rate").drop_attrs(deep=False).assign_attrs(long_name="rate per effort")
    return shape.rename("rate").assign_attrs(scale_of(fit).attrs("rate", per=True))


def times_on_scale(fit: xr.DataTree, times: Any) -> np.ndarray:
    posterior_of(fit)
    return query_times(times, scale_of(fit), window_of(fit))


def labelled(
    fit: xr.DataTree, values: np.ndarray, coords: Any, name: str | None = None, attrs: Any = None
) -> xr.DataArray:
    """Values by chain and draw, or with the chains end to end, and then along `coords`."""
    posterior = posterior_of(fit)
    axes = xr.Coordinates({each: posterior[each].values for each in BY_DRAW} | coords)
    return xr.DataArray(values.reshape(*axes.sizes.values()), axes, list(axes.dims), name, attrs)


def _evaluate(
    fit: xr.DataTree,
    curve: Callable[[Curves], np.ndarray],
    dimension: str,
    points: np.ndarray,
    scratch_points: int = 0,
    curves: Curves | None = None,
) -> xr.DataArray:
    posterior = posterior_of(fit)
    curves = curves or model_of(fit).curves
    draws, processes = curves.shape
    arguments.result_size(8 * draws * processes * points.size, "Ask for fewer points or draws.")
    out = np.empty((draws, processes, points.size))

    def fill(rows: slice) -> None:
        out[rows] = curve(curves.draws(rows))

    parallel_map(fill, blocks(draws, processes * (points.size + scratch_points)))
    attrs = scale_of(fit).attrs("time") if dimension == "time" else {"long_name": dimension}
    coords = {"process": posterior["process"].values, dimension: (dimension, points, attrs)}
    return labelled(fit, out, coords)

"""From events to a fit: the Bayesian estimator, the kernel estimator, and the prior alone."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.events import PointProcesses, TimeScale
from rmpp.fit import convergence
from rmpp.fit.layout import Observed, build
from rmpp.models import kernel
from rmpp.models.bernstein.mixture import gather
from rmpp.models.bernstein.prior import Prior, checked_prior, draw_from_prior
from rmpp.models.bernstein.run import Schedule, sample
from rmpp.read import read_events


def register(
    events: Any,
    *,
    window: Any = None,
    prior: Prior | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: checks.Seed = None,
    sampler: str = "fast",
    threads: int | None = None,
    warmup: int = 500,
    thin: int | None = None,
    grid: int = 129,
    progress: bool = True,
    diagnose: bool = True,
) -> xr.DataTree:
    r"""Learn each process's time warp, and undo it.

    Each process's distribution function :math:`F_i` has a Bernstein–Dirichlet posterior. Every
    draw of :math:`F_1, \dots, F_n` gives their Fréchet–Wasserstein mean
    :math:`F = (n^{-1} \sum_i F_i^{-1})^{-1}`, the warps :math:`T_i = F_i^{-1} \circ F`, and the
    registered times :math:`T_i^{-1}(x)` of the events.

    Parameters
    ----------
    events : PointProcesses, mapping, sequence of arrays, DataFrame or path
        Anything that `PointProcesses` takes, or a file that `read_events` reads unaided.
    window : (start, end), optional
        The interval on which the processes were observed. The default is the window of `events`,
        or else the pooled minimum and maximum.
    prior : Prior, optional
    draws : int
        Draws kept from each chain.
    chains : int
        They start from degrees spread over the whole range of the prior.
    seed : int or numpy.random.Generator, optional
        One seed gives the same draws whatever `threads` is. Without one, a seed is drawn and
        recorded in ``fit.attrs["seed"]``. Another version of NumPy may give other draws.
    sampler : {"fast", "gibbs"}
        The compiled sampler, or the far slower algorithm of the paper's supplement. Both have the
        same posterior.
    threads : int, optional
        The default is the environment variable ``RMPP_THREADS``, or else every core.
    warmup : int
        Sweeps that each chain discards first.
    thin : int, optional
        Sweeps per kept draw. By default the fast sampler finds, for each process, a number that
        lets the chains agree, and ``sampler="gibbs"`` keeps every sweep.
    grid : int
        The number of evenly spaced times at which the warps and the mean are stored. It does not
        affect the accuracy at those times, nor that of the registered times.
    progress : bool
        Whether a long fit shows a progress bar, in a terminal or a notebook run by hand.
    diagnose : bool
        Whether to check the draws and give the warnings below.

    Returns
    -------
    xarray.DataTree
        The fit, in ArviZ's layout and the events' units.

    Warns
    -----
    ConvergenceWarning
        If the degree or the SPI of any process has R-hat above 1.01 or bulk ESS below 400.
    ResolutionWarning
        If the posterior of a degree piles up at ``k_max``.

    Examples
    --------
    >>> fit = register({"early": [1, 2, 4], "late": [5, 7, 8]}, window=(0, 10), seed=1)
    >>> fit.posterior["warp"].shape
    (4, 1000, 2, 129)
    """
    prior, seed = checked_prior(prior), checks.seed(seed)
    thin = 1 if thin is None and sampler == "gibbs" else thin
    schedule = Schedule(draws, chains, warmup, thin, sampler)
    observed = Observed.of(as_processes(events, window))
    _check_size(observed, schedule.chains * schedule.draws, grid, prior)
    with Workers(threads, progress) as workers:
        sampled, thinning = sample(observed.unit_processes(), prior, schedule, seed, workers)
        mixtures, alpha = gather(sampled)
        del sampled  # the warps need the memory
        settings = {**asdict(schedule), "thin": thinning, "seed": seed, **_attributes(prior)}
        attrs = {"method": "bayes", **settings}
        fit = build(observed, mixtures, alpha, schedule.chains, grid, attrs, workers)
        if diagnose:
            convergence.warn_if_unreliable(fit)
    return fit


def register_kernel(
    events: Any, *, window: Any = None, bandwidth: Any = None, grid: int = 129
) -> xr.DataTree:
    """Register with kernel estimates of the distribution functions (Panaretos and Zemel, 2016).

    The kernel is normal, and reflected at the window's ends so that no mass is lost.

    Parameters
    ----------
    events, window, grid
        As in `register`.
    bandwidth : float, optional
        The kernel's standard deviation, in the events' units. The default is the median over the
        processes of Silverman's rule of thumb.

    Returns
    -------
    xarray.DataTree
        A fit with one chain and one draw, which every score and plot takes. Its ``k`` and
        ``alpha`` are NaN.

    Examples
    --------
    >>> fit = register_kernel([[3, 4], [6, 7]], window=(0, 10), bandwidth=0.3)
    >>> fit.posterior["registered"].values.round(2)
    array([[[4.5, 5.5, 4.5, 5.5]]])
    """
    observed = Observed.of(as_processes(events, window))
    _check_size(observed, 1, grid)
    processes, width = observed.unit_processes(), observed.window[1] - observed.window[0]
    if bandwidth is None:
        bandwidth = kernel.rule_of_thumb(processes) * width
    elif (
        not kernel.NARROWEST
        <= checks.positive_number("bandwidth", bandwidth) / width
        <= kernel.WIDEST
    ):
        raise ValueError(
            f"bandwidth is in the events' units, and for this window must lie between "
            f"{kernel.NARROWEST * width:g} and {kernel.WIDEST * width:g}, not {bandwidth:g}."
        )
    curves = kernel.Smoothed(processes, bandwidth / width)
    attrs = {"method": "kernel", "bandwidth": float(bandwidth)}
    with Workers(threads=1) as workers:
        return build(observed, curves, np.full(curves.shape, np.nan), 1, grid, attrs, workers)


def sample_prior(
    events: Any,
    *,
    window: Any = None,
    prior: Prior | None = None,
    draws: int = 1000,
    seed: checks.Seed = None,
    grid: int = 129,
) -> xr.DataTree:
    """Draw distribution functions from the prior, with the mean and the warps that they induce.

    Parameters
    ----------
    events : int, or anything that `register` takes
        The number of processes. Given events instead, each draw registers them, but learns
        nothing from them.
    window, prior, draws, seed, grid
        As in `register`. With a number of processes the default window is (0, 1).

    Returns
    -------
    xarray.DataTree
        Laid out as a fit with one chain, so the prior's draws are in the group ``posterior``.

    Examples
    --------
    >>> sample_prior(3, draws=10, seed=1).posterior["warp"].shape
    (1, 10, 3, 129)
    """
    prior, seed = checked_prior(prior), checks.seed(seed)
    draws = checks.whole_number("draws", draws)
    if isinstance(events, int | np.integer):
        count = checks.whole_number("The number of processes", events, least=2)
        checks.result_size(8 * count * draws, "Lower draws or the number of processes.")
        ends = PointProcesses([[end] for end in (0, 1)] if window is None else [window] * 2, window)
        observed = Observed(
            np.arange(count), np.empty(0), np.empty(0, int), ends.window, TimeScale()
        )
    else:
        observed = Observed.of(as_processes(events, window))
    _check_size(observed, draws, grid, prior)
    rng = np.random.default_rng(seed)
    mixtures, alpha = gather([[draw_from_prior(prior, draws, rng)] for _ in observed.labels])
    attrs = {"method": "prior", "draws": draws, "chains": 1, "seed": seed, **_attributes(prior)}
    with Workers() as workers:
        return build(observed, mixtures, alpha, 1, grid, attrs, workers)


def as_processes(events: Any, window: Any) -> PointProcesses:
    if isinstance(events, str | os.PathLike):
        return read_events(events, window=window)
    return PointProcesses(events, window)


def _check_size(observed: Observed, draws: int, grid: int, prior: Prior | None = None) -> None:
    grid, processes = checks.whole_number("grid", grid, least=3), observed.labels.size
    alpha = 0 if prior is None else prior.alpha or prior.alpha_shape / prior.alpha_rate
    atoms = 0 if prior is None else min(prior.k_max, 30 * alpha + 10)
    numbers = (processes + 1) * grid + observed.event_time.size + processes * (3 + atoms)
    checks.result_size(8 * draws * numbers, "Lower draws, chains or grid.")


def _attributes(prior: Prior) -> dict[str, Any]:
    fields = {**asdict(prior), "base": np.array(prior.base)}
    return {f"prior_{name}": value for name, value in fields.items() if value is not None}

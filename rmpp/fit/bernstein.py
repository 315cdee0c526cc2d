"""Fits of the paper's Bernstein model, and draws from its prior."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp._support.parallel import running_with
from rmpp.events import PointProcesses
from rmpp.events.observed import Observed
from rmpp.fit import convergence
from rmpp.fit.building import Variables, build, check_size
from rmpp.fit.inputs import (
    pooled_events,
    unit_processes,
    without_events,
)
from rmpp.fit.model import FittedModel
from rmpp.fit.parts import group_of, posterior_of
from rmpp.models.bernstein.mixture import Mixtures, stacked
from rmpp.models.bernstein.prior import Prior, checked_prior, draw_from_prior
from rmpp.models.bernstein.run import Schedule, sample


def register(
    events: Any,
    *,
    window: Any = None,
    prior: Prior | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: arguments.Seed = None,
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
        recorded in ``fit.attrs["seed"]``. Another processor, or another version of NumPy, may give
        other draws.
    sampler : {"fast", "gibbs"}
        The compiled sampler, or the far slower algorithm of the paper's supplement. Both have the
        same posterior.
    threads : int, optional
        The default is the environment variable ``RMPP_THREADS``, or else every core. While a fit
        runs, NumPy's BLAS keeps to one thread in the whole program.
    warmup : int
        Sweeps that each chain discards first.
    thin : int, optional
        Sweeps per kept draw. By default the fast sampler finds, for each process, a number that
        lets the chains agree, and stops early where none would. ``sampler="gibbs"`` keeps every
        sweep.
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
        If the warp or the SPI of any process has R-hat above 1.01 or bulk ESS below 400, or a
        chain of the Gibbs sampler never changes its degree. The message names a cure.
    ResolutionWarning
        If the posterior of a degree piles up at ``k_max``.

    Examples
    --------
    >>> fit = register({"early": [1, 2, 4], "late": [5, 7, 8]}, window=(0, 10), seed=1)
    >>> fit.posterior["warp"].shape
    (4, 1000, 2, 129)
    """
    prior = checked_prior(prior)
    seed = arguments.seed(seed)
    if thin is None and sampler == "gibbs":
        thin = 1
    schedule = Schedule(draws, chains, warmup, thin, sampler)
    observed = pooled_events(events, window)
    _check_size(observed, schedule.chains * schedule.draws, grid, prior)
    with running_with(threads, progress):
        sampled, thinning = sample(unit_processes(observed), prior, schedule, seed)
        mixtures, alpha = stacked(sampled)
        del sampled  # the warps need the memory
        attrs = {"method": "bayes", **asdict(schedule), "thin": thinning, "seed": seed}
        attrs |= _attributes(prior)
        fit = build(observed, FittedModel(mixtures), grid, attrs, _variables(mixtures, alpha))
        if diagnose:
            convergence.warn_if_unreliable(fit)
    return fit


def sample_prior(
    events: Any,
    *,
    window: Any = None,
    prior: Prior | None = None,
    draws: int = 1000,
    seed: arguments.Seed = None,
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
    prior = checked_prior(prior)
    seed = arguments.seed(seed)
    draws = arguments.whole_number("draws", draws)
    if isinstance(events, int | np.integer):
        count = arguments.whole_number("The number of processes", events, least=2)
        arguments.result_size(8 * count * draws, "Lower draws or the number of processes.")
        window = (0, 1) if window is None else window
        observed = without_events(count, PointProcesses([window, window], window).window)
    else:
        observed = pooled_events(events, window)
    _check_size(observed, draws, grid, prior)
    rng = np.random.default_rng(seed)
    mixtures, alpha = stacked([[draw_from_prior(prior, draws, rng)] for _ in observed.labels])
    attrs = {"method": "prior", "draws": draws, "chains": 1, "seed": seed, **_attributes(prior)}
    return build(observed, FittedModel(mixtures), grid, attrs, _variables(mixtures, alpha))


def reopen(fit: xr.DataTree) -> FittedModel:
    posterior = posterior_of(fit)
    mixture = group_of(fit, "mixture")
    by_process = posterior["k"], mixture["start"], mixture["atoms"]
    k, start, atoms = (each.values.reshape(-1, posterior.sizes["process"]) for each in by_process)
    curves = Mixtures(k, start, atoms, mixture["bin"].values, mixture["weight"].values)
    if not curves.are_consistent():
        raise ValueError(
            "The fit's posterior and mixture groups do not match. Select from the whole fit, as in "
            "fit.isel(draw=slice(100)), and not from one of its groups."
        )
    return FittedModel(curves)


def _variables(mixtures: Mixtures, alpha: np.ndarray) -> Variables:
    return {
        "posterior/k": mixtures.k,
        "posterior/alpha": alpha,
        "mixture/start": mixtures.start,
        "mixture/atoms": mixtures.atoms,
        "mixture/bin": mixtures.bin,
        "mixture/weight": mixtures.weight,
    }


def _check_size(observed: Observed, draws: int, grid: int, prior: Prior) -> None:
    alpha = prior.alpha or prior.alpha_shape / prior.alpha_rate
    check_size(observed, draws, grid, observed.labels.size * min(prior.k_max, 30 * alpha + 10))


def _attributes(prior: Prior) -> dict[str, Any]:
    fields = {**asdict(prior), "base": np.array(prior.base)}
    return {f"prior_{name}": value for name, value in fields.items() if value is not None}

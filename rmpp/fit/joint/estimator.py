"""From events to a fit of the joint model."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.fit.joint.covariates import Design, design_of
from rmpp.fit.joint.layout import build_joint, sizes, unit_events
from rmpp.fit.joint.warnings import warn_if_unreliable
from rmpp.fit.observed import Observed, as_processes
from rmpp.models.joint.pilot import settle
from rmpp.models.joint.run import Schedule, sample


def register_joint(
    events: Any,
    *,
    window: Any = None,
    ends: str = "pinned",
    covariates: Any = None,
    draws: int | None = None,
    chains: int = 4,
    seed: checks.Seed = None,
    threads: int | None = None,
    warmup: int = 300,
    thin: int | None = None,
    grid: int | None = None,
    dispersion: float | None = None,
    rounding: Any = None,
    progress: bool = True,
    diagnose: bool = True,
) -> xr.DataTree:
    r"""Learn one template for each channel and one warp for each process, in one posterior.

    With :math:`S_i` the inverse of process :math:`i`'s warp, its events in channel :math:`c` have
    a density in proportion to :math:`f_c(S_i(x))\,S_i'(x)` on its window. The smoothness of the
    templates :math:`f_c`, the size of the warps and the resolution of both are learnt. Each draw
    is centred, so that its warps average to the identity.

    Parameters
    ----------
    events : PointProcesses, mapping, sequence of arrays, table or path
        As in `register`. They may have channels, and a process may be empty.
    window : (start, end) or mapping, optional
        The interval on which the processes were observed, or one for each label. A process with
        a short window has seen only part of the pattern.
    ends : {"pinned", "free"}
        Pinned warps keep the two ends of the whole window in place. Free ones add a shift and a
        stretch, for patterns that slide off the window or that last as long as their trial.
    covariates : pandas.DataFrame or Series, optional
        Numbers or categories on which the warps' mean depends, indexed by the processes' labels.
        The fit then has ``posterior["effect"]``: how much later each registered time is reached
        for one unit more, or in each category than in the first, at the covariates' means.
    draws : int, optional
        Draws kept from each chain. The default is 500, or fewer if the fit would pass 0.7 GB.
    chains, seed, threads, progress
        As in `register`. Threads beyond the number of chains help little.
    warmup : int
        Sweeps in which each chain tunes its moves, after a pilot run that they share.
    thin : int, optional
        Sweeps per kept draw. By default it doubles until the chains agree, within a budget.
    grid : int, optional
        The number of evenly spaced times at which curves are stored. The default is 129, more
        for sharp templates, and fewer for a very large fit.
    dispersion : float, optional
        How many events carry the information of an independent one. The likelihood is raised to
        its inverse. By default it is measured from how the events come in spells, and recorded in
        the fit's attributes; 1 treats them as independent.
    rounding : float, optional
        The step to which times were rounded, or 0 if they are exact. A rounded time stands for
        an interval. By default the step is recognised from the times.
    diagnose : bool
        Whether to give the warning below.

    Returns
    -------
    xarray.DataTree
        A fit that every score and plot takes. It adds ``template`` and ``warp_scale``. Where all
        draws of ``registered`` would pass 0.25 GB, `registered_times` computes them on demand.

    Warns
    -----
    ConvergenceWarning
        If chains settle in different modes, or if a warp or the warps' scale has R-hat above
        1.01 or bulk ESS below 400. It names the processes.

    Examples
    --------
    >>> times = np.random.default_rng(1).normal([[4], [5], [6]], 0.5, (3, 60))
    >>> fit = register_joint(times, window=(0, 10), seed=1)
    >>> fit.posterior["warp"].sel(time=5).mean(("chain", "draw")).values.round()
    array([4., 5., 6.])
    """
    if not isinstance(ends, str) or ends not in ("pinned", "free"):
        raise ValueError(f"ends must be 'pinned' or 'free', not {ends!r}.")
    if dispersion is not None and checks.positive_number("dispersion", dispersion) < 1:
        raise ValueError(f"dispersion must be at least 1, which is independence, not {dispersion}.")
    seed = checks.seed(seed)
    schedule = Schedule(1 if draws is None else draws, chains, warmup, thin)
    grid = grid if grid is None else checks.whole_number("grid", grid, least=3)
    observed = Observed.whole(as_processes(events, window))
    design = Design.none(observed) if covariates is None else design_of(covariates, observed)
    unit, step = unit_events(observed, rounding, design.standardised)
    sizes(unit, None, schedule.chains, draws, grid)
    for_pilot, for_chains = np.random.SeedSequence(seed).spawn(2)
    with Workers(threads, progress) as workers:
        settled = settle(unit, ends == "free", dispersion, for_pilot, workers)
        kept, grid = sizes(unit, settled.space, schedule.chains, draws, grid)
        schedule = replace(schedule, draws=kept)
        posterior, thin, agreement = sample(unit, settled, schedule, for_chains, workers)
        attrs = {**asdict(schedule), "thin": thin, "seed": seed}
        attrs |= {"dispersion": float(settled.dispersion), "rounding": step}
        fit = build_joint(observed, unit, posterior, design, grid, attrs, workers)
    if diagnose:
        warn_if_unreliable(agreement, observed.labels, fit.attrs, limited=draws is None)
    return fit

"""From events to a fit of the joint model."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp._support.parallel import running_with
from rmpp.events.labels import chosen_labels
from rmpp.events.observed import Observed
from rmpp.fit.inputs import observed_events
from rmpp.fit.joint import warnings
from rmpp.fit.joint.building import WARPS, build_joint, sizes
from rmpp.fit.joint.covariates import Design, design_of
from rmpp.fit.joint.unit import channels_in, check_pairs, unit_counts, unit_events
from rmpp.models.joint.ambiguity import ambiguous
from rmpp.models.joint.sampling import sample
from rmpp.models.joint.search import search
from rmpp.models.joint.solution import Problem
from rmpp.models.joint.starts import PINNED_MESH
from rmpp.models.joint.tasks import Tasks


def register_joint(
    events: Any,
    *,
    window: Any = None,
    ends: str | None = None,
    warps: str = "smooth",
    gain: bool = True,
    locked: Any = None,
    covariates: Any = None,
    draws: int | None = None,
    chains: int = 4,
    seed: arguments.Seed = None,
    threads: int | None = None,
    warmup: int = 100,
    grid: int | None = None,
    dispersion: float | None = None,
    rounding: Any = None,
    progress: bool = True,
    diagnose: bool = True,
) -> xr.DataTree:
    r"""Learn a template for each channel, and a warp and a gain for each process.

    With :math:`S_i` the inverse of process :math:`i`'s warp, its events in channel :math:`c` have
    the rate :math:`b_{ic}\,w_i(S_i(x))\,f_c(S_i(x))\,S_i'(x)`. The level :math:`b_{ic}` and the
    gain :math:`w_i` say how much happens, and the warp says when. Each warp's posterior is summed
    exactly on a lattice, against templates :math:`f_c` from the other processes. The templates and
    the priors are estimated, so this is empirical Bayes. Each draw is centred, so that its warps
    average to the identity.

    Parameters
    ----------
    events : PointProcesses, mapping, sequence of arrays, table or path
        As in `register`. They may have channels, counts and effort, and a process may be empty.
    window : (start, end) or mapping, optional
        The interval on which the processes were observed, or one for each label. A process with
        a short window has seen only part of the pattern.
    ends : {"pinned", "free"}, optional
        Pinned warps keep the two ends of the whole window in place. Free ones add a shift and a
        stretch, for patterns that slide off the window or that last as long as their trial. By
        default they are pinned unless free ones clearly fit better. ``attrs["ends"]`` says which.
    warps : {"smooth", "linear", "shift"}
        How stiff the warps are: a shift, a stretch and bends; the first two; or the shift alone.
        The last two kinds have free ends.
    gain : bool
        Whether processes may differ in size as well as in timing. False is the paper's assumption:
        every difference in pattern is a warp, and counts say nothing.
    locked : sequence of channel labels, optional
        Time-locked channels, which do not follow the warp. Their events are not moved. By default
        they are found, recorded in ``joint["locked"]`` and named in a warning. ``[]`` locks none.
    covariates : pandas.DataFrame or Series, optional
        Numbers or categories on which timing and size depend, indexed by the processes' labels.
        The fit then has ``posterior["effect"]``: how much later each registered time is reached
        for one unit more, or in each category than in the first.
        ``posterior["size_effect"]`` is the log of the factor by which the rate grows.
    draws : int, optional
        Draws from each chain, which are independent. The default is 250, or fewer if the fit would
        pass 0.3 GB.
    chains : int
        Runs that go on separately from the solutions of one search. R-hat shows whether they agree.
    seed, threads, progress
        As in `register`.
    warmup : int
        The most rounds of learning for any solution. Few fits need half of the default.
    grid : int, optional
        The number of evenly spaced times at which curves are stored. The default is 65, or more
        for sharp templates.
    dispersion : float, optional
        How many events carry the information of an independent one. Each event counts by its
        inverse, so 1 treats them as independent. By default an event counts by its chance of being
        no echo of an earlier one, and counts by the overdispersion that they show. The fit's
        attributes record the result.
    rounding : float, optional
        The step to which times were rounded, or 0 if they are exact. A rounded time stands for
        an interval. By default the step is recognised from the times.
    diagnose : bool
        Whether to give the warnings below.

    Returns
    -------
    xarray.DataTree
        A fit that every score and plot takes. It adds ``template``, ``gain`` and ``warp_scale``.
        Where all draws of ``registered`` would pass 0.25 GB, `registered_times` computes them on
        demand.

    Warns
    -----
    ConvergenceWarning
        If some processes can be registered in more than one way, which it names. Also if there are
        fewer than 400 draws, or if `warmup` cut the learning short.

    Examples
    --------
    >>> times = np.random.default_rng(1).normal([[4], [5], [6]], 0.5, (3, 60))
    >>> fit = register_joint(times, window=(0, 10), seed=1)
    >>> fit.posterior["warp"].sel(time=5).mean(("chain", "draw")).values.round()
    array([4., 5., 6.])
    """
    pinned = pinned_choices(ends, warps)
    if not isinstance(gain, bool | np.bool_):
        raise TypeError(f"gain must be True or False, not {gain!r}.")
    if dispersion is not None and arguments.positive_number("dispersion", dispersion) < 1:
        raise ValueError(f"dispersion must be at least 1, which is independence, not {dispersion}.")
    seed = arguments.seed(seed)
    chains = arguments.whole_number("chains", chains)
    warmup = arguments.whole_number("warmup", warmup, least=0)
    draws = draws if draws is None else arguments.whole_number("draws", draws)
    grid = grid if grid is None else arguments.whole_number("grid", grid, least=3)

    observed = observed_events(events, window)
    channels = channels_in(observed)
    is_locked = _are_locked(locked, channels)
    check_pairs(observed, seeks_locked=locked is None)
    design = Design.none(observed) if covariates is None else design_of(covariates, observed)
    sizes(observed, len(design.names), PINNED_MESH, chains, draws, grid)  # refuses at once
    if observed.event_count is None:
        unit = unit_events(observed, rounding, dispersion or 1.0)
    elif rounding is None:
        unit = unit_counts(observed, observed.when, 0.0 if dispersion else None, dispersion)
    else:
        raise ValueError("Counts have periods in place of a rounding. Leave rounding= out.")
    seeks_spells = dispersion is None and observed.event_count is None
    z = design.standardised.round(11)
    problem = Problem(unit.events, z, warps, bool(gain), seeks_spells, warmup)
    if observed.event_count is not None:  # counts cannot show a bend within two of their periods
        most = int(observed.width / np.median(unit.step) / 2)
        problem = replace(problem, most_segments=min(most, problem.most_segments))

    with running_with(threads, progress):
        tasks = Tasks(np.random.SeedSequence(seed))
        rivals = search(problem, pinned, is_locked, tasks)
        best = rivals[0].solution
        kept, grid = sizes(observed, len(design.names), best.mesh, chains, draws, grid)
        posterior = sample(rivals, chains, kept, tasks)
        weight = np.sum([rival.weight * rival.solution.events.weight for rival in rivals], axis=0)
        attrs = {
            "warps": warps,
            "draws": kept,
            "chains": chains,
            "warmup": warmup,
            "seed": seed,
            "dispersion": float(dispersion or _dispersion(weight, observed)),
            "segments": best.mesh.segments,
            "evidence": float(best.evidence.sum()),
        }
        fit = build_joint(observed, posterior, unit, weight, design, bool(gain), grid, attrs)

    if locked is None:
        warnings.warn_of_locked(channels[posterior.locked])
    if diagnose:
        if best.rounds >= warmup:
            warnings.warn_of_short_warmup(warmup)
        warnings.warn_of_few_draws(chains * kept, to_save_memory=draws is None)
        warnings.warn_of_ambiguous(observed.labels[ambiguous(posterior, unit.events, chains)])
    return fit


def pinned_choices(ends: str | None, warps: str) -> list[bool]:
    """Whether the ends are pinned, for each kind that the evidence may choose."""
    if ends is not None:
        arguments.one_of("ends", ends, ("pinned", "free"))
    arguments.one_of("warps", warps, WARPS)
    if ends == "pinned" and warps != "smooth":
        raise ValueError(f"With pinned ends, warps={warps!r} cannot move. Pass ends='free'.")
    if ends is None and warps == "smooth":
        return [True, False]
    return [ends == "pinned"]


def _dispersion(weight: np.ndarray, observed: Observed) -> float:
    return round(observed.multiplicity.sum() / weight.sum(), 2) if weight.size else 1.0


def _are_locked(locked: Any, channels: np.ndarray) -> np.ndarray | None:
    if locked is None:
        return None
    if np.iterable(locked) and not isinstance(locked, str):
        locked = list(locked)
    is_empty = isinstance(locked, list) and not locked
    names = [] if is_empty else chosen_labels(channels.tolist(), locked, "channel")
    if len(set(names)) == channels.size:
        raise ValueError("locked names every channel, so none is left to find the warps. Free one.")
    return np.array([channel in names for channel in channels.tolist()])

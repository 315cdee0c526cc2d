"""Unseen processes, registered against a joint fit."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp._support.messages import listed, warn
from rmpp._support.parallel import running_with
from rmpp.events.assembly import assemble
from rmpp.events.columns import Roles
from rmpp.events.labels import find_label
from rmpp.events.observed import Observed
from rmpp.events.periods import lengths
from rmpp.events.processes import unwrapped
from rmpp.fit.events import median_event
from rmpp.fit.inputs import (
    for_a_fit,
    unit_processes,
)
from rmpp.fit.joint import misfit, warnings
from rmpp.fit.joint.building import build_joint, design_in, mesh_of, reopen, sizes
from rmpp.fit.joint.covariates import Design
from rmpp.fit.joint.unit import UnitEvents, events_in, unit_counts, unit_events
from rmpp.fit.parts import periods_of, posterior_of, scale_of, thinned, window_of
from rmpp.models.joint.ambiguity import ambiguous
from rmpp.models.joint.predict import (
    place_newcomers,
    with_any_size,
    with_effects_as_chance,
    with_known_covariates,
)
from rmpp.models.joint.solution import Problem
from rmpp.models.joint.tasks import Tasks
from rmpp.read import read_events

_UNLIKELY = 1e-3
_ABRUPT = 0.2  # the last tenth of the events over the middle 80%, in time; 0.4 for a normal season


def register_new(
    fit: xr.DataTree,
    events: Any,
    *,
    window: Any = None,
    covariates: Any = None,
    size: str = "any",
    seed: arguments.Seed = None,
    threads: int | None = None,
    progress: bool = True,
    diagnose: bool = True,
) -> xr.DataTree:
    """Register unseen processes against a joint fit, without fitting its templates again.

    Each draw of the fit gets one draw of every new warp, so the bands carry the fit's own
    uncertainty. Registered time is the fit's: the new warps need not average to the identity.
    A process that was seen only in part may be early or merely large, and its bands hold both.
    `seasons` then forecasts the rest of it.

    Parameters
    ----------
    fit : xarray.DataTree
        From `register_joint`, or loaded.
    events : anything that `register_joint` takes, or one array of times
        One or more processes, with any of the fit's channels.
    window : (start, end) or mapping, optional
        Where the new processes were observed, within the fit's window, which is the default.
        Events that stop abruptly and early need one. Counts say for themselves when they were made.
    covariates : pandas.DataFrame, optional
        The new processes' values of the fit's covariates. Without them, their effects count
        as chance variation.
    size : {"any", "usual"}
        Whether a new process may have any size, or has one like the fitted ones'. "usual" sharpens
        a forecast where size is known to be stable, as for the share of tests that are positive.
        A process that breaks it is called early or late.
    seed, threads, progress
        As in `register`.
    diagnose : bool
        Whether to warn if a new process fits in more than one way, or if `check` names it.

    Returns
    -------
    xarray.DataTree
        A fit of the new processes, with the same chains, draws and templates.

    Examples
    --------
    >>> from rmpp import register_joint
    >>> times = np.random.default_rng(1).normal([[4], [5], [6], [5.9]], 0.5, (4, 60))
    >>> fit = register_joint(times[:3], window=(0, 10), seed=1)
    >>> new = register_new(fit, {"late": times[3]}, seed=1)
    >>> round(new.posterior["warp"].sel(time=5).mean().item())
    6
    """
    posterior = posterior_of(fit)
    seed = arguments.seed(seed)
    arguments.one_of("size", size, ("any", "usual"))
    fitted = reopen(fit).curves.posterior
    design = design_in(fit)
    observed = _on_the_channels(_observed(fit, events, window), fit)
    if covariates is None:
        z = np.zeros((observed.labels.size, fitted.effect.shape[1]))
        fitted = with_effects_as_chance(fitted)
    elif design is None:
        raise ValueError("This fit has no covariates. Leave them out, or fit again with them.")
    else:
        z = design.applied(covariates, observed).standardised
        fitted = with_known_covariates(fitted, z)

    chains = posterior.sizes["chain"]
    draws = posterior.sizes["draw"]
    mesh = mesh_of(fit)
    _, grid = sizes(observed, 0, mesh, chains, draws, max(posterior.sizes.get("time", 0), 3))
    has_spells = bool(fitted.echoes.any()) and observed.event_count is None
    if not has_spells:
        fitted = fitted._replace(echoes=0 * fitted.echoes)
    unit = _on_the_unit_interval(observed, fit, has_spells)
    has_gain = "gain" in fit["joint"]
    if size == "any" or not has_gain:
        fitted = with_any_size(fitted)
    problem = Problem(unit.events, z, fit.attrs["warps"], has_gain, has_spells, most_rounds=0)
    attrs = {name: fit.attrs[name] for name in ("warps", "dispersion", "segments")}
    attrs |= {"draws": draws, "chains": chains, "seed": seed, "median_event": median_event(fit)}
    with running_with(threads, progress):
        tasks = Tasks(np.random.SeedSequence(seed))
        placed, fresh = place_newcomers(problem, fitted, mesh, chains, tasks)
        weight = unit.events.weight * fresh
        none = Design.none(observed)
        new = build_joint(observed, placed, unit, weight, none, has_gain, grid, attrs)
    p_curves = misfit.of_new_curves(placed, unit.events, z, mesh, problem.warps)
    new["joint/p_curves"] = xr.DataArray(p_curves, dims="process")
    if not diagnose:
        return new

    p_events, _ = misfit.of_events(placed, *events_in(new))
    is_poor = misfit.is_poor(p_events, p_curves)
    if is_poor.any():
        warn(
            f"The fit describes new process {listed(observed.labels[is_poor], most=8)} poorly. "
            "Such a process is unlike the fitted ones, so its warp and its band may be wrong. See "
            "where with rmpp.plot.check(new), and pass old and new processes together to "
            "register_joint."
        )
    is_ambiguous = ambiguous(placed, unit.events, chains, fitted)
    warnings.warn_of_ambiguous(observed.labels[is_ambiguous])
    return new


def _observed(fit: xr.DataTree, events: Any, window: Any) -> Observed:
    scale = scale_of(fit)
    whole = window_of(fit)
    if isinstance(events, str | os.PathLike):
        events = read_events(events)
    elif isinstance(events, np.ndarray | list | tuple) and not any(map(np.iterable, events)):
        events = {0: events}
    events = unwrapped(events)
    is_stated = window is not None or (isinstance(events, Observed) and _has_real_windows(events))
    observed = for_a_fit(assemble(events, window if is_stated else whole, Roles(), scale))
    if not is_stated:
        _ask_if_cut_short(observed, fit)
    # Weeks fall on other days in another year.
    slack = 0.0 if observed.event_count is None else lengths(observed.when).max()
    if observed.window[0] < whole[0] - slack or observed.window[1] > whole[1] + slack:
        raise ValueError(
            f"The new processes' window, {observed.window}, runs beyond the fit's, {whole}, where "
            "there is no template. Pass a window within it, or fit again on a wider one."
        )
    return replace(observed, window=whole, windows=observed.windows.clip(*whole))


def _has_real_windows(observed: Observed) -> bool:
    """A window that is only the events' range says nothing of when they were watched for."""
    times = observed.event_time
    return not times.size or bool((observed.windows != (times.min(), times.max())).any())


def _ask_if_cut_short(observed: Observed, fit: xr.DataTree) -> None:
    """Of events that stop at full rate, at a time when most fitted processes had more to come."""
    curves = reopen(thinned(fit, 20)).whole_curves
    for label, times in zip(observed.labels, unit_processes(observed), strict=True):
        if times.size < 10:
            continue
        early, late = np.quantile(times, [0.1, 0.9])
        so_far = np.median(curves.cdf(times[-1:]))
        chance = so_far ** (times.size / fit.attrs["dispersion"])
        if chance < _UNLIKELY and times[-1] - late < _ABRUPT * (late - early):
            last = observed.scale.format(np.interp(times[-1], [0, 1], observed.window))
            raise ValueError(
                f"The events of {listed([label])} stop at {last}, before most fitted ones do. "
                "Say for how long it was watched, with window=(start, end). If it is over, give "
                "the fit's whole window."
            )


def _on_the_unit_interval(observed: Observed, fit: xr.DataTree, has_spells: bool) -> UnitEvents:
    """With the fit's own dispersion, and its own unit of effort."""
    periods = periods_of(fit)
    if ("effort" in periods) != ("effort" in observed.when):
        raise ValueError(
            "Give an effort= both to the fit's counts and to the new ones, or to none."
        )
    overdispersion = fit.attrs.get("overdispersion")
    dispersion = fit.attrs["dispersion"]
    if observed.event_count is not None:
        return unit_counts(observed, periods, overdispersion, dispersion)
    is_learnt = has_spells or bool(overdispersion)
    return unit_events(observed, dispersion=1.0 if is_learnt else dispersion)


def _on_the_channels(observed: Observed, fit: xr.DataTree) -> Observed:
    """Number the events' channels as the fit does."""
    channels = posterior_of(fit)["channel"].values
    if not observed.channels.size and channels.size == 1:
        return replace(observed, channels=channels)
    known = channels.tolist()
    matches = [find_label(known, label) for label in observed.channels.tolist()]
    if not matches or None in matches:
        strangers = [
            c for c, label in zip(observed.channels, matches, strict=True) if label is None
        ]
        fault = f"the channel {listed(strangers)}" if strangers else "no channels"
        raise ValueError(
            f"The new events have {fault}, and the fit's channels are {listed(known)}. Name them "
            "with PointProcesses(..., channel=...), and keep those by events.select(channels=...)."
        )
    index = np.array([known.index(label) for label in matches])
    return replace(observed, channels=channels, event_channel=index[observed.event_channel])

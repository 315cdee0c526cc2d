"""Whether an alignment is real: warps are fitted on some events, and scored on the others."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp._support.parallel import parallel_map, running_with
from rmpp.checks.comparison import Kind, summarised
from rmpp.checks.held_out import log_scores, moved, runs, sources
from rmpp.events.observed import Observed
from rmpp.fit.inputs import (
    observed_events,
    to_unit,
)
from rmpp.fit.joint.estimator import pinned_choices
from rmpp.fit.joint.unit import channels_in, check_pairs, unit_events
from rmpp.models.joint.rivals import Rival
from rmpp.models.joint.sampling import sample
from rmpp.models.joint.search import search
from rmpp.models.joint.solution import Problem
from rmpp.models.joint.tasks import Tasks

_GRID = np.linspace(0, 1, 257)
_PAIR_BYTES = 50  # to compare two channels
_SCORING_CURVES = 40  # that scoring holds for each process


def validate(
    events: Any,
    *,
    window: Any = None,
    ends: str | tuple[str, ...] = ("pinned", "free"),
    warps: str | tuple[str, ...] = "smooth",
    hold_out: str | None = None,
    folds: int = 5,
    draws: int = 60,
    warmup: int = 100,
    seed: arguments.Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit the joint model's warps on some events, and score the rest against no warping.

    Any flexible warp can sharpen noise, so an alignment counts only if it carries over to events
    that did not help to find it. Each event is held out once. Its score is its log-density under
    a kernel estimate from the other processes, with the warps and without them. Both scores use the
    processes' fitted gains, so a difference in size is no credit to the warps.

    Parameters
    ----------
    events, window, seed, threads, progress
        As in `register_joint`.
    ends, warps : str or sequence of str
        The kinds of warp to compare, as in `register_joint`. Shifts and linear warps need free
        ends, and are NaN with pinned ones.
    hold_out : {"channels", "events"}, optional
        Whole channels, which is the default if most processes have at least three, or a random
        share of the events. A spell goes whole, and so do channels that record the same events.
    folds : int
        The number of fits for each kind of warp, or that of the channels if it is smaller.
    draws, warmup : int
        As in `register_joint`. Each fit has one chain, whose mean warps are scored.
    executor : concurrent.futures.Executor, optional
        Runs the fits in place of threads. The result is the same.

    Returns
    -------
    xarray.Dataset
        By ``ends``, and by ``warps`` if that is a sequence: ``gain``, in nats for each event, with
        its ``standard_error``; ``improves``, whether the gain's 95% interval lies above 0;
        ``behind_best`` and ``behind_best_error``, the paired difference from the best kind;
        ``channel_gain`` and ``channel_gain_error``; and each event's held-out ``registered`` time.
        The errors treat each process's part of each fold as a unit.

    Examples
    --------
    >>> times = np.random.default_rng(1).normal([[4], [5], [6], [7]], 0.5, (4, 60))
    >>> validate(times, window=(0, 10), ends="pinned", folds=3, seed=1)["improves"].item()
    True
    """
    kinds = _kinds(ends, warps)
    observed = observed_events(events, window)
    if observed.event_count is not None:
        raise ValueError(
            "validate holds out single events, and does not take counts. Judge a fit of counts "
            "with check, or by forecasts of seasons that it has not seen, from register_new."
        )
    seed = arguments.seed(seed)
    draws = arguments.whole_number("draws", draws)
    warmup = arguments.whole_number("warmup", warmup, least=0)
    folds = arguments.whole_number("folds", folds, least=2)
    _check_size(observed, draws, len(kinds))
    if hold_out is not None:
        arguments.one_of("hold_out", hold_out, ("channels", "events"))

    unit = unit_events(observed)
    # Rounded times would match each other exactly, until a warp moved them.
    time = unit.as_observed(unit.events.time)
    step = unit.step.max(initial=0) / observed.width
    merged = replace(observed, event_channel=unit.as_observed(sources(unit.events, step)))
    with running_with(threads, progress):
        hold_out, part = _parts(merged, hold_out, warmup)
        fold = (np.random.default_rng(seed).permutation(part.max() + 1) % folds)[part]
        tasks = list(product(kinds, range(fold.max() + 1)))
        score = _Fold(merged, time, fold, draws, warmup, seed)
        scored = parallel_map(score, tasks, "Validating", executor)
    by_kind = {kind: np.empty((2, fold.size)) for kind in kinds}
    for (kind, number), values in zip(tasks, scored, strict=True):
        by_kind[kind][:, fold == number] = values
    result = summarised(observed, fold, by_kind)
    if isinstance(warps, str):
        result = result.squeeze("warps", drop=True).assign_attrs(warps=warps)
    return result.assign_attrs(hold_out=hold_out, folds=int(fold.max()) + 1, seed=seed)


def _check_size(observed: Observed, draws: int, kinds: int) -> None:
    check_pairs(observed, seeks_locked=True)
    channels = channels_in(observed).size
    arguments.result_size(_PAIR_BYTES * channels**2, "Keep fewer with events.select(channels=...).")
    curves = draws * (observed.labels.size + channels) + _SCORING_CURVES * observed.labels.size
    size = 8 * (curves * _GRID.size + 4 * kinds * observed.event_time.size)
    arguments.result_size(size, "Lower draws, or keep fewer with events.select(processes=...).")


def _kinds(ends: Any, warps: Any) -> list[Kind]:
    """Each kind of warp that can move."""
    kinds = list(product(np.ravel(ends).tolist() or [ends], np.ravel(warps).tolist() or [warps]))
    moving = [kind for kind in kinds if kind not in (("pinned", "shift"), ("pinned", "linear"))]
    for kind in moving or kinds:
        pinned_choices(str(kind[0]), kind[1])  # refuses what is unknown
    return list(dict.fromkeys(moving))


def _searched(observed: Observed, kind: Kind, warmup: int, tasks: Tasks) -> list[Rival]:
    covariates = np.empty((observed.labels.size, 0))
    events = unit_events(observed).events
    problem = Problem(events, covariates, kind[1], gain=True, spells=True, most_rounds=warmup)
    return search(problem, pinned_choices(*kind), None, tasks)


def _parts(observed: Observed, hold_out: str | None, warmup: int) -> tuple[str, np.ndarray]:
    """What to hold out, and numbers that are equal for events that must go together."""
    events = unit_events(observed).events
    part = observed.event_channel
    active = (events.counts > 0).sum(axis=1)
    hold_out = hold_out or ("channels" if np.median(active[events.process]) >= 3 else "events")
    if hold_out == "channels" and np.unique(part).size < 2:
        raise ValueError("There are no channels to spare. Pass hold_out='events'.")
    if hold_out == "events":
        # Half of a spell would foretell its other half, with no warp at all.
        tasks = Tasks(np.random.SeedSequence(0))
        fresh = _searched(observed, ("pinned", "smooth"), warmup, tasks)[0].solution.spells.fresh
        # The average event's spell is longer than the average spell, as if lengths were geometric.
        dispersion = 2 * fresh.size / max(fresh.sum(), 1e-9) - 1
        part = runs(observed.event_time, events.process * events.channels + part, dispersion)
    _, part = np.unique(part, return_inverse=True)
    if not part.max():
        raise ValueError("There are too few events to hold any out.")
    return hold_out, part


@dataclass(frozen=True)
class _Fold:
    """The gains of one fold's events, and their registered times on the unit interval."""

    observed: Observed
    time: np.ndarray  # on the unit interval, anywhere within the rounding
    fold: np.ndarray
    draws: int
    warmup: int
    seed: int

    def __call__(self, task: tuple[Kind, int]) -> np.ndarray:
        observed = self.observed
        kind, number = task
        held = self.fold == number
        process = observed.event_index
        maps, log_gain = self._fitted(kind, number)
        windows = to_unit(observed.windows, observed.window)
        events = self.time, process, observed.event_channel, held, windows
        without = log_scores(*events, np.broadcast_to(_GRID, maps.shape), log_gain)
        registered = moved(maps, to_unit(observed.event_time, observed.window), process)[0]
        return np.stack([log_scores(*events, maps, log_gain) - without, registered[held]])

    def _fitted(self, kind: Kind, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean inverse warps and log gains without this fold, by process and observed time."""
        observed = self.observed
        kept = self.fold != number
        channels, channel = np.unique(observed.event_channel[kept], return_inverse=True)
        rest = replace(
            observed,
            event_time=observed.event_time[kept],
            event_index=observed.event_index[kept],
            event_channel=channel,
            channels=channels,
        )
        processes = np.arange(observed.labels.size)
        seeds = np.random.SeedSequence(self.seed, spawn_key=(2, number))
        tasks = Tasks(seeds)
        draws = sample(_searched(rest, kind, self.warmup, tasks), 1, self.draws, tasks)
        maps = np.array(
            [draws.registered(_GRID, np.full(_GRID.size, i)).mean(axis=0) for i in processes]
        )
        reached = np.linspace(maps.min(), maps.max(), _GRID.size)
        log_gain = np.log(draws.relative_gain(reached)).mean(axis=0)
        return maps, np.array([np.interp(maps[i], reached, log_gain[i]) for i in processes])

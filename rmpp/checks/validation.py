"""Whether an alignment is real: warps are fitted on some events, and scored on the others."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.checks.held_out import log_scores, runs
from rmpp.fit.joint.layout import unit_events
from rmpp.fit.layout import time_attributes
from rmpp.fit.observed import Observed, as_processes, to_unit
from rmpp.models.joint.run import Schedule, sample
from rmpp.models.joint.setup import Request, set_up

_ENDS = ("pinned", "free")
_GRID = np.linspace(0, 1, 257)


def validate(
    events: Any,
    *,
    window: Any = None,
    ends: str | tuple[str, ...] = _ENDS,
    hold_out: str | None = None,
    folds: int = 5,
    draws: int = 60,
    warmup: int = 60,
    seed: checks.Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit the joint model's warps on some events, and score the rest against no warping.

    Any flexible warp can sharpen noise, so an alignment counts only if it carries over to events
    that did not help to find it. Each event is held out once. Its score is its log-density under
    a kernel estimate from the other processes, with the warps and without them.

    Parameters
    ----------
    events, window, seed, threads, progress
        As in `register_joint`.
    ends : str or sequence of str
        The kinds of warp to compare.
    hold_out : {"channels", "events"}, optional
        Whole channels, which is the default if there are at least three, or a random share of
        the events. Events that come in spells are held out a spell at a time.
    folds : int
        The number of fits for each kind of ends, or that of the channels if it is smaller.
    draws, warmup : int
        The length of each fit's one chain, whose mean warps are scored.
    executor : concurrent.futures.Executor, optional
        Runs the fits in place of threads. The result is the same.

    Returns
    -------
    xarray.Dataset
        By ``ends``: ``gain``, in nats for each event, with its ``standard_error``; ``improves``,
        whether the gain's 95% interval lies above 0; ``behind_best`` and ``behind_best_error``,
        the paired difference from the better kind; ``channel_gain``; and each event's held-out
        ``registered`` time. The errors treat each process's part of each fold as a unit.

    Examples
    --------
    >>> times = np.random.default_rng(1).normal([[4], [5], [6], [7]], 0.5, (4, 60))
    >>> validate(times, window=(0, 10), ends="pinned", folds=3, seed=1)["improves"].item()
    True
    """
    kinds = [ends] if isinstance(ends, str) or not np.iterable(ends) else list(dict.fromkeys(ends))
    if not kinds or any(kind not in _ENDS for kind in kinds):
        raise ValueError(f"ends must be 'pinned', 'free' or a sequence of them, not {ends!r}.")
    observed, seed = Observed.whole(as_processes(events, window)), checks.seed(seed)
    schedule, folds = Schedule(draws, 1, warmup, 1), checks.whole_number("folds", folds, least=2)
    active = np.unique(observed.event_channel).size
    hold_out = hold_out or ("channels" if active >= 3 else "events")
    if hold_out not in ("channels", "events"):
        raise ValueError(f"hold_out must be 'channels' or 'events', not {hold_out!r}.")
    if hold_out == "channels" and active < 2:
        raise ValueError("There are no channels to spare. Pass hold_out='events'.")
    with Workers(threads, progress) as workers:
        fold = _folds(observed, hold_out, folds, seed, workers)
    folds = int(fold.max()) + 1
    tasks = [(kind == "free", number) for kind in kinds for number in range(folds)]
    with Workers(threads, progress, executor) as workers:
        scored = workers.map(_Fold(observed, fold, schedule, seed), tasks, "Validating")
    found = np.empty((2, len(kinds), fold.size))
    for number, values in enumerate(scored):
        found[:, number // folds, fold == number % folds] = values
    attrs = {"hold_out": hold_out, "folds": folds, "seed": seed}
    return _summarised(observed, kinds, fold, found[0], found[1]).assign_attrs(attrs)


def _folds(
    observed: Observed, hold_out: str, folds: int, seed: int, workers: Workers
) -> np.ndarray:
    for_order = np.random.SeedSequence(seed)
    unit = observed.event_channel
    if hold_out == "events":
        # Half of a spell would foretell its other half, with no warp at all.
        events, _ = unit_events(observed, None)
        dispersion = 1 / set_up(events, Request(0, True, True), workers).model.weight
        group = observed.event_index * events.counts.shape[1] + observed.event_channel
        unit = runs(observed.event_time, group, dispersion)
    _, unit = np.unique(unit, return_inverse=True)
    if not unit.max():
        raise ValueError("There are too few events to hold any out.")
    return (np.random.default_rng(for_order).permutation(unit.max() + 1) % folds)[unit]


@dataclass(frozen=True)
class _Fold:
    """The gains of one fold's events, and their registered times on the unit interval."""

    observed: Observed
    fold: np.ndarray
    schedule: Schedule
    seed: int

    def __call__(self, task: tuple[bool, int]) -> np.ndarray:
        observed, held = self.observed, self.fold == task[1]
        time, process = to_unit(observed.event_time, observed.window), observed.event_index
        windows, maps = to_unit(observed.windows, observed.window), self._inverse_warps(*task)

        def moved(time: np.ndarray, process: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            cell = np.minimum(time // _GRID[1], _GRID.size - 2).astype(int)
            slope = np.diff(maps)[process, cell] / _GRID[1]
            return maps[process, cell] + slope * (time - _GRID[cell]), slope

        registered, slope = moved(time, process)
        images = moved(windows, np.arange(len(windows))[:, np.newaxis])[0]
        with_warps = log_scores(registered, process, observed.event_channel, held, images)
        without = log_scores(time, process, observed.event_channel, held, windows)
        return np.stack([with_warps + np.log(slope[held]) - without, registered[held]])

    def _inverse_warps(self, free: bool, number: int) -> np.ndarray:
        observed, kept = self.observed, self.fold != number
        channels, channel = np.unique(observed.event_channel[kept], return_inverse=True)
        rest = replace(
            observed,
            event_time=observed.event_time[kept],
            event_index=observed.event_index[kept],
            event_channel=channel,
            channels=channels,
        )
        events, processes = unit_events(rest, None)[0], np.arange(observed.labels.size)
        for_chain = np.random.SeedSequence(self.seed, spawn_key=(2, number))
        with Workers(threads=1) as workers:
            setup = set_up(events, Request(2 * free, True, True), workers)
            draws = sample(setup, self.schedule, for_chain, workers).draws
        means = [draws.registered(_GRID, np.full(_GRID.size, i)).mean(axis=0) for i in processes]
        return np.array(means)


def _summarised(
    observed: Observed,
    kinds: list[str],
    fold: np.ndarray,
    gains: np.ndarray,
    registered: np.ndarray,
) -> xr.Dataset:
    from scipy.stats import t

    _, cell = np.unique(observed.event_index * (fold.max() + 1) + fold, return_inverse=True)
    cells, (start, end), scale = cell.max() + 1, observed.window, observed.scale

    def error(values: np.ndarray) -> float:
        # Two folds each predict the other, so their luck counts twice.
        residuals = np.bincount(cell, values - values.mean())
        return float(np.sqrt(2 * np.square(residuals).sum() * cells / (cells - 1)) / values.size)

    gain, errors = gains.mean(axis=1), np.array([error(each) for each in gains])
    behind = gains[gain.argmax()] - gains
    channels = observed.channels if observed.channels.size else np.array(["all"])
    sizes = np.bincount(observed.event_channel, minlength=channels.size)
    by_channel = [np.bincount(observed.event_channel, each, channels.size) for each in gains]
    nats = {"units": "nats per event"}
    return xr.Dataset(
        {
            "gain": ("ends", gain, {"long_name": "held-out gain", **nats}),
            "standard_error": ("ends", errors, {"long_name": "standard error", **nats}),
            "improves": ("ends", gain > t.ppf(0.975, cells - 1) * errors),
            "behind_best": ("ends", behind.mean(axis=1), {"long_name": "shortfall", **nats}),
            "behind_best_error": ("ends", [error(each) for each in behind], nats),
            "channel_gain": (
                ("ends", "channel"),
                by_channel / np.where(sizes, sizes, np.nan),
                nats,
            ),
            "registered": (
                ("ends", "event"),
                start + (end - start) * registered,
                scale.attrs("registered time"),
            ),
            "event_time": ("event", observed.event_time, scale.attrs("observed time")),
            "event_process": ("event", observed.labels[observed.event_index]),
            "event_channel": ("event", channels[observed.event_channel]),
        },
        {"ends": kinds, "channel": channels, "process": observed.labels},
        time_attributes(observed),
    )

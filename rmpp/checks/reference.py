"""How large SPI gets when no process runs early or late: a permutation test."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp._support.parallel import parallel_map, running_with
from rmpp.checks.shuffling import lull_for, spell_starts, trade
from rmpp.events.observed import Observed
from rmpp.fit.inputs import (
    pooled_events,
    to_unit,
)
from rmpp.models.bernstein.mixture import stacked
from rmpp.models.bernstein.prior import Prior, checked_prior
from rmpp.models.bernstein.run import Schedule, sample
from rmpp.transport.averaging import transport
from rmpp.transport.irregularity import irregularity

Shuffle = Callable[[np.random.Generator], np.ndarray]  # gives each event a new owner
_GRID = np.linspace(0, 1, 129)


def spi_reference(
    events: Any,
    *,
    shuffle: str = "events",
    gap: Any = None,
    replicates: int = 199,
    window: Any = None,
    prior: Prior | None = None,
    draws: int = 200,
    warmup: int = 100,
    seed: arguments.Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Compare each process's SPI with the scores that arise without phase variation.

    Each replicate shuffles the events among the processes, and fits them again.
    The real events get a fit of the same length, so the p-values are valid however short it is.

    Parameters
    ----------
    events, window, prior, seed, threads, progress
        As in `register`.
    shuffle : {"events", "spells"}
        Shuffle single events, or whole spells. Each process keeps its number of events. Choose
        spells when events come in runs, as hot days do, or chance runs will pass for warps.
    gap : float or duration, optional
        Successive events at most this far apart are in one spell. For days of the year the
        default is 1; other times have no default.
    replicates : int
        The smallest possible p-value is ``1 / (replicates + 1)``.
    draws, warmup : int
        The length of each fit's one chain. Longer chains give the test a little more power.
    executor : concurrent.futures.Executor, optional
        Runs the replicates in place of threads. The result is the same.

    Returns
    -------
    xarray.Dataset
        ``spi`` (process) is the posterior mean score, and ``reference`` (replicate, process) the
        same after each shuffle. ``p_value`` compares a process with its own reference scores,
        which suits one that was chosen beforehand. ``p_adjusted`` compares it with each
        replicate's largest score, which allows for having looked at all. ``p_overall`` compares
        the mean score, and asks whether there is any phase variation. The attribute ``groups``
        counts the events or spells, and ``lull`` is explained below.

    Notes
    -----
    A process's spells cannot overlap, and one is often followed closely by another. To keep both
    facts, random pairs of processes trade stretches of time that hold equally many events, cut
    only where neither has had an event for longer than ``lull``. That is eight gaps, or the usual
    spacing of a process's spells if it is less, but at least one gap. Dependence that outlasts the
    lull counts as phase variation; to allow for more, raise `gap`. Processes with only a few
    stretches have little to trade, and the test then has little power.

    Examples
    --------
    >>> early, late = np.linspace(1, 4, 20), np.linspace(6, 9, 20)
    >>> float(spi_reference([early, late], replicates=19, seed=1)["p_overall"])
    0.05
    """
    observed = pooled_events(events, window)
    seed = arguments.seed(seed)
    replicates = arguments.whole_number("replicates", replicates)
    arguments.result_size(8 * replicates * observed.labels.size, "Lower replicates.")
    schedule = Schedule(draws, 1, warmup, 1, "fast")
    arguments.result_size(10 * schedule.draws * observed.labels.size * _GRID.size, "Lower draws.")
    shuffled, about = _shuffle(observed, shuffle, gap, seed)
    task = partial(_scores, observed, shuffled, checked_prior(prior), schedule, seed)
    with running_with(threads, progress):
        scores = np.array(parallel_map(task, range(replicates + 1), "Shuffling", executor))
    spi = scores[0]
    reference = scores[1:]

    def p_value(null: np.ndarray, real: np.ndarray) -> np.ndarray:
        return (1 + (null >= real).sum(axis=0)) / (1 + replicates)

    largest = reference.max(axis=1, keepdims=True)
    variables = {
        "spi": ("process", spi, "score of peak irregularity"),
        "reference": (("replicate", "process"), reference, "score after a shuffle"),
        "p_value": ("process", p_value(reference, spi), "p-value of one process"),
        "p_adjusted": ("process", p_value(largest, spi), "p-value that allows for all processes"),
        "p_overall": ((), p_value(reference.mean(axis=1), spi.mean()), "p-value of the mean score"),
    }
    return xr.Dataset(
        {name: (dims, x, {"long_name": meaning}) for name, (dims, x, meaning) in variables.items()},
        {"process": observed.labels, "replicate": np.arange(replicates)},
        {"shuffle": shuffle, **about},
    )


def _shuffle(observed: Observed, shuffle: str, gap: Any, seed: int) -> tuple[Shuffle, dict]:
    """The way to shuffle, and the attributes that record it."""
    time = observed.event_time
    owner = observed.event_index
    arguments.one_of("shuffle", shuffle, ("events", "spells"))
    if shuffle == "events":
        if gap is not None:
            raise ValueError("gap defines spells, so pass shuffle='spells' with it.")
        return methodcaller("permutation", owner), {"groups": time.size, "seed": seed}
    if gap is None and observed.scale.kind != "calendar":
        raise ValueError("Give gap: the longest time between successive events of one spell.")
    gap = observed.scale.length(1 if gap is None else gap, "gap")
    starts = spell_starts(time, owner, gap)
    lull = lull_for(starts, observed.labels.size, gap)
    # Every replicate sets out from one shuffle of the real events. They and the real events are
    # then exchangeable, even if the trades are too few to forget where they began.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, 0)))
    about = {"groups": starts.size, "seed": seed, "lull": lull}
    return partial(trade, time, trade(time, owner, lull, rng), lull), about


def _scores(
    observed: Observed, shuffled: Shuffle, prior: Prior, schedule: Schedule, seed: int, number: int
) -> np.ndarray:
    """The posterior mean scores after shuffle number 1, 2, ...; number 0 moves nothing."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    owner = shuffled(rng) if number else observed.event_index
    x = to_unit(observed.event_time, observed.window)
    processes = [np.sort(x[owner == i]) for i in range(observed.labels.size)]
    draws, _ = sample(processes, prior, schedule, arguments.seed(rng))
    moved = transport(stacked(draws)[0], _GRID, x[:0], owner[:0])
    return irregularity(moved.warp, _GRID).mean(axis=0)

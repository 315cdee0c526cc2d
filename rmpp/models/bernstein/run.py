"""Several chains for every process, each process run for as long as it needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.models.bernstein.draws import Chain, Draws
from rmpp.models.bernstein.fast import FastChain
from rmpp.models.bernstein.prior import Prior, log_tilt_table
from rmpp.models.bernstein.staged import MANY_EVENTS, StagedChain
from rmpp.models.bernstein.thinning import further_thinning


@dataclass(frozen=True)
class Schedule:
    """How long the chains run. The fields are the arguments of `rmpp.register`."""

    draws: int
    chains: int
    warmup: int
    thin: int | None
    sampler: str

    def __post_init__(self) -> None:
        for name, least in [("draws", 1), ("chains", 1), ("warmup", 0), ("thin", 1)]:
            if name != "thin" or self.thin is not None:
                object.__setattr__(
                    self, name, checks.whole_number(name, getattr(self, name), least)
                )
        if self.sampler not in ("fast", "gibbs"):
            raise ValueError(f"sampler must be 'fast' or 'gibbs', not {self.sampler!r}.")


def sample(
    processes: Sequence[np.ndarray], prior: Prior, schedule: Schedule, seed: int, workers: Workers
) -> tuple[list[list[Draws]], np.ndarray]:
    """The draws of each process and chain, and each process's thinning.

    With automatic thinning, a process whose draws are too dependent runs on with more sweeps
    between them, and what it drew before becomes warm-up.
    """
    log_tilt_table(prior.base, prior.k_max)  # once, before the threads ask for it
    chains = [_start_chains(x, prior, schedule, seed, index) for index, x in enumerate(processes)]
    thin = np.full(len(processes), schedule.thin or 1)
    draws: list[list[Draws]] = [[] for _ in processes]
    warmup, unfinished, label = schedule.warmup, list(range(len(processes))), "Sampling"

    def run(task: tuple[int, Chain]) -> Draws:
        return task[1].sample(warmup, schedule.draws, int(thin[task[0]]))

    while unfinished:
        unfinished.sort(key=lambda index: -thin[index] * processes[index].size)  # longest first
        tasks = [(index, chain) for index in unfinished for chain in chains[index]]
        for index in unfinished:
            draws[index] = []
        for (index, _), result in zip(tasks, workers.map(run, tasks, label), strict=True):
            draws[index].append(result)
        if schedule.thin is not None:
            break
        wanted = further_thinning(processes, {index: draws[index] for index in unfinished}, thin)
        unfinished = list(wanted)
        thin[unfinished] = list(wanted.values())
        warmup, label = 0, "Sampling slow processes"
    return draws, thin


def _start_chains(
    x: np.ndarray, prior: Prior, schedule: Schedule, seed: int, index: int
) -> list[Chain]:
    """Chains that start far apart: each in its own part of the range of log k."""
    make: Callable[[np.ndarray, Prior, int, np.random.Generator], Chain]
    make = StagedChain if x.size > MANY_EVENTS else FastChain
    if schedule.sampler == "gibbs":
        from rmpp.models.bernstein.gibbs import GibbsChain

        make = GibbsChain
    chains: list[Chain] = []
    for chain in range(schedule.chains):
        stream = np.random.SeedSequence(seed, spawn_key=(index, chain))
        rng = np.random.Generator(np.random.SFC64(stream))  # a little faster than the default
        k = round(prior.k_max ** ((chain + rng.random()) / schedule.chains))
        chains.append(make(x, prior, k, rng))
    return chains

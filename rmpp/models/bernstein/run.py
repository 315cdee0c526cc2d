"""Several chains for every process, each process run for as long as it needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.models.bernstein.draws import Chain, Draws, joined, thinned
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
    between them.
    """
    log_tilt_table(prior.base, prior.k_max)  # once, before the threads ask for it
    chains = [_start_chains(x, prior, schedule, seed, index) for index, x in enumerate(processes)]
    thin = np.full(len(processes), schedule.thin or 1)
    draws: dict[int, list[Draws]] = {}
    warmup, label = schedule.warmup, "Sampling"

    def run(task: tuple[int, Chain, list[Draws]]) -> Draws:
        index, chain, kept = task
        missing = schedule.draws - sum(part.k.size for part in kept)
        return joined([*kept, chain.sample(warmup, missing, int(thin[index]))])

    tasks: list[tuple[int, Chain, list[Draws]]]
    tasks = [(index, chain, []) for index, own in enumerate(chains) for chain in own]
    while tasks:
        tasks.sort(key=lambda task: -thin[task[0]] * processes[task[0]].size)  # longest first
        latest: dict[int, list[Draws]] = {}
        for (index, *_), result in zip(tasks, workers.map(run, tasks, label), strict=True):
            latest.setdefault(index, []).append(result)
        draws.update(latest)
        tasks, warmup, label = [], 0, "Sampling slow processes"
        plans = further_thinning(processes, latest, thin) if schedule.thin is None else {}
        for index, plan in plans.items():
            step, thin[index] = plan.thin // thin[index], plan.thin
            for chain, drawn in zip(chains[index], draws.pop(index), strict=True):
                tasks.append((index, chain, [thinned(drawn, step)] if plan.keeps_draws else []))
    return [draws[index] for index in range(len(processes))], thin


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

"""Several chains for every process, each process run for as long as it needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rmpp._support import arguments
from rmpp._support.parallel import parallel_map
from rmpp.models.bernstein.draws import Draws, empty_draws, joined, thinned
from rmpp.models.bernstein.fast import FastChain
from rmpp.models.bernstein.gibbs import GibbsChain
from rmpp.models.bernstein.prior import Prior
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
        arguments.whole_number("draws", self.draws)
        arguments.whole_number("chains", self.chains)
        arguments.whole_number("warmup", self.warmup, least=0)
        if self.thin is not None:
            arguments.whole_number("thin", self.thin)
        arguments.one_of("sampler", self.sampler, ("fast", "gibbs"))


def sample(
    processes: Sequence[np.ndarray], prior: Prior, schedule: Schedule, seed: int
) -> tuple[list[list[Draws]], np.ndarray]:
    """The draws of each process and chain, and each process's thinning.

    With automatic thinning, a process whose draws are too dependent runs on with more sweeps
    between them.
    """
    every_chain = range(schedule.chains)
    none = empty_draws(0, 0)
    chains = [
        [_start_chain(x, prior, schedule, seed, i, c) for c in every_chain]
        for i, x in enumerate(processes)
    ]
    thin = np.full(len(processes), schedule.thin or 1)
    draws = [[none] * schedule.chains for _ in processes]
    going = list(range(len(processes)))
    warmup = schedule.warmup
    label = "Sampling"

    def run(task: tuple[int, int]) -> None:
        i, c = task
        missing = schedule.draws - draws[i][c].k.size
        draws[i][c] = joined([draws[i][c], chains[i][c].sample(warmup, missing, int(thin[i]))])

    while going:
        going.sort(key=lambda i: -thin[i] * processes[i].size)  # longest first
        parallel_map(run, product(going, every_chain), label)
        if schedule.thin is not None:
            break
        raised, keeps = further_thinning(processes, {i: draws[i] for i in going}, thin)
        going = np.flatnonzero(raised > thin).tolist()
        for i in going:
            step = raised[i] // thin[i]
            draws[i] = [thinned(old, step) if keeps[i] else none for old in draws[i]]
        thin = raised
        warmup = 0
        label = "Sampling slow processes"
    return draws, thin


def _start_chain(
    x: np.ndarray, prior: Prior, schedule: Schedule, seed: int, process: int, chain: int
) -> FastChain | GibbsChain:
    """Chains start far apart: each in its own part of the range of log k."""
    stream = np.random.SeedSequence(seed, spawn_key=(process, chain))
    rng = np.random.Generator(np.random.SFC64(stream))  # a little faster than the default
    k = round(prior.k_max ** ((chain + rng.random()) / schedule.chains))
    return (GibbsChain if schedule.sampler == "gibbs" else FastChain)(x, prior, k, rng)

"""Choosing among a process's modes during warm-up, by templates that have not seen it.

A template bends towards the events of a process wherever that process lies, and so holds it there.
"""

import numpy as np

from rmpp.models.joint.basis import steady
from rmpp.models.joint.mcmc.chain import Chain
from rmpp.models.joint.mcmc.sweep import JUMPS, PROCESSES, SMOOTHNESS, TEMPLATES, TIMES
from rmpp.models.joint.model import Model, State, precisions

PROCESS_MOVES = JUMPS | PROCESSES | TIMES
_HELD_OUT, _LOOKS = 0.15, 12  # the largest share of the processes at once; draws that are averaged


def reconsider(chain: Chain, processes: np.ndarray, candidates: np.ndarray) -> None:
    """Move each of these processes to one of its candidates, which are by process and mode."""
    everyone = np.arange(len(chain.model.events.counts))
    folds = -(-processes.size // max(int(_HELD_OUT * everyone.size), 1))
    for held in (
        np.array_split(chain.rng.permutation(processes), folds) if everyone.size > 1 else []
    ):
        others = _of(chain.model, chain.state, np.setdiff1d(everyone, held), chain.rng)
        others.run(_LOOKS // 2, TEMPLATES | SMOOTHNESS, 0.7)
        templates = others.keep(others.room_for(_LOOKS), 1, TEMPLATES, 0.3).template
        state = chain.state._replace(template=steady(templates.mean(axis=0)))
        chain.state.coefficients[held] = weighed(
            chain.model, state, held, candidates[held], chain.rng
        )
        chain.state.template[:] = others.state.template
        chain.state.log_smoothness[:] = others.state.log_smoothness
        chain.run(_LOOKS // 2, TEMPLATES)


def from_the_prior(model: Model, state: State, count: int, rng: np.random.Generator) -> np.ndarray:
    """Candidates for every process: where it is, and so many warps from its prior with no gain."""
    processes, size = len(model.events.counts), model.basis.warp_size
    sd = steady(precisions(model.basis, state.log_scale)[0, :size] ** -0.5)
    candidates = np.zeros((processes, 1 + count, model.basis.size))
    candidates[:, 0] = state.coefficients[:processes]
    candidates[:, 1:, :size] = rng.normal(0, sd, (processes, count, size))
    return candidates


def weighed(
    model: Model,
    state: State,
    processes: np.ndarray,
    candidates: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Run briefly from every candidate, and draw one for each process by its Laplace evidence."""
    count, modes, size = candidates.shape
    chain = _of(model._replace(anchor=0.0), state, processes.repeat(modes), rng)
    own, precision = (
        chain.state.coefficients[: count * modes],
        precisions(model.basis, state.log_scale)[0],
    )
    own[:] = candidates.reshape(-1, size)
    chain.settle(20, PROCESS_MOVES)
    log_weight = -np.linalg.slogdet(chain.information + np.diag(precision))[1] / 2
    for _ in range(_LOOKS):
        chain.run(1, PROCESS_MOVES, 0.2)
        log_weight += (chain.sampler.work.value - np.square(own) @ precision / 2) / _LOOKS
    chosen = (log_weight + rng.gumbel(size=log_weight.size)).reshape(count, modes).argmax(axis=1)
    return own.reshape(candidates.shape)[np.arange(count), chosen]


def _of(model: Model, state: State, processes: np.ndarray, rng: np.random.Generator) -> Chain:
    """A chain on these processes alone, which may repeat."""
    events = model.events.of(processes)
    rows = np.append(processes, np.arange(len(model.events.counts), len(state.coefficients)))
    state = state._replace(time=events.time, coefficients=state.coefficients[rows])
    return Chain(model._replace(events=events), state, rng)

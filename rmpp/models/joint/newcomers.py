"""Warps of unseen processes, under each draw of the templates and of the warps' prior."""

import numpy as np

from rmpp._support.workers import Workers
from rmpp.models.joint import prior
from rmpp.models.joint.chain import STILL, generators
from rmpp.models.joint.draws import Draws
from rmpp.models.joint.events import Events
from rmpp.models.joint.seating import seats, settle_warps
from rmpp.models.joint.space import steady
from rmpp.models.joint.state import State

_SWEEPS_PER_DRAW = 3


def place_newcomers(
    events: Events,
    fitted: Draws,
    chains: int,
    weight: float,
    streams: np.random.SeedSequence,
    workers: Workers,
) -> Draws:
    """The fitted draws with the new processes' warps. Nothing flows back to the templates."""
    if not events.covariate.size:
        fitted = _without_effects(fitted)
    space, processes = fitted.space, len(events.counts)
    plan = STILL._replace(warps=True, comb=bool(space.free))

    def follow(task: tuple[np.ndarray, np.random.Generator]) -> np.ndarray:
        rows, rng = task
        warp = np.concatenate([np.zeros((processes, fitted.warp.shape[2])), fitted.effect[rows[0]]])
        textures = np.zeros((fitted.template.shape[1], 2))
        state = State(events.time, warp, fitted.spread[rows[0]], fitted.template[rows[0]], textures)
        warp[:processes] = seats(events, space, state, weight, 0.0, rng)
        chain = settle_warps(events, space, state, weight, rng)
        for gain in (0.25, 0.08):
            chain.tune(40, plan._replace(gain=gain))
        out = np.empty((rows.size, *warp[:processes].shape))
        for number, row in enumerate(rows):
            chain.state.template[:], chain.state.spread[:] = (
                fitted.template[row],
                fitted.spread[row],
            )
            chain.state.warp[processes:] = fitted.effect[row]
            chain.run(_SWEEPS_PER_DRAW, plan)
            out[number] = chain.state.warp[:processes]
        return out

    tasks = zip(
        np.split(np.arange(len(fitted.warp)), chains), generators(streams, chains), strict=True
    )
    return fitted._replace(warp=np.concatenate(workers.map(follow, tasks, "Sampling")))


def _without_effects(fitted: Draws) -> Draws:
    """Where the covariates are unknown, what they explain becomes part of the warps' spread."""
    free, spread = fitted.space.free, fitted.spread[:, : prior.EFFECT].copy()
    squares = np.square(fitted.effect).sum(axis=1)
    frequency = np.pi * np.arange(1, len(fitted.space.cosines) + 1)
    explained = {prior.BEND: (squares[:, free:] / (2 * frequency**2)).sum(axis=1)}
    explained |= {prior.SHIFT + j: squares[:, j] for j in range(free)}
    for which, variance in explained.items():
        spread[:, which] = steady(np.log(np.exp(2 * spread[:, which]) + variance) / 2)
    return fitted._replace(effect=fitted.effect[:, :0], spread=spread)

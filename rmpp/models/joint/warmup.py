"""Chains that are tuned in turns, between which they compare how far their warps range."""

from functools import partial

import numpy as np

from rmpp._support.workers import Workers
from rmpp.models.joint.chain import Chain, Plan, new_kept
from rmpp.models.joint.events import Events
from rmpp.models.joint.hamilton import DURATION
from rmpp.models.joint.pilot import Settled, reseated, started
from rmpp.models.joint.prior import spreads_for

# Each turn's share of the sweeps, its gain, and whether it first fits the mass matrices again.
_TURNS = (0.1, 0.25, True), (0.2, 0.1, True), (0.2, 0.07, False), (0.2, 0.03, False)
_COMPARED, _LONGEST_TRIP = 30, 4
_SCOUT_EVERY, _PLAUSIBLE = 4, 10.0  # nats


def warmed(
    events: Events,
    settled: Settled,
    sweeps: int,
    plan: Plan,
    rngs: list[np.random.Generator],
    workers: Workers,
) -> list[Chain]:
    def start(number: int) -> Chain:
        # A scout puts each process in its rival mode, if one is plausible, so that none is hidden.
        is_scout = settled.space.free and number % _SCOUT_EVERY == _SCOUT_EVERY - 1
        own = reseated(events, settled, -_PLAUSIBLE, rngs[number]) if is_scout else settled
        return started(events, own, rngs[number], spreads_for(settled.dispersion))

    def turn(length: int, gain: float, retune: bool, chain: Chain) -> np.ndarray:
        if retune:
            chain.tune(length, plan._replace(gain=gain))
            chain.find_ridges()
        kept = new_kept(chain.state, min(length, _COMPARED))
        chain.keep(kept, max(1, length // _COMPARED), plan._replace(gain=gain))
        return kept.warp - kept.warp.mean(axis=0)

    chains = workers.map(start, range(len(rngs)), "Warming up")
    for number, (share, gain, retune) in enumerate(_TURNS, start=1):
        task = partial(turn, max(1, round(share * sweeps)), gain, retune)
        deviations = np.concatenate(workers.map(task, chains, "Warming up"))
        for chain in chains if number < len(_TURNS) else []:
            _lengthen_trips(chain, deviations)
    return chains


def _lengthen_trips(chain: Chain, deviations: np.ndarray) -> None:
    """Give a longer trip to each warp that ranges further than its mass matrix expects.

    That happens where tight bursts of events confine it to a thin and curved ridge.
    """
    processes = len(chain.events.counts)
    low = slice(chain.space.free + 6)  # the later terms swell and shrink with their prior
    expected, sd = np.linalg.inv(chain.information())[:, low, low], chain.precision()[low] ** -0.5
    whitened = deviations[:, :processes, low].transpose(1, 0, 2) / sd
    whitened = whitened @ np.linalg.cholesky(np.linalg.inv(expected))
    widest = np.linalg.eigvalsh(whitened.transpose(0, 2, 1) @ whitened / len(deviations))[:, -1]
    by_chance = (1 + np.sqrt(sd.size / len(deviations))) ** 2
    growth = np.sqrt(np.clip(widest / by_chance, 1, _LONGEST_TRIP**2)).round(1)
    chain.warps.tuning.duration[:processes] = DURATION * growth

"""Several chains from the pilot's state, run for as long as the warps need."""

import threading
from dataclasses import dataclass

import numpy as np

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.models.joint.agreement import Agreement, agreement
from rmpp.models.joint.chain import Chain, Kept, Plan, generators, new_kept
from rmpp.models.joint.draws import Draws, Maps
from rmpp.models.joint.events import Events
from rmpp.models.joint.pilot import Settled
from rmpp.models.joint.warmup import warmed

_PIECES = 10  # of each chain's run, so that the progress bar moves
_VALUES_PER_TASK = 2**20
_MOST_THIN, _SLOW_SWEEP, _MOST_WORK = 64, 3e5, 3e9  # see Chain.work


@dataclass(frozen=True)
class Schedule:
    """How long the chains run. The fields are the arguments of `rmpp.register_joint`."""

    draws: int
    chains: int
    warmup: int
    thin: int | None

    def __post_init__(self) -> None:
        for name, least in [("draws", 1), ("chains", 1), ("warmup", 0), ("thin", 1)]:
            if name != "thin" or self.thin is not None:
                value = checks.whole_number(name, getattr(self, name), least)
                object.__setattr__(self, name, value)


def sample(
    events: Events,
    settled: Settled,
    schedule: Schedule,
    streams: np.random.SeedSequence,
    workers: Workers,
) -> tuple[Draws, int, Agreement]:
    """The draws, the sweeps between them, and how well the chains agree.

    With automatic thinning, chains that disagree run as long again, and keep every other draw.
    """
    plan = Plan(comb=bool(settled.space.free))
    rngs = generators(streams, schedule.chains)
    chains = warmed(events, settled, schedule.warmup, plan, rngs, workers)
    state, first = settled.state, 0
    thin = schedule.thin or (2 if chains[0].work < _SLOW_SWEEP else 1)
    kept = new_kept(state, schedule.chains, schedule.draws)
    while True:
        _keep(chains, plan, thin, range(first, schedule.draws), kept, workers)
        draws = _centred(settled, len(events.counts), kept, workers)
        found = agreement(draws, schedule.chains, workers)
        work = thin * schedule.draws * sum(chain.work for chain in chains)
        if schedule.thin or thin >= _MOST_THIN or not _goes_on(found, len(draws.warp), work):
            return draws, thin, found
        thin, first = 2 * thin, schedule.draws // 2
        for array in kept:
            array[:, :first] = array[:, schedule.draws - 2 * first + 1 :: 2]


def _goes_on(found: Agreement, size: int, work: float) -> bool:
    """Whether the chains disagree, and running on within the budget could mend that."""
    if found.split.any() or 2 * work > _MOST_WORK:
        return False
    # With 2,000 draws, R-hat may be 1.009 and ESS must be 440.
    shortfall = 0.22 * size / found.ess.min()
    return (shortfall > 1 or found.r_hat.max() > 1 + 18 / size) and shortfall * work < _MOST_WORK


def _keep(
    chains: list[Chain],
    plan: Plan,
    thin: int,
    draws: range,
    kept: Kept,
    workers: Workers,
) -> None:
    pieces = [iter(np.array_split(draws, _PIECES)) for _ in chains]
    locks = [threading.Lock() for _ in chains]

    def advance(number: int) -> None:
        with locks[number]:  # whichever thread comes first takes the chain's next piece
            if (piece := next(pieces[number])).size:
                rows = number, slice(piece[0], piece[-1] + 1)
                chains[number].keep(Kept(*(array[rows] for array in kept)), thin, plan)

    workers.map(advance, list(range(len(chains))) * _PIECES, "Sampling")


def _centred(settled: Settled, processes: int, kept: Kept, workers: Workers) -> Draws:
    both, spread, template, _ = (array.reshape(-1, *array.shape[2:]) for array in kept)
    warp, space = both[:, :processes], settled.space
    parts = np.array_split(warp, min(len(warp), 1 + 20 * warp.size // _VALUES_PER_TASK))
    means = workers.map(lambda part: Maps.of(space, part).mean(), parts, "Centring")
    centre = (np.concatenate(halves)[:, 0] for halves in zip(*means, strict=True))
    return Draws(space, warp, both[:, processes:], spread, template, *centre)

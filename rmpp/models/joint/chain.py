"""One chain: sweeps of every move, and the warm-up that tunes them."""

from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled, inlined
from rmpp._support.workers import checkpoint
from rmpp.models.joint import prior
from rmpp.models.joint.events import Events
from rmpp.models.joint.hamilton import DURATION, Tuning, new_trip
from rmpp.models.joint.information import Seen, look_at_templates, look_at_warps
from rmpp.models.joint.ridge_moves import Room, new_room, slide, tries
from rmpp.models.joint.ridges import Ridges, find_ridges, no_ridges
from rmpp.models.joint.space import Space, copy
from rmpp.models.joint.state import State, new_cells, new_sums, new_tables
from rmpp.models.joint.template import tabulate
from rmpp.models.joint.template_moves import Templates, reshape, sum_events
from rmpp.models.joint.warp_moves import Warps, carry_spread, comb, glide, update_spread

_WORK_PER_CALL = 4e6  # some hundredths of a second, so that Ctrl-C is heard
_COMB_EVERY, _LOOKS = 8, 12


class Plan(NamedTuple):
    """Which moves a sweep makes."""

    warps: bool = True
    templates: bool = True
    spreads: bool = True  # the covariates' effects, and every hyperparameter
    comb: bool = False
    gain: float = 0.0  # how fast the proposals' sizes adapt


STILL = Plan(warps=False, templates=False, spreads=False)


class Kept(NamedTuple):
    """Parts of the state, by draw."""

    warp: np.ndarray
    spread: np.ndarray
    template: np.ndarray
    texture: np.ndarray


def new_kept(state: State, *draws: int) -> Kept:
    return Kept(*(np.empty((*draws, *getattr(state, name).shape)) for name in Kept._fields))


def generators(streams: np.random.SeedSequence, count: int) -> list[np.random.Generator]:
    return [np.random.Generator(np.random.SFC64(stream)) for stream in streams.spawn(count)]


class Chain:
    def __init__(
        self,
        events: Events,
        space: Space,
        state: State,
        weight: float,
        rng: np.random.Generator,
        anchored: bool = True,
        spreads: np.ndarray = prior.SPREADS,
    ) -> None:
        self.events, self.space, self.state, self.rng = events, space, state, rng
        (processes, channels), (blocks, size) = events.counts.shape, state.warp.shape
        knots, tables, cells = space.pieces + 3, new_tables(space, channels), new_cells(space)
        common = events, space, tables, state
        self.warps = Warps(
            *common,
            tuning=_untuned(blocks, size, size, state.spread.size),
            weight=float(weight),
            anchor=anchored * prior.anchor(processes),
            hyperprior=spreads,
            cells=cells,
            trip=new_trip(size, size),
            likelihood=np.zeros(processes),
            proposed=np.zeros(processes),
            proposal=np.zeros((blocks, size)),
            total=np.zeros(size),
            precision=np.zeros((2, size)),
            centre=np.zeros(size),
        )
        self.templates = Templates(
            *common,
            tuning=_untuned(channels, knots, 4, 2 * channels),
            weight=float(weight),
            hyperprior=prior.TEXTURES,
            cells=cells,
            trip=new_trip(knots, 4),
            sums=new_sums(space, processes, channels),
            counts=events.counts if space.truncated else events.counts.sum(axis=0, keepdims=True),
            gauge=np.zeros((channels, knots)),
            level=np.zeros(channels),
            likelihood=np.zeros(channels),
        )
        self.warps.tuning.log_jump[1] += state.spread / 2 - 0.5  # these walk on square roots
        self.ridges = no_ridges(space, processes)
        self.sweeps, self._lift = 0, np.zeros((2, space.cosines.shape[1], size))
        self._nothing_kept = self.lately = new_kept(state, 0)
        self._nothing_seen = (Seen(*(np.zeros((0,) * ndim) for ndim in (3, 2, 2, 1))),) * 2

    @property
    def work(self) -> float:
        """Roughly the cost of a sweep, counted in events whose likelihood is evaluated."""
        processes, tuning = len(self.events.counts), self.warps.tuning
        sizes = np.diff(self.events.first) + 60 + self.space.cosines.size / 12
        leaps = np.minimum(1.5 * tuning.duration / np.exp(tuning.log_step), 100)[:processes]
        return float((leaps + 6 + 2 * self.ridges.features) @ sizes + 30 * self.state.template.size)

    def run(self, sweeps: int, plan: Plan) -> None:
        self._advance(plan, sweeps, sweeps + 1, self._nothing_kept, self._nothing_seen)

    def keep(self, kept: Kept, thin: int, plan: Plan) -> None:
        """Fill `kept` with draws that are `thin` sweeps apart."""
        self._advance(plan, thin * len(kept.warp), thin, kept, self._nothing_seen)

    def look(self, sweeps: int, plan: Plan) -> tuple[Seen, Seen]:
        """Run, and return the averages of what was seen of the warps and of the templates."""
        seen = _nothing_seen(self.warps.tuning), _nothing_seen(self.templates.tuning)
        every = -(-sweeps // _LOOKS)
        self.lately = new_kept(self.state, sweeps // every)
        self._advance(plan, sweeps, every, self.lately, seen)
        of_warps, of_templates = (Seen(*(x / (sweeps // every) for x in side)) for side in seen)
        return of_warps, of_templates

    def tune(self, sweeps: int, plan: Plan) -> np.ndarray:
        """Run, and fit the mass matrices to what was seen. Return each process's likelihood."""
        of_warps, of_templates = self.look(sweeps, plan)
        self._tune_warps(of_warps)
        self._tune_templates(of_templates)
        return of_warps.likelihood[: len(self.events.counts)]

    def find_ridges(self) -> None:
        """From now on, slide each warp that has a ridge along it."""
        w, sd = self.warps, self.precision() ** -0.5
        self.ridges = find_ridges(self.events, self.space, self.state, w.tables.cubic, w.weight, sd)

    def precision(self) -> np.ndarray:
        """The prior precision of a warp's coefficients, at the latest tuning."""
        return prior.precision_at(self.space, self.lately.spread.mean(axis=0))

    def information(self) -> np.ndarray:
        """Each warp's posterior precision, in units of the prior's standard deviations."""
        band, sd = self.warps.tuning.fisher[: len(self.events.counts)], self.precision() ** -0.5
        j = np.arange(sd.size)
        dense = band[:, np.maximum.outer(j, j), np.abs(np.subtract.outer(j, j))]
        return dense * np.outer(sd, sd) + np.eye(sd.size)

    def _advance(
        self, plan: Plan, sweeps: int, every: int, kept: Kept, seen: tuple[Seen, Seen]
    ) -> None:
        at_once = max(1, int(_WORK_PER_CALL / self.work))
        moves = self.warps, self.templates, self.ridges, new_room(self.ridges)
        for done in range(0, sweeps, at_once):
            checkpoint()
            span = done, min(done + at_once, sweeps), every, self.sweeps
            _sweep(*moves, plan, span, kept, seen, self._lift, self.rng)
        self.sweeps += sweeps

    def _tune_warps(self, seen: Seen) -> None:
        tuning, z = self.warps.tuning, self.events.covariate
        for k in range(z.shape[1]):
            seen.fisher[len(z) + k] = (z[:, k, None, None] ** 2 * seen.fisher[: len(z)]).sum(axis=0)
        tuning.fisher[:] = seen.fisher
        tuning.pull[:] = _times(seen.fisher, seen.position) + seen.gradient

    def _tune_templates(self, seen: Seen) -> None:
        t = self.templates
        seen.fisher[..., 0] += 1 / seen.fisher.shape[1]  # even a silent channel needs a level
        expected = _times(seen.fisher, np.ones_like(seen.position))
        total = expected.sum(axis=1, keepdims=True)
        level = (expected * seen.position).sum(axis=1, keepdims=True) / total
        self.state.template[:] -= level
        t.gauge[:], t.level[:] = expected / np.sqrt(total), (seen.position - level).mean(axis=1)
        t.tuning.fisher[:] = seen.fisher
        t.tuning.pull[:] = _times(seen.fisher, seen.position - level) + seen.gradient


def _untuned(blocks: int, size: int, width: int, hyperparameters: int) -> Tuning:
    steps, jumps = np.full(blocks, -1.5), np.full((2, hyperparameters), -1.0)
    return Tuning(
        np.zeros((blocks, size, width)),
        np.zeros((blocks, size)),
        steps,
        np.full(blocks, DURATION),
        jumps,
    )


def _nothing_seen(tuning: Tuning) -> Seen:
    return Seen(*map(np.zeros_like, (tuning.fisher, tuning.pull, tuning.pull, tuning.log_step)))


def _times(band: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Symmetric banded matrices times vectors."""
    out = band[..., 0] * x
    for d in range(1, band.shape[-1]):
        out[:, d:] += band[:, d:, d] * x[:, :-d]
        out[:, :-d] += band[:, d:, d] * x[:, d:]
    return out


@inlined
def _hyperparameter(slot: int, turn: int, free: int, covariates: int) -> int:
    """Which to carry, if any. Sizes that may be nil come every sweep, and the others in turn."""
    if slot == 1:
        return prior.CORNER + turn % (3 if free else 2)
    if slot == 2:
        return prior.STRETCH if free else -1
    if slot == 3:
        return prior.EFFECT + turn % covariates if covariates else -1
    return prior.BEND


@compiled
def _sweep(
    w: Warps,
    t: Templates,
    ridges: Ridges,
    room: Room,
    plan: Plan,
    span: tuple[int, int, int, int],
    kept: Kept,
    seen: tuple[Seen, Seen],
    lift: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Make some sweeps of a run. Every so often, keep the state or look at it, if there is room."""
    first, last, every, earlier = span
    state = w.state
    for c in range(len(state.template)):
        tabulate(state.template[c], t.tables, c)
    for sweep in range(first, last):
        turn = earlier + sweep
        if plan.comb and turn % _COMB_EVERY == 0:
            comb(w, rng)
        if plan.warps:
            glide(w, plan.spreads, plan.gain, rng)
            for i in range(len(ridges.features)):
                for _ in range(tries(ridges, i)):
                    slide(w, ridges, room, i, plan.gain, rng)
        if plan.spreads:
            for slot in range(4):
                which = _hyperparameter(slot, turn, w.space.free, state.spread.size - prior.EFFECT)
                if which >= 0:
                    carry_spread(w, which, 2 * plan.gain, rng)
            update_spread(w, plan.gain, rng)
        sum_events(t, rng)
        if plan.templates:
            reshape(t, turn // 2 % 2 if plan.spreads and turn % 2 else -1, plan.gain, rng)
        if (sweep + 1) % every:
            continue
        if len(seen[0].fisher):
            look_at_warps(w, seen[0], sweep // every, lift)
            look_at_templates(t, seen[1])
        if len(kept.warp):
            copy(state.spread, kept.spread[sweep // every])
            for block in range(len(state.warp)):
                copy(state.warp[block], kept.warp[sweep // every, block])
            for c in range(len(state.template)):
                copy(state.template[c], kept.template[sweep // every, c])
                copy(state.texture[c], kept.texture[sweep // every, c])

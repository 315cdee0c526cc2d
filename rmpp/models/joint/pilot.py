"""A first run, which picks a start and finds the resolution and dispersion that the data ask."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.workers import Workers
from rmpp.models.joint import prior, resolution, spells
from rmpp.models.joint.chain import STILL, Chain, Plan, generators
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.events import Events
from rmpp.models.joint.seating import seats
from rmpp.models.joint.space import Space
from rmpp.models.joint.start import starts
from rmpp.models.joint.state import State

_MOST_STAGES, _FOLDS = 14, 5
# A long spell pulls its own warp hardest, so at the bare dispersion bands miss too often.
_CAUTION = 1.2
_MARGIN = 2.0  # nats
_STIFF_CORNER = 1.5
# Approached from below, the dispersion can stall where the warps have taken up the spells.
_FIRST_DISPERSION = 4.0


class Settled(NamedTuple):
    space: Space
    state: State
    dispersion: float


def settle(
    events: Events,
    free: bool,
    dispersion: float | None,
    streams: np.random.SeedSequence,
    workers: Workers,
) -> Settled:
    """Race the starts at a low resolution, and refine the winner until nothing changes."""
    # With free ends the starts differ in their shifts, so they are compared before those jump.
    plan, assumed = Plan(comb=not free), dispersion or 1.0

    def race(entry: tuple[tuple[Space, State], np.random.Generator]) -> tuple[float, Settled]:
        (space, state), rng = entry
        chain = started(events, Settled(space, state, assumed), rng)
        _stage(chain, plan)
        chain = started(events, Settled(*resolution.refined(chain, True, False), assumed), rng)
        _stage(chain, plan)
        evidence = _stage(chain, plan) - np.linalg.slogdet(chain.information())[1].sum() / 2
        return evidence, Settled(chain.space, chain.state, assumed)

    def refine(rng: np.random.Generator) -> Settled:
        coarse = best if free else reseated(events, best, _MARGIN, rng)
        if dispersion is not None:
            return _grow(events, coarse, dispersion, plan, rng)
        guess = _FIRST_DISPERSION if _has_spells(events, coarse, rng) else 1.0
        found = _grow(events, coarse._replace(dispersion=guess), None, plan, rng)
        return found._replace(dispersion=round(1 + _CAUTION * (found.dispersion - 1), 2))

    entries = workers.map(lambda free: starts(events, free), [free], "Starting")[0]
    *rngs, last = generators(streams, len(entries) + 1)
    (first, best), *others = workers.map(race, zip(entries, rngs, strict=True), "Starting")
    evidence, rival = max(others, key=lambda entry: entry[0], default=(first, best))
    # The first start is the soundest, and so short a race is uncertain by about this much.
    if evidence > first + free * math.sqrt(best.state.warp.size + best.state.template.size):
        best = rival
    return workers.map(refine, [last], "Refining")[0]


def started(
    events: Events, settled: Settled, rng: np.random.Generator, spreads: np.ndarray = prior.SPREADS
) -> Chain:
    """A chain that has found its feet, with the hyperparameters not yet moved."""
    chain = Chain(
        events, settled.space, settled.state.copied(), 1 / settled.dispersion, rng, spreads=spreads
    )
    chain.tune(1, STILL)
    for _ in range(2):
        chain.tune(4, Plan(spreads=False, gain=0.8))
    return chain


def reseated(events: Events, settled: Settled, margin: float, rng: np.random.Generator) -> Settled:
    """Move each process to another mode if that beats its own by `margin` nats.

    The judges are templates that have forgotten it. Those that hold its events favour wherever
    they happen to be.
    """
    processes, state = len(events.counts), settled.state.copied()
    effects, weight = np.arange(processes, len(state.warp)), 1 / settled.dispersion
    order = rng.permutation(processes)
    if settled.space.free:
        # Processes that strayed together would vouch for each other, so they leave together.
        maps = Maps.of(settled.space, state.warp[np.newaxis])
        order = (
            maps.places(np.zeros(processes), np.arange(processes))[0][0]
            .round(6)
            .argsort(kind="stable")
        )
    for fold in np.array_split(order, min(_FOLDS, processes)):
        others = np.setdiff1d(np.arange(processes), fold)
        rest = events.of(others)
        without = state._replace(
            time=rest.time, warp=settled.state.warp[np.append(others, effects)]
        )
        chain = Chain(rest, settled.space, without.copied(), weight, rng)
        chain.tune(1, STILL)
        for sweeps, gain in (4, 0.8), (12, 0.3):
            chain.tune(sweeps, STILL._replace(templates=True, gain=gain))
        template = chain.lately.template.mean(axis=0)
        theirs = state._replace(warp=state.warp[np.append(fold, effects)], template=template)
        state.warp[fold] = seats(events.of(fold), settled.space, theirs, weight, margin, rng)
    return settled._replace(state=state)


def _stage(chain: Chain, plan: Plan) -> float:
    chain.tune(12, plan._replace(gain=0.3))
    return float(chain.tune(24, plan._replace(gain=0.2)).sum())


def _has_spells(events: Events, settled: Settled, rng: np.random.Generator) -> bool:
    """Judged under stiff warps. Supple ones would take spells for their own detail."""
    stiff, state = prior.SPREADS.copy(), settled.state.copied()
    stiff[prior.CORNER, 3] = state.spread[prior.CORNER] = math.log(_STIFF_CORNER)
    stiff[prior.DECAY, 2] = state.spread[prior.DECAY] = stiff[prior.DECAY, 0]
    chain = started(events, settled._replace(state=state), rng, stiff)
    _stage(chain, Plan())
    return spells.dispersion(chain) > 1


def _grow(
    events: Events, settled: Settled, fixed: float | None, plan: Plan, rng: np.random.Generator
) -> Settled:
    chain, before = started(events, settled, rng), -math.inf
    for _ in range(_MOST_STAGES):
        likelihood = _stage(chain, plan)
        old = settled.dispersion
        # By steps, since one unlucky measure would let the warps take up the spells for good.
        new = fixed or round(min(max(spells.dispersion(chain), old / 1.6), 2.5 * old), 2)
        # Spells would pass for detail, so they are allowed for before the resolution is judged.
        sharper = resolution.templates_need_knots(chain, trusted=new < 1.25 * old)
        finer = new < 1.25 * old and resolution.warps_need_terms(chain)
        unchanged = not (sharper or finer) and (
            new == old or (new > 1 and abs(math.log(new / old)) < 0.12)
        )
        settled = Settled(*resolution.refined(chain, sharper, finer), old if unchanged else new)
        if not unchanged:
            chain, before = started(events, settled, rng), -math.inf
        elif likelihood < before + 5 + 1e-3 * events.low.size:
            break
        else:
            before = likelihood
    return settled

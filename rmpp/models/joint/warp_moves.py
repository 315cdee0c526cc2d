"""Moves of the warps, of the covariates' effects and of their spread, with the templates fixed."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint import hamilton, prior
from rmpp.models.joint.events import Events
from rmpp.models.joint.hamilton import Trip, Tuning
from rmpp.models.joint.prior import EFFECT, SHIFT
from rmpp.models.joint.space import Space, copy, fill
from rmpp.models.joint.state import Cells, State, Tables
from rmpp.models.joint.warp import log_likelihood

_TEETH, _COMB_REACH = 40, 4.0  # the reach is in the prior's standard deviations


class Warps(NamedTuple):
    """All that these moves read and write."""

    events: Events
    space: Space
    tables: Tables
    state: State
    tuning: Tuning
    weight: float  # the power of the likelihood
    anchor: float
    hyperprior: np.ndarray
    cells: Cells
    trip: Trip
    likelihood: np.ndarray  # by process, at the state
    proposed: np.ndarray  # the same at a proposal
    proposal: np.ndarray  # like state.warp
    total: np.ndarray  # of the processes' coefficients
    precision: np.ndarray  # the prior's, and a second row for a proposal or a conditional prior
    centre: np.ndarray


@inlined
def glide(w: Warps, effects: bool, gain: float, rng: np.random.Generator) -> None:
    """A Hamiltonian move of each effect, which takes the warps along, and then of each warp."""
    coefficients, trip, cells, z = w.state.warp, w.trip, w.cells, w.events.covariate
    processes, precision = len(z), w.precision[1]
    _prepare(w)
    for block in range((len(coefficients) if effects else processes) - 1, -1, -1):
        here, k = coefficients[block], block - processes
        first, last = (block, block + 1) if k < 0 else (0, processes)
        conditional_prior(w, block)
        hamilton.load(w.tuning, block, trip)
        for j in range(here.size):
            trip.factor[j, 0] += precision[j]
            trip.position[j] = here[j]
        leaps, step, log_ratio = hamilton.launch(w.tuning, block, trip, rng)
        before = likelihood = 0.0
        for stop in range(leaps + 1):
            likelihood = log_prior = 0.0
            for j in range(here.size):
                trip.gradient[j] = precision[j] * (w.centre[j] - trip.position[j])
                log_prior += 0.5 * trip.gradient[j] * (trip.position[j] - w.centre[j])
            for i in range(first, last):
                lever = 1.0 if k < 0 else z[i, k]
                for j in range(here.size):
                    moved = coefficients[i, j] + lever * (trip.position[j] - here[j])
                    cells.coefficients[j] = w.proposal[i, j] = moved
                likelihood += likelihood_of(w, i, -1 if 0 < stop < leaps else 0)
                for j in range(here.size):
                    trip.gradient[j] += lever * w.weight * cells.gradient[j]
            if stop == 0:
                before, log_ratio = likelihood, log_ratio - likelihood - log_prior
            kinetic = hamilton.leap(trip, stop, leaps, step)
            if stop == leaps or not likelihood > -math.inf:
                log_ratio += likelihood + log_prior - kinetic
                break
        if hamilton.decide(log_ratio, w.tuning.log_step, block, hamilton.LEAPS_ACCEPTED, gain, rng):
            before = likelihood
            for i in range(first, last):
                for j in range(here.size):
                    w.total[j] += w.proposal[i, j] - coefficients[i, j]
                    coefficients[i, j] = w.proposal[i, j]
            copy(trip.position, here)
        if k < 0:
            w.likelihood[block] = before


@inlined
def comb(w: Warps, rng: np.random.Generator) -> None:
    """Draw each warp's first coefficient from a lattice through it, and so cross between modes."""
    _prepare(w)
    for i in range(len(w.likelihood)):
        here = w.state.warp[i]
        conditional_prior(w, i)
        sd = 1 / math.sqrt(w.precision[1, 0])
        spacing, reach = 2 * _COMB_REACH / _TEETH, _COMB_REACH
        start = (here[0] - w.centre[0]) / sd
        if not abs(start) < reach:
            continue
        best, chosen = -math.inf, here[0]
        copy(here, w.cells.coefficients)
        for tooth in range(_TEETH):
            z = (start + reach) % spacing - reach + tooth * spacing
            w.cells.coefficients[0] = w.centre[0] + sd * z
            score = likelihood_of(w, i, 1) - z * z / 2 - math.log(-math.log(rng.random()))
            if score > best:
                best, chosen = score, w.cells.coefficients[0]
        w.total[0] += chosen - here[0]
        here[0] = chosen


@inlined
def carry_spread(w: Warps, which: int, gain: float, rng: np.random.Generator) -> None:
    """Propose one hyperparameter, and carry every warp along. It must follow `glide`."""
    spread, coefficients, trip = w.state.spread, w.state.warp, w.trip
    processes, jump = len(w.likelihood), w.tuning.log_jump[1]
    # A walk on the square root crosses quickly from a size that the data show to one that is nil.
    old, root = spread[which], math.exp(spread[which] / 2)
    change = 2 * math.log(abs(1 + math.exp(jump[which]) * rng.standard_normal() / root))
    log_ratio = -change / 2 - prior.log_hyperprior(w.hyperprior, spread)
    prior.warp_precision(w.space, spread, w.precision[0])
    spread[which] += change
    prior.warp_precision(w.space, spread, w.precision[1])
    log_ratio += prior.log_hyperprior(w.hyperprior, spread)
    for block in range(processes, len(coefficients)):
        growth = math.exp(change) if block - processes == which - EFFECT else 1.0
        for j in range(w.total.size):
            w.proposal[block, j] = growth * coefficients[block, j]
    for i in range(processes):
        copy(coefficients[i], trip.position)
        for side in range(2):
            hamilton.load(w.tuning, i, trip)
            _mean(w, w.proposal if side else coefficients, i)
            for j in range(w.total.size):
                trip.factor[j, 0] += w.precision[side, j]
                trip.gradient[j] += w.precision[side, j] * w.centre[j]
            log_ratio += hamilton.carry(trip, 1 - 2 * side)
        copy(trip.position, w.proposal[i])
        copy(trip.position, w.cells.coefficients)
        w.proposed[i] = likelihood_of(w, i, 1)
        log_ratio += w.proposed[i] - w.likelihood[i]
    for side in range(2):
        _squares(w, w.proposal if side else coefficients)
        log_ratio += (2 * side - 1) * _log_warp_prior(w, w.precision[side])
    if hamilton.decide(log_ratio, jump, which, hamilton.JUMPS_ACCEPTED, gain, rng):
        for block in range(len(coefficients)):
            copy(w.proposal[block], coefficients[block])
        copy(w.proposed, w.likelihood)
    else:
        spread[which] = old


@inlined
def update_spread(w: Warps, gain: float, rng: np.random.Generator) -> None:
    """Draw the effects, and step every hyperparameter, with the warps held still."""
    spread, coefficients, z = w.state.spread, w.state.warp, w.events.covariate
    processes, jump, precision = len(z), w.tuning.log_jump[0], w.precision[0]
    prior.warp_precision(w.space, spread, precision)
    for turn in range(3 * z.shape[1]):
        k = turn % z.shape[1]
        effect = coefficients[processes + k]
        fill(effect, 0.0)
        fill(w.total, 0.0)
        for i in range(processes):
            _mean(w, coefficients, i)
            for j in range(effect.size):
                w.total[j] += z[i, k] * (coefficients[i, j] - w.centre[j])
        for j in range(effect.size):
            both = processes * precision[j] + prior.effect_precision(w.space, spread[EFFECT + k], j)
            effect[j] = precision[j] * w.total[j] / both + rng.standard_normal() / math.sqrt(both)

    _squares(w, coefficients)
    now = -math.inf
    for turn in range(-1, 3 * spread.size):  # the first turn only evaluates
        which = turn % spread.size
        if turn >= 0 and SHIFT <= which < EFFECT and not w.space.free:
            continue
        old = spread[which]
        if turn >= 0:
            spread[which] += math.exp(jump[which]) * rng.standard_normal()
        prior.warp_precision(w.space, spread, precision)
        new = prior.log_hyperprior(w.hyperprior, spread) + _log_warp_prior(w, precision)
        for k in range(z.shape[1]):
            for j in range(precision.size):
                tight = prior.effect_precision(w.space, spread[EFFECT + k], j)
                size = coefficients[processes + k, j]
                new += 0.5 * (math.log(tight) - tight * size * size)
        if turn < 0 or hamilton.decide(new - now, jump, which, hamilton.JUMPS_ACCEPTED, gain, rng):
            now = new
        else:
            spread[which] = old


@inlined
def likelihood_of(w: Warps, i: int, wanted: int) -> float:
    value = log_likelihood(w.events, w.space, w.tables, w.state.time, i, w.cells, wanted)
    return w.weight * value


@inlined
def _prepare(w: Warps) -> None:
    prior.warp_precision(w.space, w.state.spread, w.precision[0])
    fill(w.total, 0.0)
    for i in range(len(w.likelihood)):
        for j in range(w.total.size):
            w.total[j] += w.state.warp[i, j]


@inlined
def _mean(w: Warps, coefficients: np.ndarray, i: int) -> None:
    """Put in `centre` what the covariates predict for process i."""
    z = w.events.covariate
    fill(w.centre, 0.0)
    for k in range(z.shape[1]):
        for j in range(w.centre.size):
            w.centre[j] += z[i, k] * coefficients[len(z) + k, j]


@inlined
def _anchor(w: Warps, j: int) -> float:
    """The shifts have none: a template slides at no cost, and one shift must be free to jump."""
    return 0.0 if j == 0 and w.space.free else w.anchor


@inlined
def conditional_prior(w: Warps, block: int) -> None:
    """Put a block's prior, given all others, in `centre` and the second row of `precision`."""
    k = block - len(w.likelihood)
    if k >= 0:
        for j in range(w.centre.size):
            w.precision[1, j] = prior.effect_precision(w.space, w.state.spread[EFFECT + k], j)
            w.centre[j] = 0.0
        return
    _mean(w, w.state.warp, block)
    for j in range(w.centre.size):
        anchor, others = _anchor(w, j), w.total[j] - w.state.warp[block, j]
        w.centre[j] = (w.centre[j] - anchor * others) / (1 + anchor)
        w.precision[1, j] = (1 + anchor) * w.precision[0, j]


@inlined
def _squares(w: Warps, coefficients: np.ndarray) -> None:
    """Put in `cells.gradient` the squares that the prior weighs, by coefficient."""
    squares = w.cells.gradient
    fill(squares, 0.0)
    fill(w.total, 0.0)
    for i in range(len(w.likelihood)):
        _mean(w, coefficients, i)
        for j in range(squares.size):
            residual = coefficients[i, j] - w.centre[j]
            squares[j] += residual * residual
            w.total[j] += residual
    for j in range(squares.size):
        squares[j] += _anchor(w, j) * w.total[j] * w.total[j]


@inlined
def _log_warp_prior(w: Warps, precision: np.ndarray) -> float:
    total = 0.0
    for j in range(precision.size):
        total += len(w.likelihood) * math.log(precision[j]) - precision[j] * w.cells.gradient[j]
    return total / 2

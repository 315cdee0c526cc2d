"""Moves of the rounded times, of the templates and of their textures, with the warps fixed."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint import hamilton, prior
from rmpp.models.joint.banded import factorise
from rmpp.models.joint.events import Events
from rmpp.models.joint.hamilton import Trip, Tuning
from rmpp.models.joint.space import NODES, Space, copy, fill
from rmpp.models.joint.state import Cells, State, Sums, Tables
from rmpp.models.joint.template import log_likelihood, tabulate
from rmpp.models.joint.warp import lay_out, log_template, place, split


class Templates(NamedTuple):
    """All that these moves read and write."""

    events: Events
    space: Space
    tables: Tables
    state: State
    tuning: Tuning
    weight: float
    hyperprior: np.ndarray
    cells: Cells
    trip: Trip
    sums: Sums
    counts: np.ndarray  # by window and channel; processes that all see everything share one row
    gauge: np.ndarray  # by channel: a template's level means nothing, so gauge·beta is held near 0
    level: np.ndarray  # by channel: the usual mean of its coefficients
    likelihood: np.ndarray  # by channel, at the state


@inlined
def sum_events(t: Templates, rng: np.random.Generator) -> None:
    """Move each rounded time within its interval, and gather what the templates need."""
    events, cells, time, spline = t.events, t.cells, t.state.time, t.sums.spline
    ratio = t.space.pieces_per_cell
    for c in range(len(spline)):
        fill(spline[c], 0.0)
    for i in range(len(events.counts)):
        copy(t.state.warp[i], cells.coefficients)
        lay_out(t.space, cells)
        g = np.uint64(0)
        for end in range(2):
            g, part, _ = place(cells, events.window[i, 1 - end], g)
            t.sums.seen[i, 1 - end] = NODES * ratio * (g + part)
        for event in range(events.first[i], events.first[i + 1]):
            e = np.uint64(event)
            g, part, slope = place(cells, time[e], g)
            c, u = events.channel[e], ratio * (g + part)
            if events.width[e] > 0:
                x = events.low[e] + events.width[e] * rng.random()
                g, part, new_slope = place(cells, x, g)
                v = ratio * (g + part)
                gain = log_template(t.tables.cubic, c, v)[0] - log_template(t.tables.cubic, c, u)[0]
                if t.weight * (gain + math.log(slope / new_slope)) > -rng.standard_exponential():
                    time[e], u = x, v
            j, r = split(u, spline.shape[1] - 3)
            s, sums = 1 - r, spline[c, j:]
            sums[0] += s * s * s * (1 / 6)
            sums[1] += 2 / 3 - r * r * (1 - r / 2)
            sums[2] += 2 / 3 - s * s * (1 - s / 2)
            sums[3] += r * r * r * (1 / 6)


@inlined
def reshape(t: Templates, which: int, gain: float, rng: np.random.Generator) -> None:
    """Move each template, and then one of its two hyperparameters, or neither if `which` is -1."""
    for c in range(len(t.likelihood)):
        _glide(t, c, gain, rng)
        for carrying in range(2 if which >= 0 else 0):
            _step_texture(t, c, which, 1 - carrying, 2 * gain, rng)
        tabulate(t.state.template[c], t.tables, c)


@inlined
def _glide(t: Templates, c: int, gain: float, rng: np.random.Generator) -> None:
    trip, beta = t.trip, t.state.template[c]
    stiffness, spring = prior.template_precision(t.space, t.state.texture[c])
    hamilton.load(t.tuning, c, trip)
    prior.add_template_precision(stiffness, spring, trip.factor)
    copy(beta, trip.position)
    leaps, step, log_ratio = hamilton.launch(t.tuning, c, trip, rng)
    likelihood = 0.0
    for stop in range(leaps + 1):
        likelihood = gauged_likelihood(t, c, not 0 < stop < leaps)
        log_prior = prior.log_template_prior(stiffness, spring, trip.position, trip.gradient)
        if stop == 0:
            t.likelihood[c], log_ratio = likelihood, log_ratio - likelihood - log_prior
        kinetic = hamilton.leap(trip, stop, leaps, step)
        if stop == leaps or not likelihood > -math.inf:
            log_ratio += likelihood + log_prior - kinetic
            break
    if hamilton.decide(log_ratio, t.tuning.log_step, c, hamilton.LEAPS_ACCEPTED, gain, rng):
        copy(trip.position, beta)
        t.likelihood[c] = likelihood


@inlined
def _step_texture(
    t: Templates, c: int, which: int, carrying: int, gain: float, rng: np.random.Generator
) -> None:
    """Propose a hyperparameter, with the template carried along or held still."""
    trip, texture, jump = t.trip, t.state.texture[c], t.tuning.log_jump[carrying]
    old, log_ratio, likelihood = texture[which], 0.0, t.likelihood[c]
    copy(t.state.template[c], trip.position)
    for side in range(2):
        if side:
            texture[which] += math.exp(jump[2 * c + which]) * rng.standard_normal()
        stiffness, spring = prior.template_precision(t.space, texture)
        if not side:
            log_ratio -= _log_prior(t, texture, stiffness, spring)
        if carrying:
            hamilton.load(t.tuning, c, trip)
            prior.add_template_precision(stiffness, spring, trip.factor)
            for j in range(trip.gradient.size):
                trip.gradient[j] += spring * t.level[c]
            log_ratio += hamilton.carry(trip, 1 - 2 * side)
        if side:
            log_ratio += _log_prior(t, texture, stiffness, spring)
    if carrying:
        likelihood = gauged_likelihood(t, c, True)
    log_ratio += likelihood - t.likelihood[c]
    if hamilton.decide(log_ratio, jump, 2 * c + which, hamilton.JUMPS_ACCEPTED, gain, rng):
        copy(trip.position, t.state.template[c])
        t.likelihood[c] = likelihood
    else:
        texture[which] = old


@inlined
def _log_prior(t: Templates, texture: np.ndarray, stiffness: float, spring: float) -> float:
    """Of the texture and of the template at the trip's position, with its level left free."""
    if stiffness * prior.LARGEST_KINK * prior.LARGEST_KINK < 1:
        return -math.inf
    trip = t.trip
    for j in range(len(trip.factor)):
        fill(trip.factor[j], 0.0)
    prior.add_template_precision(stiffness, spring, trip.factor)
    total = factorise(trip.factor) - math.log(spring) / 2
    total += prior.log_template_prior(stiffness, spring, trip.position, trip.gradient)
    return total + prior.log_hyperprior(t.hyperprior, texture)


@inlined
def gauged_likelihood(t: Templates, c: int, with_value: bool) -> float:
    """At the trip's position, with its gradient, and with the penalty that fixes the level."""
    beta, gradient, gauge = t.trip.position, t.trip.gradient, t.gauge[c]
    total = log_likelihood(beta, t.counts, t.sums, t.tables, c, with_value, gradient)
    offset = 0.0
    for j in range(beta.size):
        offset += gauge[j] * beta[j]
    for j in range(beta.size):
        gradient[j] = t.weight * gradient[j] - offset * gauge[j]
    return t.weight * total - offset * offset / 2

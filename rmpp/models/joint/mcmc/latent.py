"""The exact times of rounded events, and the levels: what the templates are conditioned on."""

import math

import numpy as np

from rmpp._support.jit import inlined, unsigned
from rmpp.models.joint.density import prior, process, template
from rmpp.models.joint.density.arrays import add_rows, dot, fill
from rmpp.models.joint.mcmc.hyperparameters import WANTED_ACCEPTANCE
from rmpp.models.joint.mcmc.work import Sampler, chance
from rmpp.models.joint.model import MEAN_LOG_RATE_SD, SHAPE_PRIOR


@inlined
def summarise(sampler: Sampler, i: int, move_times: bool, rng: np.random.Generator) -> None:
    """Note what the templates need of process i. On the way, propose new times for its events."""
    model, state, _, tables, curves, work = sampler
    events, basis, slices = model.events, model.basis, work.seen.shape[2]
    work.value[i] = process.log_likelihood(model, state, tables, curves, i, True, False)
    cells, pieces = curves.knot.size - 1, tables.cubic.shape[1]
    opens, closes = curves.ends[0] * slices / cells, curves.ends[1] * slices / cells
    for s in range(slices):
        inside = max(min(closes, s + 1.0) - max(opens, 1.0 * s), 0.0)
        work.seen[0, i, s] = inside * process.gain_at(curves, (s + 0.5) * (1 / slices))
    for c in range(len(work.mass)):
        on_clock = model.locked[c]
        work.mass[c, i] = (
            dot(work.seen[1, i], tables.below[:, 2, c]) if on_clock else curves.mass[c]
        )
    g = unsigned(0)
    for event in range(events.first[i], events.first[i + 1]):
        c, time, width = events.channel[event], state.time[event], events.width[event]
        kept = log_rate = factor = 0.0
        for is_proposal in range(2 if move_times and width > 0 else 1):
            if is_proposal:
                time = events.low[event] + width * rng.random()
            place, new_factor = time * basis.per_unit + basis.pad, 1.0
            if not model.locked[c]:
                g, part, slope = process.place(curves, time, g)
                share = (np.int64(g) + part) * (1 / cells)
                place, new_factor = share * pieces, process.gain_at(curves, share) / slope
            new_rate = template.log_template(tables.cubic, c, place)[0]
            if is_proposal:
                log_ratio = model.weight * (new_rate - log_rate + math.log(new_factor / factor))
                if rng.standard_exponential() < -log_ratio:
                    break
            state.time[event], kept, log_rate, factor = time, place, new_rate, new_factor
        template.add_event(work.sums[c], kept, model.weight)


@inlined
def log_shape_density(sampler: Sampler, c: int, shape: float) -> float:
    """The prior of k_c, and the terms of the likelihood in which it stands."""
    weight, counts = sampler.model.weight, sampler.model.events.counts
    total = prior.log_normal(SHAPE_PRIOR, math.log(shape)) + len(counts) * shape * math.log(shape)
    log_gamma = math.lgamma(shape)
    for i in range(len(counts)):
        count = weight * counts[i, c] + shape
        total -= count * math.log(shape + weight * sampler.work.mass[c, i])
        if count > shape:
            total += math.lgamma(count) - log_gamma
    return total


@inlined
def move_shape(sampler: Sampler, c: int, adaptation: float, rng: np.random.Generator) -> None:
    """A random walk of log k_c, with the levels integrated out."""
    shape, log_step = sampler.state.shape, sampler.tuning.log_channel_step
    proposal = shape[c] * math.exp(math.exp(log_step[c, 2]) * rng.standard_normal())
    log_ratio = log_shape_density(sampler, c, proposal) - log_shape_density(sampler, c, shape[c])
    accepted = chance(log_ratio)
    if rng.random() < accepted:
        shape[c] = proposal
    log_step[c, 2] += adaptation * (accepted - WANTED_ACCEPTANCE)


@inlined
def draw_levels(sampler: Sampler, c: int, rescale: bool, rng: np.random.Generator) -> None:
    """Draw the channel's levels, and sum the exposure that they give its template.

    The likelihood sees only a level times the template, so the two are also rescaled against each
    other, by the generalised Gibbs step of Liu and Sabatti (2000).
    """
    model, state, _, _, _, work = sampler
    level, shape, x, exposure = work.level[c], state.shape[c], state.template[c], work.exposure
    for i in range(level.size):
        count = model.weight * model.events.counts[i, c] + shape
        rate = shape + model.weight * work.mass[c, i]
        level[i] = rng.standard_gamma(count) / rate if count > 0 else 0.0
    mean = prior.mean_of(x)
    if shape > 0:
        log_factor = math.log(rng.standard_gamma(shape * level.size) / (shape * np.sum(level)))
    else:
        log_factor = rng.standard_normal()
    if rescale and rng.random() < chance(
        log_factor * (mean - log_factor / 2) / MEAN_LOG_RATE_SD**2
    ):
        factor = math.exp(log_factor)
        for i in range(level.size):
            level[i] *= factor
        for j in range(x.size):
            x[j] -= log_factor
    fill(exposure, 0.0)
    add_rows(level, work.seen[1 if model.locked[c] else 0], exposure[:-1])
    half, before = model.weight * template.half_slice(model.basis), 0.0
    for s in range(exposure.size):
        exposure[s], before = half * (before + exposure[s]), exposure[s]

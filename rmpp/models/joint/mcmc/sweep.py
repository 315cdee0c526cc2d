"""One sweep over all the unknowns, and what a chain keeps of it."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled, inlined
from rmpp.models.joint.density import prior, process, template
from rmpp.models.joint.density.arrays import add_scaled, copy, dot, factorise, fill
from rmpp.models.joint.mcmc import hmc, hyperparameters, jumps, latent
from rmpp.models.joint.mcmc.work import ENTROPY, LP, Sampler
from rmpp.models.joint.model import GAIN, LEVEL, MEAN_LOG_RATE_SD, SHIFT

JUMPS, PROCESSES, EFFECT_ROWS, SCALES, TIMES, SHAPES, SMOOTHNESS, TEMPLATES = (
    1 << k for k in range(8)
)
EVERY_MOVE = 255
"""A sweep's `moves` is a sum of these."""


class Kept(NamedTuple):
    """By draw."""

    coefficients: np.ndarray
    log_scale: np.ndarray
    template: np.ndarray
    shape: np.ndarray
    process_level: np.ndarray  # the mean of its levels, weighted by the channels' events
    statistics: np.ndarray


@compiled
def advance(
    sampler: Sampler,
    moves: int,
    sweeps: int,
    adaptation: float,
    kept: Kept,
    rng: np.random.Generator,
) -> None:
    """For each row of `kept`, run so many sweeps and fill it in."""
    for draw in range(len(kept.statistics)):
        fill(sampler.work.statistics, 0.0)
        for sweep in range(sweeps + 1):
            # The last turn moves nothing, and leaves what `_keep` needs.
            _sweep(sampler, moves if sweep < sweeps else 0, adaptation, rng)
        _keep(sampler, kept, draw)


@inlined
def _sweep(sampler: Sampler, moves: int, adaptation: float, rng: np.random.Generator) -> None:
    model, state, _, tables, curves, work = sampler
    (processes, channels), rows = model.events.counts.shape, len(state.coefficients)
    for c in range(channels):
        template.tabulate(model.basis, state.template[c], tables, c)
        fill(work.sums[c], 0.0)
    prior.set_precisions(model.basis, state.log_scale, work.precision)
    if moves:
        work.statistics[ENTROPY] = 0.0
        for i in range(processes):
            work.value[i] = process.log_likelihood(model, state, tables, curves, i, True, False)
    _move_scales(sampler, moves, adaptation, rng)
    fill(work.total, 0.0)
    for i in range(processes):
        add_scaled(1.0, state.coefficients[i], work.total)
    for block in range(rows + channels):
        if block == rows:
            for i in range(processes):
                latent.summarise(sampler, i, moves & TIMES > 0, rng)
        wanted = PROCESSES if block < processes else EFFECT_ROWS if block < rows else TEMPLATES
        if block < processes and moves & JUMPS:
            jumps.jump(sampler, block, rng)
        if processes <= block < rows and moves & EFFECT_ROWS:
            hyperparameters.move_effect(sampler, block - processes, rng)
        if block >= rows:
            if moves & SHAPES and state.shape[block - rows] > 0:
                latent.move_shape(sampler, block - rows, adaptation, rng)
            if moves:
                latent.draw_levels(sampler, block - rows, moves & TEMPLATES > 0, rng)
            if moves & SMOOTHNESS:
                which = int(rng.random() < 0.3)
                hyperparameters.move_smoothness(sampler, block - rows, which, adaptation, rng)
        if moves & wanted:
            hmc.move_block(sampler, block, adaptation, rng)


@inlined
def _move_scales(sampler: Sampler, moves: int, adaptation: float, rng: np.random.Generator) -> None:
    basis = sampler.model.basis
    for which in range(sampler.state.log_scale.size if moves & SCALES else 0):
        if which < SHIFT:
            is_used = len(basis.cosines) > 0
        elif which < LEVEL:
            is_used = which - SHIFT < basis.free
        else:
            is_used = (which > GAIN and (which - GAIN) % 2 > 0) or len(basis.gain_cosines) > 0
        if is_used:
            centred = rng.random() < 0.3
            hyperparameters.move_scale(sampler, which, centred, adaptation, rng)


@inlined
def _keep(sampler: Sampler, kept: Kept, draw: int) -> None:
    model, state, _, _, _, work = sampler
    for row in range(len(state.coefficients)):
        copy(state.coefficients[row], kept.coefficients[draw, row])
    copy(state.log_scale, kept.log_scale[draw])
    copy(state.shape, kept.shape[draw])
    copy(work.statistics, kept.statistics[draw])
    kept.statistics[draw, LP] = _log_posterior(sampler)
    level, events = kept.process_level[draw], 1e-100
    fill(level, events)
    for c in range(len(state.template)):
        copy(state.template[c], kept.template[draw, c])
        count = 0.0 if model.locked[c] else np.sum(model.events.counts[:, c])
        add_scaled(count, work.level[c], level)
        events += count
    for i in range(level.size):
        level[i] /= events


@inlined
def _log_posterior(sampler: Sampler) -> float:
    """What `model.log_posterior` gives, from the sums that a sweep without moves has left."""
    model, state, _, _, _, work = sampler
    total = np.sum(work.value) + hyperparameters.log_coefficient_prior(sampler, work.precision)
    for which in range(state.log_scale.size):
        total += prior.log_scale_prior(which, state.log_scale[which])
    for c in range(len(state.template)):
        x, shape, (roughness, reach) = state.template[c], state.shape[c], state.log_smoothness[c]
        walk, spring = prior.template_weights(model.basis, roughness, reach)
        prior.set_template_precision(walk, spring, work.template_matrix)
        total += (
            factorise(work.template_matrix) - math.log(spring * x.size * MEAN_LOG_RATE_SD**2)
        ) / 2
        total += prior.add_template_prior(walk, spring, x, work.gradient)
        total += prior.log_smoothness_prior(model.basis, roughness, reach)
        if shape > 0:
            total += latent.log_shape_density(sampler, c, shape)
        if model.locked[c]:
            total += dot(work.sums[c], x)
        # The term of the masses stands both in the processes' values and in the shape's density.
        times_counted = (shape > 0) + (not model.locked[c])
        for i in range(work.value.size if times_counted != 1 else 0):
            count = model.weight * model.events.counts[i, c] + shape
            total += (times_counted - 1) * count * math.log(shape + model.weight * work.mass[c, i])
    return float(total)

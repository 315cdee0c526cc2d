"""Hamiltonian Monte Carlo on one block: a row of coefficients, or a template.

See Neal (2011), "MCMC using Hamiltonian dynamics". The mass is the likelihood's curvature plus the
prior's present precision, so it follows the hyperparameters down into their funnel.
"""

import math

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.density import prior, process, template
from rmpp.models.joint.density.arrays import (
    add_scaled,
    copy,
    factorise,
    fill,
    solve_lower,
    solve_upper,
)
from rmpp.models.joint.mcmc.work import (
    ACCEPTANCE,
    DIVERGENCES,
    ENTROPY,
    STEP_SIZE,
    STEPS,
    TRAJECTORIES,
    Sampler,
    chance,
)

_WANTED_ACCEPTANCE, _MOST_STEPS, _DIVERGENT = 0.85, 24, 1000.0
# π / 2 gives an independent draw of a Gaussian. A warp's posterior has bent ridges, and needs more.
_ROW_LENGTH, _TEMPLATE_LENGTH = 2.2, 1.5
_SPLINE_PRODUCTS = (0.48, 0.236, 0.024)  # the integrals of a B-spline times its neighbours


@inlined
def move_block(sampler: Sampler, block: int, adaptation: float, rng: np.random.Generator) -> None:
    state, work, rows = sampler.state, sampler.work, len(sampler.state.coefficients)
    processes = work.value.size
    x = state.coefficients[block] if block < rows else state.template[block - rows]
    factor = work.row_matrix if block < rows else work.template_matrix
    _set_mass(sampler, block, factor)
    work.statistics[ENTROPY] -= factorise(factor) / 2
    # With the mass as U'DU, `momentum` holds x where the momentum is U'x.
    gradient, momentum, velocity = work.gradient[: x.size], work.momentum, work.velocity
    copy(x, work.origin)
    if block < processes:
        add_scaled(-1.0, x, work.total)
    for j in range(x.size):
        momentum[j] = rng.standard_normal() / math.sqrt(factor[j, 0])
    length = rng.uniform(0.6, 1.4) * (_ROW_LENGTH if block < rows else _TEMPLATE_LENGTH)
    largest = math.exp(sampler.tuning.log_step[block])
    steps = min(int(length / largest + 1), _MOST_STEPS)
    step, log_ratio = min(length / steps, largest), _kinetic(factor, momentum)
    for leap in range(steps + 1):
        is_end = leap == 0 or leap == steps
        value = _conditional(sampler, block, is_end, gradient)
        if not value > -math.inf:
            log_ratio = -math.inf
            break
        if is_end:
            log_ratio += value if leap else -value
        solve_lower(factor, gradient)
        add_scaled(step / 2 if is_end else step, gradient, momentum[: x.size])
        if leap < steps:
            solve_upper(factor, momentum, velocity)
            add_scaled(step, velocity, x)
    log_ratio -= _kinetic(factor, momentum)
    accepted = chance(log_ratio)
    if rng.random() >= accepted:
        copy(work.origin, x)
    elif block < processes:
        work.value[block] = work.new_value[block]
    elif block < rows:
        copy(work.new_value, work.value)
    if block < processes:
        add_scaled(1.0, x, work.total)
    log_step = sampler.tuning.log_step[block] + adaptation * (accepted - _WANTED_ACCEPTANCE)
    sampler.tuning.log_step[block] = min(log_step, 0.2)
    work.statistics[TRAJECTORIES] += 1
    work.statistics[ACCEPTANCE] += accepted
    work.statistics[STEP_SIZE] += step
    work.statistics[STEPS] += steps
    work.statistics[DIVERGENCES] += not log_ratio > -_DIVERGENT


@inlined
def add_template_information(sums: np.ndarray, band: np.ndarray) -> None:
    """About the likelihood's curvature. It is taken from the events, and so needs no tuning."""
    for j in range(sums.size):
        for k in range(min(3, sums.size - j)):
            band[j, k] += _SPLINE_PRODUCTS[k] * math.sqrt(sums[j] * sums[j + k])


@inlined
def _set_mass(sampler: Sampler, block: int, band: np.ndarray) -> None:
    work, rows = sampler.work, len(sampler.state.coefficients)
    if block >= rows:
        roughness, reach = sampler.state.log_smoothness[block - rows]
        walk, spring = prior.template_weights(sampler.model.basis, roughness, reach)
        prior.set_template_precision(walk, spring, band)
        add_template_information(work.sums[block - rows], band)
        return
    covariate = max(block + 1 - work.value.size, 0)
    for j in range(len(band)):
        copy(sampler.tuning.information[block, j], band[j])
        band[j, 0] += work.precision[covariate, j] * (1 if covariate else 1 + sampler.model.anchor)


@inlined
def _conditional(sampler: Sampler, block: int, with_value: bool, gradient: np.ndarray) -> float:
    """The block's log-density and its gradient. For a process, `work.total` leaves it out."""
    model, state, _, tables, curves, work = sampler
    rows, processes = len(state.coefficients), work.value.size
    if block >= rows:
        x, sums = state.template[block - rows], work.sums[block - rows]
        roughness, reach = state.log_smoothness[block - rows]
        walk, spring = prior.template_weights(model.basis, roughness, reach)
        total = template.log_likelihood(
            model.basis, x, sums, work.exposure, tables.height, gradient
        )
        return total + prior.add_template_prior(walk, spring, x, gradient)
    x, covariate, total = state.coefficients[block], max(block + 1 - processes, 0), 0.0
    fill(gradient, 0.0)
    for i in range(0 if covariate else block, processes if covariate else block + 1):
        work.new_value[i] = process.log_likelihood(
            model, state, tables, curves, i, with_value, True
        )
        total += work.new_value[i]
        size = model.events.covariate[i, covariate - 1] if covariate else 1.0
        add_scaled(size, curves.by_coefficient, gradient)
    anchor = 0.0 if covariate else model.anchor
    for j in range(x.size):
        precision, whole = work.precision[covariate, j], work.total[j] + x[j]
        total -= precision * (x[j] * x[j] + anchor * whole * whole) / 2
        gradient[j] -= precision * (x[j] + anchor * whole)
    return total


@inlined
def _kinetic(factor: np.ndarray, momentum: np.ndarray) -> float:
    total = 0.0
    for j in range(len(factor)):
        total += factor[j, 0] * momentum[j] * momentum[j]
    return total / 2

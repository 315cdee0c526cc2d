"""Moves of the priors' scales, and of the covariates' effects.

A scale moves slowly if the coefficients stay put, when the data say little of them. So they move
with it, each as far as the prior and not the data decides it. This is the partial non-centring of
Papaspiliopoulos, Roberts and Sköld (2007). With F the data's information, and a prior precision
that goes from P to Q, the map (F + P^¼ Q^¾)⁻¹ (F + P^¾ Q^¼) is undone by the way back.
"""

import math

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.density import prior, process, template
from rmpp.models.joint.density.arrays import copy, factorise, solve_lower, solve_upper
from rmpp.models.joint.mcmc.hmc import add_template_information
from rmpp.models.joint.mcmc.work import Sampler, chance
from rmpp.models.joint.model import EFFECTS

WANTED_ACCEPTANCE = 0.4


@inlined
def move_scale(
    sampler: Sampler, which: int, centred: bool, adaptation: float, rng: np.random.Generator
) -> None:
    """A random walk of one scale. If it is `centred`, the coefficients stay, which is cheap."""
    model, state, tuning, tables, curves, work = sampler
    old, processes, x = state.log_scale[which], work.value.size, state.coefficients
    step = math.exp(-3 * rng.random() if centred else tuning.log_scale_step[which])
    state.log_scale[which] += step * rng.standard_normal()
    log_ratio = prior.log_scale_prior(which, state.log_scale[which])
    log_ratio -= prior.log_scale_prior(which, old) + log_coefficient_prior(sampler, work.precision)
    prior.set_precisions(model.basis, state.log_scale, work.new_precision)
    covariate = 0 if which < EFFECTS else 1 + (which - EFFECTS) // 2
    rows = range(
        processes + covariate - 1 if covariate else 0, 0 if centred else processes + covariate
    )
    if not centred:
        jacobian = 1.0
        for j in range(x.shape[1]):
            before, after = work.precision[covariate, j], work.new_precision[covariate, j]
            root = math.sqrt(math.sqrt(after / before))
            for i in rows:
                information = tuning.information[i, j, 0]
                factor = (information + before * root) / (information + after / root)
                work.old_coefficients[i, j], x[i, j] = x[i, j], x[i, j] * factor
                jacobian *= factor
                if not 1e-200 < jacobian < 1e200:
                    log_ratio, jacobian = log_ratio + math.log(jacobian), 1.0
        log_ratio += math.log(jacobian)
        for i in range(processes):
            work.new_value[i] = process.log_likelihood(model, state, tables, curves, i, True, False)
            log_ratio += work.new_value[i] - work.value[i]
    accepted = chance(log_ratio + log_coefficient_prior(sampler, work.new_precision))
    if rng.random() < accepted:
        for row in range(len(work.precision)):
            copy(work.new_precision[row], work.precision[row])
        if not centred:
            copy(work.new_value, work.value)
    else:
        state.log_scale[which] = old
        for i in rows:
            copy(work.old_coefficients[i], x[i])
    if not centred:
        tuning.log_scale_step[which] += adaptation * (accepted - WANTED_ACCEPTANCE)


@inlined
def log_coefficient_prior(sampler: Sampler, precision: np.ndarray) -> float:
    x, processes, total = sampler.state.coefficients, sampler.work.value.size, 0.0
    product = 1.0
    for j in range(x.shape[1]):
        squares = whole = 0.0
        for i in range(processes):
            squares, whole = squares + x[i, j] * x[i, j], whole + x[i, j]
        squares += sampler.model.anchor * whole * whole
        total, product = total - precision[0, j] * squares, product * precision[0, j]
        if j == x.shape[1] - 1 or not 1e-200 < product < 1e200:
            total, product = total + processes * math.log(product), 1.0
        for k in range(1, len(precision)):
            total += math.log(precision[k, j]) - precision[k, j] * x[processes + k - 1, j] ** 2
    return total / 2


@inlined
def move_effect(sampler: Sampler, k: int, rng: np.random.Generator) -> None:
    """A Gibbs draw of covariate k's effect, while each process's whole coefficients stay.

    It is interwoven with the Hamiltonian move, in which their own parts stay (Yu and Meng, 2011).
    """
    x, precision = sampler.state.coefficients, sampler.work.precision
    z, total = sampler.model.events.covariate, sampler.work.total
    whole, anchor = np.sum(z[:, k]), sampler.model.anchor
    for j in range(x.shape[1]):
        weight, pull = precision[k + 1, j], -precision[k + 1, j] * x[len(z) + k, j]
        weight += precision[0, j] * anchor * whole * whole
        pull += precision[0, j] * anchor * whole * total[j]
        for i in range(len(z)):
            weight += precision[0, j] * z[i, k] * z[i, k]
            pull += precision[0, j] * z[i, k] * x[i, j]
        step = pull / weight + rng.standard_normal() / math.sqrt(weight)
        x[len(z) + k, j] += step
        total[j] -= whole * step
        for i in range(len(z)):
            x[i, j] -= z[i, k] * step


@inlined
def move_smoothness(
    sampler: Sampler, c: int, which: int, adaptation: float, rng: np.random.Generator
) -> None:
    """A random walk of a template's roughness or range, which the template follows."""
    model, state, tuning, tables, _, work = sampler
    basis, x, logs, band = (
        model.basis,
        state.template[c],
        state.log_smoothness[c],
        work.template_matrix,
    )
    step = math.exp(tuning.log_channel_step[c, which]) * rng.standard_normal()
    old, log_ratio, gradient = logs[which], 0.0, work.gradient[: x.size]
    centre = math.log((1 + np.sum(work.sums[c])) / (1e-100 + np.sum(work.exposure)))
    copy(x, work.origin)
    # The four stages are P, the two mixtures, and Q.
    for stage, share in enumerate((0.0, 0.25, 0.75, 1.0)):
        logs[which] = old + share * step
        walk, spring = prior.template_weights(basis, logs[0], logs[1])
        sign = -1.0 if stage < 2 else 1.0
        prior.set_template_precision(walk, spring, band)
        if stage == 0 or stage == 3:
            value = template.log_likelihood(
                basis, x, work.sums[c], work.exposure, tables.height, gradient
            )
            value += prior.add_template_prior(walk, spring, x, gradient)
            value += (factorise(band) - math.log(spring)) / 2
            log_ratio += sign * (value + prior.log_smoothness_prior(basis, logs[0], logs[1]))
            continue
        add_template_information(work.sums[c], band)
        if stage == 1:
            _multiply(band, x, centre, gradient)
        log_ratio -= sign * factorise(band)
        if stage == 2:
            solve_lower(band, gradient)
            solve_upper(band, gradient, x)
            for j in range(x.size):
                x[j] += centre
    accepted = chance(log_ratio)
    if rng.random() >= accepted:
        logs[which] = old
        copy(work.origin, x)
    tuning.log_channel_step[c, which] += adaptation * (accepted - WANTED_ACCEPTANCE)


@inlined
def _multiply(band: np.ndarray, x: np.ndarray, centre: float, out: np.ndarray) -> None:
    for j in range(x.size):
        out[j] = band[j, 0] * (x[j] - centre)
    for j in range(x.size):
        for k in range(1, min(3, x.size - j)):
            out[j] += band[j, k] * (x[j + k] - centre)
            out[j + k] += band[j, k] * (x[j] - centre)

"""A round of learning: draw the warps exactly, and then fit all else to the draws.

This is Monte Carlo EM, but for the cross-fitting of the templates.
"""

from dataclasses import replace

import numpy as np

from rmpp.models.joint import amplitude, effects, hyperparameters, registering
from rmpp.models.joint.alignment import Alignment
from rmpp.models.joint.lattice import coarsest_cells
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.solution import DRAWS, Solution
from rmpp.models.joint.spells import apply_spells, learn_spells
from rmpp.models.joint.templates import FOLDS, fit_templates

FEW = slice(8)
"""The draws that visit the events. All the draws set the next bands."""


def advance(
    solution: Solution,
    rng: np.random.Generator,
    *,
    everywhere: bool = False,
    tune: bool = False,
    hold_gains: bool = False,
) -> Solution:
    """One round. Unless it is to look `everywhere`, each warp stays near its last draws.

    To `tune` the prior of the warps takes several times as long.
    """
    if solution.rounds >= solution.problem.most_rounds:
        return solution
    if solution.is_still:
        everywhere = tune = False
    lattice = solution.lattice
    priors = [solution.prior]
    if tune:
        priors += hyperparameters.neighbours(solution.prior, lattice)
    surveys = [solution.survey(rng)] if everywhere else []
    if everywhere and not tune and lattice.cells <= coarsest_cells(lattice.mesh):
        alignment = surveys[0]
    else:
        bands = solution.bands(*(survey.warp for survey in surveys))
        alignment = solution.align(bands, priors, DRAWS, rng)

    evidence = alignment.evidence[0] + solution.unwarped_evidence()
    solution = replace(solution, evidence=evidence, rounds=solution.rounds + 1)
    if tune:
        prior = hyperparameters.improved(solution.prior, lattice, alignment.evidence.sum(axis=1))
        solution = replace(solution, prior=prior)
    if solution.problem.gain and not hold_gains:
        variance = amplitude.learn_gain_variance(alignment.counts[:, :2], alignment.expected[:, :2])
        solution = replace(solution, gains=solution.gains._replace(variance=variance))
    return learn_from(solution, alignment)


def with_own_parts(solution: Solution, alignment: Alignment) -> Solution:
    """The spells and levels of the processes, under the hyperparameters as they are."""
    problem = solution.problem
    warp = alignment.warp
    gain = mean_gains(solution, alignment)
    solution = replace(solution, warp=warp, gain=gain)
    if solution.spells.echoes.any():
        rate = np.exp(solution.log_rate_at_events(warp[:, FEW], gain[:, FEW]))
        spells = apply_spells(problem.events, problem.recent, rate, solution.spells.echoes)
        solution = replace(solution, spells=spells)

    expected = solution.expected_counts(solution.exposure(warp[:, FEW], gain[:, FEW]))
    if problem.gain:
        count, mean = level_statistics(solution, alignment, expected)
        levels = amplitude.levels_given(count, mean, solution.process_levels.shape)
        solution = replace(solution, process_levels=levels)
        expected *= np.where(solution.locked, 1, levels.value)
    levels = amplitude.levels_given(solution.events.counts, expected, solution.channel_levels.shape)
    return replace(solution, channel_levels=levels)


def learn_from(solution: Solution, alignment: Alignment) -> Solution:
    """The spells, the levels, the effects and the templates."""
    problem = solution.problem
    gain = mean_gains(solution, alignment)
    if problem.spells and solution.learns_spells:
        rate = np.exp(solution.log_rate_at_events(alignment.warp[:, FEW], gain[:, FEW]))
        spells = learn_spells(problem.events, problem.recent, rate, solution.spells)
        solution = replace(solution, spells=spells)

    warp = centred(alignment.warp, solution.mesh)
    # If all n processes move to the others at once they overshoot, unless 1 draw in n stays.
    stay = min(round(FEW.stop / problem.events.processes), solution.warp.shape[1])
    some_warps = np.hstack([solution.warp[:, :stay], warp])[:, FEW]
    some_gains = np.hstack([solution.gain[:, :stay], gain])[:, FEW]
    exposure = solution.exposure(some_warps, some_gains)
    solution = with_levels(solution, alignment, exposure)
    solution = replace(solution, warp=warp, gain=gain)
    solution = with_templates(solution, some_warps, exposure)
    if solution.learns_effects:
        solution = effects.with_effects(solution, some_warps, some_gains)
    return solution


def mean_gains(solution: Solution, alignment: Alignment) -> np.ndarray:
    gains = solution.gains
    gain = amplitude.mean_gain(alignment.counts, alignment.expected, gains.variance)
    return gain * solution.mesh.slopes(alignment.warp) ** gains.elasticity


def with_templates(
    solution: Solution, warp: np.ndarray, exposure: np.ndarray, steps: int = 2
) -> Solution:
    """Fit the templates to these draws, which have this exposure."""
    mesh = solution.mesh
    fold = solution.problem.fold
    locked = solution.locked
    group = fold[:, np.newaxis]
    count = registering.registered_counts(solution.events, warp, mesh, locked, group, FOLDS)
    count /= warp.shape[1]
    level = solution.level.T * (fold == np.arange(FOLDS).reshape(-1, 1, 1))
    by_fold = level @ exposure
    if locked.any():
        by_fold[:, locked] = level[:, locked] @ solution.unwarped_exposure
    templates = fit_templates(count, by_fold, solution.templates, mesh, fold.size, steps)
    return replace(solution, templates=templates)


def with_levels(solution: Solution, alignment: Alignment, exposure: np.ndarray) -> Solution:
    """Each process's level, and then its channels' beside that."""
    counts = solution.events.counts
    expected = solution.expected_counts(exposure)
    if not solution.problem.gain:
        levels = amplitude.levels_given(counts, expected, solution.channel_levels.shape)
        return replace(solution, channel_levels=levels)

    # The templates will take up what all the processes share.
    count, mean = level_statistics(solution, alignment, expected)
    mean *= (count.sum() + 1e-9) / (mean.sum() + 1e-9)
    solution = replace(solution, process_levels=amplitude.learn_levels(count, mean))
    if counts.shape[1] == 1:
        return solution
    expected *= np.where(solution.locked, 1, solution.process_levels.value)
    expected *= (counts.sum(axis=0) + 1e-9) / expected.sum(axis=0)
    return replace(solution, channel_levels=amplitude.learn_levels(counts, expected))


def level_statistics(
    solution: Solution, alignment: Alignment, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Columns of each process's count, and its mean for levels of 1, as they bear on its level."""
    # The gains' own spread makes a busy segment say less than its count suggests.
    discount = 1 / (1 + alignment.expected * solution.gains.variance)
    count = (discount * alignment.counts).sum(axis=2).mean(axis=1)
    mean = (discount * alignment.expected).sum(axis=2).mean(axis=1)
    is_warped = ~solution.locked
    mean *= expected @ is_warped / ((solution.level * expected) @ is_warped)
    return count[:, np.newaxis], mean[:, np.newaxis]


def centred(warp: np.ndarray, mesh: Mesh) -> np.ndarray:
    """The same draws, in the registered time in which they average to the identity."""
    mean = warp.mean(axis=(0, 1))
    segment = (mean.searchsorted(mesh.knots) - 1).clip(0, mesh.length - 1)
    part = (mesh.knots - mean[segment]) / np.diff(mean)[segment]
    return warp[..., segment] * (1 - part) + warp[..., segment + 1] * part

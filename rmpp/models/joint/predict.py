"""Warps and gains of unseen processes, against the templates and the priors of a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rmpp.models.joint import amplitude, refinement, sizes
from rmpp.models.joint.amplitude import Levels
from rmpp.models.joint.draws import Draws, Hyperparameters, at_knots, in_bins
from rmpp.models.joint.lattice import Lattice, coarsest_cells
from rmpp.models.joint.learning import with_own_parts
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import Effects
from rmpp.models.joint.restarts import afresh
from rmpp.models.joint.sampling import draw_gains, with_level_factors
from rmpp.models.joint.solution import DRAWS, Problem, Solution
from rmpp.models.joint.spells import Spells
from rmpp.models.joint.tasks import Tasks
from rmpp.models.joint.templates import FOLDS, Templates

_BATCHES = 4  # in each chain, for each of the fit's solutions
_BATCHES_IN_PART = 16  # where the level is in doubt too
_WHOLE = 0.95  # of the window
_ROUNDS = 3
_ANY_SIZE = 0.5  # the shape of a gamma level, and about the precision of its log
_FLOOR = 1e-4  # of a template's mean, since an event may yet fall anywhere


def place_newcomers(
    problem: Problem, fitted: Draws, mesh: Mesh, chains: int, tasks: Tasks
) -> tuple[Draws, np.ndarray]:
    """The fitted draws with the new processes, and their events' chances of being fresh.

    Nothing flows back to the templates. Their uncertainty enters through each draw's centre.
    """
    chain = np.arange(len(fitted.warp)) * chains // len(fitted.warp)
    group = chain * (fitted.solution.max() + 1) + fitted.solution
    groups = [np.flatnonzero(group == each) for each in np.unique(group)]
    place = partial(_place, problem, mesh)
    placed = tasks.run(place, [fitted.rows(rows) for rows in groups], "Sampling")
    warp, gain, fresh = zip(*placed, strict=True)
    order = np.concatenate(groups).argsort()
    new = fitted._replace(warp=np.concatenate(warp)[order], gain=np.concatenate(gain)[order])
    return new, np.mean(fresh, axis=0)


def with_known_covariates(fitted: Draws, covariates: np.ndarray) -> Draws:
    """The effects at their means. What is in doubt about them adds to the processes' spread."""
    effect = fitted.effect.mean(axis=0)
    size_effect = fitted.size_effect.mean(axis=0)
    distance = np.sqrt(np.square(covariates).mean(axis=0))[:, np.newaxis]
    doubt = fitted._replace(
        effect=distance * (fitted.effect - effect),
        size_effect=distance * (fitted.size_effect - size_effect),
    )
    return with_effects_as_chance(doubt)._replace(
        effect=np.broadcast_to(effect, fitted.effect.shape),
        size_effect=np.broadcast_to(size_effect, fitted.size_effect.shape),
    )


def with_effects_as_chance(fitted: Draws) -> Draws:
    """Where the covariates are unknown, what they explain becomes part of the processes' spread."""
    names = Hyperparameters._fields
    hyper = fitted.hyperparameters.astype(float)
    pivot = fitted.unwarped_place(hyper[:, [names.index("pivot")]])
    slope = np.diff(fitted.effect) * (fitted.effect.shape[2] - 1) / fitted.span
    variances = {
        "slope_sd": np.square(slope).sum(axis=1).mean(axis=1),
        "shift_sd": np.square(at_knots(fitted.effect, pivot)).sum(axis=(1, 2)),
    }
    for name, variance in variances.items():
        hyper[:, names.index(name)] = np.sqrt(hyper[:, names.index(name)] ** 2 + variance)
    hyper[:, names.index("gain_variance")] += fitted.size_effect.var(axis=2).sum(axis=1)
    level_variance = np.square(fitted.size_effect.mean(axis=2)).sum(axis=1)
    column = names.index("level_shape")
    hyper[:, column] = 1 / (1 / hyper[:, column] + level_variance + 1e-9)
    return fitted._replace(hyperparameters=hyper)


def with_any_size(fitted: Draws) -> Draws:
    hyper = fitted.hyperparameters.copy()
    column = Hyperparameters._fields.index("level_shape")
    hyper[:, column] = np.minimum(hyper[:, column], _ANY_SIZE)
    return fitted._replace(hyperparameters=hyper)


def _place(
    problem: Problem, mesh: Mesh, fitted: Draws, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A warp and a gain for each of these draws, which come from one solution."""
    solution = afresh(_solution(problem, fitted, mesh), rng)
    around = solution.survey(rng).warp
    for _ in range(_ROUNDS):
        solution = replace(solution, lattice=refinement.finer_cells(solution))
        alignment = solution.draw(rng, around)
        solution = with_own_parts(solution, alignment)

    # Draws with like scales go together, so that the batches span the scales' posterior.
    by_scale = fitted.hyperparameters[:, Hyperparameters._fields.index("slope_sd")].argsort()
    is_in_part = bool((np.diff(problem.events.effort.window) < _WHOLE).any())
    count = min(_BATCHES_IN_PART if is_in_part else _BATCHES, by_scale.size)
    if is_in_part:
        factors = sizes.log_factors(solution, count, rng)
    else:
        factors = amplitude.stratified_factors(problem.events.processes, count, rng)
    warp = np.empty((by_scale.size, *alignment.warp[:, 0].shape))
    gain = np.empty((by_scale.size, *alignment.counts[:, 0].shape), np.float32)
    estimate = solution
    for rows, factor in zip(np.array_split(by_scale, count), factors, strict=True):
        prior = _typical(fitted.rows(rows)).prior
        draws = max(rows.size, DRAWS)
        if is_in_part:
            solution = sizes.resized(estimate, factor)
            alignment = sizes.align_anywhere(solution, prior, draws, rng)
        else:
            solution = with_level_factors(with_own_parts(solution, alignment), factor)
            alignment = solution.draw(rng, around, prior=prior, draws=draws)
        warp[rows] = np.moveaxis(alignment.warp, 0, 1)[: rows.size]
        gain[rows] = np.moveaxis(draw_gains(solution, alignment, rng), 0, 1)[: rows.size]

    # A migrated fit holds its curves more finely than the lattice does.
    knots = np.tile(np.linspace(0, 1, fitted.warp.shape[2]), (len(warp), 1))
    middles = (np.arange(fitted.gain.shape[2]) + 0.5)[np.newaxis] / fitted.gain.shape[2]
    warp = at_knots(warp, knots)
    return warp, in_bins(gain, middles).astype(np.float32), solution.spells.fresh


def _typical(fitted: Draws) -> Hyperparameters:
    return Hyperparameters(*np.median(fitted.hyperparameters.astype(float), axis=0))


def _solution(problem: Problem, fitted: Draws, mesh: Mesh) -> Solution:
    """What these draws say of every process, on average."""
    events = problem.events
    hyper = _typical(fitted)
    log_rate = fitted.template.mean(axis=0, dtype=float)
    floor = _FLOOR * np.exp(log_rate).mean(axis=1, keepdims=True)
    without = np.tile(np.log(np.exp(log_rate) + floor), (FOLDS, 1, 1))

    def on_mesh(interpolate: Callable, curves: np.ndarray, time: np.ndarray) -> np.ndarray:
        mean = curves.mean(axis=0, keepdims=True)
        return interpolate(mean, fitted.unwarped_place(time)[np.newaxis])[0]

    delay = on_mesh(at_knots, fitted.effect, mesh.knots)
    size = on_mesh(in_bins, fitted.size_effect, mesh.middles)
    return Solution(
        problem=problem,
        lattice=Lattice(mesh, coarsest_cells(mesh), problem.warps),
        locked=fitted.locked,
        prior=hyper.prior,
        gains=hyper.gains if problem.gain else hyper.gains._replace(variance=0.0),
        templates=Templates(log_rate, np.empty(0), without, np.ones(log_rate.shape)),
        process_levels=Levels.ones(events.processes, np.array([hyper.level_shape])),
        channel_levels=Levels.ones(events.processes, np.median(fitted.shape.astype(float), axis=0)),
        spells=Spells.none(events)._replace(echoes=fitted.echoes.mean(axis=0, dtype=float)),
        effects=Effects(delay, size, np.empty(0)),
        warp=np.tile(mesh.knots, (events.processes, 1, 1)),
        gain=np.ones((events.processes, 1, mesh.length)),
        evidence=np.zeros(events.processes),
    )

"""Rival first explanations of the data. Learning only improves one, so the search needs several."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rmpp.models.joint.amplitude import FLAT_SHAPE, Levels
from rmpp.models.joint.lattice import Lattice, coarsest_cells
from rmpp.models.joint.learning import FEW, advance, centred, with_templates
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import ELASTICITY, Effects, Gains, WarpPrior
from rmpp.models.joint.solution import Problem, Solution
from rmpp.models.joint.spells import Spells
from rmpp.models.joint.templates import FOLDS, Templates

Start = Callable[[Solution, np.random.Generator], Solution]

PINNED_MESH = Mesh(segments=12, padding=0, bins=8)
_FREE_MESH = Mesh(segments=12, padding=4, bins=8)
_WIDE = WarpPrior(slope_sd=0.3, memory=0.3, jump_rate=0.1, shift_sd=0.1, pivot=0.5)
_GAIN_VARIANCE = 0.01
_EXAMPLE_BANDWIDTH = 0.015
_EXAMPLE_SHARE = 0.85  # of the first template; the rest is the average of all processes
_FEWEST_EXAMPLES = 4
_EXAMPLE_ALIGNMENTS = 100  # few processes are quick to align, and get more examples


def unwarped(problem: Problem, pinned: bool, locked: np.ndarray) -> Solution:
    """Templates of the events as they were observed, from which every start sets out."""
    events = problem.events
    mesh = PINNED_MESH if pinned else _FREE_MESH
    processes = events.processes
    rate = (events.counts.sum(axis=0) + 0.5) / events.effort.integral[:, -1].sum()
    shape = np.inf if problem.gain else FLAT_SHAPE
    solution = Solution(
        problem=problem,
        lattice=Lattice(mesh, coarsest_cells(mesh), problem.warps),
        locked=locked,
        prior=_WIDE,
        gains=Gains(_GAIN_VARIANCE if problem.gain else 0.0, elasticity=0.0),
        templates=Templates.flat(rate, mesh),
        process_levels=Levels.ones(processes, np.full(1, np.inf)),
        channel_levels=Levels.ones(processes, np.full(events.channels, shape)),
        spells=Spells.none(events),
        effects=Effects.none(problem.covariates.shape[1], mesh),
        warp=np.tile(mesh.knots, (processes, 1, 1)),
        gain=np.ones((processes, 1, mesh.length)),
        evidence=np.zeros(processes),
    )
    return _with_warps(solution, solution.warp)


def starts_for(solution: Solution) -> list[Start]:
    events = solution.events
    busiest = np.argsort(-events.counts[:, ~solution.locked].sum(axis=1), kind="stable")
    count = max(_FEWEST_EXAMPLES, _EXAMPLE_ALIGNMENTS // events.processes)
    examples: list[Start] = [partial(_one_is_the_template, each) for each in busiest[:count]]
    starts = [_all_is_warp, _nothing_is_warp, *examples]

    # Every other start has a variant of the model, which learning would not reach by small steps.
    if not solution.mesh.pinned and solution.lattice.warps != "shift":
        starts[2::2] = [partial(_anchored, start) for start in starts[2::2]]
        starts.append(partial(_anchored, _all_is_warp))
    if solution.mesh.pinned and solution.problem.gain:
        starts[3::2] = [partial(_elastic, start) for start in starts[3::2]]
        starts.append(partial(_elastic, _all_is_warp))

    has_one_window = (events.effort.window == [0, 1]).all()
    if solution.mesh.pinned and has_one_window and events.effort.is_even:
        starts.append(_matched_quantiles)
    if not (solution.mesh.pinned or has_one_window or solution.lattice.warps == "shift"):
        starts.append(partial(_anchored, _matched_windows))
    return starts


def _anchored(start: Start, solution: Solution, rng: np.random.Generator) -> Solution:
    """The processes begin together, as trials do that are cut at an onset."""
    return start(replace(solution, prior=solution.prior._replace(pivot=0.0, shift_sd=0.03)), rng)


def _elastic(start: Start, solution: Solution, rng: np.random.Generator) -> Solution:
    return start(replace(solution, gains=solution.gains._replace(elasticity=ELASTICITY)), rng)


def _all_is_warp(solution: Solution, rng: np.random.Generator) -> Solution:
    """Gains are held back and spells are not sought, since they could explain misalignment away."""
    for number in range(3):
        solution = advance(solution, rng, everywhere=number < 2, hold_gains=True)
    return solution


def _nothing_is_warp(solution: Solution, rng: np.random.Generator) -> Solution:
    """Gains and spells explain all that they can, before the warps get their turn."""
    narrow = _WIDE._replace(slope_sd=0.02, shift_sd=0.002, jump_rate=0.001)
    solution = replace(solution, prior=narrow, learns_spells=True, is_still=True)
    for _ in range(3):
        solution = advance(solution, rng)
    return solution


def released(still: Solution) -> Solution:
    return replace(still, prior=_WIDE._replace(shift_sd=0.05), is_still=False)


def straightened(smooth: Solution, problem: Problem) -> Solution:
    """A solution with smooth warps, which is to go on with the problem's straight ones."""
    lattice = Lattice(smooth.mesh, coarsest_cells(smooth.mesh), problem.warps)
    return replace(smooth, problem=problem, lattice=lattice, prior=_WIDE, rounds=0)


def with_locked(solution: Solution, locked: np.ndarray) -> Solution:
    return _with_warps(replace(solution, locked=locked), solution.warp)


def _one_is_the_template(process: int, solution: Solution, rng: np.random.Generator) -> Solution:
    """One process keeps its bursts apart, where the average of unaligned ones blurs them."""
    events = solution.events
    example = events.of_processes(process, process + 1)
    mesh = solution.mesh
    counts = np.zeros(solution.templates.log_rate.shape)
    event_bin = mesh.edges[1:-1].searchsorted(example.time)
    np.add.at(counts, (example.channel, event_bin), example.weight)
    counts *= events.weight.sum() / events.processes / max(counts.sum(), 1e-9)
    distance = np.subtract.outer(mesh.middles, mesh.middles) / _EXAMPLE_BANDWIDTH
    bell = np.exp(-0.5 * np.minimum(distance**2, 200)) / (np.sqrt(2 * np.pi) * _EXAMPLE_BANDWIDTH)

    effort = np.diff(example.effort.up_to(mesh.edges)) / mesh.bin_width
    is_seen = effort > 0
    if not events.effort.is_even:
        bell /= effort @ bell * mesh.bin_width + 1e-9
    share = _EXAMPLE_SHARE * (is_seen & ~solution.locked[:, np.newaxis])
    log_rate = np.log(share * (counts @ bell) + (1 - share) * np.exp(solution.templates.without[0]))
    templates = solution.templates._replace(without=np.tile(log_rate, (FOLDS, 1, 1)))
    # The example has a warp and gains of its own, so the others differ from it all the more.
    prior = solution.prior._replace(slope_sd=0.4, shift_sd=1.5 * solution.prior.shift_sd)
    gains = solution.gains._replace(variance=20 * solution.gains.variance)
    warp = replace(solution, templates=templates, gains=gains).survey(rng, prior).warp
    return _from_warps(centred(warp, mesh), solution, rng)


def _matched_quantiles(solution: Solution, rng: np.random.Generator) -> Solution:
    """The paper's method, roughly."""
    levels = np.linspace(0, 1, 201)
    quantiles = []
    for process in range(solution.events.processes):
        events = solution.events.of_processes(process, process + 1)
        weight = events.weight * ~solution.locked[events.channel]
        uniform = 2 + weight.sum() / 15  # a little of this mass keeps the quantiles apart
        cdf = (weight.cumsum() - weight / 2 + uniform * events.time) / (weight.sum() + uniform)
        quantiles.append(np.interp(levels, np.r_[0, cdf, 1], np.r_[0, events.time, 1]))
    mean = np.mean(quantiles, axis=0)
    knots = solution.mesh.knots
    warp = np.array([[np.interp(knots, mean, each)] for each in quantiles])
    return _from_warps(0.999 * warp + 0.001 * knots, solution, rng)


def _matched_windows(solution: Solution, rng: np.random.Generator) -> Solution:
    """Each trial lasts as long as its pattern."""
    window = solution.events.effort.window
    warp = window[:, :1] + np.maximum(np.diff(window), 0.05) * solution.mesh.knots
    return _from_warps(centred(warp[:, np.newaxis], solution.mesh), solution, rng)


def _from_warps(warp: np.ndarray, solution: Solution, rng: np.random.Generator) -> Solution:
    solution = replace(_with_warps(solution, warp), prior=solution.prior._replace(slope_sd=0.4))
    for number in range(2):
        solution = advance(solution, rng, everywhere=number == 0, hold_gains=True)
    return solution


def _with_warps(solution: Solution, warp: np.ndarray) -> Solution:
    solution = replace(solution, warp=warp, gain=np.ones(warp[..., 1:].shape))
    exposure = solution.exposure(warp[:, FEW], solution.gain[:, FEW])
    return with_templates(solution, warp[:, FEW], exposure, steps=10)

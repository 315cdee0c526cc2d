"""The final draws. Each chain goes on alone from the search, and draws a batch in each round."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rmpp.models.joint import effects, registering
from rmpp.models.joint.alignment import Alignment, rising
from rmpp.models.joint.amplitude import stratified_factors
from rmpp.models.joint.draws import Draws, Hyperparameters
from rmpp.models.joint.learning import FEW, learn_from, mean_gains
from rmpp.models.joint.rivals import Rival
from rmpp.models.joint.scales import TYPICAL, Scale, at_quantiles, scale_posteriors
from rmpp.models.joint.solution import DRAWS, Solution
from rmpp.models.joint.tasks import Tasks
from rmpp.models.joint.templates import draw_templates

_BATCHES = 4  # in each chain, for a solution that has all the weight
_LARGEST_BATCH = 128
_SURVEY_DRAWS = 150  # enough to find a mode that would reach into an interval


class Source(NamedTuple):
    """A solution, and what each chain draws from it."""

    number: int
    solution: Solution
    scales: list[Scale]
    draws: int
    batches: int


def sample(rivals: list[Rival], chains: int, draws: int, tasks: Tasks) -> Draws:
    """The solutions share each chain's draws by their weights."""
    ends = np.round(np.cumsum([rival.weight for rival in rivals]) * draws).astype(int)
    solutions = [rival.solution for rival in rivals]
    scales = tasks.run(scale_posteriors, solutions, "Sampling")
    sources = []
    for number, count in enumerate(np.diff(ends, prepend=0)):
        batches = 2 * np.ceil(max(_BATCHES * rivals[number].weight, count / _LARGEST_BATCH) / 2)
        if count:
            solution = solutions[number]
            sources.append(
                Source(number, solution, scales[number], count, int(min(batches, count)))
            )

    def chain(number: int, rng: np.random.Generator) -> Draws:
        offset = (number + 0.5) / chains
        batches = [batch for source in sources for batch in _batches(source, offset, rng)]
        return Draws.joined(batches).rows(rng.permutation(draws))

    return Draws.joined(tasks.run(chain, range(chains), "Sampling"))


def _batches(source: Source, offset: float, rng: np.random.Generator) -> list[Draws]:
    """Each batch has its own scales and levels, which between them span their posteriors."""
    solution = source.solution
    scales = source.scales
    # Alternate strata mirror the chain's offset, so that every chain has about the same mean.
    stratum = np.arange(source.batches)
    strata = (stratum + np.where(stratum % 2, 1 - offset, offset)) / source.batches
    levels = np.array([rng.permutation(strata) for _ in scales]).reshape(-1, strata.size).T
    factors = stratified_factors(solution.events.processes, source.batches, rng)
    wide = at_quantiles(solution.prior, scales, 0.9)
    typical = at_quantiles(solution.prior, scales, TYPICAL)
    around = solution.warp, solution.survey(rng, wide, _SURVEY_DRAWS).warp

    # A first round with its own random numbers sets the chain apart from the others.
    solution = replace(solution, prior=typical)
    alignment = solution.draw(rng, *around)
    batches = []
    for number, rows in enumerate(np.array_split(range(source.draws), source.batches)):
        solution = learn_from(solution, alignment)
        prior = at_quantiles(typical, scales, levels[number])
        solution = with_level_factors(solution, factors[number])
        alignment = solution.draw(rng, *around, prior=prior, draws=max(rows.size, DRAWS))
        draws = _drawn(solution, alignment, Hyperparameters.of(prior, solution), rng)
        batches.append(
            draws._replace(solution=draws.solution + source.number).rows(slice(rows.size))
        )
    return batches


def with_level_factors(solution: Solution, normal: np.ndarray) -> Solution:
    """Move each process's level by so many of its posterior's standard deviations."""
    count = solution.events.counts @ ~solution.locked
    count /= 1 + solution.gains.variance * count / solution.mesh.segments
    shape = solution.process_levels.shape if solution.problem.gain else 0
    factor = np.exp(normal / np.sqrt(shape + count + 1))
    if solution.problem.gain:
        return replace(solution, process_levels=solution.process_levels.times(factor))
    return replace(solution, channel_levels=solution.channel_levels.times(factor))


def draw_gains(solution: Solution, alignment: Alignment, rng: np.random.Generator) -> np.ndarray:
    """By process, draw and segment, with the process's level and the covariates' effect."""
    gain = mean_gains(solution, alignment)
    if not solution.problem.gain:
        return gain
    shape = 1 / solution.gains.variance + alignment.counts
    gain *= rng.gamma(shape, 1 / shape)
    log_size = solution.mesh.segment_means(solution.log_size)[:, np.newaxis]
    return gain * np.exp(log_size) * solution.process_levels.value[..., np.newaxis]


def _drawn(
    solution: Solution, alignment: Alignment, hyper: Hyperparameters, rng: np.random.Generator
) -> Draws:
    mesh = solution.mesh
    warp = alignment.warp
    count = warp.shape[1]
    counts = registering.registered_counts(
        solution.events, warp, mesh, solution.locked, np.arange(count), count
    )
    template = draw_templates(solution.templates, counts, mesh, rng)

    delay = np.tile(solution.effects.delay, (count, 1, 1))
    size = np.tile(solution.effects.size, (count, 1, 1))
    gain = draw_gains(solution, alignment, rng)
    if solution.problem.covariates.size:
        mean_gain = mean_gains(solution, alignment)
        posterior = effects.posterior(solution, warp[:, FEW], mean_gain[:, FEW])
        deviation = posterior.deviations(count, rng)
        delay += deviation @ posterior.basis.delay
        size += deviation @ posterior.basis.size
        by_process = np.moveaxis(solution.problem.covariates @ deviation, 0, 1)
        warp = rising(warp + by_process @ posterior.response.mT, mesh)
        # A gain follows its prior mean as far as its own events leave it in doubt.
        log_size = mesh.segment_means(by_process @ posterior.basis.size)
        gain *= np.exp(log_size / (1 + alignment.expected * solution.gains.variance))

    def by_draw(values: np.ndarray) -> np.ndarray:
        return np.repeat([values], count, axis=0).astype(np.float32)

    warp = np.moveaxis(warp, 0, 1)
    gain = np.moveaxis(gain, 0, 1).astype(np.float32)
    return Draws(
        padding=mesh.padding / mesh.segments,
        locked=solution.locked,
        warp=warp,
        gain=gain,
        template=template.astype(np.float32),
        centre=warp.mean(axis=1, dtype=float),
        centre_gain=gain.mean(axis=1, dtype=float),
        effect=delay.astype(np.float32),
        size_effect=size.astype(np.float32),
        hyperparameters=by_draw(np.array(hyper)),
        shape=by_draw(solution.channel_levels.shape),
        echoes=by_draw(solution.spells.echoes),
        solution=np.zeros(count, np.int8),
    )

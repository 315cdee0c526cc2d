"""Each process begins again, while all that the processes share is held.

A process's levels and spells suit its present warp, and so count against any other. A round of
learning therefore seldom leaves a wrong mode, though it sums over every warp.
"""

from dataclasses import replace

import numpy as np

from rmpp.models.joint.alignment import Alignment
from rmpp.models.joint.amplitude import Levels
from rmpp.models.joint.learning import mean_gains, with_own_parts
from rmpp.models.joint.solution import Solution

_UNKNOWN_LEVEL = 0.2  # the variance of gains that stand in for a level


def reconsidered(solution: Solution, rng: np.random.Generator) -> Solution:
    """Keep each process's fresh start where that has the higher evidence."""
    if solution.is_still or solution.rounds >= solution.problem.most_rounds:
        return solution
    return _better_by_process(afresh(solution, rng), _scored(solution, rng))


def afresh(solution: Solution, rng: np.random.Generator) -> Solution:
    """Find every process's warp, levels and spells from nothing."""
    events = solution.problem.events
    usual = 1 - solution.spells.echoes.sum(axis=1).clip(0, 0.9)
    blank = replace(
        solution,
        process_levels=Levels.ones(events.processes, solution.process_levels.shape),
        channel_levels=Levels.ones(events.processes, solution.channel_levels.shape),
        spells=solution.spells._replace(fresh=usual[events.channel]),
    )
    # Levels of 1 suit a process that slid off its window, which has few events for that reason.
    loose = blank.gains._replace(variance=max(blank.gains.variance, _UNKNOWN_LEVEL))
    slid = _followed(blank, replace(blank, gains=loose).survey(rng), rng)

    # They would send a process that is merely small off its window. So find its levels first.
    unwarped = replace(blank, warp=(blank.mesh.knots + blank.delay)[:, np.newaxis])
    sized = with_own_parts(blank, unwarped.draw(rng))
    stayed = _followed(sized, sized.survey(rng), rng)
    return _better_by_process(slid, stayed)


def _followed(solution: Solution, alignment: Alignment, rng: np.random.Generator) -> Solution:
    """Fit the levels and spells to these warps, and then the warps to those."""
    solution = with_own_parts(solution, alignment)
    alignment = solution.draw(rng)
    return _scored(with_own_parts(solution, alignment), rng)


def _scored(solution: Solution, rng: np.random.Generator) -> Solution:
    alignment = solution.draw(rng)
    evidence = alignment.evidence[0] + solution.unwarped_evidence()
    gain = mean_gains(solution, alignment)
    return replace(solution, warp=alignment.warp, gain=gain, evidence=evidence)


def _better_by_process(one: Solution, other: Solution) -> Solution:
    is_better = one.evidence > other.evidence

    def chosen(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.where(is_better, first.T, second.T).T

    def levels(first: Levels, second: Levels) -> Levels:
        value = chosen(first.value, second.value)
        return Levels(value, second.shape, chosen(first.evidence, second.evidence))

    spells = other.spells._replace(
        fresh=np.where(is_better[other.events.process], one.spells.fresh, other.spells.fresh),
        evidence=chosen(one.spells.evidence, other.spells.evidence),
    )
    return replace(
        other,
        process_levels=levels(one.process_levels, other.process_levels),
        channel_levels=levels(one.channel_levels, other.channel_levels),
        spells=spells,
        warp=np.ascontiguousarray(chosen(one.warp, other.warp)),
        gain=np.ascontiguousarray(chosen(one.gain, other.gain)),
        evidence=np.maximum(one.evidence, other.evidence),
    )

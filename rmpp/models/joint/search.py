"""A tournament among the starts, which the held-out evidence decides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rmpp.models.joint import refinement, rivals, stages, starts
from rmpp.models.joint.correlation import seemingly_locked
from rmpp.models.joint.rivals import CLEAR_LEAD, Rival
from rmpp.models.joint.solution import Problem, Solution
from rmpp.models.joint.tasks import Tasks

_TRIED = 5  # solutions of each kind
_LEARNT = 3
_HOPELESS = 1.5  # nats for each process, which is more than a better prior makes up
_SURE = 1.5  # standard errors
_LARGER_GAINS = 3.0  # times in variance...
_SLIGHT_GAINS = 0.01  # ...beyond this one
_WORTH_REFINING = 0.02  # weights
_WORTH_DRAWING = 0.05


def search(
    problem: Problem, pinned: Sequence[bool], locked: np.ndarray | None, tasks: Tasks
) -> list[Rival]:
    """The best solutions, on one mesh. The evidence chooses among these ends.

    Unless the `locked` channels are given, it also says whether to lock those that seem to be.
    """
    contenders = _contenders(problem, pinned, locked, tasks)
    best, *others = (rival.solution for rival in rivals.weighed(contenders, _WORTH_REFINING))
    best = _refined(best, tasks)
    weighed = [Rival(best, 1.0)]
    if others:
        others = [refinement.moved_to(solution, best.lattice) for solution in others]
        settled = tasks.run(stages.settle, [best, *others], "Refining")
        weighed = rivals.weighed(settled, _WORTH_DRAWING)
    if not problem.covariates.size:
        return weighed
    solutions = tasks.run(stages.add_effects, [rival.solution for rival in weighed], "Refining")
    return [
        Rival(solution, rival.weight) for solution, rival in zip(solutions, weighed, strict=True)
    ]


def _contenders(
    problem: Problem, pinned: Sequence[bool], locked: np.ndarray | None, tasks: Tasks
) -> list[Solution]:
    """What is left of the starts, all with the ends and the locks of the best one."""
    given = np.zeros(problem.events.channels, bool) if locked is None else locked
    bases = [starts.unwarped(problem, ends, given) for ends in pinned]
    entries = [(start, base) for base in bases for start in starts.starts_for(base)]
    begun = tasks.run(_begin, entries, "Starting")
    still = [solution for solution in begun if solution.is_still]

    solutions = [starts.released(each) if each.is_still else each for each in begun]
    solutions = _survivors(solutions, _TRIED)
    if locked is None:
        solutions += _with_locks(begun)
    solutions = tasks.run(stages.try_out, solutions, "Trying")
    if problem.warps != "smooth":
        solutions += _straightened(problem, locked, tasks)
    solutions = tasks.run(stages.learn, _survivors(solutions, _LEARNT), "Learning")

    best = _best(solutions)
    unlocked = [each for each in solutions if not each.locked.any()]
    if locked is None and all(_is_hopeless(each, best) for each in unlocked):
        # The channels that stay put have misled every start.
        return _contenders(problem, pinned, best.locked, tasks)
    solutions = [solution for solution in solutions if _is_like(solution, best)]
    still = [each for each in still if _is_like(each, best) and _has_gains_instead(each, solutions)]
    return solutions + tasks.run(stages.learn, still, "Learning")


def _straightened(problem: Problem, locked: np.ndarray | None, tasks: Tasks) -> list[Solution]:
    """The best smooth warps, as a start for straight ones. Bending leads out of local modes."""
    smooth = _contenders(replace(problem, warps="smooth"), [False], locked, tasks)
    start = starts.straightened(rivals.ranked(smooth)[0], problem)
    return tasks.run(stages.try_out, [start], "Trying")


def _best(solutions: Sequence[Solution]) -> Solution:
    """Pinned ends stay unless free ones lead clearly, and not by one odd process alone."""
    solutions = rivals.ranked(solutions)
    pinned = next((each for each in solutions if each.mesh.pinned), solutions[0])
    lead, error = rivals.lead(solutions[0], pinned)
    return solutions[0] if lead > _SURE * error else pinned


def _begin(entry: tuple[starts.Start, Solution], rng: np.random.Generator) -> Solution:
    start, base = entry
    return start(base, rng)


def _survivors(solutions: Sequence[Solution], most: int) -> list[Solution]:
    """The best few of each kind. One with spells cannot beat one that has yet to seek them."""
    solutions = rivals.ranked(solutions)
    leader = next((each for each in solutions if not each.learns_spells), solutions[0])
    kept: list[Solution] = []
    for solution in solutions:
        better = [each for each in kept if _is_like(each, solution)]
        better = [each for each in better if each.learns_spells == solution.learns_spells]
        is_new = all(rivals.disagree(solution, other) for other in better)
        if len(better) < most and is_new and not _is_hopeless(solution, leader):
            kept.append(solution)
    return kept


def _with_locks(solutions: Sequence[Solution]) -> list[Solution]:
    """The best for each kind of ends again, with the channels locked that seem to stay put."""
    suspects = seemingly_locked(solutions[0].problem.events)
    if suspects.all() or not suspects.any():
        return []
    worst_first = reversed(rivals.ranked(solutions))
    best = {each.mesh: each for each in worst_first if not each.is_still}
    return [starts.with_locked(solution, suspects) for solution in best.values()]


def _is_like(one: Solution, other: Solution) -> bool:
    return one.mesh == other.mesh and bool((one.locked == other.locked).all())


def _is_hopeless(solution: Solution, leader: Solution) -> bool:
    lead, error = rivals.lead(leader, solution)
    return lead > _HOPELESS * solution.evidence.size + 2 * error + CLEAR_LEAD


def _has_gains_instead(still: Solution, solutions: Sequence[Solution]) -> bool:
    """Whether larger gains might explain what a good solution takes for warps."""
    good = [rival.solution for rival in rivals.weighed(solutions, _WORTH_DRAWING)]
    least = min(solution.gains.variance for solution in good)
    is_larger = still.gains.variance > _LARGER_GAINS * (least + _SLIGHT_GAINS)
    return is_larger and not _is_hopeless(still, good[0])


def _refined(best: Solution, tasks: Tasks) -> Solution:
    """Double the segments while the evidence clearly rises."""
    (best,) = tasks.run(refinement.sharpened, [best], "Refining")
    while refinement.may_need_segments(best):
        finer = refinement.with_more_segments(best.lattice)
        same = replace(best.lattice, cells=2 * finer.cells)
        pair = [refinement.moved_to(best, lattice) for lattice in (same, finer)]
        best, other = tasks.run(stages.settle, pair, "Refining")
        lead, error = rivals.lead(other, best)
        if lead <= max(CLEAR_LEAD, error):
            break
        (best,) = tasks.run(refinement.sharpened, [other], "Refining")
    return best

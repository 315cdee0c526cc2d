"""How many sweeps each process needs between its kept draws.

The degree k mixes more slowly than the curve that it gives. While that is cheap, the chains run
until they agree on k. Otherwise they need only agree on the curve, and where that is out of reach
they stop.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rmpp.diagnostics import ess_and_r_hat
from rmpp.models.bernstein.draws import Draws
from rmpp.models.bernstein.mixture import gather
from rmpp.models.bernstein.staged import MANY_EVENTS

# Thinning aims at this many effective draws per kept draw, and settles for the second.
_EFFICIENCY_SOUGHT, _EFFICIENCY_ACCEPTED = 0.27, 0.15
_EFFICIENCY_NEEDED = 0.1  # with less, a default fit warns
_R_HAT_ALLOWANCE = 38  # over the number of draws: R-hat may be 1.0095 with 4 × 1,000
# A curve is judged at these quantiles of its events, and at these times.
_LEVELS, _TIMES = np.arange(1, 10) / 10, np.arange(1, 4) / 4

# Work is counted in updates of an event per kept draw.
_MOST_WORK, _MOST_WORK_WITH_MANY_EVENTS = 20_000, 5_000
_CHEAP_ROUND, _CHEAP_PER_PROCESS = 10_000, 400
_LARGEST_GROWTH = 16
_FAIR_TRIAL = 4  # before this thinning, chains that are apart may only be slow to start


class Extension(NamedTuple):
    thin: int
    keeps_draws: bool  # then `thin` is a multiple of the last; otherwise they become warm-up


def work(events: int | np.ndarray, thin: float | np.ndarray) -> np.ndarray:
    """The cost of a kept draw. A sweep's other moves cost about as much as ten events."""
    return np.multiply(thin, events + 10)


def further_thinning(
    processes: Sequence[np.ndarray], draws: Mapping[int, Sequence[Draws]], thin: np.ndarray
) -> dict[int, Extension]:
    """Of the processes that have just made these `draws`, those that run on, and how."""

    def rising(plans: Mapping[int, Extension]) -> dict[int, Extension]:
        return {i: plan for i, plan in plans.items() if plan.thin > thin[i]}

    def is_cheap(plans: Mapping[int, Extension]) -> bool:
        total = sum(work(processes[i].size, plan.thin) for i, plan in plans.items())
        return bool(total <= _CHEAP_ROUND + _CHEAP_PER_PROCESS * len(processes))

    small = [i for i in draws if processes[i].size <= MANY_EVENTS]
    by_degree = rising({i: _for_degree(processes[i], thin[i], draws[i]) for i in small})
    if not is_cheap(by_degree):
        small, by_degree = [], {}

    growth = {i: _shortfall(_curve(processes[i], draws[i])) for i in draws if i not in small}
    by_curve = rising({i: _for_curve(processes[i], thin[i], growth[i]) for i in growth})
    stuck = [i for i in growth if _is_out_of_reach(processes[i], thin[i], growth[i])]
    if stuck and (not is_cheap(by_curve) or any(processes[i].size > MANY_EVENTS for i in stuck)):
        return by_degree  # every warp depends on every curve, so one that is stuck spoils them all
    return by_degree | by_curve


def _for_degree(x: np.ndarray, thin: int, chains: Sequence[Draws]) -> Extension:
    growth = min(_shortfall(np.stack([chain.k for chain in chains])), _LARGEST_GROWTH)
    return Extension(min(math.ceil(thin * growth), _most_thinning(x)), keeps_draws=False)


def _for_curve(x: np.ndarray, thin: int, growth: float) -> Extension:
    multiple = min(round(growth), _FAIR_TRIAL, _most_thinning(x) // thin)
    return Extension(int(thin * multiple), keeps_draws=_has_settled(x, thin))


def _has_settled(x: np.ndarray, thin: int) -> bool:
    return bool(thin >= _FAIR_TRIAL or x.size > MANY_EVENTS)  # a staged start settles too


def _most_thinning(x: np.ndarray) -> int:
    most = _MOST_WORK if x.size <= MANY_EVENTS else _MOST_WORK_WITH_MANY_EVENTS
    return max(most // int(work(x.size, 1)), 1)


def _is_out_of_reach(x: np.ndarray, thin: int, growth: float) -> bool:
    least_needed = thin * growth * _EFFICIENCY_NEEDED / _EFFICIENCY_SOUGHT
    return _has_settled(x, thin) and least_needed > _most_thinning(x)


def _curve(x: np.ndarray, chains: Sequence[Draws]) -> np.ndarray:
    at = np.union1d(np.quantile(x, _LEVELS), _TIMES)
    return gather([chains])[0].cdf(at).reshape(len(chains), -1, at.size)


def _shortfall(values: np.ndarray) -> float:
    """The factor by which these draws call for more sweeps; 1 if they will do."""
    ess, r_hat = ess_and_r_hat(values)
    count = values.shape[0] * values.shape[1]
    efficiency = float(ess.min()) / count
    # Both are NaN, and so pass, when there are too few draws to judge.
    if efficiency < _EFFICIENCY_ACCEPTED or (r_hat > 1 + _R_HAT_ALLOWANCE / count).any():
        return max(_EFFICIENCY_SOUGHT / efficiency, 1.5)
    return 1.0

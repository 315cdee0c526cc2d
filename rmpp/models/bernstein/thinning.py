"""How many sweeps each process needs between its kept draws.

The degree k mixes more slowly than the curve that it gives. While that is cheap, the chains run
until they agree on k. Otherwise they need only agree on the curve, and where that is out of reach
they stop.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from rmpp.diagnostics import ess_and_r_hat
from rmpp.models.bernstein.draws import Draws
from rmpp.models.bernstein.fast import MANY_EVENTS
from rmpp.models.bernstein.mixture import stacked

# Thinning aims at this many effective draws per kept draw, and settles for the second.
_EFFICIENCY_SOUGHT = 0.27
_EFFICIENCY_ACCEPTED = 0.15
_EFFICIENCY_NEEDED = 0.1  # with less, a default fit warns
_R_HAT_ALLOWANCE = 38  # over the number of draws: R-hat may be 1.0095 with 4 × 1,000
# A curve is judged at these quantiles of its events, and at these times.
_LEVELS = np.arange(1, 10) / 10
_TIMES = np.arange(1, 4) / 4

# Work is counted in updates of an event per kept draw.
_MOST_WORK = 20_000
_MOST_WORK_WITH_MANY_EVENTS = 5_000
_CHEAP_ROUND = 10_000
_CHEAP_PER_PROCESS = 400
_LARGEST_GROWTH = 16
_FAIR_TRIAL = 4  # before this thinning, chains that are apart may only be slow to start


def work(events: int | np.ndarray, thin: float | np.ndarray) -> np.ndarray:
    """The cost of a kept draw. A sweep's other moves cost about as much as ten events."""
    return np.multiply(thin, events + 10)


def further_thinning(
    processes: Sequence[np.ndarray], draws: Mapping[int, Sequence[Draws]], thin: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each process's next thinning, which can rise only if it has just made `draws`.

    Also whether it keeps those, in which case the rise is by a whole factor. If not, they are
    warm-up.
    """
    events = np.array([x.size for x in processes])
    has_many = events > MANY_EVENTS
    is_fresh = np.isin(np.arange(events.size), list(draws))
    has_settled = (thin >= _FAIR_TRIAL) | has_many  # a staged start settles too
    most_work = np.where(has_many, _MOST_WORK_WITH_MANY_EVENTS, _MOST_WORK)
    most = np.maximum(most_work // work(events, 1), 1)

    def is_cheap(planned: np.ndarray) -> bool:
        total = work(events, planned)[planned > thin].sum()
        return total <= _CHEAP_ROUND + _CHEAP_PER_PROCESS * events.size

    growth = np.ones(events.size)
    on_curve = is_fresh & has_many
    for i in np.flatnonzero(is_fresh & ~has_many).tolist():
        growth[i] = _shortfall(np.stack([chain.k for chain in draws[i]]))
    by_degree = np.minimum(np.ceil(thin * growth.clip(max=_LARGEST_GROWTH)), most).astype(int)
    if not is_cheap(by_degree):
        by_degree = thin
        on_curve = is_fresh

    growth = np.ones(events.size)
    for i in np.flatnonzero(on_curve).tolist():
        growth[i] = _shortfall(_curve(processes[i], draws[i]))
    by_curve = thin * np.minimum(growth.round().clip(max=_FAIR_TRIAL), most // thin).astype(int)
    is_stuck = has_settled & (thin * growth * _EFFICIENCY_NEEDED / _EFFICIENCY_SOUGHT > most)
    if is_stuck.any() and (not is_cheap(by_curve) or has_many[is_stuck].any()):
        by_curve = thin  # every warp depends on every curve, so one that is stuck spoils them all
    return np.maximum(by_degree, by_curve), on_curve & has_settled


def _curve(x: np.ndarray, chains: Sequence[Draws]) -> np.ndarray:
    at = np.union1d(np.quantile(x, _LEVELS), _TIMES)
    return stacked([chains])[0].cdf(at).reshape(len(chains), -1, at.size)


def _shortfall(values: np.ndarray) -> float:
    """The factor by which these draws call for more sweeps; 1 if they will do."""
    ess, r_hat = ess_and_r_hat(values)
    count = values.shape[0] * values.shape[1]
    efficiency = float(ess.min()) / count
    # Both are NaN, and so pass, when there are too few draws to judge.
    if efficiency < _EFFICIENCY_ACCEPTED or (r_hat > 1 + _R_HAT_ALLOWANCE / count).any():
        return max(_EFFICIENCY_SOUGHT / efficiency, 1.5)
    return 1.0

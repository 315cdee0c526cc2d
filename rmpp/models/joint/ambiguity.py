"""Which processes can be registered in more than one way."""

import numpy as np

from rmpp.models.joint.draws import Draws
from rmpp.models.joint.events import Events

_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # of the events, at which the warps are judged
_LEAST_SHARE = 0.05  # of the draws, for a way to count
_FEWEST_DRAWS = 10
# Standard deviations between two groups of draws. Cutting one normal in two already gives 2.7.
_GROUPS_APART = 3.0
_MODES_APART = 6.0
_LEAST_GAP = 0.01  # of the window; nearer ways are one for all practical purposes
_REPEAT_SHARE = 0.2  # of what a smaller lag loses
_EVIDENT = 3.0  # nats


def ambiguous(draws: Draws, events: Events, chains: int, fitted: Draws | None = None) -> np.ndarray:
    """By process: whether its warp has two modes, or the solutions or the chains differ on it.

    New processes come with the draws of the `fitted` ones.
    """
    is_warped = ~draws.locked[events.channel]
    count = len(draws.warp)
    if not is_warped.any() or count < 2 * _FEWEST_DRAWS:
        return np.zeros(events.processes, bool)
    registered = draws.rows(slice(1)).registered(events.time[is_warped], events.process[is_warped])
    time = np.quantile(registered, _LEVELS)
    reached = draws.observed(time)
    start, end = events.effort.window.T[..., np.newaxis]
    is_seen = ((start <= reached) & (reached <= end)).mean(axis=0) > _LEAST_SHARE
    # When one process changes its mode, centring moves all the others a little.
    reached -= reached.mean(axis=0)
    reached -= np.median(reached, axis=1, keepdims=True)

    chain = np.arange(count) * chains // count
    is_split = _has_two_modes(reached) | _differ(reached, draws.solution) | _differ(reached, chain)
    return (is_split & is_seen).any(axis=1) | _may_be_a_beat_out(draws, time[2], fitted)


def _may_be_a_beat_out(draws: Draws, time: float, fitted: Draws | None) -> np.ndarray:
    """Whether the templates repeat, and the next repeat would suit a process about as well.

    The posterior cannot show that: it finds no repeats beyond what the processes have seen, and so
    gathers them all on one beat. That makes the delays' spread too small, so the spread is
    integrated out here, which gives Student's distribution.
    """
    period = _period(draws) if draws.padding else np.inf
    if np.isinf(period):
        return np.zeros(draws.warp.shape[1], bool)
    delay = _delays(draws, time)
    growth = np.square(period - np.abs(delay)) - np.square(delay)  # of the sum of squares
    if fitted is None:
        growth -= period**2 / delay.size  # since their mean moves too
        squares = np.square(delay).sum()
        freedom = delay.size - 1
    else:
        squares = np.square(_delays(fitted, time)).sum() + np.square(delay)
        freedom = fitted.warp.shape[1]
    return growth < squares * np.expm1(2 * _EVIDENT / freedom)


def _delays(draws: Draws, time: float) -> np.ndarray:
    return np.median(draws.observed(np.array([time]))[..., 0], axis=0) - time


def _period(draws: Draws) -> float:
    """The first lag at which the templates match themselves again, or infinity."""
    bins = round(draws.template.shape[2] / draws.span)
    inside = slice(round(draws.padding * bins), round((1 + draws.padding) * bins))
    roots = np.exp(draws.template[:, ~draws.locked, inside] / 2)
    root = roots.mean(axis=0, dtype=float)
    # About what a process's log likelihood loses by each lag: twice the squared Hellinger distance.
    lags = np.arange(1, bins // 2)
    loss = np.array([2 * np.square(root[:, lag:] - root[:, :-lag]).sum() / bins for lag in lags])
    noise = 4 * roots.var(axis=0).sum() / bins  # what the templates' own errors add to it
    has_fallen = loss + _EVIDENT < _REPEAT_SHARE * np.maximum.accumulate(loss) + _EVIDENT / 2
    is_lowest = np.diff(loss, append=0) > 0
    periods = lags[has_fallen & is_lowest & (loss < noise + _EVIDENT)] / bins
    return periods.min(initial=np.inf)


def _has_two_modes(values: np.ndarray) -> np.ndarray:
    """Whether some cut leaves two groups of the draws far apart, beside their spread."""
    values = np.sort(values - values.mean(axis=0), axis=0)
    count = len(values)
    least = max(round(_LEAST_SHARE * count), _FEWEST_DRAWS)
    below = np.arange(least, count - least + 1).reshape(-1, 1, 1)
    above = count - below
    sums = values.cumsum(axis=0)[below.ravel() - 1]
    squares = np.square(values).cumsum(axis=0)
    lower_squares = squares[below.ravel() - 1]
    lower_variance = lower_squares / below - np.square(sums / below)
    upper_variance = (squares[-1] - lower_squares) / above - np.square(sums / above)
    gap = sums / below + sums / above
    variance = np.maximum(lower_variance + upper_variance, 0) / 2
    return (np.abs(gap) > np.maximum(_MODES_APART * np.sqrt(variance), _LEAST_GAP)).any(axis=0)


def _differ(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    parts = [values[group == each] for each in np.unique(group)]
    parts = [part for part in parts if len(part) >= _FEWEST_DRAWS] or [values]
    gap = np.ptp([part.mean(axis=0) for part in parts], axis=0)
    variance = np.mean([part.var(axis=0) for part in parts], axis=0) + 1e-12
    return gap > np.maximum(_GROUPS_APART * np.sqrt(variance), _LEAST_GAP)

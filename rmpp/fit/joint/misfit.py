"""How far each process departs from the joint model, in its events and in its warp and gain.

Under one posterior draw, a quantity has the law that it has under the truth (Johnson, 2007). So
each test is made under several draws, and gives the median of their p-values.
"""

import numpy as np

from rmpp.models.joint.draws import Draws, Maps, between_edges
from rmpp.models.joint.events import Events
from rmpp.models.joint.model import precisions
from rmpp.models.joint.residuals import levels

_FALSE_ALARMS = 0.05  # the chance of naming any process, or any channel, when the model holds
_LOOKS, _WAVES, _FROM_THE_PRIOR = 15, 8, 200
_TINY = 1e-18  # a variance above rounding error, since a shift leaves most contrasts constant
_QUANTILES = (np.arange(16) + 0.5) / 16
_CONTRASTS = np.cos(np.pi * np.outer(_QUANTILES, np.arange(4)))


def is_poor(*p_values: np.ndarray) -> np.ndarray:
    """Which fail any of these tests, by Bonferroni's rule."""
    return np.min(p_values, axis=0) < _FALSE_ALARMS / np.size(p_values)


def of_events(posterior: Draws, events: Events, dispersion: float) -> list[np.ndarray]:
    """The p-values of Neyman's (1937) smooth test of the levels, by process and by channel."""
    from scipy.special import chdtrc

    counts, rng = events.counts, np.random.default_rng(0)
    cell, squares = events.process * counts.shape[1] + events.channel, []
    for draw in _looks(posterior):
        # A rounded time has any level between those of its interval's ends.
        low, high = (levels(draw, events, events.low + end) for end in (0, events.width))
        waves = np.cos(
            np.pi * np.outer(np.arange(1, _WAVES + 1), low + rng.random(low.size) * (high - low))
        )
        sums = [np.bincount(cell, wave, counts.size).reshape(counts.shape) for wave in waves]
        squares.append(2 * np.square(sums).sum(axis=0) / np.maximum(counts, 1) / dispersion)
    totals = [np.median(np.sum(squares, axis=axis), axis=0) for axis in (2, 1)]
    cells = [(counts > 0).sum(axis=axis).clip(1) for axis in (1, 0)]
    return [chdtrc(_WAVES * n, total) for n, total in zip(cells, totals, strict=True)]


def of_curves(posterior: Draws, events: Events, by_prior: bool = False) -> np.ndarray:
    """The p-values of each process's warp and gain, beside the others' or the fitted prior's.

    Those can absorb another pattern, and leave the events nothing to show. What the covariates
    explain is taken out first.
    """
    from scipy.special import stdtr

    (count, _), rng, found = events.counts.shape, np.random.default_rng(0), []
    if not events.time.size or (count < 3 and not by_prior):
        return np.ones(count)
    for draw in _looks(posterior):
        own = np.hstack([draw.warp[0], draw.gain[0]])
        own -= events.covariate @ np.hstack([draw.effect[0], draw.size_effect[0]])
        contrasts = _contrasts(draw, events, own)
        if by_prior:
            sd = precisions(draw.basis, draw.log_scale[0])[0] ** -0.5
            others = _contrasts(draw, events, rng.normal(0, sd, (_FROM_THE_PRIOR, sd.size)))
            t = (contrasts - others.mean(axis=0)) / np.sqrt(others.var(axis=0) + _TINY)
            freedom = len(others) - 1
        else:
            squares, freedom = np.square(contrasts - contrasts.mean(axis=0)), count - 2
            rest = squares.sum(axis=0) * (count - 1) / count - squares  # Grubbs's (1950) test
            t = np.sqrt(freedom * squares / (rest + _TINY))
        found.append(2 * stdtr(freedom, -np.abs(t)))
    return np.minimum(np.median(np.min(found, axis=2), axis=0) * contrasts.shape[1], 1)


def _contrasts(draw: Draws, events: Events, coefficients: np.ndarray) -> np.ndarray:
    """A few cosine terms of each warp and log gain, where the events are. Size is not judged."""
    basis = draw.basis
    places = Maps.of(basis, draw.warp).places(events.time, events.process)[0]
    places = np.quantile(places, _QUANTILES)[np.newaxis]
    warp, gain = np.split(coefficients, [basis.warp_size], axis=1)
    timing = Maps.of(basis, warp[np.newaxis]).at(places)[0] @ _CONTRASTS
    size = between_edges(gain @ basis.gain_cosines, places / basis.cells) @ _CONTRASTS[:, 1:]
    return np.hstack([timing, size]) if gain.size else timing


def _looks(posterior: Draws) -> list[Draws]:
    rows = np.unique(np.linspace(0, len(posterior.warp) - 1, _LOOKS).astype(int))
    return [posterior.rows(slice(row, row + 1)) for row in rows]

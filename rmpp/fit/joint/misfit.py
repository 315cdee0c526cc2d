"""How far each process departs from the joint model, in its events and in its warp and gain.

Under one posterior draw, a quantity has the law that it has under the truth (Johnson, 2007). So
each test is made under several draws, and gives the median of their p-values.
"""

import numpy as np
import scipy

from rmpp._support.parallel import checkpoint
from rmpp.models.joint import model
from rmpp.models.joint.curves import channel_cdfs
from rmpp.models.joint.draws import Draws, Hyperparameters, at_knots, in_bins, inverse
from rmpp.models.joint.events import Events
from rmpp.models.joint.mesh import Mesh

_FALSE_ALARMS = 0.05  # the chance of naming any process, or any channel, when the model holds
_LOOKS = 15
_WAVES = 8
_FROM_THE_PRIOR = 200
_TINY = 1e-12  # a variance above rounding error, since a shift leaves most contrasts constant
_QUANTILES = (np.arange(16) + 0.5) / 16
_CONTRASTS = np.cos(np.pi * np.outer(_QUANTILES, np.arange(4)))


def is_poor(*p_values: np.ndarray) -> np.ndarray:
    """Which fail any of these tests, by Bonferroni's rule. A test that was not made is NaN."""
    return np.fmin.reduce(p_values, axis=0) < _FALSE_ALARMS / np.size(p_values)


def of_events(posterior: Draws, events: Events, width: np.ndarray) -> list[np.ndarray]:
    """The p-values of Neyman's (1937) smooth test, by process and by channel.

    Each event lies within its `width` after its time. Under the model, its place in its own
    distribution function is uniform (Brown et al., 2002).
    """
    counts = events.counts
    process = events.process
    rng = np.random.default_rng(0)
    squares = []
    for draw in _looks(posterior):
        level = np.empty(events.time.size)
        for channel, rows in enumerate(events.by_channel()):
            checkpoint()
            ends = np.append(events.time[rows], events.time[rows] + width[rows])
            owner = np.tile(process[rows], 2)
            low, high = channel_cdfs(draw, channel, events.effort, ends, owner).reshape(2, -1)
            level[rows] = low + rng.random(rows.size) * (high - low)
        waves = (np.cos(np.pi * order * level) for order in range(1, _WAVES + 1))
        sums = sum(np.square(events.totals(events.weight * wave)) for wave in waves)
        squares.append(2 * sums / np.maximum(counts, 1e-9))
    totals = [np.median(np.sum(squares, axis=axis), axis=0) for axis in (2, 1)]
    cells = [(counts > 0).sum(axis=axis).clip(1) for axis in (1, 0)]
    return [scipy.special.chdtrc(_WAVES * n, total) for n, total in zip(cells, totals, strict=True)]


def of_curves(posterior: Draws, events: Events, covariates: np.ndarray) -> np.ndarray:
    """The p-values of each process's warp and gain beside the others', by Grubbs's (1950) test.

    Those curves can absorb another pattern, and leave the events nothing to show.
    """
    count = events.processes
    if count < 3 or not events.time.size:
        return np.full(count, np.nan)
    statistics = []
    for draw in _looks(posterior):
        contrasts = _own_contrasts(draw, _places(draw, events), covariates)
        squares = np.square(contrasts - contrasts.mean(axis=0))
        rest = squares.sum(axis=0) * (count - 1) / count - squares
        statistics.append(np.sqrt((count - 2) * squares / (np.maximum(rest, 0) + _TINY)))
    return _p_values(np.array(statistics), count - 2)


def of_new_curves(
    posterior: Draws, events: Events, covariates: np.ndarray, mesh: Mesh, warps: str
) -> np.ndarray:
    """The same beside draws of the fitted prior, for processes that did not shape it."""
    if not events.time.size:
        return np.full(events.processes, np.nan)
    rng = np.random.default_rng(0)
    departures = []
    variances = []
    for draw in _looks(posterior):
        hyper = Hyperparameters(*draw.hyperparameters[0].astype(float))
        terms = model.normal_warp_terms(hyper.prior, mesh, warps)
        warp = mesh.knots + rng.standard_normal((1, _FROM_THE_PRIOR, len(terms))) @ terms
        shape = 1 / max(hyper.gain_variance, 1e-12)
        log_gain = np.log(rng.gamma(shape, 1 / shape, (1, _FROM_THE_PRIOR, mesh.length)))
        place = _places(draw, events)
        usual = _contrasts(at_knots(warp, place), in_bins(log_gain, place))
        departures.append(_own_contrasts(draw, place, covariates) - usual.mean(axis=0))
        variances.append(usual.var(axis=0, keepdims=True))
    # Where the prior is narrower than the lattice's cells, the draws vary by more than it allows.
    variance = np.maximum(variances, np.var(departures, axis=0)) + _TINY
    return _p_values(np.array(departures) / np.sqrt(variance), _FROM_THE_PRIOR - 1)


def _p_values(statistics: np.ndarray, freedom: int) -> np.ndarray:
    """From t statistics by draw, process and contrast."""
    least = 2 * scipy.special.stdtr(freedom, -np.abs(statistics).max(axis=2))
    return np.minimum(np.median(least, axis=0) * statistics.shape[2], 1)


def _places(draw: Draws, events: Events) -> np.ndarray:
    """Where the events are, as some of their quantiles."""
    place, _ = inverse(draw.warp, events.time, events.process)
    return np.quantile(place, _QUANTILES)[np.newaxis]


def _own_contrasts(draw: Draws, place: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Less what the covariates explain."""
    warp = at_knots(draw.warp, place) - covariates @ at_knots(draw.effect, place)
    segments = draw.gain.shape[2]
    by_segment = draw.size_effect.reshape(1, -1, segments, draw.template.shape[2] // segments)
    log_gain = in_bins(np.log(draw.gain) - covariates @ by_segment.mean(axis=3), place)
    return _contrasts(warp, log_gain)


def _contrasts(warp: np.ndarray, log_gain: np.ndarray) -> np.ndarray:
    """A few cosine terms of each curve. A process's whole size is not judged."""
    return np.hstack([warp[0] @ _CONTRASTS, log_gain[0] @ _CONTRASTS[:, 1:]]) / _QUANTILES.size


def _looks(posterior: Draws) -> list[Draws]:
    rows = np.unique(np.linspace(0, len(posterior.warp) - 1, _LOOKS).astype(int))
    return [posterior.rows(slice(row, row + 1)) for row in rows]

"""How much happens: the levels of processes and channels, and the spread of the gains."""

from typing import NamedTuple

import numpy as np
import scipy

from rmpp.models.joint import model

_LEVEL_SHAPES = np.geomspace(0.3, 3000, 9)
_GAIN_VARIANCES = np.geomspace(5e-4, 1, 9)
_FIXED_SHAPE = 1e6
FLAT_SHAPE = 0.01
"""With this shape, a level is almost free, and a process's number of events says nothing."""


class Levels(NamedTuple):
    """Gamma factors with mean 1, by process and column."""

    value: np.ndarray
    shape: np.ndarray  # by column
    evidence: np.ndarray  # by process: what integrating them out takes from the log likelihood

    @classmethod
    def ones(cls, processes: int, shape: np.ndarray) -> "Levels":
        shape = np.minimum(shape, _FIXED_SHAPE)
        return cls(np.ones((processes, shape.size)), shape, np.zeros(processes))

    def times(self, factor: np.ndarray) -> "Levels":
        """With a factor for each process."""
        return self._replace(value=self.value * factor[:, np.newaxis])


def learn_levels(count: np.ndarray, expected: np.ndarray) -> Levels:
    """Each column gets the shape with the greatest evidence."""
    scores = np.array([_log_marginal(count, expected, k).sum(axis=0) for k in _LEVEL_SHAPES])
    scores += model.log_normal("level_shape", _LEVEL_SHAPES)[:, np.newaxis]
    return levels_given(count, expected, peak(_LEVEL_SHAPES, scores))


def levels_given(count: np.ndarray, expected: np.ndarray, shape: np.ndarray) -> Levels:
    value = (shape + count) / (shape + expected)
    at_value = count * np.log(value) - value * expected
    return Levels(value, shape, (_log_marginal(count, expected, shape) - at_value).sum(axis=1))


def learn_gain_variance(count: np.ndarray, expected: np.ndarray) -> float:
    """From draws of the segments' counts and their means, by process, draw and segment."""
    terms = model.log_gain_term(count, expected, _GAIN_VARIANCES.reshape(-1, 1, 1, 1))
    scores = terms.sum(axis=(1, 3)).mean(axis=1) + model.log_normal(
        "gain_variance", _GAIN_VARIANCES
    )
    return float(peak(_GAIN_VARIANCES, scores[:, np.newaxis])[0])


def mean_gain(count: np.ndarray, expected: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    return (1 + count * variance) / (1 + expected * variance)


def strata(processes: int, batches: int, rng: np.random.Generator) -> np.ndarray:
    """By batch and process. Each process visits every stratum once, in an order of its own."""
    return rng.permuted(np.tile(np.arange(batches), (processes, 1)), axis=1).T


def stratified_factors(processes: int, batches: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normals by batch and process, from the middles of the `strata`."""
    normal = scipy.special.ndtri((strata(processes, batches, rng) + 0.5) / batches)
    return normal / max(normal.std(), 1e-9)


def peak(values: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each column of scores, the top of a parabola in the evenly spaced logs of `values`."""
    middle = scores.argmax(axis=0).clip(1, len(values) - 2)
    below, at, above = np.take_along_axis(scores, middle + np.array([[-1], [0], [1]]), axis=0)
    curvature = np.maximum(2 * at - below - above, 1e-9)
    offset = ((above - below) / (2 * curvature)).clip(-1, 1)
    return values[middle] * (values[1] / values[0]) ** offset


def _log_marginal(count: np.ndarray, expected: np.ndarray, shape: np.ndarray) -> np.ndarray:
    gammas = scipy.special.gammaln(count + shape) - scipy.special.gammaln(shape)
    return gammas + shape * np.log(shape) - (count + shape) * np.log(shape + expected)

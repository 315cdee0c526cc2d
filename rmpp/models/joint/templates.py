"""Cross-fitted templates: a process is aligned to a template that its own events did not shape."""

from typing import NamedTuple

import numpy as np

from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.smoothing import perturb, smooth

FOLDS = 5
_SPRING = 1.0  # the precision, for a unit of time, with which a log template is held to its mean
_UNSEEN_EVENTS = 0.5  # spread over all that was seen, since an event may yet fall anywhere
_LEAST_EXPOSURE = 0.3  # of a bin, as a share of what one process gives it
_FIRST_ROUGHNESS = 100.0  # the standard deviation of a log template's slope after unit time


class Templates(NamedTuple):
    log_rate: np.ndarray  # from all the processes, by channel and bin
    stiffness: np.ndarray  # by channel
    without: np.ndarray  # the log rate from all but one fold, by fold, channel and bin
    exposure: np.ndarray  # by channel and bin

    @property
    def expected(self) -> np.ndarray:
        """The events of all processes, by channel and bin."""
        return self.exposure * np.exp(self.log_rate)

    @classmethod
    def flat(cls, rate: np.ndarray, mesh: Mesh) -> "Templates":
        log_rate = np.log(rate)[:, np.newaxis].repeat(mesh.length * mesh.bins, axis=1)
        stiffness = np.full(rate.size, mesh.bin_width**-3 / _FIRST_ROUGHNESS**2)
        return cls(log_rate, stiffness, log_rate[np.newaxis].repeat(FOLDS, axis=0), 0 * log_rate)


def folds_of(processes: int) -> np.ndarray:
    """A fixed shuffle, since designs often cycle through their conditions."""
    return np.random.default_rng(0).permutation(processes) % FOLDS


def spring(mesh: Mesh) -> float:
    return _SPRING * mesh.bin_width


def fit_templates(
    count: np.ndarray,
    exposure: np.ndarray,
    start: Templates,
    mesh: Mesh,
    processes: int,
    steps: int,
) -> Templates:
    """From counts and exposures by fold, channel and bin."""
    all_counts = count.sum(axis=0)
    all_exposure = exposure.sum(axis=0)
    log_rate = start.log_rate.copy()
    stiffness = start.stiffness.copy()
    least = _LEAST_EXPOSURE * mesh.bin_width * all_exposure.sum(axis=1, keepdims=True) / processes
    filled_counts, filled_exposure = _filled(all_counts, all_exposure, least)
    smooth(filled_counts, filled_exposure, log_rate, stiffness, spring(mesh), steps, True)

    other_counts = np.maximum(all_counts - count, 0)
    other_exposure = np.maximum(all_exposure - exposure, 0)
    without = np.empty(count.shape)
    for fold in range(len(count)):
        without[fold] = log_rate
        others = _filled(other_counts[fold], other_exposure[fold], least)
        smooth(*others, without[fold], stiffness, spring(mesh), 3, False)
    return Templates(log_rate, stiffness, _with_floor(without, all_exposure), filled_exposure)


def _filled(
    count: np.ndarray, exposure: np.ndarray, least: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where hardly any process has looked, add a little of the mean rate.

    A trend would otherwise run on, and some process might happen to match what it invents.
    """
    lacking = np.maximum(least - exposure, 0)
    rate = count.sum(axis=1, keepdims=True) / (exposure.sum(axis=1, keepdims=True) + 1e-9)
    return count + lacking * rate, exposure + lacking


def _with_floor(log_rate: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    floor = _UNSEEN_EVENTS / (exposure.sum(axis=-1, keepdims=True) + 1e-9)
    return np.log(np.exp(log_rate) + floor)


def draw_templates(
    templates: Templates, counts: np.ndarray, mesh: Mesh, rng: np.random.Generator
) -> np.ndarray:
    """A log template for each draw's registered `counts`, by Laplace's method."""
    change = rng.standard_normal(counts.shape)
    score = counts - counts.mean(axis=0)
    perturb(templates.expected, templates.stiffness, spring(mesh), score, change)
    # Where events are few, a rate can be far below its mode but not far above it. The cube root of
    # a gamma variable is nearly normal (the Wilson-Hilferty transformation).
    return templates.log_rate + np.minimum(change, 3 * np.log1p(np.abs(change) / 3))


def refined(templates: Templates, old: Mesh, new: Mesh) -> Templates:
    """The same curves on a mesh with as many bins, or twice that."""
    times = round(old.bin_width / new.bin_width)
    if times == 1:
        return templates

    def split(values: np.ndarray) -> np.ndarray:
        slope = np.gradient(values, axis=-1) / 4
        return np.stack([values - slope, values + slope], axis=-1).reshape(*values.shape[:-1], -1)

    exposure = templates.exposure.repeat(2, axis=1) / 2
    return Templates(
        split(templates.log_rate), 8 * templates.stiffness, split(templates.without), exposure
    )


def blur(templates: Templates) -> float:
    """The mean square by which the log templates change from bin to bin, where the events are."""
    expected = templates.expected
    between = np.sqrt(expected[:, 1:] * expected[:, :-1])
    return float(np.sum(between * np.square(np.diff(templates.log_rate))) / (between.sum() + 1e-9))

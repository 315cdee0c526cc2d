"""What a chain keeps beside its state: its tuning, and room for its arithmetic."""

import math
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.density.process import Curves
from rmpp.models.joint.density.template import Tables
from rmpp.models.joint.model import Model, State, overlap

STATISTICS = 7
LP, ENTROPY, TRAJECTORIES, ACCEPTANCE, STEP_SIZE, STEPS, DIVERGENCES = range(STATISTICS)
"""The first two are of the last sweep, and the others are sums since the last draw."""


class Tuning(NamedTuple):
    """Learnt in warm-up, and then frozen. A block is a row of coefficients, or a template."""

    information: np.ndarray  # the likelihood's curvature, by row of coefficients and by bands
    log_step: np.ndarray  # of the leapfrog, by block
    log_scale_step: np.ndarray
    log_channel_step: np.ndarray  # by channel: for its roughness, its range and its shape
    modes: np.ndarray  # by process, where each of several chains had its coefficients

    @classmethod
    def untuned(cls, state: State) -> "Tuning":
        (rows, size), channels = state.coefficients.shape, len(state.template)
        return cls(
            np.zeros((rows, size, size)),
            np.full(rows + channels, -0.7),
            np.full(state.log_scale.size, -0.7),
            np.full((channels, 3), -0.7),
            np.zeros((rows, 0, size)),
        )


class Work(NamedTuple):
    # In step with the state whenever a move on the processes begins.
    precision: np.ndarray  # as `model.precisions` has it
    total: np.ndarray  # of the processes' own coefficients
    value: np.ndarray  # each process's log-likelihood
    # What the templates need of the processes.
    sums: np.ndarray  # of the B-splines at each channel's events
    seen: np.ndarray  # each process's gain in the slices that it saw: when warped, and on the clock
    mass: np.ndarray  # by channel and process, the expected events at a level of 1
    level: np.ndarray  # by channel and process
    exposure: np.ndarray  # of one channel, at each edge of a slice
    # For one proposal.
    old_coefficients: np.ndarray
    new_precision: np.ndarray
    new_value: np.ndarray
    origin: np.ndarray
    gradient: np.ndarray
    momentum: np.ndarray
    velocity: np.ndarray
    row_matrix: np.ndarray
    template_matrix: np.ndarray
    statistics: np.ndarray

    @classmethod
    def empty(cls, model: Model, state: State) -> "Work":
        basis, (processes, channels) = model.basis, model.events.counts.shape
        (rows, size), knots = state.coefficients.shape, basis.pieces + 3
        priors, by_channel = (1 + rows - processes, size), (channels, processes)
        shapes = [priors, size, processes, (channels, knots)]
        shapes += [(1 + model.locked.any(), processes, basis.slices), by_channel, by_channel]
        shapes += [basis.slices + 1, (rows, size), priors, processes, *[max(size, knots)] * 4]
        work = cls(*map(np.zeros, [*shapes, (size, size), (knots, 3), STATISTICS]))  # type: ignore[arg-type]
        work.seen[1:] = overlap(basis, basis.share(model.events.window))
        return work


class Sampler(NamedTuple):
    """All that a move may read or change."""

    model: Model
    state: State
    tuning: Tuning
    tables: Tables
    curves: Curves
    work: Work


@inlined
def chance(log_ratio: float) -> float:
    """The probability of accepting a proposal, which is 0 if its ratio is NaN."""
    return math.exp(min(log_ratio, 0.0)) if log_ratio > -math.inf else 0.0

"""Whether the chains agree on each warp, and on how large the warps are."""

from typing import NamedTuple

import numpy as np

from rmpp._support.workers import Workers
from rmpp.diagnostics import ess_and_r_hat
from rmpp.models.joint.curves import small_blocks
from rmpp.models.joint.draws import Draws

_TIMES = np.array([0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98])
_APART = 4.0  # standard deviations between two chains' means
_PROCESSES_PER_TASK = 16


class Agreement(NamedTuple):
    """The worst over the window, by process. The last entry is for the scale and the effects."""

    ess: np.ndarray
    r_hat: np.ndarray
    split: np.ndarray  # whether the chains are in different modes


def agreement(draws: Draws, chains: int, workers: Workers) -> Agreement:
    blocks = small_blocks(draws, _TIMES.size)
    moved = np.concatenate(workers.map(lambda rows: draws.rows(rows).observed(_TIMES), blocks))
    moved = moved.reshape(chains, -1, *moved.shape[1:]) - _TIMES
    scale = np.sqrt(np.square(moved).mean(axis=(2, 3), keepdims=True))
    effects = draws.effect[..., : draws.space.free + 2].reshape(*scale.shape[:3], -1)
    scale = np.concatenate([scale, effects], axis=3)
    parts = np.array_split(moved, -(-moved.shape[2] // _PROCESSES_PER_TASK), axis=2)
    found = workers.map(ess_and_r_hat, [*parts, scale], "Checking")
    ess = np.concatenate([part.min(axis=1) for part, _ in found])
    r_hat = np.concatenate([part.max(axis=1) for _, part in found])

    # When one process changes its mode, centring moves all the others a little.
    offset = moved.mean(axis=1) - moved.mean(axis=(0, 1))
    offset -= np.median(offset, axis=1, keepdims=True)
    within = moved.std(axis=1).max(axis=0)
    split = (np.ptp(offset, axis=0) > _APART * within).any(axis=1) & (r_hat[:-1] > 1.1)
    return Agreement(ess, r_hat, np.append(split, False))

"""The few features of a warp that its events pin down, if they pin down only a few.

A tight burst fixes the warp's height and slope at one place. The coefficients that keep those lie
on a thin ridge, which bends wherever the warp's slope nears 0. No one mass matrix fits it all.
"""

from typing import NamedTuple

import numpy as np

from rmpp._support.workers import checkpoint
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.events import Events
from rmpp.models.joint.space import Space
from rmpp.models.joint.state import State

_MOST_FEATURES, _MOST_EVENTS = 7, 400
_PINNED, _THIN = 1.8, 10.0  # the prior's standard deviation, in units of the data's
_NUDGE = 0.01  # of the prior's standard deviation


class Ridges(NamedTuple):
    """By process. Frozen after warm-up."""

    features: np.ndarray  # how many it holds, which is 0 if it has no ridge
    weights: np.ndarray  # by feature: on the warp's knots, and on its slopes
    normal: np.ndarray  # by feature: its usual gradient by the coefficients
    log_angle: np.ndarray  # of the proposals


def no_ridges(space: Space, processes: int, room: int = 0) -> Ridges:
    terms, edges = space.cosines.shape
    return Ridges(
        np.zeros(processes, np.int64),
        np.zeros((processes, room, 2, edges)),
        np.zeros((processes, room, space.free + terms)),
        np.full(processes, -0.3),
    )


def find_ridges(
    events: Events, space: Space, state: State, cubic: np.ndarray, weight: float, sd: np.ndarray
) -> Ridges:
    """The leading directions of each process's information, beside a prior with these `sd`."""
    ridges = no_ridges(space, len(events.counts), _MOST_FEATURES)
    for i in np.flatnonzero(events.counts.any(axis=1)).tolist():
        checkpoint()
        scores = np.sqrt(weight) * _scores(events, space, state, cubic, i)
        nudged = Maps.of(space, state.warp[i] + _NUDGE * np.stack([np.diag(sd), -np.diag(sd)]))
        response = np.subtract(*np.concatenate(nudged, axis=-1)).T / (2 * _NUDGE)
        mixes, tightness, _ = np.linalg.svd(scores @ response, full_matrices=False)
        count = int((tightness > _PINNED).sum())
        if tightness[0] > _THIN and count <= _MOST_FEATURES:
            weights = _rounded(mixes[:, :count].T @ scores)
            ridges.features[i], ridges.weights[i, :count] = count, weights.reshape(count, 2, -1)
            ridges.normal[i, :count] = _rounded(weights @ response / sd)
    return ridges


def _scores(events: Events, space: Space, state: State, cubic: np.ndarray, i: int) -> np.ndarray:
    """By event of process i, its log-density's derivatives by the knots and then the slopes."""
    first, last = events.first[i : i + 2]
    stride = 1 + (last - first) // _MOST_EVENTS
    some, maps = slice(first, last, stride), Maps.of(space, state.warp[np.newaxis, [i]])
    (place,), (slope,) = maps.places(state.time[some])
    edges, u = space.cosines.shape[1], place * space.pieces_per_cell
    g, piece = place.astype(int).clip(0, edges - 2), u.astype(int).clip(0, space.pieces - 1)
    part, r, (_, b, c, d) = place - g, u - piece, cubic[events.channel[some], piece].T
    pull = space.pieces_per_cell * (b + r * (2 * c + r * 3 * d))
    lift = np.diff(maps.slope[0, 0])[g] / slope - pull
    share, row = part * (lift * part / 2 - 1), np.arange(place.size)
    scores = np.zeros((place.size, 2 * edges))
    scores[row, g], scores[row, edges + g] = lift, lift * part - 1 - share
    scores[row, edges + g + 1] = share
    return scores * (np.sqrt(stride) / slope[:, np.newaxis])


def _rounded(rows: np.ndarray) -> np.ndarray:
    """Scaled to a largest entry of 1, without the digits that vary with the processor."""
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=1, keepdims=True), axis=1)
    return (rows / largest).round(4)

"""The score of peak irregularity of warps that are held as arrays."""

import numpy as np

from rmpp.transport.averaging import VALUES_IN_CACHE, blocks


def irregularity(warp: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The area between each warp and the identity on the unit square, by the trapezoid rule."""
    steps = np.diff(time)
    weight = (np.append(steps, 0) + np.append(0, steps)) / (2 * np.ptp(time) ** 2)
    curves = warp.reshape(-1, time.size)
    score = np.empty(len(curves))
    for rows in blocks(len(curves), time.size, VALUES_IN_CACHE):
        score[rows] = np.abs(curves[rows] - time) @ weight
    return score.reshape(warp.shape[:-1])

"""The score of peak irregularity of warps that are held as arrays."""

import numpy as np

from rmpp._support.jit import compiled


def irregularity(warp: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The area between each warp and the identity on the unit square, by the trapezoid rule."""
    steps = np.diff(time) / (time[-1] - time[0])
    weight = (np.append(steps, 0) + np.append(0, steps)) / (2 * (time[-1] - time[0]))
    out = np.empty(warp.shape[:-1])
    rows = np.ascontiguousarray(warp, float).reshape(-1, time.size)
    _weighted_distance(rows, np.array(time, float), weight, out.reshape(-1))
    return out


@compiled
def _weighted_distance(
    rows: np.ndarray, time: np.ndarray, weight: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(rows)):
        total = 0.0
        for t in range(time.size):
            total += weight[t] * abs(rows[row, t] - time[t])
        out[row] = total

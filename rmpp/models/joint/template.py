"""One channel's log-likelihood as a function of its template, with the warps fixed."""

import math

import numpy as np

from rmpp._support.jit import inlined
from rmpp.models.joint.space import AT_ENDS, AT_NODES, NODES, exponentiate, fill
from rmpp.models.joint.state import Sums, Tables
from rmpp.models.joint.warp import seen_mass, split


@inlined
def tabulate(beta: np.ndarray, tables: Tables, channel: int) -> tuple[float, float, float]:
    """Fill in the tables. Return the highest log-density between nodes, and the ends' shares.

    The midpoint rule has its end correction, or a spike on an end would have no mass.
    """
    top = -math.inf
    cubic, height, mass = tables.cubic[channel], tables.height[channel], tables.mass[channel]
    for j in range(len(cubic)):
        p, q, r, s = beta[j], beta[j + 1], beta[j + 2], beta[j + 3]
        a, b = (p + 4 * q + r) * (1 / 6), (r - p) / 2
        c, d = (p + r) / 2 - q, (s - p) * (1 / 6) + (q - r) / 2
        cubic[j, 0], cubic[j, 1], cubic[j, 2], cubic[j, 3] = a, b, c, d
        top = max(top, max(a, a + b / 2 + c / 4 + d / 8))
        for node in range(NODES):
            x = (node + 0.5) / NODES
            height[NODES * j + node] = a + x * (b + x * (c + x * d))
    exponentiate(height)
    last, size = height.size - 1, beta.size
    opening = math.exp(cubic[0, 0]) / 12
    closing = math.exp((beta[size - 3] + 4 * beta[size - 2] + beta[size - 1]) / 6) / 12
    height[0], height[last] = height[0] * (11 / 12) + opening, height[last] * (11 / 12) + closing
    # From the middle outwards, since the ends may hold huge masses that no process sees.
    middle, up, down, at = height.size // 2, 0.0, 0.0, np.uint64
    for node in range(middle):
        up = mass[at(middle + node + 1)] = up + height[at(middle + node)]
        down = mass[at(middle - node - 1)] = down - height[at(middle - node - 1)]
    return top, opening / height[0], closing / height[last]


@inlined
def log_likelihood(
    beta: np.ndarray,
    count: np.ndarray,
    sums: Sums,
    tables: Tables,
    channel: int,
    with_value: bool,
    gradient: np.ndarray,
) -> float:
    """Up to a constant. It leaves `beta` in the tables, and each node's expected events in `sums`.

    `count` is by row of `sums.seen`, and by channel.
    """
    top, opening, closing = tabulate(beta, tables, channel)
    height, exposure = tables.height[channel], sums.exposure
    whole = tables.mass[channel, height.size] - tables.mass[channel, 0]
    if not math.exp(top) / 2 < whole < 1e60:  # a spike that hides between nodes is not allowed
        return -math.inf
    total = 0.0
    fill(exposure, 0.0)
    for i in range(len(count)):
        if count[i, channel] > 0:
            mass = seen_mass(tables, channel, sums.seen[i, 0], sums.seen[i, 1])[0]
            share = count[i, channel] / mass
            _step_up(exposure, sums.seen[i, 0], share)
            _step_up(exposure, sums.seen[i, 1], -share)
            if with_value:
                total -= count[i, channel] * math.log(mass)
    level = 0.0
    for node in range(height.size):
        level += exposure[node]
        exposure[node] = level * height[node]
    for j in range(beta.size):
        gradient[j] = sums.spline[channel, j]
        total += gradient[j] * beta[j]
    for j in range(beta.size - 3):
        for b in range(4):
            expected = 0.0
            for node in range(NODES):
                expected += AT_NODES[node, b] * exposure[NODES * j + node]
            gradient[j + b] -= expected
    opening, closing = opening * exposure[0], closing * exposure[height.size - 1]
    for b in range(4):
        gradient[b] -= opening * (AT_ENDS[0, b] - AT_NODES[0, b])
        gradient[beta.size - 4 + b] -= closing * (AT_ENDS[1, b] - AT_NODES[NODES - 1, b])
    return total


@inlined
def _step_up(steps: np.ndarray, where: float, size: float) -> None:
    node, part = split(where, steps.size - 1)
    steps[node] += size * (1 - part)
    steps[node + np.uint64(1)] += size * part

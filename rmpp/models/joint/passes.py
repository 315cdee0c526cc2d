"""The forward and backward passes over a lattice, compiled. They read a table from `tables`.

This is forward filtering and backward sampling, as for any hidden Markov model. The chance of a
state at a segment's end is split in two, so that neither part underflows: the log weight of its
displacement, and its step's share of that.
"""

from typing import Any

import numpy as np

from rmpp._support.jit import compiled, inlined, unsigned

_IMPOSSIBLE = np.float32(-1e30)
_NEGLIGIBLE = np.float32(1e-18)  # beside the other steps that reach the same displacement
_ZERO = np.float32(0)
_LANES = 8  # of a vector; the busiest loop runs over whole ones
_LOG_WEIGHT, _TOP, _TOTAL, _ARRIVING = range(4)  # the rows of the work space, by displacement


@compiled
def forward_backward(
    table: np.ndarray,
    place: np.ndarray,
    displacement: np.ndarray,
    step_band: np.ndarray,
    steps: np.ndarray,
    first: np.ndarray,
    later: np.ndarray,
    pivot: int,
    log_shift: np.ndarray,
    uniform: np.ndarray,
    evidence: np.ndarray,
    drawn_step: np.ndarray,
    drawn_displacement: np.ndarray,
) -> None:
    """Sum over each process's paths, and draw some.

    `table` holds log likelihoods. `first` and `later` are the chances of the steps, and `log_shift`
    is by process and displacement at the knot `pivot`. The draws are by process, draw and segment.
    """
    length = step_band.shape[1]
    rows = np.max(step_band[:, :, 1] - step_band[:, :, 0])
    widest = log_shift.shape[1]
    share = np.zeros((length, rows, widest + _LANES), np.float32)
    work = np.zeros((4, widest + _LANES), np.float32)
    cumulative = np.zeros(max(rows, widest))

    for i in range(len(place)):
        bands = displacement[i], step_band[i]
        evidence[i] = 0.0
        for m in range(widest):
            work[_LOG_WEIGHT, m] = log_shift[i, m] if pivot == 0 else _ZERO
        for k in range(length):
            _advance(table[place[i, k] :], bands, k, steps, first, later, share, work)
            evidence[i] += _normalise(bands, k, log_shift[i], k + 1 == pivot, share, work)

        low = displacement[i, length, 0]
        ends = displacement[i, length, 1] - low
        total = 0.0
        for m in range(ends):
            total += np.exp(np.float64(work[_LOG_WEIGHT, m]))
            cumulative[m] = total
        evidence[i] += np.log(total)

        for draw in range(uniform.shape[1]):
            m = _draw(cumulative, ends, uniform[i, draw, length] * total)
            drawn_displacement[i, draw, length] = low + m
        drawn = drawn_step[i], drawn_displacement[i]
        for k in range(length - 1, -1, -1):
            _step_back(bands, k, steps, later, share, uniform[i], cumulative, drawn)


@inlined
def _advance(
    block: np.ndarray,
    bands: tuple[np.ndarray, np.ndarray],
    k: int,
    steps: np.ndarray,
    first: np.ndarray,
    later: np.ndarray,
    share: np.ndarray,
    work: np.ndarray,
) -> None:
    """Through segment k. Each displacement's chances come out relative to its likeliest step."""
    displacement, step_band = bands
    columns = displacement[k, 1] - displacement[k, 0]
    ends = displacement[k + 1, 1] - displacement[k + 1, 0]
    drift = displacement[k, 0] - displacement[k + 1, 0]
    lowest = step_band[k, 0]
    rows = step_band[k, 1] - lowest
    log_weight = work[_LOG_WEIGHT]
    top = work[_TOP]
    total = work[_TOTAL]
    arriving = work[_ARRIVING]

    for m in range(ends):
        top[m] = _IMPOSSIBLE
        total[m] = 0
    for row in range(rows):
        count, begin, end = _overlap(columns, ends, drift + steps[lowest + row])
        at = unsigned(row * columns) + begin
        for m in range(count):
            top[end + m] = max(top[end + m], block[at + m] + log_weight[begin + m])

    for row in range(rows):
        count, begin, end = _overlap(columns, ends, drift + steps[lowest + row])
        at = unsigned(row * columns) + begin
        padded = unsigned((int(count) + _LANES - 1) // _LANES * _LANES)
        for m in range(padded):
            arriving[m] = first[lowest + row] if k == 0 else _ZERO
        if k and count:
            chance = later[lowest + row, step_band[k - 1, 0] : step_band[k - 1, 1]]
            _add_product(chance, share[k - 1], begin, padded, arriving)
        for m in range(ends):
            share[k, row, m] = 0
        for m in range(count):
            log_chance = block[at + m] + log_weight[begin + m] - top[end + m]
            value = arriving[m] * _exp(log_chance)
            share[k, row, end + m] = value
            total[end + m] += value


@inlined
def _add_product(
    vector: np.ndarray, matrix: np.ndarray, begin: np.uint64, columns: np.uint64, out: np.ndarray
) -> None:
    """Four rows at a time, to store less often. BLAS would round differently on each processor."""
    whole = vector.size // 4 * 4
    for row in range(0, whole, 4):
        a = vector[row]
        b = vector[row + 1]
        c = vector[row + 2]
        d = vector[row + 3]
        for m in range(columns):
            partial = out[m] + a * matrix[row, begin + m] + b * matrix[row + 1, begin + m]
            out[m] = partial + c * matrix[row + 2, begin + m] + d * matrix[row + 3, begin + m]
    for row in range(whole, vector.size):
        for m in range(columns):
            out[m] += vector[row] * matrix[row, begin + m]


@inlined
def _normalise(
    bands: tuple[np.ndarray, np.ndarray],
    k: int,
    log_shift: np.ndarray,
    is_at_pivot: bool,
    share: np.ndarray,
    work: np.ndarray,
) -> float:
    """Make the shares sum to 1 and the largest log weight 0, and return what that took away."""
    displacement, step_band = bands
    ends = displacement[k + 1, 1] - displacement[k + 1, 0]
    log_weight = work[_LOG_WEIGHT]
    total = work[_TOTAL]

    heaviest = _IMPOSSIBLE
    for m in range(ends):
        log_weight[m] = _IMPOSSIBLE
        if total[m] > 0:
            log_weight[m] = work[_TOP, m] + np.log(np.float64(total[m]))
            total[m] = 1 / total[m]
        if is_at_pivot:
            log_weight[m] += log_shift[m]
        heaviest = max(heaviest, log_weight[m])
    for m in range(ends):
        log_weight[m] -= heaviest
    for row in range(step_band[k, 1] - step_band[k, 0]):
        for m in range(ends):
            value = share[k, row, m] * total[m]
            share[k, row, m] = value if value > _NEGLIGIBLE else _ZERO
    return float(heaviest)


@inlined
def _step_back(
    bands: tuple[np.ndarray, np.ndarray],
    k: int,
    steps: np.ndarray,
    later: np.ndarray,
    share: np.ndarray,
    uniform: np.ndarray,
    cumulative: np.ndarray,
    drawn: tuple[np.ndarray, np.ndarray],
) -> None:
    """Draw segment k's step, given the displacement that it reached and the step that follows."""
    displacement, step_band = bands
    drawn_step, drawn_displacement = drawn
    lowest = step_band[k, 0]
    rows = step_band[k, 1] - lowest
    is_last = k + 1 == len(step_band)

    for draw in range(len(uniform)):
        reached = drawn_displacement[draw, k + 1]
        m = reached - displacement[k + 1, 0]
        total = 0.0
        for row in range(rows):
            onward = np.float32(1) if is_last else later[drawn_step[draw, k + 1], lowest + row]
            total += share[k, row, m] * onward
            cumulative[row] = total
        j = lowest + _draw(cumulative, rows, uniform[draw, k] * total)
        drawn_step[draw, k] = j
        start = max(reached - steps[j], displacement[k, 0])
        drawn_displacement[draw, k] = min(start, displacement[k, 1] - 1)


@inlined
def _overlap(columns: int, ends: int, move: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """How many columns this move keeps within the next band, the first of them, and its image."""
    begin = max(0, -move)
    count = max(min(columns, ends - move) - begin, 0)
    return unsigned(count), unsigned(begin), unsigned(begin + move)


@inlined
def _draw(cumulative: np.ndarray, size: int, level: float) -> int:
    below = 0
    for place in range(size - 1):
        below += cumulative[place] < level
    return below


@inlined
def _exp(x: Any) -> Any:
    """The exponential of a number up to 0, by scaling and squaring, which runs on vectors."""
    y = max(x, np.float32(-45)) * np.float32(1 / 128)
    value = np.float32(1 / 6) + y * np.float32(1 / 24)
    value = np.float32(1 / 2) + y * value
    value = np.float32(1) + y * value
    value = np.float32(1) + y * value
    for _ in range(7):
        value *= value
    return value if x > np.float32(-45) else _ZERO

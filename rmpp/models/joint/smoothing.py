"""Penalised Poisson regression of counts in bins, for the log templates.

The prior is a second-order random walk with precision `stiffness`, and a weak `spring` that draws
the log rate back to its mean. The posterior's precision has five diagonals, so a step of Newton's
method takes time in proportion to the bins.
"""

import numpy as np

from rmpp._support.jit import compiled, inlined

_LONGEST_STEP = 2.0  # of a log rate
_LEAST_STIFFNESS = 0.05
_MOST_STIFFNESS = 1e9


@compiled
def smooth(
    count: np.ndarray,
    exposure: np.ndarray,
    log_rate: np.ndarray,
    stiffness: np.ndarray,
    spring: float,
    steps: int,
    learn: bool,
) -> None:
    """Improve each row of `log_rate` by Newton's method, and its `stiffness` if that is to `learn`.

    The stiffness rises towards the greatest evidence by the Fellner-Schall update.
    """
    bins = count.shape[1]
    factor = np.zeros((3, bins + 2))
    step = np.zeros(bins + 2)
    expected = np.empty(bins)
    spectrum = np.empty(bins - 2)  # about the eigenvalues of the squared second differences
    for b in range(bins - 2):
        spectrum[b] = (2 * np.sin(np.pi * (b + 1.5) / (2 * bins))) ** 4
    for row in range(len(count)):
        curve = log_rate[row]
        events = 0.5
        seen = 1e-9
        for b in range(bins):
            events += count[row, b]
            seen += exposure[row, b]
        mean = np.log(events / seen)
        for _ in range(steps):
            for b in range(bins):
                expected[b] = exposure[row, b] * np.exp(curve[b])
                step[b] = count[row, b] - expected[b] - spring * (curve[b] - mean)
            roughness = 0.0
            for b in range(bins - 2):
                kink = curve[b] - 2 * curve[b + 1] + curve[b + 2]
                roughness += kink * kink
                step[b] -= stiffness[row] * kink
                step[b + 1] += 2 * stiffness[row] * kink
                step[b + 2] -= stiffness[row] * kink
            _factorise(expected, stiffness[row], spring, factor)
            _forward(factor, step)
            _backward(factor, step)
            longest = 1e-12
            for b in range(bins):
                longest = max(longest, abs(step[b]))
            for b in range(bins):
                curve[b] += step[b] * min(1.0, _LONGEST_STEP / longest)
            if learn and longest < _LONGEST_STEP:
                freedom = -stiffness[row] * _variance_of_kinks(factor)
                for value in spectrum:
                    freedom += stiffness[row] * value / (stiffness[row] * value + spring)
                change = (freedom + 0.5) / (stiffness[row] * roughness + 1e-9)
                changed = stiffness[row] * min(max(change, 0.3), 3.0)
                stiffness[row] = min(max(changed, _LEAST_STIFFNESS), _MOST_STIFFNESS)


@compiled
def perturb(
    expected: np.ndarray, stiffness: np.ndarray, spring: float, score: np.ndarray, noise: np.ndarray
) -> None:
    """Turn `noise`, which is standard normal, into changes of the log rates, by Laplace's method.

    Their mean is a step of Newton's method for the `score`. Both are by draw, row and bin.
    """
    bins = expected.shape[1]
    factor = np.zeros((3, bins + 2))
    step = np.zeros(bins + 2)
    root = np.empty(bins)
    for row in range(len(expected)):
        _factorise(expected[row], stiffness[row], spring, factor)
        for b in range(bins):
            root[b] = 1 / np.sqrt(factor[0, b])
        for draw in range(len(noise)):
            for b in range(bins):
                step[b] = score[draw, row, b]
            _forward(factor, step)
            for b in range(bins):
                step[b] += noise[draw, row, b] * root[b]
            _backward(factor, step)
            for b in range(bins):
                noise[draw, row, b] = step[b]


@inlined
def _factorise(expected: np.ndarray, stiffness: float, spring: float, factor: np.ndarray) -> None:
    """The precision as L D Lᵀ. The rows of `factor` are 1 / D, and L's two subdiagonals."""
    bins = expected.size
    # What the rows so far have taken from the next two diagonal entries, and from between them.
    next_taken = 0.0
    later_taken = 0.0
    between_taken = 0.0
    for b in range(bins):
        starts = 1.0 if b < bins - 2 else 0.0  # which second differences hold this bin
        middle = 1.0 if 0 < b < bins - 1 else 0.0
        ends = 1.0 if b > 1 else 0.0
        diagonal = expected[b] + spring + stiffness * (starts + 4 * middle + ends) - next_taken
        first = -2 * stiffness * (starts + middle) - between_taken
        second = stiffness * starts
        factor[0, b] = 1 / diagonal
        factor[1, b] = first * factor[0, b]
        factor[2, b] = second * factor[0, b]
        next_taken = later_taken + first * factor[1, b]
        between_taken = second * factor[1, b]
        later_taken = second * factor[2, b]


@inlined
def _forward(factor: np.ndarray, values: np.ndarray) -> None:
    """Solve with L, in place. The values end in two zeros."""
    for b in range(values.size - 2):
        values[b + 1] -= factor[1, b] * values[b]
        values[b + 2] -= factor[2, b] * values[b]


@inlined
def _backward(factor: np.ndarray, values: np.ndarray) -> None:
    """Solve with D Lᵀ, in place."""
    for b in range(values.size - 3, -1, -1):
        later = factor[1, b] * values[b + 1] + factor[2, b] * values[b + 2]
        values[b] = values[b] * factor[0, b] - later


@inlined
def _variance_of_kinks(factor: np.ndarray) -> float:
    """The second differences' summed variance, by Takahashi's recursion for a band."""
    bins = factor.shape[1] - 2
    total = 0.0
    next_variance = 0.0
    later_variance = 0.0
    between = 0.0
    for b in range(bins - 1, -1, -1):
        with_next = -factor[1, b] * next_variance - factor[2, b] * between
        with_later = -factor[1, b] * between - factor[2, b] * later_variance
        variance = factor[0, b] - factor[1, b] * with_next - factor[2, b] * with_later
        if b < bins - 2:
            total += variance + 4 * next_variance + later_variance
            total += 2 * with_later - 4 * with_next - 4 * between
        later_variance = next_variance
        next_variance = variance
        between = with_next
    return total

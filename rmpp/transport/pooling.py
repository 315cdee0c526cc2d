"""The order in which several distribution functions reach their knots.

Each function's levels already rise, so merging them is much quicker than a general sort.
"""

import numpy as np

from rmpp._support.jit import inlined

_KEY_BITS = 62


@inlined
def order_levels(cdf: np.ndarray, keys: np.ndarray) -> int:
    """Fill one of the two rows of `keys` with the process of each level in turn; return which.

    `cdf` is by process and knot. Its first knot is left out.
    """
    processes, run, size = len(cdf), cdf.shape[1] - 1, keys.shape[1]
    bits = 0
    while 1 << bits < processes:
        bits += 1
    scale = 2.0 ** (_KEY_BITS - bits)
    for i in range(processes):
        key = np.int64(0)
        for g in range(run):  # a key sorts as its level does, and has the process in its low bits
            key = keys[0, i * run + g] = max(np.int64(cdf[i, g + 1] * scale) << bits | i, key)
    row = 0
    while run < size:
        for start in range(0, size, 2 * run):
            end = min(start + 2 * run, size)
            _merge(keys[row, start:end], min(run, end - start), keys[1 - row, start:end])
        row, run = 1 - row, 2 * run
    for place in range(size):
        keys[row, place] &= (1 << bits) - 1
    return row


@inlined
def _merge(keys: np.ndarray, middle: int, out: np.ndarray) -> None:
    """Merge two rising runs, of which the second is no longer than the first."""
    size, at = keys.size, np.uint64  # unsigned, so no check for a negative index
    a, b, last_a, last_b = 0, middle, middle - 1, size - 1
    # From both ends at once and without branches, which keeps the processor busy.
    for step in range(size - middle):
        x, y = keys[at(a)], keys[at(b)]
        out[at(step)], a, b = min(x, y), a + (x <= y), b + (x > y)
        x, y = keys[at(last_a)], keys[at(last_b)]
        out[at(size - 1 - step)], last_a, last_b = max(x, y), last_a - (x > y), last_b - (x <= y)
    for place in range(size - middle, middle):
        from_a = b > last_b or (a <= last_a and keys[at(a)] <= keys[at(b)])
        out[at(place)], a, b = keys[at(a if from_a else b)], a + from_a, b + (not from_a)

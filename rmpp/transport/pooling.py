"""The order in which several distribution functions reach their knots.

Each function's levels already rise, so merging them is much quicker than a general sort.
"""

import numpy as np

from rmpp._support.jit import inlined, unsigned

_KEY_BITS = 62
_END = 2**63 - 1  # follows every run, so that a merge need not ask whether a run is spent


@inlined
def order_levels(cdf: np.ndarray, keys: np.ndarray) -> int:
    """Fill one of the two rows of `keys` with the process of each level in turn; return which.

    `cdf` is by process and knot, and a row is as long as `cdf.size`. The first knot is left out.
    """
    processes, slots = cdf.shape
    levels, bits = slots - 1, 0
    while 1 << bits < processes:
        bits += 1
    scale = float(1 << (_KEY_BITS - bits))
    for i in range(processes):
        key = 0
        for g in range(levels):  # a key sorts as its level does, with the process in its low bits
            key = max(int(cdf[i, unsigned(g + 1)] * scale) << bits | i, key)
            keys[0, unsigned(i * slots + g)] = key
        keys[0, i * slots + levels] = _END
    row, together = 0, 1  # so many processes make a run
    while together < processes:
        for i in range(0, processes, 2 * together):
            first = min(together, processes - i)
            second = min(together, processes - i - first)
            middle = first * (slots if second else levels)
            runs, merged = keys[row, i * slots :], keys[1 - row, i * slots :]
            _merge(runs, first * levels, middle, second * levels, merged)
        row, together = 1 - row, 2 * together
    for place in range(processes * levels):
        keys[row, place] &= (1 << bits) - 1
    return row


@inlined
def _merge(keys: np.ndarray, first: int, middle: int, second: int, out: np.ndarray) -> None:
    """Merge the `first` keys from the start with the `second` keys from `middle`.

    Each step waits for the last one's comparison. So the four quarters of the result are filled
    side by side, and without branches, which keeps the processor busy.
    """
    size = first + second
    quarter = (size + 3) >> 2
    s = size - quarter  # the quarters may overlap
    q, r = min(quarter, s), min(2 * quarter, s)
    a, b = 0, _taken(keys, first, middle, second, q)
    c, d = _taken(keys, first, middle, second, r), _taken(keys, first, middle, second, s)
    later = keys[middle:]
    for step in range(quarter):
        a = _take(keys, later, a, step, out)
        b = _take(keys, later, b, q + step, out)
        c = _take(keys, later, c, r + step, out)
        d = _take(keys, later, d, s + step, out)
    out[size] = _END


@inlined
def _take(first: np.ndarray, second: np.ndarray, taken: int, place: int, out: np.ndarray) -> int:
    """Fill one place of a merge that has so far `taken` keys from the first run."""
    x, y = unsigned(first[unsigned(taken)]), unsigned(second[unsigned(place - taken)])
    out[unsigned(place)] = x if x < y else y
    return taken + int(x < y)


@inlined
def _taken(keys: np.ndarray, first: int, middle: int, second: int, place: int) -> int:
    """How many keys a merge has taken from the first run when it reaches `place`."""
    low, high = max(place - second, 0), min(place, first)
    while low < high:
        taken = (low + high) >> 1
        more = keys[unsigned(taken)] < keys[unsigned(middle + place - taken - 1)]
        low, high = low + more * (taken + 1 - low), taken + more * (high - taken)
    return low

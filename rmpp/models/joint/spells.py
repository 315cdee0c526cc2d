"""How much more the events clump than independent ones would.

Under the model, the level of a process's distribution function at each of its events is uniform.
So √2 cos(kπ level), summed over m events, has variance m. Spells multiply that by a factor, the
dispersion, which is how many events carry the information of an independent one.
"""

import numpy as np

from rmpp.models.joint.chain import Chain, Plan
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.space import NODES

_FREQUENCIES, _MOST_EVENTS = 64, 50_000
# Warps can absorb the low frequencies, and spells fade at the high ones, so each band is tried.
_BANDS = ((0, 8), (0, 16), (0, 32), (0, 64), (8, 16), (16, 32), (32, 64))
_STANDARD_ERRORS, _LOOKS, _MOST_BLURRED = 3.0, 8, 3.0
_FLOORS = np.array([0.4, 0.6, 0.8, 1.0])  # below 1 where events exclude each other, as days do


def dispersion(chain: Chain) -> float:
    """The dispersion at low frequencies, or 1 if chance explains every band.

    As in a regression, the squares of the mean residuals are divided by the degrees of freedom
    that the fit has left. The residuals' variance over the draws shows how many it has used.
    """
    events = chain.events
    process, processes = events.process, len(events.counts)
    chosen = process % min(1 + process.size // _MOST_EVENTS, processes) == 0
    keys = process * events.counts.shape[1] + events.channel
    _, group, sizes = np.unique(keys[chosen], return_inverse=True, return_counts=True)
    if not group.size:
        return 1.0
    sums, squares = np.zeros((_FREQUENCIES, sizes.size)), np.zeros(_FREQUENCIES)
    for _ in range(_LOOKS):
        chain.run(2, Plan(gain=0.2))
        first = np.cos(np.pi * _levels(chain, chosen))
        before, cosine = np.ones_like(first), first
        for k in range(_FREQUENCIES):
            residual = np.sqrt(2 / group.size) * np.bincount(group, cosine)
            sums[k] += residual
            squares[k] += np.square(residual).sum()
            before, cosine = cosine, 2 * first * cosine - before
    of_mean = np.square(sums).sum(axis=1) / _LOOKS**2
    variance = (squares / _LOOKS - of_mean) * _LOOKS / (_LOOKS - 1)
    power, left = of_mean - variance / _LOOKS, np.maximum(1 - chain.warps.weight * variance, 0.1)

    freedom = np.array([left[low:high].sum() for low, high in _BANDS])
    levels = np.array([power[low:high].sum() for low, high in _BANDS]) / freedom
    error = np.sqrt((2 * sizes * (sizes - 0.75)).sum() / freedom) / group.size
    # The cube root makes a chi-squared variable nearly normal.
    bounds = levels / (1 + _STANDARD_ERRORS * error / 3) ** 3
    if bounds.max() <= 1:
        return 1.0
    # Where the warps are uncertain, averaging blurs the higher frequencies. Single draws keep them.
    most = 1 + _MOST_BLURRED * (levels[bounds.argmax()] - 1)
    return round(float(min(_at_low_frequency(squares / _LOOKS), most)), 2)


def _at_low_frequency(power: np.ndarray) -> float:
    """Whittle's fit of a spectrum that falls from the dispersion to a floor, as spells make it."""
    level, corner, floor = np.ix_(np.geomspace(1, 200, 200), np.geomspace(6, 300, 18), _FLOORS)
    frequency = np.arange(1, power.size + 1).reshape(-1, 1, 1, 1)
    model = floor + (level - floor) / (1 + (frequency / corner) ** 2)
    cost = (np.log(model) + power.reshape(frequency.shape) / model).sum(axis=0)
    return float(level.ravel()[cost.min(axis=(1, 2)).argmin()])


def _levels(chain: Chain, chosen: np.ndarray) -> np.ndarray:
    """At each chosen event, the distribution function of its process and channel."""
    events, space, mass = chain.events, chain.space, chain.warps.tables.mass
    process, channel = events.process[chosen], events.channel[chosen].astype(int)
    maps = Maps.of(space, chain.state.warp[np.newaxis, : len(events.counts)])

    def level(time: np.ndarray) -> np.ndarray:
        node = NODES * space.pieces_per_cell * maps.places(time, process)[0][0]
        index = node.astype(int).clip(0, mass.shape[1] - 2)
        return mass[channel, index] + (node - index) * np.diff(mass)[channel, index]

    start, end = map(level, events.window[process].T)
    return (level(chain.state.time[chosen]) - start) / (end - start)

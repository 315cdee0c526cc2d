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
_STANDARD_ERRORS = 3.0


def _spectrum(chain: Chain) -> tuple[np.ndarray, float]:
    """At the chain's state, the dispersion at each frequency, and its standard error if it is 1."""
    events, space, mass = chain.events, chain.space, chain.warps.tables.mass
    process, (processes, channels) = events.process, events.count.shape
    chosen = (process + chain.sweeps) % min(1 + process.size // _MOST_EVENTS, processes) == 0
    process, channel = process[chosen], events.channel[chosen].astype(int)
    maps = Maps.of(space, chain.state.warp[np.newaxis, :processes])

    def level(time: np.ndarray) -> np.ndarray:
        node = NODES * space.pieces_per_cell * maps.places(time, process)[0][0]
        index = node.astype(int).clip(0, mass.shape[1] - 2)
        return mass[channel, index] + (node - index) * np.diff(mass)[channel, index]

    start, end = map(level, events.window[process].T)
    first = np.cos(np.pi * (level(chain.state.time[chosen]) - start) / (end - start))
    group = process * channels + channel
    power, before, cosine = np.empty(_FREQUENCIES), np.ones_like(first), first
    for k in range(_FREQUENCIES):
        power[k] = 2 * np.square(np.bincount(group, cosine)).sum()
        before, cosine = cosine, 2 * first * cosine - before
    sizes, total = np.bincount(group), max(group.size, 1)
    return power / total, np.sqrt((2 * sizes * (sizes - 0.75)).sum()) / total


def dispersion(chain: Chain) -> float:
    """The level of the band that is most surely raised, or 1 if chance explains them all."""
    spectra = []
    for _ in range(4):
        chain.run(3, Plan(gain=0.2))
        spectra.append(_spectrum(chain))
    power, error = np.mean([s[0] for s in spectra], axis=0), np.mean([s[1] for s in spectra])
    levels = np.array([power[low:high].mean() for low, high in _BANDS])
    relative = error / np.sqrt([high - low for low, high in _BANDS])
    # The cube root makes a chi-squared variable nearly normal.
    bounds = levels / (1 + _STANDARD_ERRORS * relative / 3) ** 3
    return round(float(levels[bounds.argmax()]), 2) if bounds.max() > 1 else 1.0

"""A shuffle for events that come in spells, whose results could pass for the real processes."""

import numpy as np

_ROUNDS = 30
_TRIES = 32
_MOST_GAPS = 8  # how far dependence is taken to outlast a spell
_ROUNDING = 1 + 1e-9  # times that are a gap apart may differ by a hair more


def trade(time: np.ndarray, owner: np.ndarray, lull: float, rng: np.random.Generator) -> np.ndarray:
    """The events' new owners, once random pairs of processes have swapped stretches of time.

    Stretches are cut only where both have a lull. Shuffled processes then keep the real ones'
    rules: each has its own number of events, and its spells neither overlap, nor gain or lose a
    neighbour within `lull`. Each round is a symmetric move, in which every pair trades once.
    """
    owner = owner.copy()
    for _ in range(_ROUNDS):
        seated = rng.permutation(owner.max() + 1)
        seat = seated.argsort()[owner]
        order = np.lexsort((time, seat // 2))
        seat = seat[order]
        new_pair = np.diff(seat // 2, prepend=-1) > 0
        quiet = np.diff(time[order], prepend=-np.inf)
        new_stretch = new_pair | (quiet > lull * _ROUNDING)
        surplus = np.add.reduceat(1 - 2 * (seat % 2), np.flatnonzero(new_stretch))
        leading = new_pair[new_stretch]

        # Each pair takes its first random choice of stretches that leaves its two counts alone.
        # The last choice is to swap nothing, and is all that an odd process out can take.
        choices = rng.random((_TRIES + 1, surplus.size)) < 0.5
        choices[-1] = False
        fair = np.add.reduceat(choices * surplus, np.flatnonzero(leading), axis=1) == 0
        swapped = choices[fair.argmax(axis=0)[leading.cumsum() - 1], np.arange(surplus.size)]
        owner[order] = seated[seat ^ swapped[new_stretch.cumsum() - 1]]
    return owner


def spell_starts(time: np.ndarray, owner: np.ndarray, gap: float) -> np.ndarray:
    """The first time of each spell, for events that are sorted by owner and then by time."""
    return time[np.append(True, (np.diff(time) > gap * _ROUNDING) | (np.diff(owner) > 0))]


def lull_for(starts: np.ndarray, processes: int, gap: float) -> float:
    """The quiet time after which one spell is taken to say nothing of the next.

    What makes a spell outlasts it, so the lull is several gaps. But it is held to the usual
    spacing of a process's spells, or there would be nowhere to cut. No trade changes that spacing,
    since it comes from the pooled spells.
    """
    starts = np.sort(starts)
    spacings = starts[processes:] - starts[:-processes]
    return float(np.clip(np.median(spacings), gap, _MOST_GAPS * gap)) if spacings.size else gap

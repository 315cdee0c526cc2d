"""A start for processes with many events.

Begun at a high degree, such a process forms hundreds of clusters that are too large to dissolve.
So its chain first settles on a few of the events, and takes in twice as many at each stage.
"""

import numpy as np

from rmpp.models.bernstein.draws import Draws
from rmpp.models.bernstein.fast import FastChain
from rmpp.models.bernstein.prior import Prior

MANY_EVENTS = 500
_FEWEST_EVENTS, _SWEEPS_PER_STAGE = 100, 300


class StagedChain:
    def __init__(self, x: np.ndarray, prior: Prior, k: int, rng: np.random.Generator) -> None:
        stages = (x.size // _FEWEST_EVENTS).bit_length()
        shuffled = rng.permutation(x)
        subsets = [np.sort(shuffled[: x.size >> halvings]) for halvings in range(1, stages)]
        self._stages = [FastChain(events, prior, k, rng) for events in [x, *subsets]]

    def sample(self, warmup: int, draws: int, thin: int) -> Draws:
        while len(self._stages) > 1:
            settled = self._stages.pop().sample(_SWEEPS_PER_STAGE, 1, 1)
            self._stages[-1].start_from(settled)
        return self._stages[0].sample(warmup, draws, thin)

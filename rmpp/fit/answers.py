"""The few questions that scores and plots ask of a fit, whichever model made it."""

from typing import NamedTuple, Protocol

import numpy as np

from rmpp._support.workers import Workers
from rmpp.transport.averaging import Curves, Transport, transport


class Answers(Protocol):
    """A model's draws on the unit interval, with the chains end to end."""

    @property
    def curves(self) -> Curves:
        """Each process's distribution function."""

    def move(
        self,
        grid: np.ndarray,
        event_time: np.ndarray,
        event_process: np.ndarray,
        workers: Workers,
        window: tuple[float, float],
    ) -> Transport:
        """The warps and the common pattern at `grid`, and the inverse warps at the events.

        Times come in on [0, 1] and go out on `window`.
        """


class MatchedQuantiles(NamedTuple):
    """The answers of any model that fits each process's curve alone."""

    curves: Curves

    def move(
        self,
        grid: np.ndarray,
        event_time: np.ndarray,
        event_process: np.ndarray,
        workers: Workers,
        window: tuple[float, float],
    ) -> Transport:
        return transport(self.curves, grid, event_time, event_process, workers, window)

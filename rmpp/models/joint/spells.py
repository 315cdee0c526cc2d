"""Events that come in spells, as a Hawkes process within each channel.

An event is either fresh, or an echo of an earlier one. Only fresh events tell of the warp, so each
counts by its chance of being fresh. The echoes' lags have a histogram, which is fitted by EM
(stochastic declustering, as for earthquakes' aftershocks).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rmpp._support.jit import compiled
from rmpp.models.joint.events import Events

LAGS = np.append(0, 0.06 / 3.0 ** np.arange(5, -1, -1))
"""The edges of the histogram, as shares of the window."""

_POOLED_EVENTS = 20.0  # a channel's echoes are shrunk to all channels', as if by so many events
_FIRST_GUESS = 0.003
_STEPS = 8


class Spells(NamedTuple):
    echoes: np.ndarray  # how many an event has, by channel and bin of lags
    fresh: np.ndarray  # each event's chance of being no echo
    evidence: np.ndarray  # by process: what the log likelihood has beside the fresh events' part

    @classmethod
    def none(cls, events: Events) -> "Spells":
        echoes = np.zeros((events.channels, LAGS.size - 1))
        return cls(echoes, np.ones(events.time.size), np.zeros(events.processes))


def recent_events(events: Events) -> np.ndarray:
    """By event and bin of lags: the earlier events of its process and channel, per unit of time."""
    key = events.time + 2 * (events.channel + events.channels * events.process)
    order = key.argsort(kind="stable")
    key = key[order]
    running = np.append(0, events.weight[order].cumsum())
    recent = np.empty((key.size, LAGS.size - 1), np.float32)
    nearer = np.arange(key.size)
    for column, (near, far) in enumerate(pairwise(LAGS)):
        further = key.searchsorted(key - far)
        recent[order, column] = (running[nearer] - running[further]) / (far - near)
        nearer = further
    return recent


def learn_spells(events: Events, recent: np.ndarray, rate: np.ndarray, spells: Spells) -> Spells:
    """Improve the echoes, given the fresh `rate` at each event.

    Spells that gain no more than chance would are dropped.
    """
    total = np.bincount(events.channel, events.weight, events.channels)[:, np.newaxis]
    was_fresh = np.bincount(events.channel, events.weight * spells.fresh, events.channels)
    echoes = np.maximum(spells.echoes, _FIRST_GUESS)
    scale = np.ones(events.channels)  # the templates will shrink or grow with the fresh events
    for _ in range(_STEPS):
        echo_count = np.zeros(echoes.shape)
        _attribute(events.channel, events.weight, recent, rate, scale, echoes, echo_count)
        pooled = echo_count.sum(axis=0) / max(total.sum(), 1e-9)
        echoes = (echo_count + _POOLED_EVENTS * pooled) / (total + _POOLED_EVENTS)
        scale = (total[:, 0] - echo_count.sum(axis=1) + 1e-9) / (was_fresh + 1e-9)

    # Both sides of the comparison expect as many events as there are.
    without = rate * ((total[:, 0] + 1e-9) / (was_fresh + 1e-9))[events.channel]
    rate = rate * scale[events.channel]
    gain = events.weight * np.log((rate + _echo_rate(events, recent, echoes)) / without)
    gain = np.bincount(events.process, gain, events.processes)
    # One process that fits badly must not loosen the fit of all the others.
    if gain.sum() - gain.max() < 2 + 0.5 * np.count_nonzero(total):
        return Spells.none(events)
    return apply_spells(events, recent, rate, echoes)


def apply_spells(
    events: Events, recent: np.ndarray, rate: np.ndarray, echoes: np.ndarray
) -> Spells:
    echo_rate = _echo_rate(events, recent, echoes)
    fresh = rate / (rate + echo_rate)
    # With the fresh events' own term, this is the bound on the log likelihood that EM raises.
    by_event = np.log(rate + echo_rate) - fresh * np.log(rate) - echoes.sum(axis=1)[events.channel]
    evidence = np.bincount(events.process, events.weight * by_event, events.processes)
    return Spells(echoes, fresh, evidence)


def _echo_rate(events: Events, recent: np.ndarray, echoes: np.ndarray) -> np.ndarray:
    return np.einsum("el,el->e", recent, echoes[events.channel])


@compiled
def _attribute(
    channel: np.ndarray,
    weight: np.ndarray,
    recent: np.ndarray,
    rate: np.ndarray,
    scale: np.ndarray,
    echoes: np.ndarray,
    echo_count: np.ndarray,
) -> None:
    """Add up the events' chances of being an echo, by channel and lag."""
    for e in range(channel.size):
        c = channel[e]
        whole = rate[e] * scale[c]
        for lag in range(recent.shape[1]):
            whole += echoes[c, lag] * recent[e, lag]
        share = weight[e] / whole
        for lag in range(recent.shape[1]):
            echo_count[c, lag] += share * echoes[c, lag] * recent[e, lag]

"""Simulated recordings with channels, free ends, spells or a covariate, whose truth is known.

Their warps have slopes that are exponentials of cosine series, which is not the model's family.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import rmpp

FINE = np.linspace(-1, 2, 3073)
Draw = Callable[[np.random.Generator, int], np.ndarray]


class Case(NamedTuple):
    events: rmpp.PointProcesses
    identified: np.ndarray  # of each event, by process and then by time
    ends: str = "pinned"
    covariates: pd.DataFrame | None = None


def random_warps(rng: np.random.Generator, count: int, size: float, terms: int = 4) -> np.ndarray:
    """Warps at the times `FINE` that keep 0 and 1. Term l of the log slope has sd `size` / l."""
    term = np.arange(1, terms + 1)
    slope = np.exp(
        rng.normal(0, size / term, (count, terms)) @ np.cos(np.pi * np.outer(term, FINE))
    )
    warps = slope.cumsum(axis=1) - slope / 2
    start, end = warps[:, [1024]], warps[:, [2048]]
    return (warps - start) / (end - start)


def observe(
    rng: np.random.Generator,
    warps: np.ndarray,
    draw: Draw,
    channels: int = 1,
    step: float = 0.0,
    closes: np.ndarray | None = None,
) -> Case:
    """Warp what `draw` gives for each channel, and keep what falls in each process's window."""
    closes, rows = np.ones(len(warps)) if closes is None else closes, []
    for process, warp in enumerate(warps):
        for channel in range(channels):
            original = draw(rng, channel)
            time = np.interp(original, FINE, warp)
            time = np.round(time / step) * step if step else time
            time = time[(time >= 0) & (time <= closes[process])]
            target = np.interp(time, warp, warps.mean(axis=0))
            rows.append(np.column_stack(np.broadcast_arrays(process, channel, time, target)))
    table = pd.DataFrame(np.concatenate(rows), columns=["process", "channel", "time", "target"])
    table = table.astype({"process": int, "channel": int}).sort_values(["process", "time"])
    windows = {process: (0, close) for process, close in enumerate(closes)}
    events = rmpp.PointProcesses(table, windows, process="process", time="time", channel="channel")
    return Case(events, table["target"].to_numpy())


def bump(events: float) -> Draw:
    return lambda rng, channel: rng.beta(5, 5, rng.poisson(events))


def bursts(
    rng: np.random.Generator,
    channels: int,
    count: int,
    width: float,
    events: float,
    reach: float = 0,
) -> Draw:
    """Each channel has bursts at times of its own, on a background of a fifth of its events."""
    centres, span = rng.uniform(0.03 - reach, 0.97 + reach, (channels, count)), 1 + 2 * reach

    def draw(rng: np.random.Generator, channel: int) -> np.ndarray:
        near = rng.normal(rng.choice(centres[channel], rng.poisson(0.8 * events * span)), width)
        return np.append(near, rng.uniform(-reach, 1 + reach, rng.poisson(0.2 * events * span)))

    return draw


def sparse(seed: int, processes: int = 20, size: float = 0.3) -> Case:
    """Twenty events a process, under one bump."""
    rng = np.random.default_rng(seed)
    return observe(rng, random_warps(rng, processes, size), bump(20))


def sliding(seed: int, processes: int = 24) -> Case:
    """Eight channels that slide off windows of unequal length, with rounded times."""
    rng = np.random.default_rng(seed)
    shift, stretch = rng.normal(0, [[0.08], [0.08]], (2, processes))[..., np.newaxis]
    warps = 0.5 + shift + np.exp(stretch) * (random_warps(rng, processes, 0.1) - 0.5)
    draw, closes = bursts(rng, 8, 3, 0.04, 12, reach=0.4), rng.uniform(0.8, 1, processes)
    closes[0] = 1
    return observe(rng, warps, draw, 8, 0.002, closes)._replace(ends="free")


def detailed(seed: int, processes: int = 20, channels: int = 30, events: float = 25) -> Case:
    """Narrow bursts across many channels, under warps with fine detail."""
    rng = np.random.default_rng(seed)
    warps = random_warps(rng, processes, 0.25, terms=30)
    return observe(rng, warps, bursts(rng, channels, 8, 0.003, events), channels)


def recording(seed: int, processes: int, channels: int, events: float) -> Case:
    """An ordinary recording, of any size."""
    rng = np.random.default_rng(seed)
    warps = random_warps(rng, processes, 0.2)
    return observe(rng, warps, bursts(rng, channels, 3, 0.04, events), channels)


def spells(seed: int, size: float) -> Case:
    """Twenty-seven seasons of about eleven spells, which last 2.3 days on average."""

    def draw(rng: np.random.Generator, channel: int) -> np.ndarray:
        starts = rng.beta(5, 5, 1 + rng.poisson(10))
        return np.concatenate([start + np.arange(rng.geometric(0.43)) / 150 for start in starts])

    rng = np.random.default_rng(seed)
    return observe(rng, random_warps(rng, 27, size), draw, step=1 / 150)


def dose_effect(time: np.ndarray) -> np.ndarray:
    return 0.02 * np.sin(np.pi * np.clip(time, 0, 1))


def dosed(seed: int, processes: int = 40) -> Case:
    """A dose delays the pattern by `dose_effect` a unit, and another covariate does nothing."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"dose": rng.uniform(0, 6, processes), "idle": rng.normal(size=processes)})
    warps = random_warps(rng, processes, 0.12)
    warps += np.outer(table["dose"] - table["dose"].mean(), dose_effect(FINE))
    return observe(rng, warps, bursts(rng, 2, 3, 0.04, 25), 2)._replace(covariates=table)

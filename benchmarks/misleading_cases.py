"""Simulated recordings that tempt a registration to find the wrong warps."""

import numpy as np
import pandas as pd

import rmpp
from benchmarks.joint_cases import FINE, Case, observe, random_warps


def _shifted(shifts: np.ndarray) -> np.ndarray:
    return FINE + shifts[:, np.newaxis]


def _bumps(centres: np.ndarray, width: float, sizes: np.ndarray) -> np.ndarray:
    """Rates at the times `FINE`, with these expected events in each bump."""
    bumps = np.exp(-0.5 * ((FINE - centres[..., np.newaxis]) / width) ** 2)
    return (sizes[..., np.newaxis] * bumps).sum(axis=-2) / (width * np.sqrt(2 * np.pi))


def _observed(rng: np.random.Generator, warps: np.ndarray, rates: np.ndarray) -> Case:
    """Poisson events, from rates by process, channel and registered time."""
    turns, step = iter(rates.reshape(-1, FINE.size)), FINE[1] - FINE[0]

    def draw(rng: np.random.Generator, channel: int) -> np.ndarray:
        times = FINE.repeat(rng.poisson(next(turns) * step))
        return times + step * rng.uniform(-0.5, 0.5, times.size)

    return observe(rng, warps, draw, rates.shape[1])


def delay_at(time: np.ndarray, delay: float, ends: str) -> np.ndarray:
    """A shift, or with pinned ends an arch that is `delay` high at the first burst."""
    if ends == "free":
        return np.full_like(time, delay)
    return delay * np.sin(np.pi * time.clip(0, 1)) / np.sin(0.35 * np.pi)


def larger(seed: int, bursts: int, delay: float, ends: str) -> Case:
    """In one group the first burst is five times larger, and perhaps later."""
    rng, high = np.random.default_rng(seed), np.arange(24) % 2
    sizes = np.column_stack([8 + 32 * high, np.full(24, 16)])[:, :bursts]
    rates = 10 + _bumps(np.array([0.35, 0.7])[:bursts], 0.05, sizes)
    warps = FINE + np.outer(high - 0.5, delay_at(FINE, delay, ends))
    case = _observed(rng, warps, rates[:, np.newaxis].repeat(3, axis=1))
    return case._replace(ends=ends, covariates=pd.DataFrame({"high": high}))


def _neurons(rng: np.random.Generator, channels: int) -> np.ndarray:
    return 8 + _bumps(rng.uniform(0.15, 0.85, (channels, 2)), 0.05, np.full((channels, 2), 6))


def swinging(seed: int, shift: float) -> Case:
    """Twelve neurons whose log rates swing together on the clock, with a deviation of 0.5."""
    rng = np.random.default_rng(seed)
    warps = _shifted(rng.normal(0, shift, 30))
    # Random waves give a stationary swing, which is not the model's cosine series.
    frequency, phase = rng.normal(0, 10, (30, 20, 1)), rng.uniform(0, 2 * np.pi, (30, 20, 1))
    swing = 0.5 * np.sqrt(2 / 20) * np.cos(frequency * warps[:, np.newaxis] + phase).sum(axis=1)
    case = _observed(rng, warps, _neurons(rng, 12) * np.exp(swing)[:, np.newaxis])
    return case._replace(ends="free")


def partly_locked(seed: int, ends: str = "free") -> Case:
    """Of twelve neurons, the last four follow the clock."""
    rng = np.random.default_rng(seed)
    warps = _shifted(rng.normal(0, 0.06, 30)) if ends == "free" else random_warps(rng, 30, 0.3)
    rates = np.tile(_neurons(rng, 12), (30, 1, 1))
    for rate, warp in zip(rates, warps, strict=True):
        rate[8:] = [np.interp(warp, FINE, each) * np.gradient(warp, FINE) for each in rate[8:]]
    return _observed(rng, warps, rates)._replace(ends=ends)


def repeating(seed: int) -> Case:
    """Six evenly spaced bursts, under warps that may move one to the place of the next."""
    rng = np.random.default_rng(seed)
    rate = 5 + _bumps((np.arange(6) + 0.5) / 6, 0.015, np.full(6, 10))
    return _observed(rng, random_warps(rng, 20, 0.3), np.tile(rate, (20, 1, 1)))


def unlabelled(seed: int, bursts: int, delay: float, ends: str) -> Case:
    """As `larger`, but the fit is not told of the groups."""
    return larger(seed, bursts, delay, ends)._replace(covariates=None)


def sparse_bursts(seed: int) -> Case:
    """Six evenly spaced bursts of four events, under warps that often squeeze two together."""
    rng = np.random.default_rng(seed)
    rate = 5 + _bumps(np.linspace(0.15, 0.85, 6), 0.012, np.full(6, 25 / 6))
    return _observed(rng, random_warps(rng, 10, 0.45), np.tile(rate, (10, 1, 1)))


def pushed_off(seed: int) -> Case:
    """One burst so near the end that late processes lose up to half of it."""
    rate = _bumps(np.array([0.88]), 0.08, np.array([100]))
    warps = _shifted(np.linspace(-0.12, 0.12, 9))
    return _observed(np.random.default_rng(seed), warps, np.tile(rate, (9, 1, 1)))


def swapping(seed: int) -> Case:
    """No warps, and two overlapping bursts of which either may be five times the other."""
    sizes = np.tile([[8, 40], [40, 8]], (6, 1))
    rates = _bumps(np.array([0.42, 0.58]), 0.05, sizes)
    return _observed(np.random.default_rng(seed), _shifted(np.zeros(12)), rates[:, np.newaxis])


def rhythm(seed: int) -> Case:
    """A burst at every fifth of the window and beyond it, under shifts of up to half a beat."""
    rng = np.random.default_rng(seed)
    rate = _bumps(np.arange(-0.3, 1.4, 0.2), 0.015, np.full(9, 10))
    case = _observed(rng, _shifted(rng.normal(0, 0.06, 12)), np.tile(rate, (12, 1, 1)))
    return case._replace(ends="free")


def even_bursts(seed: int) -> Case:
    """Four processes with three equal bursts, of which a shift may hide the first or the last."""
    rng = np.random.default_rng(seed)
    rate = _bumps(np.array([0.08, 0.5, 0.92]), 0.04, np.full(3, 40))
    case = _observed(rng, _shifted(rng.normal(0, 0.1, 4)), np.tile(rate, (4, 1, 1)))
    return case._replace(ends="free")


def _days(is_event: np.ndarray) -> Case:
    events = rmpp.PointProcesses([np.flatnonzero(year) / 365 for year in is_event], (0, 1))
    return Case(events, np.concatenate(list(events.values())))


def warm_days(seed: int, share: float) -> Case:
    """The warmest days of 30 years of persistent weather, around a season that never moves."""
    from scipy.signal import lfilter

    noise = np.random.default_rng(seed).normal(0, 3 * np.sqrt(1 - 0.75**2), 30 * 365)
    weather = lfilter([1], [1, -0.75], noise).reshape(30, 365)
    return _warmest(weather - 8 * np.cos(2 * np.pi * np.arange(365) / 365), share)


def shuffled_fortnights(seed: int, share: float, years: np.ndarray) -> Case:
    """Real temperatures by year and day, whose fortnights are shuffled among the years."""
    rng = np.random.default_rng(seed)
    fortnights = np.split(years, range(14, 364, 14), axis=1)
    return _warmest(np.hstack([rng.permutation(each) for each in fortnights]), share)


def _warmest(years: np.ndarray, share: float) -> Case:
    return _days(years >= np.nanquantile(years, 1 - share, axis=1, keepdims=True))

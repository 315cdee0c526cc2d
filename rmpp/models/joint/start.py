"""Rough registrations from which a chain may start. Some modes no later move could leave."""

import numpy as np

from rmpp._support.workers import checkpoint
from rmpp.models.joint import prior
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.events import Events
from rmpp.models.joint.space import Space, space_of, steady
from rmpp.models.joint.state import State

TERMS, PIECES = 12, 16
_BINS, _LARGEST_SHIFT = 256, 0.5
_BANDWIDTHS = (0.005, 0.015, 0.045)


def starts(events: Events, free: bool) -> list[tuple[Space, State]]:
    """A few different starts at the coarsest resolution, the soundest first."""
    still = np.zeros((len(events.counts), 2 * free + TERMS))
    if free:
        shifts = [correlated_shifts(events, bandwidth) for bandwidth in _BANDWIDTHS]
        agreed = np.median([each - np.median(each - shifts[1]) for each in shifts], axis=0)
        guesses = [still.copy() for _ in range(4)]
        for guess, shift in zip(guesses, (agreed, shifts[0], shifts[-1]), strict=False):
            guess[:, 0] = shift - shift.mean()
        if (events.window != [0, 1]).any():
            guesses.append(still.copy())
            guesses[-1][:, :2] = _equalised_windows(events.window)
    elif (events.window == [0, 1]).all():
        matched = matched_quantiles(events)
        guesses = [matched / 2, matched, still]
    else:
        guesses = [still]
    return [_state_around(events, steady(guess), free) for guess in guesses]


def matched_quantiles(events: Events) -> np.ndarray:
    """The coefficients of warps that roughly match the processes' pooled quantiles."""
    space, processes = space_of(TERMS, PIECES, 0, False, events.window), len(events.counts)
    counts = _binned(events.time, events.process, processes, _BINS)
    density = _smoothed(counts, 2.0) + (2 + 0.05 * counts.sum(axis=1, keepdims=True)) / _BINS
    cdfs = np.pad(density.cumsum(axis=1) / density.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
    edges, levels = np.linspace(0, 1, _BINS + 1), np.linspace(0, 1, 1025)
    mean = np.mean([np.interp(levels, cdf, edges) for cdf in cdfs], axis=0)
    reached = np.interp(np.linspace(0, 1, space.cosines.shape[1]), mean, levels)
    wanted = np.diff([np.interp(reached, cdf, edges) for cdf in cdfs])
    # A slope is not quite linear in the coefficients, so project what is still lacking, again.
    theta, roughness = np.zeros((processes, TERMS)), (np.arange(1, TERMS + 1) / 7) ** 4 + 0.03
    for _ in range(20):
        lacking = wanted - np.diff(Maps.of(space, theta).knot)
        theta = (theta + lacking @ (space.cosines[:, 1:] + space.cosines[:, :-1]).T) / (
            1 + roughness
        )
    return theta - theta.mean(axis=0)


def correlated_shifts(events: Events, bandwidth: float) -> np.ndarray:
    """Move one shift at a time to where its process correlates best with all the others.

    Leaving out a process's match with itself is what keeps it from sticking.
    """
    processes, channels = events.counts.shape
    frequency = np.fft.rfftfreq(2 * _BINS)
    frequency = frequency[frequency * bandwidth * _BINS < 0.4]  # smoothing removes the rest
    smoothing = np.exp(-2 * (np.pi * frequency * bandwidth * _BINS) ** 2)
    # A channel counts by the size of its pattern beside its Poisson noise.
    smoothing = smoothing / np.sqrt(1 + events.counts.mean(axis=0))[:, np.newaxis]
    middles, time = (np.arange(_BINS) + 0.5) / _BINS, events.time

    def spectrum(i: int) -> np.ndarray:
        some, (start, end) = slice(*events.first[i : i + 2]), events.window[i]
        counts = _binned(time[some], events.channel[some].astype(int), channels, _BINS)
        seen = (start <= middles) & (middles <= end)
        counts -= seen * events.counts[i, :, np.newaxis] / max(seen.sum(), 1)
        return np.fft.rfft(counts, 2 * _BINS)[:, : frequency.size] * smoothing

    def moved(spectrum: np.ndarray, lag: int) -> np.ndarray:
        return spectrum * np.exp(-2j * np.pi * frequency * lag)

    reach = int(_LARGEST_SHIFT * _BINS)
    options = np.array(sorted(range(-reach, reach + 1), key=abs))  # ties go to the smallest
    lags, total = np.zeros(processes, int), sum(map(spectrum, range(processes)))
    for _ in range(12):
        before = lags.copy()
        for i in np.flatnonzero(events.counts.any(axis=1)).tolist():
            checkpoint()
            own = spectrum(i)
            total = total - moved(own, lags[i])
            match = np.fft.irfft((total * own.conj()).sum(axis=0), 2 * _BINS)
            lags[i] = options[match[options].round(9).argmax()]
            total = total + moved(own, lags[i])
        if np.abs(lags - before).max() <= bandwidth * _BINS / 2:
            break
    return (lags.mean() - lags) / _BINS


def _equalised_windows(window: np.ndarray) -> np.ndarray:
    """The shifts and log stretches that carry every window to a common one."""
    log_length = np.log(np.maximum(window[:, 1] - window[:, 0], 0.05))
    log_stretch, shift = log_length - log_length.mean(), window.mean(axis=1)
    shift -= np.exp(log_stretch) * (shift.mean() - 0.5)
    return np.column_stack([shift - shift.mean(), log_stretch])


def _state_around(events: Events, warp: np.ndarray, free: bool) -> tuple[Space, State]:
    processes, channels = events.counts.shape
    unpadded = space_of(TERMS, PIECES, 0, free, events.window)
    maps, cells = Maps.of(unpadded, warp[np.newaxis]), unpadded.cosines.shape[1] - 1
    images = maps.places(events.window.ravel(), np.arange(processes).repeat(2))[0] / cells
    images = images.reshape(processes, 2)
    overhang = max(0, -images.min(), images.max() - 1)
    pad = int(np.ceil(PIECES * (overhang + 0.2) - 1e-9)) if free else 0
    space = space_of(TERMS, PIECES, pad, free, events.window)

    # Coefficient j belongs to the knot j - 1.
    size, u = space.pieces + 3, maps.places(events.time, events.process)[0][0] / cells
    counts = _binned((u * PIECES + pad + 1.5) / size, events.channel.astype(int), channels, size)
    at = (np.arange(size) - 1 - pad) / PIECES
    covered = ((images[:, 1:] - at) * PIECES + 0.5).clip(0, 1)
    covered -= ((images[:, :1] - at) * PIECES + 0.5).clip(0, 1)
    expected = events.counts.T @ (covered / covered.sum(axis=1, keepdims=True))
    template = np.log((_smoothed(counts, 0.7) + 0.5) / (_smoothed(expected, 0.7) + 0.5))
    kink = np.diff(template, 2).std(axis=1).clip(0.1, 2)
    texture = np.log(np.column_stack([kink * PIECES**1.5, np.full(channels, 5.0)]))

    sizes = np.full(prior.EFFECT + events.covariate.shape[1], 0.04)
    sizes[[prior.BEND, prior.SHIFT]] = 0.02
    sizes[[prior.CORNER, prior.DECAY, prior.STRETCH]] = 2.0, 2.0, 0.05
    if free:
        sizes[prior.SHIFT] = np.clip(warp[:, 0].std(), 0.05, 0.3)
        sizes[prior.STRETCH] = np.clip(warp[:, 1].std(), 0.05, 0.6)
    else:
        sizes[prior.BEND] = np.clip((maps.knot - np.linspace(0, 1, cells + 1)).std(), 0.04, 0.3)
    warp = np.pad(warp, ((0, events.covariate.shape[1]), (0, 0)))
    return space, State(events.time, warp, *map(steady, (np.log(sizes), template, texture)))


def _binned(x: np.ndarray, row: np.ndarray, rows: int, bins: int) -> np.ndarray:
    index = row * bins + np.clip((x * bins).astype(int), 0, bins - 1)
    return np.bincount(index, minlength=rows * bins).reshape(rows, bins).astype(float)


def _smoothed(rows: np.ndarray, bins: float) -> np.ndarray:
    places = np.arange(rows.shape[1])
    kernel = np.exp(-0.5 * (np.subtract.outer(places, places) / bins) ** 2)
    return rows @ (kernel / kernel.sum(axis=0))

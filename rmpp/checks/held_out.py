"""How well warps that never saw some events predict them, by a yardstick that is not the model."""

import numpy as np

_BINS = 512
_GENEROUS = 1.3  # runs also join events by chance, so they must be longer than the spells
_BANDWIDTHS = 1.5 * 2.0 ** np.arange(8)  # in bins
_PSEUDO_EVENTS = (0.1, 3.0)  # within a bandwidth: how hard a pattern is drawn towards a flat one


def log_scores(
    registered: np.ndarray,
    process: np.ndarray,
    channel: np.ndarray,
    scored: np.ndarray,
    images: np.ndarray,
) -> np.ndarray:
    """Each scored event's log-density in registered time, from the other processes' events.

    `images` holds each process's window in registered time. A channel's pattern is a kernel
    estimate, with whatever smoothing scores best.
    """
    start, width, processes = images.min(), np.ptp(images) / _BINS, len(images)
    bins = ((registered - start) / width).astype(int).clip(0, _BINS - 1)
    opens, closes = ((images - start) / width).T[..., np.newaxis] - np.arange(_BINS)
    seen = closes.clip(0, 1) - opens.clip(0, 1)
    lags = np.subtract.outer(np.arange(_BINS), np.arange(_BINS))
    kernels = [np.exp(-0.5 * np.minimum((lags / bandwidth) ** 2, 200)) for bandwidth in _BANDWIDTHS]
    smooth_seen = [seen @ kernel / seen.sum(axis=1, keepdims=True) for kernel in kernels]
    out = np.zeros(registered.size)
    for c in np.unique(channel[scored]):
        own = channel == c
        counts = np.bincount(process[own] * _BINS + bins[own], minlength=processes * _BINS)
        counts, asked, best = counts.reshape(processes, _BINS), own & scored, -np.inf
        for kernel, exposure in zip(kernels, smooth_seen, strict=True):
            found, expected = counts @ kernel, exposure * counts.sum(axis=1, keepdims=True)
            found, expected = found.sum(axis=0) - found, expected.sum(axis=0) - expected
            for pseudo in _PSEUDO_EVENTS:
                rate = (found + pseudo) / (expected + pseudo)
                whole = width * (rate * seen).sum(axis=1)
                scores = np.log(rate[process[asked], bins[asked]] / whole[process[asked]])
                if scores.sum() > best:
                    best, out[asked] = scores.sum(), scores
    return out[scored]


def runs(time: np.ndarray, group: np.ndarray, dispersion: float) -> np.ndarray:
    """Number the spells: runs of close events in a group, long enough to explain the dispersion."""
    order = np.lexsort((time, group))
    gaps = np.where(np.diff(group[order]) == 0, np.diff(time[order]), np.inf)
    numbers, finite = np.arange(time.size), gaps[np.isfinite(gaps)]
    if dispersion > 1 and finite.size:
        for longest in np.quantile(finite, np.arange(1, 20) / 20) * (1 + 1e-6):
            numbers[order] = np.append(0, (gaps > longest).cumsum())
            if np.square(np.bincount(numbers)).sum() >= _GENEROUS * dispersion * time.size:
                break
    return numbers

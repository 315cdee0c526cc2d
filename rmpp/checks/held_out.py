"""How well warps that never saw some events predict them, by a yardstick that is not the model."""

import numpy as np

from rmpp.models.joint.events import Events

_BINS = 512
_INSTANT = 0.004  # of the window
_SHARED = 0.1  # of the events
_SURE = 4.0  # standard errors
_GENEROUS = 1.3  # runs also join events by chance, so they must be longer than the spells
_BANDWIDTHS = 1.5 * 2.0 ** np.arange(8)  # in bins
_PSEUDO_EVENTS = (0.1, 3.0)  # within a bandwidth: how hard a pattern is drawn towards a flat one


def log_scores(
    time: np.ndarray,
    process: np.ndarray,
    channel: np.ndarray,
    scored: np.ndarray,
    windows: np.ndarray,
    maps: np.ndarray,
    log_gain: np.ndarray,
) -> np.ndarray:
    """Each scored event's log-density, from the other processes' events.

    The inverse warps `maps` and `log_gain` are by process and evenly spaced time. A channel's
    pattern is a kernel estimate in registered time, with whatever smoothing scores best.
    """
    registered, slope = moved(maps, time, process)
    images = moved(maps, windows, np.arange(len(windows))[:, np.newaxis])[0]
    start = images.min()
    width = np.ptp(images) / _BINS
    processes = len(images)
    bins = ((registered - start) / width).astype(int).clip(0, _BINS - 1)
    opens, closes = ((images - start) / width).T[..., np.newaxis] - np.arange(_BINS)
    middles = start + width * (np.arange(_BINS) + 0.5)
    gain = np.exp([np.interp(middles, *curve) for curve in zip(maps, log_gain, strict=True)])
    seen = gain * (closes.clip(0, 1) - opens.clip(0, 1))
    lags = np.subtract.outer(np.arange(_BINS), np.arange(_BINS))
    kernels = [np.exp(-0.5 * np.minimum((lags / bandwidth) ** 2, 200)) for bandwidth in _BANDWIDTHS]
    smooth_seen = [seen @ kernel for kernel in kernels]
    out = np.zeros(registered.size)
    for c in np.unique(channel[scored]):
        in_channel = channel == c
        cell = process[in_channel] * _BINS + bins[in_channel]
        counts = np.bincount(cell, minlength=processes * _BINS).reshape(processes, _BINS)
        is_scored = in_channel & scored
        best = -np.inf
        rough = (counts.sum(axis=0) + 1 / _BINS) / (seen.sum(axis=0) + 1)
        level = counts.sum(axis=1) / (seen @ rough) * rough.mean()
        for kernel, exposure in zip(kernels, smooth_seen, strict=True):
            smoothed = _of_the_others(counts @ kernel)
            expected = _of_the_others(exposure * level[:, np.newaxis])
            for pseudo in _PSEUDO_EVENTS:
                rate = (smoothed + pseudo) / (expected + pseudo)
                whole = width * (rate * seen).sum(axis=1)
                at_events = rate[process[is_scored], bins[is_scored]]
                scores = np.log(at_events / whole[process[is_scored]])
                if scores.sum() > best:
                    best = scores.sum()
                    out[is_scored] = scores
    return (out + np.log(slope * gain[process, bins]))[scored]


def _of_the_others(by_process: np.ndarray) -> np.ndarray:
    return by_process.sum(axis=0) - by_process


def moved(maps: np.ndarray, time: np.ndarray, process: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each time's image under its process's map, and the slope there."""
    cells = maps.shape[1] - 1
    cell = np.minimum(time * cells, cells - 1).astype(int)
    slope = np.diff(maps)[process, cell] * cells
    return maps[process, cell] + slope * (time - cell / cells), slope


def sources(events: Events, step: float) -> np.ndarray:
    """Each event's channel, with one number for channels that record the same events.

    Those coincide far more often than they just miss each other, and would foretell each other.
    """
    from scipy.sparse import csgraph, csr_array

    tick = ((2 * events.process + events.time) / max(step, _INSTANT)).astype(int)
    shape = events.channels, tick.max() + 3
    now = csr_array((np.ones(tick.size), (events.channel, tick)), shape)
    later = csr_array((np.ones(tick.size), (events.channel, tick + 2)), shape)
    together = (now @ now.T).toarray()
    apart = (now @ later.T + later @ now.T).toarray() / 2
    counts = events.counts.sum(axis=0)
    fewer = np.minimum.outer(counts, counts)
    are_twins = together - apart > np.maximum(_SURE * np.sqrt(together + apart), _SHARED * fewer)
    return csgraph.connected_components(are_twins)[1][events.channel]


def runs(time: np.ndarray, group: np.ndarray, dispersion: float) -> np.ndarray:
    """Number the spells: runs of close events in a group, long enough to explain the dispersion."""
    order = np.lexsort((time, group))
    gaps = np.where(np.diff(group[order]) == 0, np.diff(time[order]), np.inf)
    numbers = np.arange(time.size)
    finite = gaps[np.isfinite(gaps)]
    if dispersion > 1 and finite.size:
        for longest in np.quantile(finite, np.arange(1, 20) / 20) * (1 + 1e-6):
            numbers[order] = np.append(0, (gaps > longest).cumsum())
            if np.square(np.bincount(numbers)).sum() >= _GENEROUS * dispersion * time.size:
                break
    return numbers

"""Means and credible limits: all the statistics that a figure computes."""

from collections.abc import Iterable

import numpy as np

from rmpp._support import checks

Limits = tuple[float, float] | None


def limits_of(level: float | None) -> Limits:
    return None if level is None else checks.credible_limits(level)


def summarise(blocks: Iterable[np.ndarray], limits: Limits) -> tuple[np.ndarray, np.ndarray | None]:
    """The mean over chains and draws, and the band's two ends along a new first axis.

    Each block is by chain, draw and anything else. They come one at a time, to spare memory, and
    are joined along their third axis. One draw has no band.
    """
    means, bands = [], []
    for block in blocks:
        draws = block.reshape(block.shape[0] * block.shape[1], *block.shape[2:])
        means.append(draws.mean(axis=0))
        if limits and len(draws) > 1:
            # Sorting contiguous rows is several times quicker than np.quantile's partitions.
            ordered = np.moveaxis(draws, 0, -1).copy()
            ordered.sort()
            below, part = np.divmod(np.multiply(limits, len(draws) - 1), 1)
            index = np.minimum(below.astype(int), len(draws) - 1)
            low, high = ordered[..., index], ordered[..., np.minimum(index + 1, len(draws) - 1)]
            bands.append(np.moveaxis(low + part * (high - low), -1, 0))
    return np.concatenate(means), np.concatenate(bands, axis=1) if bands else None

"""Which channels seem to stay put, by cross-correlation. The evidence then has the last word."""

from typing import NamedTuple

import numpy as np

from rmpp._support.parallel import checkpoint
from rmpp.models.joint.events import Events, binned

BINS = 256
_LARGEST_SHIFT = 0.5
_GROUPS = 12
_FOLDS = 5
_SURE = 3.0  # standard errors


class Spectra(NamedTuple):
    """Of the smoothed counts, by process, channel and frequency."""

    values: np.ndarray
    bandwidth: float

    @classmethod
    def of(cls, events: Events, bandwidth: float) -> "Spectra":
        frequency = np.fft.rfftfreq(2 * BINS)
        frequency = frequency[frequency * bandwidth * BINS < 0.4]  # smoothing removes the rest
        smoothing = np.exp(-2 * (np.pi * frequency * bandwidth * BINS) ** 2)
        time = events.time
        process = events.process
        seen = np.diff(events.effort.up_to(np.arange(BINS + 1) / BINS))
        flat = seen / seen.sum(axis=1, keepdims=True)
        values = np.empty((events.processes, events.channels, frequency.size), np.complex64)
        for c, rows in enumerate(events.by_channel()):
            counts = binned(time[rows], BINS, process[rows], len(seen))
            spectrum = np.fft.rfft(counts - flat * counts.sum(axis=1, keepdims=True), 2 * BINS)
            # A channel counts by the size of its pattern beside its Poisson noise.
            values[:, c] = (
                spectrum[:, : frequency.size] * smoothing / np.sqrt(1 + rows.size / len(seen))
            )
        return cls(values, bandwidth)

    def of_channels(self, channels: np.ndarray) -> "Spectra":
        return self._replace(values=self.values[:, channels])

    def moved(self, shifts: np.ndarray, processes: slice = slice(None)) -> np.ndarray:
        turns = np.exp(1j * np.pi * np.outer(shifts, np.arange(self.values.shape[2])))
        return self.values[processes] * turns[:, np.newaxis]

    def matches(self, shifts: np.ndarray) -> np.ndarray:
        """By process and channel, its correlation with the others once the shifts are undone."""
        moved = self.moved(shifts)
        return ((moved.sum(axis=0) - moved) * moved.conj()).real.sum(axis=2)

    def shifts(self) -> np.ndarray:
        """Move a few processes at a time to where each correlates best with all the others.

        Leaving out a process's match with itself is what keeps it from sticking.
        """
        reach = int(_LARGEST_SHIFT * BINS)
        shifts = np.zeros(len(self.values))
        lags = np.array(sorted(range(-reach, reach + 1), key=abs))  # ties go to the smallest
        total = self.values.sum(axis=0, dtype=complex)
        for _ in range(12):
            before = shifts.copy()
            for group in (slice(k, None, _GROUPS) for k in range(min(_GROUPS, shifts.size))):
                checkpoint()
                old = self.moved(shifts[group], group)
                match = np.fft.irfft(
                    ((total - old).conj() * self.values[group]).sum(axis=1), 2 * BINS
                )
                shifts[group] = lags[match[:, lags].round(9).argmax(axis=1)] / BINS
                total += (self.moved(shifts[group], group) - old).sum(axis=0)
            if np.abs(shifts - before).max() <= self.bandwidth / 2:
                break
        return shifts - shifts.mean()


def seemingly_locked(events: Events) -> np.ndarray:
    """Those that are clearly blurred by the shifts which the other channels agree on."""
    locked = np.zeros(events.channels, bool)
    if events.channels < 2 or events.processes < 3:
        return locked
    spectra = Spectra.of(events, 0.015)
    still = spectra.matches(np.zeros(events.processes))
    sharpness = still.sum(axis=0) / (1e-12 + np.square(abs(spectra.values)).sum(axis=(0, 2)))
    follows = sharpness <= np.median(sharpness)  # begin with the half that is least sharp
    fold = sharpness.argsort(kind="stable").argsort() % _FOLDS
    better = np.zeros_like(still)
    for _ in range(4):
        for held in (fold == number for number in np.unique(fold)):
            shifts = spectra.of_channels(follows & ~held).shifts()
            better[:, held] = spectra.of_channels(held).matches(shifts) - still[:, held]
        locked = _is_positive(-better)
        if (follows == ~locked).all():
            break
        follows = ~locked
    # Shifts that help no other channel either are noise, and say nothing about locking.
    return locked & _is_positive(better[:, ~locked].sum(axis=1))


def _is_positive(values: np.ndarray) -> np.ndarray:
    # A match counts for both of its processes, which doubles the variance of their sum.
    return values.mean(axis=0) > _SURE * np.sqrt(2 * values.var(axis=0) / len(values)) + 1e-9

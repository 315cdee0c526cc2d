"""The slow results of chapters/laps.ipynb: python -m benchmarks.chapter_laps."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

import rmpp
from benchmarks.chapter_olfaction import KINDS, SEEDS, counted, cross_correlation
from benchmarks.chapter_tables import store
from benchmarks.recordings import spread_left
from rmpp.fit.convergence import warp_diagnostics

CHAINS = {"chains": 4, "warmup": 100, "draws": 75, "thin": 1, "diagnose": False, "progress": False}
WIDTHS = (0.05, 0.1, 0.2, 0.4)  # s


def guesses(fit: xr.DataTree, landmarks: pd.DataFrame) -> np.ndarray:
    """When each lap passed each place, as `spread_left` guesses it."""
    registered = [rmpp.to_registered(fit, landmarks[place].to_dict()) for place in landmarks]
    common = [np.median(each.mean(("chain", "draw"))) for each in registered]
    return rmpp.from_registered(fit, common).mean(("chain", "draw")).values


def compared(direction: str) -> pd.DataFrame:
    """A row for each fit. `excess` is its spread left, less that of the smooth fits."""
    spikes, landmarks = rmpp.datasets.laps(direction)
    counts, truth, misses, mixing = counted(spikes), landmarks.to_numpy(), {}, {}
    step = spikes.window[1] / counts.shape[2]
    lags = {("correlation", w): step * cross_correlation(counts, w / step) for w in WIDTHS}
    for key, lag in {("clock", 0): np.zeros(len(truth)), **lags}.items():
        moved = truth - lag[:, np.newaxis]
        misses[key] = np.abs(moved - np.median(moved, axis=0)).mean(axis=1)
    for warps, seed in product(KINDS, SEEDS):
        fit = rmpp.register_joint(spikes, ends="free", warps=warps, seed=seed, **CHAINS)
        misses[warps, seed] = np.abs(guesses(fit, landmarks) - truth).mean(axis=1)
        left = [spread_left(fit.isel(chain=[c]), landmarks) for c in range(CHAINS["chains"])]
        r_hat = warp_diagnostics(fit)[1].max()
        mixing[warps, seed] = {"least": min(left), "most": max(left), "r_hat": r_hat}

    clock, smooth = misses["clock", 0], np.mean([misses["smooth", s] for s in SEEDS], axis=0)
    resampled, rows = np.random.default_rng(1).integers(len(truth), size=(9999, len(truth))), []
    for key, miss in misses.items():
        excess = (miss - smooth)[resampled].sum(axis=1) / clock[resampled].sum(axis=1)
        low, high = np.quantile(excess, [0.025, 0.975])
        row = {"direction": direction, "method": key[0], "setting": key[1]}
        row |= {"left": miss.sum() / clock.sum(), "typical": np.median(miss)}
        row |= {"excess": (miss - smooth).sum() / clock.sum(), "low": low, "high": high}
        rows.append(row | mixing.get(key, {}))
    return pd.DataFrame(rows).round(3)


def main() -> None:
    store(pd.concat(map(compared, ("out", "back"))), "laps", "fits")


if __name__ == "__main__":
    main()

"""The slow results of chapters/olfaction.ipynb: python -m benchmarks.chapter_olfaction."""

from functools import partial, partialmethod
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import rmpp
from benchmarks.chapter_tables import store
from benchmarks.recordings import gathered
from rmpp.checks import validation
from rmpp.fit.convergence import warp_diagnostics

KINDS, SEEDS = ("shift", "linear", "smooth"), (1, 2)
CHAINS = {"chains": 4, "warmup": 100, "draws": 50, "thin": 1, "diagnose": False, "progress": False}
WIDTHS = (5, 20)  # ms


def counted(spikes: rmpp.PointProcesses, bins: int = 250) -> np.ndarray:
    """Spikes by process, channel and bin."""
    edges = np.linspace(*spikes.window, bins + 1)
    return np.array(
        [
            [np.histogram(times[spikes.channel_of(i) == c], edges)[0] for c in spikes.channels]
            for i, times in spikes.items()
        ],
        float,
    )


def cross_correlation(counts: np.ndarray, width: float) -> np.ndarray:
    """Each process's lag behind the others, as in the chapter. Lags and `width` are in bins."""
    rates, bins = gaussian_filter1d(counts, width), counts.shape[2]
    rates -= rates.mean(axis=(0, 2), keepdims=True)
    padded = np.pad(rates, [(0, 0), (0, 0), (bins // 2, bins // 2)])
    lagged = np.lib.stride_tricks.sliding_window_view(padded, bins, axis=2)
    lag = np.full(len(rates), bins // 2)
    for _ in range(10):
        moved = lagged[np.arange(len(rates)), :, lag]
        lag = np.einsum("iclt,ict->il", lagged, moved.sum(axis=0) - moved).argmax(axis=1)
    return lag - lag.mean()


def fits(spikes: rmpp.PointProcesses, onsets: pd.Series) -> pd.DataFrame:
    rows = []
    for warps, seed in product(KINDS, SEEDS):
        fit = rmpp.register_joint(spikes, ends="free", warps=warps, seed=seed, **CHAINS)
        draws = rmpp.to_registered(fit, onsets.to_dict()).values
        registered = np.median(draws, axis=(0, 1))
        by_chain = [gathered(onsets.to_numpy(), each)["r"] for each in np.median(draws, axis=1)]
        row = {"warps": warps, "seed": seed, **gathered(onsets.to_numpy(), registered)}
        row |= {"sd": registered.std(ddof=1), "r_least": min(by_chain), "r_most": max(by_chain)}
        rows.append(row | {"r_hat": warp_diagnostics(fit)[1].max()})
    return pd.DataFrame(rows).round(3)


def held_out(spikes: rmpp.PointProcesses) -> pd.DataFrame:
    """Cross-correlation's lags are scored on the same folds, with the shift model's gains."""
    validate = partial(rmpp.validate, spikes, ends="free", folds=3, seed=1, progress=False)
    counts, fitted, gains = counted(spikes), validation._Fold._fitted, {}

    def recorded(job, request, number):
        maps, log_gain = fitted(job, request, number)
        if request.free == 1:
            gains[number] = log_gain
        return maps, log_gain

    def correlated(job, request, number, width):
        kept = np.unique(job.observed.event_channel[job.fold != number])
        lag = cross_correlation(counts[:, kept], width / 500 * counts.shape[2])
        return validation._GRID - lag[:, np.newaxis] / counts.shape[2], gains[number]

    with patch.object(validation._Fold, "_fitted", recorded):
        results = [validate(warps=KINDS)]
    for width in WIDTHS:
        with patch.object(validation._Fold, "_fitted", partialmethod(correlated, width=width)):
            plain = validate(warps=("shift",))[["gain", "standard_error", "channel_gain"]]
        results.append(plain.assign_coords(warps=[f"cross-correlation at {width} ms"]))
    return pd.concat(map(_rows, results)).round(4).reset_index()


def _rows(result: xr.Dataset) -> pd.DataFrame:
    result = result.sel(ends="free", drop=True)
    names = ["gain", "standard_error", "behind_best", "behind_best_error"]
    table = result[[name for name in names if name in result]].to_dataframe()
    return table.assign(neurons=(result["channel_gain"] > 0).sum("channel").values)


def main() -> None:
    spikes, onsets = rmpp.datasets.olfaction()
    store(fits(spikes, onsets), "olfaction", "fits")
    store(held_out(spikes), "olfaction", "held_out")


if __name__ == "__main__":
    main()

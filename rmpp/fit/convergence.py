"""Whether a fit can be trusted, and what to raise if it cannot."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support.limits import MAX_DEGREE
from rmpp._support.wording import listed, warn
from rmpp.diagnostics import bulk_ess, r_hat
from rmpp.fit.layout import posterior_of
from rmpp.transport.irregularity import irregularity

LARGEST_R_HAT, SMALLEST_ESS = 1.01, 400


class ConvergenceWarning(UserWarning):
    """The chains disagree, or hold too few effective draws."""


class ResolutionWarning(UserWarning):
    """The events call for a higher degree than ``Prior.k_max`` allows."""


def diagnostics(k: np.ndarray, spi: np.ndarray) -> pd.DataFrame:
    """Bulk ESS and R-hat of the degree and the SPI, a row for each process."""
    draws = {"k": k, "spi": spi}
    measures = {"ess": bulk_ess, "r_hat": r_hat}
    return pd.DataFrame({f"{m}_{d}": measures[m](draws[d]) for m in measures for d in draws})


def warn_if_unreliable(fit: xr.DataTree) -> None:
    posterior = posterior_of(fit)
    k, labels = posterior["k"].values, posterior["process"].values
    table = diagnostics(k, irregularity(posterior["warp"].values, posterior["time"].values))
    _warn_if_unconverged(table, labels, fit.attrs["thin"], draws=k.shape[0] * k.shape[1])
    _warn_if_capped(k, labels, fit.attrs["prior_k_max"])


def _warn_if_unconverged(
    table: pd.DataFrame, labels: np.ndarray, thin: np.ndarray, draws: int
) -> None:
    ess = table[["ess_k", "ess_spi"]].min(axis=1).fillna(1).to_numpy()
    disagreement = table[["r_hat_k", "r_hat_spi"]].max(axis=1).fillna(1).to_numpy()
    failed = (ess < SMALLEST_ESS) | (disagreement > LARGEST_R_HAT)
    if not failed.any():
        return
    found = []
    if disagreement.max() > LARGEST_R_HAT:
        found.append(f"R-hat is up to {disagreement.max():.3f} (at most {LARGEST_R_HAT} is wanted)")
    if ess.min() < SMALLEST_ESS:
        found.append(f"bulk ESS is down to {int(ess.min())} (at least {SMALLEST_ESS} is wanted)")
    if draws < 4 * SMALLEST_ESS:
        cure = "Raise draws or chains: the defaults are draws=1000 and chains=4."
    else:
        wanted = thin * np.clip(2 * SMALLEST_ESS / ess, 2, 20)
        cure = f"Raise thin to about {math.ceil(wanted[failed].max())}, or raise draws."
    warn(
        f"The chains have not converged for {_naming(labels[failed])}: {' and '.join(found)}. "
        f"{cure} rmpp.summary(fit) gives the details.",
        ConvergenceWarning,
    )


def _warn_if_capped(k: np.ndarray, labels: np.ndarray, k_max: int) -> None:
    """Piling up means that the top tenth of the degrees has most of the posterior."""
    top = math.ceil(k_max / 10)
    piled_up = (k > k_max - top).mean(axis=(0, 1)) > max(0.5, 2 * top / k_max)
    if piled_up.any():
        cure = "Narrow the window" if k_max == MAX_DEGREE else "Raise k_max in rmpp.Prior"
        warn(
            f"The posterior of k piles up at k_max={k_max} for {_naming(labels[piled_up])}, so "
            f"the sharpest peaks there are smoothed. {cure} to resolve them. Tied times pile up "
            "at any k_max.",
            ResolutionWarning,
        )


def _naming(labels: np.ndarray) -> str:
    return f"process{'' if labels.size == 1 else 'es'} {listed(labels, most=5)}"

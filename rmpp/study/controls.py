"""A variant of a fit, with which a study can tell the model from a way of computing it."""

import numpy as np
import xarray as xr
from scipy import special

from rmpp._support import arguments
from rmpp.fit.bernstein import reopen
from rmpp.fit.inputs import to_unit
from rmpp.fit.model import FittedModel
from rmpp.fit.parts import (
    group_of,
    holds_every_process,
    posterior_of,
    processes_of,
    window_of,
)
from rmpp.models.bernstein.mixture import Mixtures

_DRAWS_AT_ONCE = 50


def with_fixed_weights(fit: xr.DataTree, seed: arguments.Seed = None) -> xr.DataTree:
    r"""A copy of a fit in which each draw's mixture weights are at their conditional mean.

    The events of a process are allocated at random to the :math:`k` bins of each draw. A bin
    :math:`\ell` that holds :math:`n_\ell` of the :math:`m` events then has the weight
    :math:`(n_\ell + \alpha G^*_\ell) / (m + \alpha)`, where :math:`G^*_\ell` is its probability
    under the base distribution. The authors' R package computes its weights in this way.

    The posterior mean of each :math:`F_i` is unchanged, but its variance is too small. So this is
    a control for comparisons with the paper, and its intervals are not for inference.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit by `rmpp.register`. The copy stores a weight for every bin, so thin a long fit first,
        as in ``fit.isel(draw=slice(None, None, 10))``.
    seed : int or numpy.random.Generator, optional
        For the allocation.

    Returns
    -------
    xarray.DataTree
        With new mixtures, warps, Fréchet mean and registered times.

    Examples
    --------
    >>> fit = rmpp.register([[1, 2, 4], [5, 7, 8]], window=(0, 10), seed=1)
    >>> with_fixed_weights(fit, seed=1).posterior["warp"].shape
    (4, 1000, 2, 129)
    """
    posterior = posterior_of(fit).copy()
    if fit.attrs.get("method") != "bayes":
        raise ValueError("Only a fit by rmpp.register has mixture weights to fix.")
    if not holds_every_process(fit):
        raise ValueError("Registered time depends on all processes, so pass a fit with them all.")
    rng = np.random.default_rng(arguments.seed(seed))
    window = window_of(fit)
    observed = group_of(fit, "observed_data")
    times = to_unit(observed["event_time"].values, window)
    place = {label: i for i, label in enumerate(processes_of(fit).tolist())}
    process = np.array([place[label] for label in observed["event_process"].values.tolist()])

    drawn = reopen(fit).curves
    assert isinstance(drawn, Mixtures)
    alpha = posterior["alpha"].values.reshape(drawn.shape)
    fixed = _conditional_means(drawn, alpha, fit.attrs["prior_base"], times, process, rng)

    grid = to_unit(posterior["time"].values, window)
    moved = FittedModel(fixed).move(grid, times, process, window)
    for name, values in moved._asdict().items():
        posterior[name] = posterior[name].copy(data=values.reshape(posterior[name].shape))
    by_draw = group_of(fit, "mixture")["start"]
    fit = fit.copy()
    fit["posterior"] = posterior
    fit["mixture"] = xr.Dataset(
        {
            "start": by_draw.copy(data=fixed.start.reshape(by_draw.shape)),
            "atoms": by_draw.copy(data=fixed.atoms.reshape(by_draw.shape)),
            "bin": ("atom", fixed.bin),
            "weight": ("atom", fixed.weight),
        }
    )
    return fit


def _conditional_means(
    drawn: Mixtures,
    alpha: np.ndarray,
    base: np.ndarray,
    times: np.ndarray,
    process: np.ndarray,
    rng: np.random.Generator,
) -> Mixtures:
    """Mixtures of the same degrees, with an atom in every bin."""
    k = drawn.k.ravel()
    total = int(k.sum(dtype=np.int64))
    arguments.result_size(16 * total, "Keep fewer draws of the fit.")
    start = (k.cumsum(dtype=np.int64) - k).reshape(drawn.shape)
    bins = {degree: np.arange(1, degree + 1, dtype=drawn.bin.dtype) for degree in set(k.tolist())}
    prior = {
        degree: np.diff(special.betainc(*base, np.arange(degree + 1) / degree)) for degree in bins
    }
    weight = np.concatenate([prior[degree] for degree in k.tolist()])
    weight *= alpha.ravel().repeat(k)
    draws, processes = drawn.shape
    for i in range(processes):
        for first in range(0, draws, _DRAWS_AT_ONCE):
            rows = slice(first, first + _DRAWS_AT_ONCE)
            chosen = _allocate(drawn.draws(rows), i, times[process == i], rng)
            np.add.at(weight, start[rows, i, np.newaxis] + chosen - 1, 1)
    weight /= (np.bincount(process, minlength=processes) + alpha).ravel().repeat(k)
    return Mixtures(
        drawn.k,
        start,
        drawn.k.astype(drawn.atoms.dtype),
        np.concatenate([bins[degree] for degree in k.tolist()]),
        weight.astype(drawn.weight.dtype),
    )


def _allocate(drawn: Mixtures, i: int, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By draw and event of process `i`, a bin drawn in proportion to its part of the density."""
    k, start, atoms = (each[:, i, np.newaxis] for each in (drawn.k, drawn.start, drawn.atoms))
    offset = np.arange(atoms.max())
    atom = start + np.minimum(offset, atoms - 1)  # by draw and atom, padded with the last
    bins = drawn.bin[atom].astype(np.int64)
    with np.errstate(divide="ignore"):
        log_weight = np.log(drawn.weight[atom] * (offset < atoms))
    log_weight = log_weight - special.betaln(bins, k - bins + 1)

    logit = special.logit(times.clip(1e-12, 1 - 1e-12))
    odds = log_weight.T[..., np.newaxis] + np.multiply.outer(bins.T, logit)  # atom, draw, event
    odds -= odds.max(axis=0)
    np.exp(np.maximum(odds, -100, out=odds), out=odds)  # since subnormal numbers are slow
    cumulative = odds.cumsum(axis=0, out=odds)
    chosen = (cumulative < rng.random(cumulative.shape[1:]) * cumulative[-1]).sum(axis=0)
    return np.take_along_axis(bins, chosen, axis=1)

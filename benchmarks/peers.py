"""Each method as a function from processes on the unit interval to their registered times."""

import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numba
import numpy as np

import rmpp

Processes = Sequence[np.ndarray]

TIME = np.linspace(0, 1, 101)


def installed() -> list[str]:
    return [name for name in ("fdasrsf", "affinewarp") if find_spec(name)]


def unregistered(events: Processes) -> Processes:
    return events


def bayes(events: Processes, **settings: Any) -> Processes:
    fit = rmpp.register(events, window=(0, 1), seed=1, threads=1, progress=False, **settings)
    return _posterior_means(fit, events)


def joint(events: Processes) -> Processes:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rmpp.ConvergenceWarning)  # another section counts these
        fit = rmpp.register_joint(events, window=(0, 1), seed=1, threads=1, progress=False)
    rows = rmpp.registered_times(fit).groupby("process")["registered"]  # with its intervals
    return [times.to_numpy() for _, times in rows]


def kernel(events: Processes) -> Processes:
    return _posterior_means(rmpp.register_kernel(events, window=(0, 1)), events)


def fdasrsf(events: Processes, curve: str, bandwidth: float, lam: float) -> Processes:
    from fdasrsf import fdawarp

    model = fdawarp(_smoothed(events, curve, bandwidth).T.copy(), TIME)
    with np.errstate(divide="ignore", invalid="ignore"):  # in a step that only its median uses
        model.srsf_align(lam=lam, verbose=False)
    return centred(events, [(warp, TIME) for warp in model.gam.T])


def affinewarp(events: Processes, curve: str, bandwidth: float, **settings: Any) -> Processes:
    from affinewarp import PiecewiseWarping

    numba.set_num_threads(1)
    _seed_numba(1)
    model = PiecewiseWarping(**settings).fit(_smoothed(events, curve, bandwidth), verbose=False)
    wide = np.linspace(-1, 2, 601)  # its warps need not keep the window's ends
    aligned = [model.event_transform(np.full(wide.size, i), wide) for i in range(len(events))]
    return centred(events, [(wide, times) for times in aligned])


def centred(events: Processes, maps: Sequence[tuple[np.ndarray, np.ndarray]]) -> Processes:
    """Register on the time scale in which the warps average to the identity.

    Each map is a table of observed times and the template times that they are aligned with.
    """
    on_template = [np.interp(x, *table) for x, table in zip(events, maps, strict=True)]
    return [
        np.mean([np.interp(x, template, observed) for observed, template in maps], axis=0)
        for x in on_template
    ]


def _smoothed(events: Processes, curve: str, bandwidth: float) -> np.ndarray:
    fit = rmpp.register_kernel(events, window=(0, 1), bandwidth=bandwidth, grid=3)
    return getattr(rmpp, curve)(fit, TIME).values[0, 0]


def _posterior_means(fit: Any, events: Processes) -> Processes:
    times = fit["posterior"]["registered"].values.mean(axis=(0, 1))
    return np.split(times, np.cumsum([x.size for x in events])[:-1])


@numba.njit
def _seed_numba(seed: int) -> None:
    np.random.seed(seed)  # noqa: NPY002 (affinewarp draws from numba's global generator)

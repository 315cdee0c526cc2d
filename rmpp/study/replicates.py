"""Run a study's replicates, and gather their scores."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import checks
from rmpp._support.wording import counted, listed, warn
from rmpp._support.workers import Workers
from rmpp.events import PointProcesses
from rmpp.simulate import Simulation
from rmpp.study.folder import Folder
from rmpp.study.trial import Record, Trial

_LONG_NAMES = {
    "distance": "Wasserstein distance from the original times",
    "coverage": "coverage of the intervals",
    "width": "mean width of the intervals",
    "warnings": "number of warnings",
    "first_warning": "first warning",
    "events": "number of events",
    "clipped": "number of events put on the window's edge",
    "data_seed": "seed of the data set",
    "fit_seed": "seed of the fits",
}


def run(
    scenario: Callable[[int], Simulation],
    estimators: Mapping[str, Callable[..., Any]],
    replicates: int = 50,
    *,
    seed: checks.Seed = None,
    level: float = 0.95,
    threads: int | None = None,
    executor: Executor | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate many data sets, register each with every estimator, and keep the scores.

    Parameters
    ----------
    scenario : callable
        From a seed to a `Simulation`, such as `rmpp.simulate.small_n` or a `Scenario`.
    estimators : mapping from name to callable
        Each is called with the observed events, and with ``seed=`` if it takes that. It returns a
        fit, or else the registered times of each process, as a mapping by label or a sequence.
        Set its options with `functools.partial`.
    replicates : int
        The number of data sets, the paper's :math:`B`.
    seed : int or numpy.random.Generator, optional
        A replicate depends only on this and its own number, whatever the workers and the other
        replicates and estimators. The default is the seed of `folder`, or else a new one.
    level : float
        The probability of the credible intervals for registered times.
    threads, progress
        As in `rmpp.register`. The threads share out the replicates, and each fit takes one.
    executor : concurrent.futures.Executor, optional
        Runs the replicates in place of threads. For Dask, pass ``client.get_executor()``.
    folder : str or path-like, optional
        Each finished replicate is saved here, by the calling process. Call again to resume an
        interrupted study, or to extend it with more `replicates`.

    Returns
    -------
    xarray.Dataset
        By estimator, replicate and process: ``distance``, the Wasserstein distance from the
        registered events (posterior means) to the original ones; ``coverage``, the share of
        intervals that hold their event's original time; and ``width``, their mean width. The last
        two are NaN without intervals. By estimator and replicate: the number of ``warnings``, and
        the ``first_warning``. Also ``events`` and ``clipped``, which count events, and the
        ``data_seed`` and ``fit_seed`` with which to repeat any one replicate.

    Raises
    ------
    ValueError
        If `folder` holds replicates made with another seed, level, scenario or estimator.
        Functions are compared by their code, arguments and the variables that they
        use, those of rmpp by name, and other installed ones by name and version. Files that they
        read, and modules that they import while running, are not compared.

    Warns
    -----
    UserWarning
        Once, if any fits gave warnings. Also if this release would give other scores than the one
        that began the study. To find out, it repeats one finished replicate before it adds any.

    Examples
    --------
    >>> import rmpp
    >>> estimators = {"kernel": rmpp.register_kernel, "none": unregistered}
    >>> run(rmpp.simulate.small_n, estimators, 5, seed=1)["distance"].shape
    (2, 5, 3)
    """
    replicates = checks.whole_number("replicates", replicates)
    checks.result_size(2000 * replicates, "Lower replicates.")
    store = None if folder is None else Folder(folder)
    seed = checks.seed(store.setting("seed") if store and seed is None else seed)
    trial = Trial(scenario, estimators, seed, level)
    records = store.resume(trial) if store else {}

    def keep(number: int, record: Record) -> None:
        records[number] = record
        if store:
            store.save(number, record)

    missing = [number for number in range(replicates) if number not in records]
    with Workers(threads, progress, executor) as workers:
        if store and missing and (witnesses := store.witnesses()):
            repeated = workers.map(trial, list(witnesses), "Checking")
            for (number, release), record in zip(witnesses.items(), repeated, strict=True):
                _warn_if_changed(records[number], record, release, len(records))
        workers.map(trial, missing, "Simulating", keep)
    made_by = store.versions() if store else {}
    versions = [made_by.get(number, version("rmpp")) for number in range(replicates)]
    result = _dataset({number: records[number] for number in range(replicates)}, list(estimators))
    result.attrs = _attributes(seed, level, versions)
    _warn_once(result)
    return result


def load(folder: str | os.PathLike[str]) -> xr.Dataset:
    """The finished replicates in a study's folder, whichever release made them.

    Parameters
    ----------
    folder : str or path-like
        As given to `run`.

    Returns
    -------
    xarray.Dataset
        As from `run`. Nothing is computed, so the scenario and the estimators are not needed.
    """
    store = Folder(folder)
    records = dict(sorted(store.records().items()))
    if not records:
        raise FileNotFoundError(f"{folder} holds no finished replicate of a study.")
    attrs = _attributes(store.setting("seed"), store.setting("level"), store.versions().values())
    store.check_alike()
    return _dataset(records, list(next(iter(records.values()))["fits"])).assign_attrs(attrs)


def summary(result: xr.Dataset) -> pd.DataFrame:
    """A study's means, with their Monte Carlo standard errors.

    Scores are averaged over each replicate's processes first. Those share their data set, so only
    the replicates are independent, and the standard errors are taken over them.

    Parameters
    ----------
    result : xarray.Dataset
        From `run`, whole or a selection.

    Returns
    -------
    pandas.DataFrame
        A row for each estimator: ``wdm``, the mean Wasserstein distance, and ``wdm_se``;
        ``coverage`` and ``coverage_se``; the intervals' mean ``width``; and the number of fits
        that ``warned``.

    Examples
    --------
    >>> from rmpp.simulate import small_n
    >>> summary(run(small_n, {"none": unregistered}, 5, seed=1)).shape
    (1, 6)
    """
    if not isinstance(result, xr.Dataset) or "distance" not in result:
        raise TypeError(f"Expected the result of study.run, not this {type(result).__name__}.")
    dropped = [name for name in ("estimator", "replicate", "process") if name not in result.dims]
    result = result.expand_dims(dropped).transpose("replicate", "estimator", "process")

    def by_replicate(scores: xr.DataArray) -> pd.DataFrame:
        return pd.DataFrame(scores.values.mean(axis=-1), columns=result.indexes["estimator"])

    distance, coverage = by_replicate(result["distance"]), by_replicate(result["coverage"])
    warned = result["warnings"].broadcast_like(result["distance"]).isel(process=0) > 0
    columns = {
        "wdm": distance.mean(),
        "wdm_se": distance.sem(),
        "coverage": coverage.mean(),
        "coverage_se": coverage.sem(),
        "width": by_replicate(result["width"]).mean(),
        "warned": warned.sum("replicate").to_series(),
    }
    return pd.DataFrame(columns)


def unregistered(events: PointProcesses) -> PointProcesses:
    """The estimator that moves nothing: the baseline that registration has to beat."""
    return events


def _attributes(seed: int, level: float, versions: Iterable[str]) -> dict[str, Any]:
    return {"seed": seed, "level": float(level), "rmpp_version": ", ".join(dict.fromkeys(versions))}


def _warn_if_changed(saved: Record, repeated: Record, release: str, finished: int) -> None:
    def scores(record: Record, name: str) -> np.ndarray:
        return np.ravel([record["fits"][name][key] for key in ("distance", "coverage", "width")])

    changed = [
        name
        for name in saved["fits"]
        if saved["events"] != repeated["events"]
        or not np.allclose(scores(saved, name), scores(repeated, name), rtol=1e-6, equal_nan=True)
    ]
    if changed:
        warn(
            f"This study was begun with version {release} of rmpp, and version {version('rmpp')} "
            f"computes other values for {listed(changed)}. Its {counted(finished, 'replicate')} "
            "so far are kept as they are, so the result mixes the two. To keep them apart, "
            "give this run another folder, and read the old one with study.load."
        )


def _dataset(numbered: dict[int, Record], names: list[str]) -> xr.Dataset:
    records = list(numbered.values())
    if len({len(record["events"]) for record in records}) > 1:
        raise ValueError("The scenario must give the same number of processes for every seed.")

    def of_fits(key: str) -> list[list[Any]]:
        return [[record["fits"][name][key] for record in records] for name in names]

    def of_data(key: str) -> list[Any]:
        return [record[key] for record in records]

    by_fit = ("estimator", "replicate")
    result = xr.Dataset(
        {
            **{k: ((*by_fit, "process"), of_fits(k)) for k in ("distance", "coverage", "width")},
            **{k: (by_fit, of_fits(k)) for k in ("warnings", "first_warning")},
            "events": (("replicate", "process"), of_data("events")),
            **{k: ("replicate", of_data(k)) for k in ("clipped", "data_seed", "fit_seed")},
        },
        coords={
            "estimator": names,
            "replicate": list(numbered),
            "process": 1 + np.arange(len(records[0]["events"])),
        },
    )
    for name, long_name in _LONG_NAMES.items():
        result[name].attrs["long_name"] = long_name
    return result


def _warn_once(result: xr.Dataset) -> None:
    warned = result["warnings"].values > 0
    if warned.any():
        names, total = result["estimator"].values.tolist(), warned.shape[1]
        counts = zip(names, warned.sum(axis=1), strict=True)
        who = " and ".join(
            f"{count} of {total} fits by {name!r}" for name, count in counts if count
        )
        warn(
            f"There were warnings from {who}. The result's 'warnings' and 'first_warning' have "
            f"them by replicate. The first was {result['first_warning'].values[warned][0]}"
        )

"""Run a study's replicates, or resume them."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from rmpp._support import arguments
from rmpp._support.messages import warn
from rmpp._support.parallel import parallel_map, running_with
from rmpp.events import PointProcesses
from rmpp.simulate import Simulation
from rmpp.study.folder import Folder
from rmpp.study.replicate import Record, Study
from rmpp.study.results import as_dataset


def run(
    scenario: Callable[[int], Simulation],
    estimators: Mapping[str, Callable[..., Any]],
    replicates: int = 50,
    *,
    seed: arguments.Seed = None,
    level: float = 0.95,
    threads: int | None = None,
    executor: Executor | None = None,
    folder: str | os.PathLike[str] | None = None,
    verify: bool = True,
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
    verify : bool
        Whether to repeat a saved replicate first, to see that the scenario and the estimators
        still give its scores. Turn it off to resume on a processor that gives other draws.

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
        If `folder` holds replicates with another seed, level or set of estimators, or if this
        release made the repeated replicate and its scores have changed. A change that leaves
        those scores as they were is not noticed.

    Warns
    -----
    UserWarning
        Once, if any fits gave warnings. Also if the scores have changed and another release made
        them, or if they differ each time because an estimator ignores its seed.

    Examples
    --------
    >>> estimators = {"kernel": rmpp.register_kernel, "none": rmpp.study.unregistered}
    >>> run(rmpp.simulate.small_n, estimators, 5, seed=1)["distance"].shape
    (2, 5, 3)
    """
    replicates = arguments.whole_number("replicates", replicates)
    arguments.result_size(2000 * replicates, "Lower replicates.")
    store = None if folder is None else Folder(folder)
    if seed is None and store:
        seed = store.settings.get("seed")
    study = Study(scenario, estimators, arguments.seed(seed), level)
    records = store.resume(study) if store else {}
    missing = [number for number in range(replicates) if number not in records]
    with running_with(threads, progress):
        if verify:
            _verify(study, records, executor)
        made = parallel_map(study, missing, "Simulating", executor, store.save if store else None)
    records.update(zip(missing, made, strict=True))
    wanted = {number: records[number] for number in range(replicates)}
    result = as_dataset(wanted, list(estimators), study.seed, level)
    _warn_once(result)
    return result


def load(folder: str | os.PathLike[str]) -> xr.Dataset:
    """The finished replicates in a `folder` that `run` filled, whichever release made them.

    The result is as from `run`. Nothing is computed, so the scenario and the estimators are not
    needed.
    """
    store = Folder(folder)
    if not store.records:
        raise FileNotFoundError(f"{folder} holds no finished replicate of a study.")
    settings = store.settings
    return as_dataset(
        store.records, list(settings["estimators"]), settings["seed"], settings["level"]
    )


def unregistered(events: PointProcesses) -> PointProcesses:
    """The estimator that moves nothing: the baseline that registration has to beat."""
    return events


def _verify(study: Study, records: dict[int, Record], executor: Executor | None) -> None:
    """Repeat the first saved replicate of each release."""
    firsts = {record["rmpp_version"]: number for number, record in reversed(records.items())}
    for release, number in firsts.items():
        (repeated,) = parallel_map(study, [number], "Verifying", executor)
        changed = _differences(records[number], repeated)
        if not changed:
            continue
        (again,) = parallel_map(study, [number], "Verifying", executor)
        unseeded = _differences(repeated, again)
        if unseeded:
            warn(
                f"The scores of {' and '.join(unseeded)} differ each time, so the saved replicates "
                "cannot be verified. Use the seed that it is given, or pass verify=False."
            )
        changed = [part for part in changed if part not in unseeded]
        if changed and release == version("rmpp"):
            raise ValueError(
                f"Replicate {number} no longer gives its saved scores: the change is in "
                f"{' and '.join(changed)}. Undo it, or give this study another folder. If only the "
                "processor is another, pass verify=False. study.load reads a folder as it is."
            )
        if changed:
            warn(
                f"This study was begun with version {release} of rmpp, and {' and '.join(changed)} "
                f"now gives other scores, with version {version('rmpp')}. The saved replicates are "
                "kept, so the result mixes the two. To keep them apart, give this run another "
                "folder, and read the old one with study.load."
            )


def _differences(old: Record, new: Record) -> list[str]:
    if old["events"] != new["events"]:
        return ["the scenario"]

    def scores(record: Record, name: str) -> list[list[float]]:
        return [record["fits"][name][key] for key in ("distance", "coverage", "width")]

    return [
        f"estimator {name!r}"
        for name in old["fits"]
        if not np.allclose(scores(old, name), scores(new, name), rtol=1e-6, equal_nan=True)
    ]


def _warn_once(result: xr.Dataset) -> None:
    warned = result["warnings"] > 0
    counts = warned.sum("replicate").to_series()
    shares = [
        f"{count} of {result.sizes['replicate']} fits by {name!r}"
        for name, count in counts[counts > 0].items()
    ]
    if shares:
        first = result["first_warning"].values[warned.values][0]
        warn(
            f"There were warnings from {' and '.join(shares)}. The result's 'warnings' and "
            f"'first_warning' have them by replicate. The first was {first}"
        )

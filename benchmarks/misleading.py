"""Whether the joint model tells timing from what only looks like it."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import rmpp
from benchmarks import joint_cases, recordings
from benchmarks import misleading_cases as cases
from benchmarks.joint_cases import Case
from benchmarks.report import table
from benchmarks.tools import run_studies

FOLLOWERS = 8  # the channels that follow the warp


def _scores(case: Case, channels: Any = None, ends: str | None = None) -> tuple[dict, Any]:
    given = {"ends": ends, "covariates": case.covariates, "threads": 1, "progress": False}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        fit = rmpp.register_joint(case.events, seed=1, **given)
    times = rmpp.registered_times(fit).assign(target=case.identified)
    times = times if channels is None else times[times["channel"].isin(channels)]
    warp = fit["posterior"]["warp"][..., 1:-1]
    low, high = np.quantile(warp, [0.025, 0.975], axis=(0, 1))
    return {
        "error": np.sqrt(np.square(times["registered"] - times["target"]).mean()),
        "coverage": 100 * times["target"].between(times["low"], times["high"]).mean(),
        "moved": (times["registered"] - times["observed"]).abs().mean(),
        "excluded": 100 * ((low > warp["time"].values) | (high < warp["time"].values)).mean(),
        "warned": bool(said),
        "modes": any("more than one way" in str(each.message) for each in said),
    }, fit


def plain(make: Callable[[int], Case], seed: int) -> dict:
    return _scores(make(seed))[0]


def sized(bursts: int, delay: float, ends: str, seed: int) -> dict:
    scores, fit = _scores(cases.larger(seed, bursts, delay, ends), ends=ends)
    effect = fit["posterior"]["effect"][:, :, 0, 1:-1]
    truth = cases.delay_at(effect["time"].values, delay, ends)
    low, high = np.quantile(effect, [0.025, 0.975], axis=(0, 1))
    error = np.abs(effect.values.mean(axis=(0, 1)) - truth).max()
    return scores | {"error": error, "coverage": 100 * ((low <= truth) & (truth <= high)).mean()}


def locked(seed: int) -> dict:
    case, followers = cases.partly_locked(seed), range(FOLLOWERS)
    scores, fit = _scores(case, followers)
    kept = np.concatenate([case.events.channel_of(i) for i in case.events]) < FOLLOWERS
    alone = Case(case.events.select(channels=followers), case.identified[kept], case.ends)
    named = fit["joint"]["locked"].values == (fit["joint"]["channel"].values >= FOLLOWERS)
    return scores | {"named": named.all(), "alone": _scores(alone)[0]["error"]}


def fortnights(seed: int, share: float) -> Case:
    return cases.shuffled_fortnights(seed, share, recordings.temperatures())


def studies() -> dict[str, tuple[Callable, int]]:
    """By name: the study, and its number of data sets."""
    found: dict[str, tuple[Callable, int]] = {}
    for ends, bursts, delay in product(("pinned", "free"), (1, 2), (0, 0.06)):
        name = f"size: {ends}, {('one burst', 'one of two')[bursts - 1]}, delay {delay}"
        found[name] = partial(sized, bursts, delay, ends), 3
    found["swings, no warps"] = partial(plain, partial(cases.swinging, shift=0)), 3
    found["swings, with shifts"] = partial(plain, partial(cases.swinging, shift=0.06)), 3
    found["a third of the channels locked"] = locked, 3
    kinds = {"simulated": cases.warm_days}
    kinds |= {"shuffled": fortnights} if recordings.outside(recordings.STATION).exists() else {}
    for (kind, make), share in product(kinds.items(), (0.05, 0.15, 0.25)):
        found[f"no warps: {share:.0%} of days, {kind}"] = (
            partial(plain, partial(make, share=share)),
            4,
        )
    found["spells, with warps"] = partial(plain, partial(joint_cases.spells, size=0.35)), 8
    found["six even bursts"] = partial(plain, cases.repeating), 9
    return found


def measure_misleading(quick: bool) -> dict:
    seeded = {name: (study, range(1, count + 1)) for name, (study, count) in studies().items()}
    return run_studies(seeded, quick)


def describe_errors(result: dict) -> str:
    rows = []
    for name, runs in result.items():
        figures = pd.DataFrame(runs)
        error = figures["error"]
        covered = 100 - figures["excluded"] if "no warps" in name else figures["coverage"]
        errors = f"{error.mean():.3f} ({error.max():.3f})"
        coverages = f"{covered.mean():.0f} ({covered.min():.0f})"
        missed = (covered < 50) & (figures["modes"] == 0)
        warned = int(figures["modes"].sum())
        rows.append([name, len(runs), errors, coverages, warned, missed.sum()])
    counts = ["warned", "under 50% with no warning"]
    return table(["", "data sets", "error (worst)", "coverage, % (worst)", *counts], rows)

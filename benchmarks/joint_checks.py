"""Whether the joint model's intervals and effects keep their word, by simulation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

import rmpp
from benchmarks import joint_cases as cases
from benchmarks.joint_cases import Case
from benchmarks.report import paragraphs, table
from benchmarks.tools import averaged, run_studies

QUIET = {"threads": 1, "progress": False}


def fitted(case: Case) -> Any:
    return rmpp.register_joint(
        case.events, covariates=case.covariates, seed=1, diagnose=False, **QUIET
    )


def of_paper(scenario: str, seed: int) -> Case:
    data = getattr(rmpp.simulate, scenario)(seed)
    return Case(data.observed, np.concatenate(list(data.identified.values())))


def misspecified(is_increasing: bool, number: int) -> Case:
    """The data set with this number, among those whose third warp increases or does not."""
    times = np.linspace(0, 1, 1001)
    warps = ((seed, rmpp.simulate.misspecified(seed, intensity=1).warps[3]) for seed in count(1))
    seeds = (seed for seed, warp in warps if (np.diff(warp(times)) >= 0).all() == is_increasing)
    return of_paper("misspecified", next(islice(seeds, number - 1, None)))


def unwarped(scenario: str, seed: int) -> Case:
    original = getattr(rmpp.simulate, scenario)(seed).original
    return Case(original, np.concatenate(list(original.values())))


def intervals(make: Callable[[int], Case], seed: int) -> dict[str, float]:
    case = make(seed)
    fit = fitted(case)
    times, warp = rmpp.registered_times(fit), fit["posterior"]["warp"][..., 1:-1]
    low, high = np.quantile(warp, [0.025, 0.975], axis=(0, 1))
    return {
        "coverage": 100
        * ((times["low"] <= case.identified) & (case.identified <= times["high"])).mean(),
        "error": np.sqrt(np.square(times["registered"] - case.identified).mean()),
        "before": np.sqrt(np.square(times["observed"] - case.identified).mean()),
        "moved": (times["registered"] - times["observed"]).abs().mean(),
        "excluded": 100 * ((low > warp["time"].values) | (high < warp["time"].values)).mean(),
        "dispersion": fit.attrs["dispersion"],
    }


def effects(seed: int) -> dict[str, float]:
    effect = fitted(cases.dosed(seed))["posterior"]["effect"][..., 1:-1]
    truth = cases.dose_effect(effect["time"].values)
    (low, idle_low), (high, idle_high) = np.quantile(effect, [0.025, 0.975], axis=(0, 1))
    return {
        "recovered": 100 * effect.sel(covariate="dose").mean().item() / truth.mean(),
        "coverage": 100 * ((low <= truth) & (truth <= high)).mean(),
        "idle": 100 * ((idle_low > 0) | (idle_high < 0)).mean(),
        "idle_anywhere": 100 * ((idle_low > 0) | (idle_high < 0)).any(),
    }


def newcomers(seed: int) -> dict[str, float]:
    """Thirty processes are fitted, and ten more are registered against them."""
    data, old = rmpp.simulate.large_n(seed, processes=40), list(range(1, 31))
    targets = replace(data, warps={label: data.warps[label] for label in old}).identified
    fit = fitted(Case(data.observed.select(old), np.empty(0)))
    new = rmpp.register_new(
        fit, data.observed.select(range(31, 41)), seed=1, diagnose=False, **QUIET
    )
    found = {}
    for name, each in {"fitted": fit, "new": new}.items():
        rows = rmpp.registered_times(each).groupby("process")["registered"]
        found[name] = np.mean([rmpp.wasserstein(times, targets[label]) for label, times in rows])
    return found


# By name: the study, and its number of data sets.
WARPED = {
    "small $n$": (partial(of_paper, "small_n"), 60),
    "large $n$": (partial(of_paper, "large_n"), 12),
    "20 events under one bump": (cases.sparse, 40),
    "8 channels that slide off unequal windows": (cases.sliding, 10),
    "240 narrow bursts in 30 channels": (partial(cases.detailed, processes=10, events=20), 4),
    "misspecified, increasing warps": (partial(misspecified, True), 50),
    "misspecified, one non-monotone warp": (partial(misspecified, False), 50),
    "spells": (partial(cases.spells, size=0.35), 30),
}
UNWARPED = {
    "small $n$, no warps": (partial(unwarped, "small_n"), 20),
    "large $n$, no warps": (partial(unwarped, "large_n"), 4),
    "20 events, no warps": (partial(cases.sparse, size=0), 16),
    "spells, no warps": (partial(cases.spells, size=0), 16),
}
STUDIES = {
    **{
        name: (partial(intervals, make), sets) for name, (make, sets) in (WARPED | UNWARPED).items()
    },
    "effects": (effects, 24),
    "newcomers": (newcomers, 4),
}


def measure_calibration(quick: bool) -> dict:
    seeded = {name: (study, range(1, sets + 1)) for name, (study, sets) in STUDIES.items()}
    return {"studies": {name: averaged(runs) for name, runs in run_studies(seeded, quick).items()}}


def describe_calibration(result: dict) -> str:
    studies = result["studies"]

    def shown(study: str, key: str, digits: int) -> str:
        value, error = studies[study][key]
        return f"{value:.{digits}f} ±\N{NO-BREAK SPACE}{error:.{digits}f}"

    def value(study: str, key: str) -> float:
        return studies[study][key][0]

    warped = table(
        ["", "data sets", "error before", "error after", "coverage (%)", "lowest", "dispersion"],
        [
            [
                *(name, studies[name]["data sets"]),
                *(f"{value(name, key):.4f}" for key in ("before", "error")),
                *(shown(name, "coverage", 1), f"{studies[name]['lowest']:.0f}"),
                f"{value(name, 'dispersion'):.2f}",
            ]
            for name in WARPED
        ],
    )
    still = table(
        ["", "data sets", "mean move", "bands that exclude the identity (%)"],
        [
            [name, studies[name]["data sets"], shown(name, "moved", 4), shown(name, "excluded", 1)]
            for name in UNWARPED
        ],
    )
    questions = [
        ("a dose's estimated effect, as a share of the true one (%)", "effects", "recovered", 1),
        ("its band covers the true effect (%)", "effects", "coverage", 1),
        ("an idle covariate's band excludes 0, at a given time (%)", "effects", "idle", 1),
        ("the same, at any time (%)", "effects", "idle_anywhere", 1),
        (
            "large $n$: distance from the identified target, fitted processes",
            "newcomers",
            "fitted",
            4,
        ),
        ("the same, for unseen processes and `register_new`", "newcomers", "new", 4),
    ]
    answers = table(
        ["", "data sets", "result"],
        [
            [text, studies[study]["data sets"], shown(study, *how)]
            for text, study, *how in questions
        ],
    )
    return paragraphs(warped, still, answers)

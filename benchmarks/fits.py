"""`register` with its defaults: convergence, time, threads, and data that make mixing hard."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

import numpy as np

import rmpp
from benchmarks.report import SECONDS, TIMES, Report, Target, number, paragraphs, table
from benchmarks.tools import CORES, MODELS, NAMES, SHORT, TAILS, events_of, register
from rmpp.fit.convergence import LARGEST_R_HAT, SMALLEST_ESS, warp_diagnostics

SPIKES = "events/e060817citron.csv"


def diagnosed_fit(
    events: rmpp.PointProcesses, quick: bool, seed: int = 1, model: str = "register"
) -> dict:
    """The time, the warnings, and the worst diagnostics of any process's warp and SPI."""
    settings = SHORT if quick and model == "register" else {}
    seconds, fit, warned = register(events, model, seed=seed, **settings)
    ess, r_hat = warp_diagnostics(fit)
    worst = {"r_hat": float(r_hat.max()), "ess": float(ess.min())}
    return {"seconds": seconds, **worst, "warnings": warned}


def measure_defaults(quick: bool) -> dict:
    seeds = [1] if quick else [1, 2, 3, 4, 5]
    fits = {
        case: [diagnosed_fit(events_of(case, seed), quick, seed) for seed in seeds]
        for case in (*TAILS, "small_n", "large_n")
    }
    return {"seeds": seeds, "fits": fits}


def worst_of(fits: Sequence[dict]) -> dict:
    return {
        "seconds": median(fit["seconds"] for fit in fits),
        "r_hat": max(fit["r_hat"] for fit in fits),
        "ess": min(fit["ess"] for fit in fits),
        "warnings": sorted({kind for fit in fits for kind in fit["warnings"]}),
    }


def tabulate(fits: Mapping[str, dict]) -> str:
    rows = [
        [
            NAMES.get(name, name),
            ", ".join(kind.removesuffix("Warning").lower() for kind in fit["warnings"]) or "none",
            number(fit["seconds"]),
            f"{fit['r_hat']:.4f}",
            number(int(fit["ess"])),
        ]
        for name, fit in fits.items()
    ]
    return table(["data", "warnings", "time (s)", "worst R-hat", "worst ESS"], rows, words=2)


def describe_defaults(result: dict) -> Report:
    fits = {case: worst_of(by_seed) for case, by_seed in result["fits"].items()}
    worst = worst_of(list(fits.values()))
    seeds = ", ".join(map(str, result["seeds"]))
    targets = [
        Target("default fits: worst R-hat", worst["r_hat"], "≤", LARGEST_R_HAT, digits=5),
        Target("default fits: worst ESS", int(worst["ess"]), "≥", SMALLEST_ESS),
        *(
            Target(f"default fit: {NAMES[t]}", fits[t]["seconds"], "about", 3, SECONDS)
            for t in TAILS
        ),
    ]
    return Report(paragraphs(tabulate(fits), f"Seeds: {seeds}. Threads: {CORES}."), targets)


def measure_threads(quick: bool) -> dict:
    events, settings = events_of("cold"), SHORT if quick else {}
    pairs = [
        [register(events, threads=threads, **settings)[0] for threads in (1, 2)]
        for _ in range(1 if quick else 3)
    ]
    return {"seconds": pairs}


def describe_threads(result: dict) -> Report:
    one, two = map(median, zip(*result["seconds"], strict=True))
    text = (
        f"The default fit of the cold tail takes {number(one)} s with one thread and "
        f"{number(two)} s with two (medians of {len(result['seconds'])} alternating runs)."
    )
    return Report(text, [Target("two threads against one", one / two, "≥", 1.7, TIMES)])


def hard_cases() -> dict[str, rmpp.PointProcesses]:
    """The first three pair a hard process with an ordinary one."""
    rng = np.random.default_rng(1)
    hard = {
        "10,000 events in one process": rng.beta(4, 6, 10_000),
        "100 events within 0.01% of the window": rng.uniform(0.4, 0.4001, 100),
        "200 events tied at 5 times": rng.choice([0.2, 0.35, 0.5, 0.65, 0.8], 200),
    }
    ordinary = rng.beta(5, 5, 100)
    cases = {name: rmpp.PointProcesses([x, ordinary], (0, 1)) for name, x in hard.items()}
    many = rng.beta(4, 6, (3, 5000))
    cases["5,000 events in each of three processes"] = rmpp.PointProcesses(many, (0, 1))
    folder = os.environ.get("RMPP_DATA_DIR")
    if folder and (path := Path(folder, SPIKES)).is_file():
        for neuron in (1, 2):  # of the three, those with the fewest and the most spikes
            trials = rmpp.read_events(path, "trial", "time_s", where={"neuron": neuron})
            spikes = sum(times.size for times in trials.values())
            cases[f"neuron {neuron}: {spikes:,} spikes in {len(trials)} trials"] = trials
    return cases


def measure_hard(quick: bool) -> dict:
    cases = hard_cases()
    fits = {name: diagnosed_fit(events, quick) for name, events in cases.items()}
    result = {"fits": fits}
    if "register_joint" in MODELS and not quick:
        register(events_of("small_n"), "register_joint", draws=20)  # loads its compiled code
        result["joint"] = {
            name: diagnosed_fit(cases[name], quick, model="register_joint")
            for name, fit in fits.items()
            if "ConvergenceWarning" in fit["warnings"]
        }
    return result


def is_silent_failure(fit: dict) -> bool:
    converged = fit["r_hat"] <= LARGEST_R_HAT and fit["ess"] >= SMALLEST_ESS
    return not converged and "ConvergenceWarning" not in fit["warnings"]


def describe_hard(result: dict) -> Report:
    fits = result["fits"]
    has_spikes = any(name.startswith("neuron") for name in fits)
    joint = result.get("joint", {})
    text = paragraphs(
        tabulate(fits),
        "" if has_spikes else f"The spike trains were skipped: `RMPP_DATA_DIR` had no `{SPIKES}`.",
        "Where `register` does not converge, `register_joint` gives:" if joint else "",
        tabulate(joint) if joint else "",
    )
    silent = sum(map(is_silent_failure, [*fits.values(), *joint.values()]))
    targets = [Target("hard cases that fail with no warning", silent, "≤", 0)]
    if joint:
        unconverged = sum("ConvergenceWarning" in fit["warnings"] for fit in joint.values())
        targets.append(Target("hard cases that `register_joint` fails too", unconverged, "≤", 0))
    return Report(text, targets)

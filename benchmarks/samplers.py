"""The fast sampler beside Rmpp and the Gibbs sampler: a whole fit, and effective draws of k."""

import time
from collections.abc import Sequence
from itertools import product
from statistics import median

import numpy as np

import rmpp
from benchmarks import authors
from benchmarks.report import arguments, number, paragraphs, table
from benchmarks.tools import CORES, NAMES, TAILS, clean_processes, events_of, register, timed
from rmpp._support.parallel import running_with
from rmpp.diagnostics import bulk_ess
from rmpp.fit import inputs
from rmpp.models.bernstein.run import Schedule, sample

LABELS = {"fast": "`rmpp`", "gibbs": "`rmpp`, Gibbs", "Rmpp": "Rmpp"}
AS_RMPP = {"chains": 1, "warmup": 500, "draws": 4500, "thin": 1, "grid": 256, "threads": 1}


def unit_processes(case: str) -> list[np.ndarray]:
    return inputs.unit_processes(inputs.pooled_events(events_of(case)))


def run_chains(
    sampler: str, processes: Sequence[np.ndarray], warmup: int, draws: int, seed: int = 1
) -> tuple[float, np.ndarray]:
    """Processor seconds for an unthinned chain of each process, and its draws of k."""
    if sampler == "Rmpp":
        seconds, _, k = authors.run(processes, warmup, draws, seed, register=False)
        return seconds, k
    schedule = Schedule(draws=draws, chains=1, warmup=warmup, thin=1, sampler=sampler)
    with running_with(threads=1):
        seconds, (sampled, _) = timed(
            lambda: sample(processes, rmpp.Prior(), schedule, seed), time.process_time
        )
    return seconds, np.array([chains[0].k for chains in sampled])


def measure_tail(quick: bool) -> dict:
    events, processes = events_of("cold"), unit_processes("cold")
    settings = {**AS_RMPP, "diagnose": False, **({"draws": 100} if quick else {})}
    repeats, full = 1 if quick else 5, (settings["warmup"], settings["draws"])
    whole, sampling = [], []
    for _ in range(repeats):
        whole.append(timed(lambda: register(events, **settings), time.process_time)[0])
        sampling.append(run_chains("fast", processes, *full)[0])
    rest = median(whole) - median(sampling)
    runs = {"fast": {"length": full, "sampling": median(sampling), "registration": rest}}

    short = (2, 2) if quick else (5, 45)
    runs["gibbs"] = {"length": short, "sampling": run_chains("gibbs", processes, *short)[0]}
    if authors.versions():
        short = (2, 2) if quick else (80, 20)
        seconds, rest, _ = authors.run(processes, *short, seed=1, register=True)
        runs["Rmpp"] = {"length": short, "sampling": seconds, "registration": rest}
    return {"settings": settings, "repeats": repeats, "runs": runs}


def at_full_length(run: dict, fast: dict) -> tuple[float, float]:
    """Sampling grows with the sweeps, and registration with the kept draws."""
    sampling = run["sampling"] * sum(fast["length"]) / sum(run["length"])
    if "registration" not in run:  # both of our samplers hand their draws to the same code
        return sampling, fast["registration"]
    return sampling, run["registration"] * fast["length"][1] / run["length"][1]


def describe_tail(result: dict) -> str:
    runs = result["runs"]
    parts = {name: at_full_length(run, runs["fast"]) for name, run in runs.items()}
    ratio = {name: sum(part) / sum(parts["fast"]) for name, part in parts.items()}
    rows = [
        [
            LABELS[name] + ("" if name == "fast" else " (extrapolated)"),
            *map(number, (*part, sum(part), ratio[name])),
        ]
        for name, part in parts.items()
    ]
    shortened = "; ".join(
        f"{LABELS[name]}, {run['length'][0]} + {run['length'][1]} sweeps in "
        f"{number(run['sampling'] + run.get('registration', 0))} s"
        for name, run in runs.items()
        if name != "fast"
    )
    text = paragraphs(
        table(["", "sampling (s)", "the rest (s)", "total (s)", "times slower"], rows),
        f"Settings: {arguments(result['settings'])}. `rmpp`'s time is the median of "
        f"{result['repeats']} runs. The extrapolated rows come from these runs of warm-up + "
        f"kept sweeps: {shortened}.",
        "" if "Rmpp" in runs else authors.SKIPPED,
    )
    return text


def effective_draws(sampler: str, x: np.ndarray, warmup: int, draws: int, seed: int) -> dict:
    seconds, k = run_chains(sampler, [x], warmup, draws, seed)
    kept_seconds = seconds * draws / (warmup + draws)
    return {"ess": float(bulk_ess(k)), "seconds": kept_seconds, "median_k": float(np.median(k))}


def measure_mixing(quick: bool) -> dict:
    lengths = {"Rmpp": (300, 3000), "gibbs": (200, 1500), "fast": (500, 20_000)}
    if quick:
        lengths = {"Rmpp": (5, 20), "gibbs": (5, 20), "fast": (50, 500)}
    if not authors.versions():
        del lengths["Rmpp"]
    chosen = {"small_n": unit_processes("small_n")}  # the longest chains start first
    chosen |= {tail: unit_processes(tail)[1 :: 20 if quick else 4] for tail in TAILS}
    with clean_processes(CORES) as pool:
        pending = {
            (case, name): [
                pool.submit(effective_draws, name, x, *lengths[name], seed)
                for seed, x in enumerate(chosen[case], 1)
            ]
            for case, name in product(chosen, lengths)
        }
    chains = {
        case: {name: [task.result() for task in pending[case, name]] for name in lengths}
        for case in (*TAILS, "small_n")
    }
    return {"lengths": lengths, "chains": chains}


def describe_mixing(result: dict) -> str:
    lengths = result["lengths"]
    rows = []
    names = [name for name in LABELS if name in lengths]
    for case, chains in result["chains"].items():
        rate = {name: median(c["ess"] / c["seconds"] for c in chains[name]) for name in names}
        for name in names:
            per_sweep = median(chain["ess"] for chain in chains[name]) / lengths[name][1]
            label = f"{NAMES[case]} ({len(chains[name])})" if name == "fast" else ""
            figures = (100 * per_sweep, rate[name], rate["fast"] / rate[name])
            rows.append([label, LABELS[name], *map(number, figures)])
    header = ["data (processes)", "sampler", "ESS per 100 sweeps", "ESS a second", "times slower"]
    sweeps = "; ".join("{}, {:,} + {:,}".format(LABELS[name], *lengths[name]) for name in names)
    text = paragraphs(
        table(header, rows, words=2),
        f"Warm-up + kept sweeps: {sweeps}.",
        "" if "Rmpp" in lengths else authors.SKIPPED,
    )
    return text

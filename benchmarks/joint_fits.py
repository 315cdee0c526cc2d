"""Default fits of the joint model: their convergence, their growth, and the olfaction recording."""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import median

import numpy as np

import rmpp
from benchmarks import joint_cases, peers
from benchmarks.report import MEGABYTES, SECONDS, TIMES, Report, Target, number, paragraphs, table
from benchmarks.resources import peak_megabytes
from benchmarks.tools import CORES, NAMES, SHORT, clean_processes, events_of, outcome, register
from rmpp.diagnostics import ess_and_r_hat

SEEDS = range(1, 6)
CASES = {"small_n": SEEDS, "large_n": SEEDS, "cold": SEEDS[:2], "hot": SEEDS[:2]}
SIZES = {
    "base": (12, 3, 20),
    "processes": (120, 3, 20),
    "channels": (12, 30, 20),
    "events": (12, 3, 200),
    "large": (200, 60, 50),
}
NEAR = 30  # ms

joint = partial(register, model="register_joint")


def measure_joint(quick: bool) -> dict:
    def converged(case: str, seed: int) -> dict:
        seconds, fit, warned = joint(events_of(case, seed), seed=seed, **(SHORT if quick else {}))
        found = {"seconds": seconds, "warnings": warned}
        warps, scale = fit["posterior"]["warp"][..., 4:-1:4], fit["posterior"]["warp_scale"]
        for name, draws in {"warps": warps, "scale": scale}.items():
            ess, r_hat = ess_and_r_hat(draws.values)
            found[name] = {"ess": ess.min(), "r_hat": r_hat.max(), "typical": np.median(ess)}
        return found

    joint([[0.2, 0.3], [0.6, 0.8]], **SHORT)
    fits = {
        case: [converged(case, s) for s in seeds[: 1 if quick else None]]
        for case, seeds in CASES.items()
    }
    sizes = {}
    for name, size in SIZES.items():
        with clean_processes(1) as pool:
            sizes[name] = pool.submit(weighed, SIZES["base"] if quick else size, quick).result()
    return {"fits": fits, "sizes": sizes}


def weighed(size: tuple[int, int, int], quick: bool) -> dict:
    events = joint_cases.recording(1, *size).events
    joint([[0.2, 0.3], [0.6, 0.8]], **SHORT)
    before = peak_megabytes()
    seconds, _, warned = joint(events, **(SHORT if quick else {}))
    peak = peak_megabytes()
    return {"seconds": seconds, "warnings": warned, "peak": peak, "growth": peak - before}


def describe_joint(result: dict) -> Report:
    rows, targets, sizes = [], [], result["sizes"]
    for case, fits in result["fits"].items():
        row = [NAMES[case], number(median(fit["seconds"] for fit in fits))]
        for part in ("warps", "scale"):
            r_hat, ess = max(f[part]["r_hat"] for f in fits), min(f[part]["ess"] for f in fits)
            row.append(f"{r_hat:.3f}, {int(ess):,}")
            targets.append(
                Target(f"joint R-hat of the {part}: {NAMES[case]}", r_hat, "≤", 1.01, digits=4)
            )
            targets.append(Target(f"joint ESS of the {part}: {NAMES[case]}", ess, "≥", 400))
        typical = int(min(fit["warps"]["typical"] for fit in fits))
        rows.append(
            [*row, f"{typical:,}", f"{sum(bool(fit['warnings']) for fit in fits)} of {len(fits)}"]
        )
    header = ["", "time (s)", "warps: R-hat, ESS", "scale: R-hat, ESS", "median ESS", "warned"]
    growth = table(
        ["processes × channels × events", "time", "growth (MB)", "peak (MB)"],
        [
            [
                " × ".join(map(str, SIZES[name])),
                outcome(fit),
                number(fit["growth"]),
                number(fit["peak"]),
            ]
            for name, fit in sizes.items()
        ],
    )
    for name in ("processes", "channels", "events"):
        for measure, key in {"time": "seconds", "memory": "growth"}.items():
            ratio = sizes[name][key] / max(sizes["base"][key], 1e-9)
            targets.append(Target(f"joint {measure}, ten times the {name}", ratio, "≤", 12, TIMES))
    targets.append(
        Target("joint memory, 600,000 events", sizes["large"]["peak"], "≤", 2000, MEGABYTES)
    )
    return Report(paragraphs(table(header, rows), growth, f"Threads: {CORES}."), targets)


def gathered(onsets: np.ndarray, registered: np.ndarray) -> dict:
    """How well a registration, which never saw them, gathers the sniffs."""
    distance = np.abs(registered - np.median(registered))
    return {
        "r": np.corrcoef(onsets, onsets - registered)[0, 1],
        "mad": np.median(distance),
        "near": int((distance <= NEAR).sum()),
    }


def by_affinewarp() -> dict:
    """With the settings of its own example for these data, in a process that has yet to compile."""
    spikes, onsets = rmpp.datasets.olfaction()
    started = time.perf_counter()
    from affinewarp import ShiftWarping, SpikeData

    trials = np.repeat(np.arange(len(spikes)), [len(times) for times in spikes.values()])
    neurons = np.concatenate([spikes.channel_of(trial) for trial in spikes])
    data = SpikeData(trials, np.concatenate(list(spikes.values())), neurons, *spikes.window)
    model = ShiftWarping(maxlag=0.5, smoothness_reg_scale=10, warp_reg_scale=0, l2_reg_scale=0)
    model.fit(data.bin_spikes(130), iterations=50, verbose=False)
    width = spikes.window[1]
    moved = width * model.event_transform(np.arange(len(spikes)), onsets.to_numpy() / width)
    return {"seconds": time.perf_counter() - started, **gathered(onsets.to_numpy(), moved)}


def measure_olfaction(quick: bool) -> dict:
    try:
        spikes, onsets = rmpp.datasets.olfaction()
    except FileNotFoundError:
        return {}
    result: dict = {"joint": []}
    joint([[0.2, 0.3], [0.6, 0.8]], **SHORT)
    for seed in SEEDS[: 1 if quick else None]:
        seconds, fit, _ = joint(spikes, ends="free", seed=seed, **(SHORT if quick else {}))
        draws = rmpp.to_registered(fit, onsets.to_dict()).values
        low, middle, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=(0, 1))
        astray, wide = np.abs(middle - np.median(middle)) > 3 * NEAR, high - low > 3 * NEAR
        doubts = {
            "astray": int(astray.sum()),
            "wide": int(wide.sum()),
            "both": int((astray & wide).sum()),
        }
        result["joint"].append(
            {"seconds": seconds, **gathered(onsets.to_numpy(), middle), **doubts}
        )
    if "affinewarp" in peers.installed():
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            result["affinewarp"] = pool.submit(by_affinewarp).result()
    return result


def describe_olfaction(result: dict) -> Report:
    if not result:
        return Report("Skipped: the olfaction recording is absent. `make data` downloads it.")
    ours, theirs = result["joint"], result.get("affinewarp")
    runs = {f"`register_joint`, seed {seed}": run for seed, run in zip(SEEDS, ours, strict=False)}
    rows = [
        [
            *(name, f"{run['r']:.3f}", f"{run['mad']:.1f}", run["near"]),
            f"{run['both']} of {run['astray']}" if "astray" in run else "",
            number(run["seconds"]) + SECONDS,
        ]
        for name, run in (runs | ({"`affinewarp`": theirs} if theirs else {})).items()
    ]
    header = ["", "$r$", "MAD (ms)", f"within {NEAR} ms", "strays shown as uncertain", "time"]
    slower = theirs and median(run["seconds"] for run in ours) / theirs["seconds"]
    targets = [
        Target("olfaction: lowest r", min(run["r"] for run in ours), "≥", 0.88),
        Target("olfaction: highest MAD", max(run["mad"] for run in ours), "≤", 9, " ms"),
        Target(
            f"olfaction: fewest onsets within {NEAR} ms", min(run["near"] for run in ours), "≥", 43
        ),
        Target("olfaction: time, over affinewarp's", slower, "≤", 10, TIMES),
    ]
    return Report(table(header, rows), targets)

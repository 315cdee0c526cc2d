"""What a fit and the book cost: growth with the data, memory, start-up and a whole build."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

import rmpp
from benchmarks.report import (
    MEGABYTES,
    SECONDS,
    TIMES,
    Report,
    Target,
    arguments,
    number,
    paragraphs,
    table,
)
from benchmarks.tools import CORES, NAMES, ROOT, clean_processes, events_of, register, timed

SIZES = {"base": (27, 150), "processes": (270, 150), "events": (27, 1500)}
STARTUP = f"""
import sys, time
marks = [time.perf_counter()]
import rmpp
marks.append(time.perf_counter())
for _ in range(int(sys.argv[1])):
    cold = rmpp.datasets.santiago_peaks("cold")
    rmpp.register(cold, seed=1, threads={CORES}, progress=False, draws=int(sys.argv[2]))
    marks.append(time.perf_counter())
print(*marks)
"""


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        kibibytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        return int(kibibytes) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes


def fit_and_weigh(events: rmpp.PointProcesses, settings: dict) -> dict:
    before = peak_megabytes()
    seconds, fit, _ = register(events, **settings)
    peak = peak_megabytes()
    return {"seconds": seconds, "peak": peak, "growth": peak - before, "result": fit.nbytes / 1e6}


def bells(processes: int, events: int) -> rmpp.PointProcesses:
    rng = np.random.default_rng(1)
    shapes = rng.uniform(4, 7, (processes, 2))
    return rmpp.PointProcesses([rng.beta(a, b, events) for a, b in shapes], (0, 1))


def measure_scale(quick: bool) -> dict:
    settings = {"thin": 1, **({"warmup": 10, "draws": 10} if quick else {"draws": 500})}
    tasks = {name: (bells(*size), settings) for name, size in SIZES.items()}
    tasks["cold"] = (events_of("cold"), settings if quick else {})
    fits = {}
    for name, task in tasks.items():
        with clean_processes(1) as pool:
            fits[name] = pool.submit(fit_and_weigh, *task).result()
    return {"settings": settings, "fits": fits}


def describe_scale(result: dict) -> Report:
    fits = result["fits"]
    labels = {name: f"{n} × {m:,}" for name, (n, m) in SIZES.items()} | {"cold": NAMES["cold"]}
    columns = ("seconds", "result", "growth", "peak")
    rows = [[labels[name], *(number(fit[c]) for c in columns)] for name, fit in fits.items()]
    header = ["processes × events", "time (s)", "result (MB)", "growth (MB)", "peak (MB)"]
    text = paragraphs(
        table(header, rows),
        f"The simulated data are fitted with {arguments(result['settings'])}, and Santiago with "
        f"the defaults. Threads: {CORES}.",
    )
    targets = [
        Target(f"ten times the {name}: {what}", fits[name][c] / fits["base"][c], "≤", most, TIMES)
        for name, most in [("processes", 12), ("events", 15)]
        for what, c in [("time", "seconds"), ("memory", "growth")]
    ]
    excess = max(fit["peak"] - 1.5 * fit["result"] for fit in fits.values())
    targets.append(Target("peak memory beyond 1.5 × the result", excess, "≤", 400, MEGABYTES))
    return Report(text, targets)


def measure_startup(quick: bool) -> dict:
    def in_new_process(fits: int) -> list[float]:
        command = [sys.executable, "-c", STARTUP, str(fits), "20" if quick else "1000"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return np.diff(np.array(done.stdout.split(), float)).tolist()

    with tempfile.TemporaryDirectory() as cache:
        _, compiling = in_new_process(fits=1)
        _, later, *warm = in_new_process(fits=3)
        imports = [in_new_process(fits=0)[0] for _ in range(1 if quick else 5)]
    return {"import": median(imports), "compiling": compiling, "later": later, "warm": min(warm)}


def describe_startup(result: dict) -> Report:
    steps = {
        "import": "`import rmpp`",
        "compiling": "first fit after installing",
        "later": "first fit in a later process",
        "warm": "a warm fit in that process",
    }
    rows = [[label, number(result[step])] for step, label in steps.items()]
    extra = result["later"] - result["warm"]
    targets = [
        Target(steps["import"], result["import"], "about", 1, SECONDS),
        Target(steps["compiling"], result["compiling"], "≤", 30, SECONDS),
        Target(f"{steps['later']}, above a warm one", extra, "≤", 2, SECONDS),
    ]
    return Report(table(["", "time (s)"], rows), targets)


def measure_book(quick: bool, root: Path = ROOT) -> dict:
    """Build in a copy of the tracked files, which has no environment and no compiled code."""
    listing = subprocess.check_output(["git", "ls-files", "-z"], cwd=root, text=True)
    ours = ("_THREADS", "NUMBA_CACHE_DIR", "MAKEFLAGS")  # a reader's shell sets none of these
    environment = {name: value for name, value in os.environ.items() if not name.endswith(ours)}

    def make(target: str) -> float:
        command = ["make", target, f"PYTHON={sys.executable}", *(["--dry-run"] if quick else [])]
        return timed(lambda: subprocess.run(command, cwd=copy, env=environment, check=True))[0]

    with tempfile.TemporaryDirectory() as copy:
        for name in filter(None, listing.split("\0")):
            Path(copy, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / name, Path(copy, name))
        seconds = {"setup": make("setup"), "book": make("book")}
    return {**seconds, "daily_series": rmpp.datasets.santiago_daily_path() is not None}


def describe_book(result: dict) -> Report:
    setup, book = result["setup"], result["book"]
    text = (
        f"Installing the pinned dependencies takes {number(setup)} s. Compiling, executing the "
        f"chapters and rendering them then takes {number(book)} s, "
        f"{'with' if result['daily_series'] else 'without'} the daily Santiago series."
    )
    targets = [
        Target("`make book`, dependencies installed", book, "≤", 300, SECONDS),
        Target("`make book`, installing them too", setup + book, "≤", 300, SECONDS),
    ]
    return Report(text, targets)

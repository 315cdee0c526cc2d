"""How long a default fit takes, and how that grows with the events."""

import subprocess
from itertools import product

import numpy as np

import rmpp
from benchmarks import releases
from benchmarks.report import TIMES, Report, Target, number, paragraphs, table
from benchmarks.tools import CORES, MODELS, ROOT, SHORT, outcome

SIZES = [(4, 25), (20, 50), (50, 200), (30, 2000)]
TIME_LIMIT = 400
FEW, MANY = 150, 1500
SHAPES = {
    "one bell": lambda rng, m: rng.beta(4, 6, m),
    "two peaks": lambda rng, m: either(rng, 0.4, rng.beta(20, 50, m), rng.beta(30, 14, m)),
    "a burst on a flat rate": lambda rng, m: either(rng, 0.3, rng.beta(100, 150, m), rng.random(m)),
    "a decay": lambda rng, m: rng.exponential(0.2, m) % 1,
    "a sharp peak": lambda rng, m: rng.beta(200, 200, m),
}


def either(
    rng: np.random.Generator, share: float, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    return np.where(rng.random(one.size) < share, one, other)


def warped(shape: str, processes: int, events: int) -> rmpp.PointProcesses:
    rng = np.random.default_rng(12)
    samples = [SHAPES[shape](rng, events) for _ in range(processes)]
    bends = np.linspace(-0.4, 0.4, processes)
    bent = [x + bend * x * (1 - x) for x, bend in zip(samples, bends, strict=True)]
    return rmpp.PointProcesses(bent, (0, 1))


def measure_sizes(quick: bool) -> dict:
    def fit(model: str, size: tuple[int, int]) -> dict:
        jobs = [releases.warm_up(model), releases.job(warped("two peaks", *size), model)]
        try:
            return releases.run(ROOT, jobs, limit=TIME_LIMIT)[-1]
        except subprocess.TimeoutExpired:
            return {}

    sizes = SIZES[:1] if quick else SIZES
    for model in MODELS:
        releases.run(ROOT, [releases.warm_up(model)])  # compiling does not count against the limit
    fits = {model: [fit(model, size) for size in sizes] for model in MODELS}
    return {"sizes": sizes, "limit": TIME_LIMIT, "fits": fits}


def describe_sizes(result: dict) -> Report:
    def cell(fit: dict) -> str:
        if "refused" in fit:
            return "refused"
        return outcome(fit) if fit else f"over {result['limit']} s"

    fits = result["fits"]
    rows = [
        [f"{n * m:,}", f"{n} × {m:,}", *(cell(fits[model][row]) for model in fits)]
        for row, (n, m) in enumerate(result["sizes"])
    ]
    refusals = [
        f"`{model}` refuses with: “{fit['refused']}”"
        for model in fits
        for fit in fits[model]
        if "refused" in fit
    ]
    header = ["events", "processes × events", *(f"`{model}`" for model in fits)]
    return Report(paragraphs(table(header, rows, words=0), *refusals))


def measure_growth(quick: bool) -> dict:
    """Three warped copies of each pattern. A ratio is low where the larger fit stops early."""
    cases = list(product(SHAPES, (FEW, MANY)))
    jobs = [releases.job(warped(shape, 3, m), **(SHORT if quick else {})) for shape, m in cases]
    fits = releases.run(ROOT, [releases.warm_up(), *jobs])[2:]
    return {"now": {shape: fits[2 * row : 2 * row + 2] for row, shape in enumerate(SHAPES)}}


def describe_growth(result: dict) -> Report:
    def ratio(pair: list[dict]) -> float:
        return pair[1]["seconds"] / pair[0]["seconds"]

    header = ["pattern", f"{FEW} events", f"{MANY:,} events", "ratio"]
    rows = [
        [shape, *map(outcome, pair), number(ratio(pair))] for shape, pair in result["now"].items()
    ]
    targets = [
        Target(f"default fit, {FEW} to {MANY:,} events: {shape}", ratio(pair), "≤", 12, TIMES)
        for shape, pair in result["now"].items()
    ]
    return Report(paragraphs(table(header, rows), f"Threads: {CORES}."), targets)

"""Default fits of patterns that can be registered in more than one way."""

from functools import partial

from benchmarks import misleading_cases as cases
from benchmarks.misleading import plain
from benchmarks.tools import run_studies

SEEDS = range(200, 206)
CASES = {
    "six sparse bursts, large warps": cases.sparse_bursts,
    "a burst pushed off the window": cases.pushed_off,
    "larger and later, by an arch": partial(cases.unlabelled, bursts=1, delay=0.06, ends="pinned"),
    "larger and later, by a shift": partial(cases.unlabelled, bursts=1, delay=0.06, ends="free"),
    "one of two bursts larger": partial(cases.unlabelled, bursts=2, delay=0, ends="free"),
    "two bursts that swap sizes": cases.swapping,
    "a strict rhythm": cases.rhythm,
}
MANY_SEEDS = range(1000, 1060)  # for a case that is quick, and goes wrong only now and then


def measure_ambiguous(quick: bool) -> dict:
    studies = {name: (partial(plain, make), SEEDS) for name, make in CASES.items()}
    studies["four processes, three even bursts"] = partial(plain, cases.even_bursts), MANY_SEEDS
    return run_studies(studies, quick)

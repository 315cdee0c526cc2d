"""Default fits of patterns that can be registered in more than one way."""

from functools import partial

from benchmarks import misleading_cases as cases
from benchmarks.joint_checks import of_paper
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
# A few processes are quick to fit, and go wrong too seldom for six data sets to show it.
MANY_SEEDS = range(1000, 1060)
OF_FEW = {
    "four processes, three even bursts": cases.even_bursts,
    "the paper's misspecified scenario": partial(of_paper, "misspecified"),
}


def measure_ambiguous(quick: bool) -> dict:
    studies = {name: (partial(plain, make), SEEDS) for name, make in CASES.items()}
    studies |= {name: (partial(plain, make), MANY_SEEDS) for name, make in OF_FEW.items()}
    return run_studies(studies, quick)

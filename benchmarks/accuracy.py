"""Accuracy and time beside fdasrsf and affinewarp, and the search that tunes those two."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from statistics import mean, median

from scipy import stats

import rmpp
from benchmarks import peers
from benchmarks.report import number, paragraphs, table
from benchmarks.tools import CORES, NAMES, SCENARIOS, clean_processes, mean_and_error, stored, timed

LABELS = {
    "joint": "`register_joint`",
    "bayes": "`register`",
    "kernel": "`register_kernel`",
    "fdasrsf": "`fdasrsf`",
    "affinewarp": "`affinewarp`",
    "unregistered": "unregistered",
    "floor": "non-identifiable error",
}
CURVES = ("density", "cdf")
BANDWIDTHS = [0.0003, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4]
GRIDS: dict[str, dict[str, list]] = {
    "fdasrsf": {"bandwidth": BANDWIDTHS, "lam": [0.0, 0.0001, 0.001, 0.01, 0.1, 1.0]},
    "affinewarp": {
        "bandwidth": BANDWIDTHS,
        "n_knots": [-1, 0, 1, 2, 4, 8, 16],
        "warp_reg_scale": [0.0, 0.001, 0.01, 0.1, 1.0, 10.0],
    },
}
# A large-n data set has ten times the processes of the others, so fewer are needed. The
# misspecified scenario needs more, since it goes badly wrong now and then.
TEST_SEEDS = {"small_n": range(1, 13), "large_n": range(1, 4), "misspecified": range(1, 51)}
TUNING_SEEDS = {
    "small_n": range(1001, 1013),
    "large_n": range(1001, 1003),
    "misspecified": range(1001, 1013),
}


def score(method: str, settings: Mapping, scenario: str, seed: int) -> tuple[float, float]:
    """The mean distance from registered to original events, and the processor seconds."""
    truth = getattr(rmpp.simulate, scenario)(seed)
    if method == "floor":
        return mean(map(rmpp.wasserstein, truth.identified.values(), truth.original.values())), 0.0
    events, estimate = list(truth.observed.values()), getattr(peers, method)
    seconds, registered = timed(lambda: estimate(events, **settings), time.process_time)
    return mean(map(rmpp.wasserstein, registered, truth.original.values())), seconds


def descend(
    grid: Mapping[str, Sequence], loss: Callable[..., float], start: Mapping | None = None
) -> tuple[float, dict]:
    """Try every value of one setting at a time, from the grid's middle, until nothing improves."""
    loss, middle = cache(loss), {name: values[len(values) // 2] for name, values in grid.items()}
    best, previous = {name: (start or middle)[name] for name in grid}, None
    while best != previous:
        previous = best
        for name, values in grid.items():
            candidates = [best, *({**best, name: value} for value in values)]
            best = min(candidates, key=lambda settings: loss(**settings))
    return loss(**best), best


def on_edge(grid: Mapping[str, Sequence], settings: Mapping) -> list[str]:
    return [name for name, values in grid.items() if settings[name] in (values[0], values[-1])]


def tune(peer: str, scenario: str, curve: str, quick: bool) -> dict:
    """A stored search stands, unless it ended on an edge. Then it goes on beyond that edge."""

    def wdm(**settings: float) -> float:
        seeds = TUNING_SEEDS[scenario][: 1 if quick else None]
        return mean(score(peer, {"curve": curve, **settings}, scenario, s)[0] for s in seeds)

    grid = {
        name: values[5:6] or values[:1] if quick else values for name, values in GRIDS[peer].items()
    }
    start = None
    if not quick and (earlier := stored().get("tuning", {}).get("result")):
        searches = earlier["best"][peer][scenario]
        found = next(search for search in searches if search["settings"]["curve"] == curve)
        start = found["settings"]
        if found is not searches[0] or not (edges := on_edge(earlier["grids"][peer], start)):
            return found
        tried = {
            name: set(values) - {start[name]} for name, values in earlier["grids"][peer].items()
        }
        grid = {
            name: [v for v in values if v not in tried[name]] if name in edges else [start[name]]
            for name, values in grid.items()
        }
    loss, settings = descend(grid, wdm, start)
    return {"wdm": loss, "settings": {"curve": curve, **settings}}


def measure_tuning(quick: bool) -> dict:
    if set(peers.installed()) != set(GRIDS):
        raise SystemExit("Tuning needs both peers: install the dependency group `bench`.")
    with clean_processes(CORES) as pool:
        pending = {
            (peer, scenario): [pool.submit(tune, peer, scenario, c, quick) for c in CURVES]
            for peer, scenario in product(GRIDS, SCENARIOS)
        }
    found: dict[str, dict] = {peer: {} for peer in GRIDS}
    for (peer, scenario), tasks in pending.items():
        found[peer][scenario] = sorted((task.result() for task in tasks), key=lambda t: t["wdm"])
    return {"grids": GRIDS, "seeds": {s: list(TUNING_SEEDS[s]) for s in SCENARIOS}, "best": found}


def describe_tuning(result: dict) -> str:
    parts = []
    for peer, grid in result["grids"].items():
        axes = [f"`{name}` in {{{', '.join(f'{v:g}' for v in grid[name])}}}" for name in grid]
        chosen = {
            scenario: found[0]["settings"] for scenario, found in result["best"][peer].items()
        }
        rows = [[f"`{name}`", *(s[name] for s in chosen.values())] for name in ("curve", *grid)]
        parts.append(f"The grid for `{peer}` is {'; '.join(axes)}. The search chose:")
        parts.append(table(["", *(NAMES[scenario] for scenario in chosen)], rows))
    seeds = ", ".join(f"{s[0]} to {s[-1]} ({NAMES[name]})" for name, s in result["seeds"].items())
    return paragraphs(*parts, f"The tuning data have seeds {seeds}.")


def score_all(settings: Mapping[str, Mapping], scenario: str, seed: int) -> dict:
    for method in settings:
        _load(method, tuple(settings[method].items()))
    return {method: score(method, settings[method], scenario, seed) for method in settings}


@cache
def _load(method: str, settings: tuple) -> None:
    """A first call imports and compiles, which is not to be timed."""
    score(method, dict(settings), "small_n", seed=0)


def measure_peers(quick: bool) -> dict:
    tuned = stored()["tuning"]["result"]["best"]
    pending = {}
    with clean_processes(CORES) as pool:
        for scenario, seeds in TEST_SEEDS.items():
            theirs = {peer: tuned[peer][scenario][0]["settings"] for peer in peers.installed()}
            settings = {"joint": {}, "bayes": {}, "kernel": {}, **theirs}
            settings |= {"unregistered": {}, "floor": {}}
            pending[scenario] = [
                pool.submit(score_all, settings, scenario, seed)
                for seed in seeds[: 2 if quick else None]
            ]
    scores = {
        scenario: {
            method: {
                "distance": [task.result()[method][0] for task in tasks],
                "seconds": median(task.result()[method][1] for task in tasks),
            }
            for method in settings
        }
        for scenario, tasks in pending.items()
    }
    return {"points": peers.TIME.size, "scores": scores}


def paired(theirs: Sequence[float], ours: Sequence[float]) -> tuple[float, float]:
    return mean_and_error([a - b for a, b in zip(theirs, ours, strict=True)])


def standing(difference: float, error: float, count: int) -> str:
    """By a paired t test at the 5% level, on so many data sets."""
    if abs(difference) <= stats.t.ppf(0.975, count - 1) * error:
        return "not clearly different"
    return "more accurate" if difference < 0 else "less accurate"


def describe_peers(result: dict) -> str:
    parts = []
    for scenario, scores in result["scores"].items():
        ours, rows = scores["joint"]["distance"], []
        groups: dict[str, list[str]] = {}
        for method, found in scores.items():
            difference = paired(found["distance"], ours)
            rows.append(
                [
                    LABELS[method],
                    _with_error(*mean_and_error(found["distance"])),
                    "" if method == "joint" else _with_error(*difference, sign="+"),
                    "" if method in ("unregistered", "floor") else number(found["seconds"], 2),
                ]
            )
            if method not in ("joint", "unregistered", "floor"):
                groups.setdefault(standing(*difference, len(ours)), []).append(LABELS[method])
        verdicts = "; ".join(
            f"{', '.join([*names[:-2], ' and '.join(names[-2:])])} "
            f"{'is' if len(names) == 1 else 'are'} {verdict}"
            for verdict, names in groups.items()
        )
        title = NAMES[scenario][0].upper() + NAMES[scenario][1:]
        parts.append(
            f"**{title}**, {len(ours)} data sets. Compared with `register_joint`: {verdicts}."
        )
        parts.append(table(["", "WDM", "minus `register_joint`", "time (s)"], rows))
    parts.append(
        f"Our estimators have their defaults, and the peers' curves {result['points']} points."
    )
    parts += [f"`{peer}` was skipped: it is not installed." for peer in GRIDS if peer not in scores]
    return paragraphs(*parts)


def _with_error(value: float, error: float, sign: str = "") -> str:
    return f"{value:{sign}.4f} ±\N{NO-BREAK SPACE}{error:.4f}".replace("-", "−")

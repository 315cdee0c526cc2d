"""What limits the joint sampler: the cost of a sweep, and the sweeps that a fresh warp needs."""

import time
from contextlib import suppress

import numpy as np

import rmpp
from benchmarks import joint_cases
from benchmarks.report import Report, number, paragraphs, table
from benchmarks.tools import CORES, NAMES, SHORT, register, timed
from rmpp._support.workers import Workers
from rmpp.diagnostics import bulk_ess
from rmpp.fit.joint.estimator import request_for
from rmpp.fit.joint.layout import unit_events
from rmpp.fit.observed import Observed
from rmpp.models.joint.agreement import TIMES
from rmpp.models.joint.draws import Draws
from rmpp.models.joint.mcmc import sweep
from rmpp.models.joint.mcmc.chain import Chain, averaged
from rmpp.models.joint.mcmc.modes import PROCESS_MOVES
from rmpp.models.joint.run import Schedule, warm_up
from rmpp.models.joint.setup import set_up

CHAINS, DRAWS, THIN = 4, 500, 4


def sweeps_per_draw(chains: list[Chain], moves: int, draws: int, workers: Workers) -> float:
    """For the median process, at its slowest time."""
    kept = workers.map(lambda chain: chain.keep(chain.room_for(draws), THIN, moves), chains)
    warps = np.stack([Draws.of(chains[0].model, each).observed(TIMES) for each in kept])
    return float(THIN * len(chains) * draws / np.median(bulk_ess(warps).min(axis=1)))


def profile(events: rmpp.PointProcesses, ends: str, quick: bool) -> dict:
    warmup, draws = (20, 10) if quick else (300, DRAWS)
    with Workers(CORES) as workers:
        unit, _ = unit_events(Observed.whole(events), None)
        schedule, streams = Schedule(draws, CHAINS, warmup, THIN), np.random.SeedSequence(1)
        started = time.process_time()
        setup = set_up(unit, request_for(ends, "smooth"), workers)
        chains, _ = warm_up(setup, schedule, streams, workers)
        before = time.process_time() - started
        seconds, _ = timed(lambda: chains[0].run(draws), time.process_time)
        steps = averaged(chains[0].run(draws // 10, sweep.PROCESSES).statistics)["n_steps"][0]
        free = sweeps_per_draw(chains, sweep.EVERY_MOVE, draws, workers)
        held = sweeps_per_draw(chains[:1], PROCESS_MOVES, draws, workers)
    ms = 1000 * seconds / draws
    return {"before": before, "ms": ms, "steps": steps, "free": free, "held": held}


def measure_sweeps(quick: bool) -> dict:
    register([[0.2, 0.3], [0.6, 0.8]], "register_joint", **SHORT)  # compiles
    large = rmpp.simulate.large_n(1)
    cases = {
        "simulated spikes": (joint_cases.recording(1, 24, 6, 20).events, "pinned"),
        NAMES["large_n"]: (large.observed, "pinned"),
        "the same events before their warps": (large.original, "pinned"),
    }
    with suppress(FileNotFoundError):
        cases |= {
            f"laps {way}": (rmpp.datasets.laps(way).spikes, "free") for way in ("out", "back")
        }
        cases["olfaction"] = rmpp.datasets.olfaction()[0], "free"
    return {name: profile(*case, quick) for name, case in cases.items()}


def describe_sweeps(result: dict) -> Report:
    header = ["", "before the first draw (s)", "a sweep (ms)", "leapfrog steps"]
    header += ["sweeps a draw", "with templates held"]
    rows = [[name, *map(number, found.values())] for name, found in result.items()]
    note = (
        "Times are processor times. "
        "Sweeps a draw are those for one effective draw of the median warp, at its slowest time, "
        f"from {CHAINS} chains of {DRAWS * THIN:,} sweeps. Hundreds are lower limits, and "
        f"about {THIN} is the least that can show. "
        "In the last column, one chain holds its templates and hyperparameters fixed."
    )
    return Report(paragraphs(table(header, rows), note), [])

"""Simulation-based calibration of `register_joint` (Talts et al., 2018).

A truth from the model's own priors must rank uniformly among the draws that its events lead to.
Data sets are chosen by their data alone, which keeps that so. The fit chooses its own basis,
dispersion and starts, so the ranks also show what it costs to take those from the data.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import rmpp
from benchmarks.report import Report, Target, arguments, paragraphs, table
from benchmarks.tools import CORES, clean_processes
from rmpp.models.joint import model as stated
from rmpp.models.joint.basis import Basis, Resolution, basis_of
from rmpp.models.joint.events import gather, origin_of
from rmpp.models.joint.model import Model, State

SETTINGS = {"chains": 4, "draws": 5, "thin": 24, "warmup": 90}  # ranks need independent draws
TIMES = np.linspace(0, 1, 5)
_STEPS = 48  # in each piece of a template, of the grid on which events are drawn


class Design(NamedTuple):
    """What is fixed before a truth is drawn."""

    basis: Basis
    totals: tuple[int, ...] = (120,)  # the events of each channel
    windows: tuple[tuple[float, float], ...] = ((0, 1),) * 6
    covariate: tuple[float, ...] = ()
    locked: tuple[int, ...] = ()
    step: float = 0.0
    copies: int = 1  # of each event. With its inverse as the weight, the likelihood is exact.


class Truth(NamedTuple):
    model: Model
    state: State
    level: np.ndarray  # by process and channel
    log_density: float  # of the events, given their counts


def simulate(design: Design, rng: np.random.Generator, **given: np.ndarray) -> Truth:
    """An exact draw of a state and its events, given their totals and any hyperparameters."""
    basis, window, totals = design.basis, np.array(design.windows, float), np.array(design.totals)
    z = np.reshape(design.covariate, (-1, len(window))).T if design.covariate else window[:, :0]
    locked, grid = np.isin(range(totals.size), design.locked), _grid(basis)
    while True:
        state = _from_the_prior(basis, z.shape, totals.size, rng, given)
        own, effects = np.split(state.coefficients, [len(z)])
        warp, gain = _curves(basis, own + z @ effects)
        if (warp[:, 0] > window[:, 0] + 1e-9).any() or (warp[:, -1] < window[:, 1] - 1e-9).any():
            continue
        # By process, channel and step of the grid.
        edges = np.where(locked[:, np.newaxis], grid, warp[:, np.newaxis])
        seen = edges.clip(*window.T[..., np.newaxis, np.newaxis])
        rate = np.exp(_log_templates(basis, state.template))
        rate = rate * np.where(locked[:, np.newaxis], 1, gain[:, np.newaxis])
        rate = _middles(rate) * np.diff(grid) / np.diff(edges)
        below = np.pad((rate * np.diff(seen)).cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
        mass, k = below[..., -1], state.shape
        if not basis.resolution.gain:
            level, counts = np.ones_like(mass), np.tile(totals // len(z), (len(z), 1))
            break
        # Given a Poisson total, its expectation is gamma but for the prior of the mean log rate.
        level = rng.gamma(k, 1 / k, mass.shape)
        expected = (level * mass).sum(axis=0)
        lift = np.log(rng.gamma(totals) * design.copies / expected)
        state.template[:] += lift[:, np.newaxis]
        mean = state.template.mean(axis=1) / stated.MEAN_LOG_RATE_SD
        if rng.exponential() > mean @ mean / 2:
            counts = rng.multinomial(totals, (level * mass / expected).T).T
            break
    times, log_density = [], 0.0
    for i, c in np.ndindex(counts.shape):
        times.append(np.interp(rng.uniform(0, mass[i, c], counts[i, c]), below[i, c], seen[i, c]))
        log_density += np.log(
            rate[i, c, edges[i, c].searchsorted(times[-1]) - 1] / mass[i, c]
        ).sum()
    exact = np.concatenate(times).repeat(design.copies)
    process, channel = np.divmod(
        np.arange(counts.size).repeat(design.copies * counts.ravel()), totals.size
    )
    time = (exact // design.step + 0.5) * design.step if design.step else exact
    order = np.lexsort((time, process))
    events = gather(time[order], process, channel[order], totals.size, window, design.step, z)
    model = Model(events, basis, locked, 1 / design.copies, stated.anchor_for(len(z)))
    return Truth(model, state._replace(time=exact[order]), level, log_density)


def _from_the_prior(
    basis: Basis,
    shape: tuple[int, ...],
    channels: int,
    rng: np.random.Generator,
    given: dict[str, np.ndarray],
) -> State:
    processes, covariates = shape
    smoothness = np.tile(stated.SMOOTHNESS_PRIORS, (channels, 1, 1))
    roughest = np.log(stated.LARGEST_KINK * basis.per_unit**1.5)
    smoothness[:, 0, 3] = smoothness[:, 0, 3].clip(max=roughest)
    drawn = {
        "log_scale": _bounded_normal(stated.scale_priors(covariates), rng),
        "log_smoothness": _bounded_normal(smoothness, rng),
        "shape": np.exp(_bounded_normal(np.tile(stated.SHAPE_PRIOR, (channels, 1)), rng)),
    } | given
    drawn["shape"] = drawn["shape"] * basis.resolution.gain
    sd = stated.precisions(basis, drawn["log_scale"]) ** -0.5
    own = rng.normal(0, sd[0], (processes, basis.size))
    own -= own.mean(axis=0) * (1 - (1 + stated.anchor_for(processes) * processes) ** -0.5)
    precision = [stated.template_precision(basis, each) for each in drawn["log_smoothness"]]
    noise = rng.normal(size=(channels, basis.pieces + 3, 1))
    template = np.linalg.solve(np.linalg.cholesky(precision).mT, noise)[..., 0]
    return State(np.empty(0), np.vstack([own, rng.normal(0, sd[1:])]), template=template, **drawn)


def _bounded_normal(priors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    mean, sd, low, high = np.moveaxis(priors, -1, 0)
    value = rng.normal(mean, sd)
    while (outside := (value < low) | (value > high)).any():
        value = np.where(outside, rng.normal(mean, sd), value)
    return value


def _grid(basis: Basis) -> np.ndarray:
    return np.linspace(0, basis.span, _STEPS * basis.pieces + 1) - basis.pad / basis.per_unit


def _middles(values: np.ndarray) -> np.ndarray:
    return (values[..., 1:] + values[..., :-1]) / 2


def _on_grid(basis: Basis, rows: np.ndarray) -> np.ndarray:
    """Join with straight lines the values at evenly spaced edges."""
    share, edges = basis.share(_grid(basis)), np.linspace(0, 1, rows.shape[1])
    return np.array([np.interp(share, edges, row) for row in rows])


def _curves(basis: Basis, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's warp and gain on the grid."""
    knot, slope = stated.warps(basis, coefficients)
    rise = _middles(_on_grid(basis, slope)) * basis.cells / (_STEPS * basis.pieces)
    warp = np.hstack([knot[:, :1], rise]).cumsum(axis=1)
    return warp, _on_grid(basis, stated.gains(basis, coefficients))


def _log_templates(basis: Basis, template: np.ndarray) -> np.ndarray:
    share = basis.share(_grid(basis))
    rows = [stated.log_templates(template, np.array([c]), share) for c in range(len(template))]
    return np.clip(rows, -300, 300)


def true_values(truth: Truth) -> dict[str, float]:
    """What a fit reports, worked out from the truth on the fine grid."""
    (events, basis, locked, *_), state = truth.model, truth.state
    whole, grid = stated.whole_coefficients(events, state), _grid(basis)
    warp, gain = _curves(basis, whole)

    def at(values: np.ndarray, registered: Any) -> np.ndarray:
        return np.interp(registered, warp.mean(axis=0), values)

    gain = gain * (truth.level @ (events.counts.sum(axis=0) * ~locked))[:, np.newaxis]
    middles = (np.arange(32) + 0.5) / 32
    pattern = np.exp(_log_templates(basis, state.template[:1])[0]) * gain.mean(axis=0)
    speed = np.gradient(warp.mean(axis=0), grid)
    mass = np.trapezoid(at(pattern / speed, fine := np.linspace(0, 1, 4001)), fine)
    found = {
        "warp, early": at(warp[0], 0.25),
        "warp, middle": at(warp[1], 0.5),
        "warp scale": np.sqrt(np.mean([(at(each, middles) - middles) ** 2 for each in warp])),
        "template": at(pattern / speed, 0.5) / mass,
    }
    if basis.resolution.gain:
        found["gain"] = at(gain[2] / gain.mean(axis=0), 0.75)
    if events.covariate.size:
        own, effect = state.coefficients[:-1], state.coefficients[-1:]
        late, early = (_curves(basis, own + sign * effect)[0].mean(axis=0) for sign in (1, -1))
        size = _on_grid(basis, np.log(stated.gains(basis, effect)))[0]
        found |= {"effect": at(late - early, 0.5) / 2, "size effect": at(size, 0.5)}
    if locked.size == 1 and not events.width.any():
        found["log density"] = truth.log_density
    return found


def ranks(design: Design, seed: int, **settings: Any) -> dict[str, float]:
    """The share of the draws that lie below each true value, as the middle of its rank's bin."""
    rng = np.random.default_rng(seed)
    while origin_of((truth := simulate(design, rng)).model.events).any():
        pass  # the fit puts its templates at the covariate's median, and the truth has them at 0
    events, resolution = truth.model.events, design.basis.resolution
    time, process = events.time, events.process
    table = {
        i: {c: time[(process == i) & (events.channel == c)] for c in range(len(design.totals))}
        for i in range(len(design.windows))
    }
    fit = rmpp.register_joint(
        rmpp.PointProcesses(table, dict(enumerate(design.windows))),
        ends="free" if resolution.free else "pinned",
        warps="smooth" if resolution.terms else ("shift", "linear")[resolution.free - 1],
        gain=resolution.gain,
        locked=design.locked,
        covariates={"z": design.covariate} if design.covariate else None,
        rounding=design.step,
        **{**SETTINGS, "grid": TIMES.size, "seed": seed, **settings},
        **{"threads": 1, "progress": False, "diagnose": False},
    )
    places = {
        "warp, early": ("warp", 0, 1),
        "warp, middle": ("warp", 1, 2),
        "warp scale": ("warp_scale",),
        "template": ("template", 0, 2),
        "gain": ("gain", 2, 3),
        "effect": ("effect", 0, 2),
        "size effect": ("size_effect", 0, 2),
    }
    found = {}
    for name, value in true_values(truth).items():
        if name in places:
            draws = fit["posterior"][places[name][0]].values[..., *places[name][1:]]
        else:
            density = rmpp.density(fit, time).values
            draws = np.log(density[..., process, np.arange(time.size)]).sum(axis=2)
        found[name] = float(((draws < value).sum() + 0.5) / (draws.size + 1))
    return found


def deviations(runs: list[dict[str, float]], draws: int) -> dict[str, list[float]]:
    """How many standard errors the ranks' mean and spread are from those of uniform ones."""
    uniform = (np.arange(draws + 1) + 0.5) / (draws + 1) - 0.5
    found = {name: np.array([run[name] for run in runs]) - 0.5 for name in runs[0]}
    return {
        name: [
            float(
                (np.mean(shares**p) - np.mean(uniform**p)) / np.std(uniform**p) * len(runs) ** 0.5
            )
            for p in (1, 2)
        ]
        for name, shares in found.items()
    }


def p_value(found: dict[str, list[float]]) -> float:
    """Of the largest deviation, with Bonferroni's allowance for the others."""
    z = np.abs(list(found.values()))
    return min(1.0, float(2 * stats.norm.sf(z.max()) * z.size))


def _basis(free: int, terms: int, gain: bool = True) -> Basis:
    return basis_of(Resolution(free, terms, 32, 12 * bool(free), 0.5, gain))


PINNED = Design(_basis(0, 12))
CONTROL = "control: the likelihood's ninth root"
# By name: the design, its number of data sets, and the settings of the fit.
STUDIES: dict[str, tuple[Design, int, dict[str, Any]]] = {
    "pinned ends": (PINNED, 140, {}),
    "no gain": (Design(_basis(0, 12, gain=False)), 70, {}),
    "a covariate": (PINNED._replace(covariate=tuple(1.5**0.5 * np.repeat([-1, 0, 1], 2))), 70, {}),
    "shifts, rounding and a locked channel": (
        Design(_basis(1, 0), (90, 30), locked=(1,), step=0.02),
        70,
        {},
    ),
    "free ends and unequal windows": (
        Design(_basis(2, 12), windows=((0, 1), (0, 1), (0.1, 1), (0, 0.8), (0, 1), (0.2, 0.9))),
        70,
        {},
    ),
    CONTROL: (PINNED, 25, {"dispersion": 9}),
}


def measure_sbc(quick: bool) -> dict:
    with clean_processes(CORES) as pool:
        pending = {
            name: [
                pool.submit(ranks, design, 1000 * number + seed, **settings)
                for seed in range(2 if quick else count)
            ]
            for number, (name, (design, count, settings)) in enumerate(STUDIES.items(), 1)
        }
    found = {}
    for name, tasks in pending.items():
        runs = [task.result() for task in tasks]
        shares = np.array([list(run.values()) for run in runs])
        found[name] = {
            "data sets": len(runs),
            "coverage": float(100 * np.mean(abs(shares - 0.5) < 0.45)),
            "deviations": deviations(runs, SETTINGS["chains"] * SETTINGS["draws"]),
        }
    return {"settings": SETTINGS, "studies": found}


def describe_sbc(result: dict) -> Report:
    studies, rows, targets = result["studies"], [], []
    for name, study in studies.items():
        found = study["deviations"]
        worst, p = max(found, key=lambda each: max(map(abs, found[each]))), p_value(found)
        mean, spread = (f"{z:+.1f}" for z in found[worst])
        rows.append([name, worst, mean, spread, study["data sets"], f"{study['coverage']:.1f}"])
        relation = "≤" if name == CONTROL else "≥"
        targets.append(Target(f"p of uniform ranks: {name}", round(p, 4), relation, 0.002, "", 2))
    header = ["", "least uniform", "mean", "spread", "data sets", "90% intervals cover (%)"]
    note = (
        "Each truth is drawn from the model's priors, and ranked among the draws of its fit. The "
        "mean and the spread of the ranks are in standard errors from those of uniform ones, for "
        "the quantity that is furthest off. The control has a wrong target, and must fail. "
        f"The fits have {arguments(result['settings'])}."
    )
    return Report(paragraphs(table(header, rows, words=2), note), targets)

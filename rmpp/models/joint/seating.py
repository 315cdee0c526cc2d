"""Search for each process's best mode, with the templates and the warps' prior fixed."""

import numpy as np

from rmpp.models.joint.chain import STILL, Chain
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.events import Events
from rmpp.models.joint.space import Space, steady
from rmpp.models.joint.state import State

_TRIES, _APART = 6, 3.0  # standard deviations
# At each step, the templates' blur, and the most events that a process counts for.
_ANNEALING = (0.08, 15), (0.03, 60), (0.01, 250), (0.004, 1000)
_WARPS_ALONE = STILL._replace(warps=True, gain=0.6)


def seats(
    events: Events,
    space: Space,
    state: State,
    weight: float,
    margin: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each process's warp in `state`, or one in another mode if that wins by `margin` nats."""
    processes = len(events.counts)
    fresh = np.tile(np.arange(processes), _TRIES)
    tries, effects = events.of(fresh), state.warp[processes:]
    warp = np.concatenate([np.zeros((fresh.size, state.warp.shape[1])), effects])
    for blur, most in _ANNEALING:
        power = min(weight, most * processes / max(events.low.size, 1))
        blurred = _blurred(state.template, space, blur)
        chain = settle_warps(
            tries,
            space,
            state._replace(warp=warp, template=blurred),
            power,
            rng,
            comb=bool(space.free) and blur > 0.02,
        )
        warp = chain.state.warp

    every = events.of(np.append(np.arange(processes), fresh))
    warp = np.concatenate([state.warp[:processes], warp])
    chain = settle_warps(every, space, state._replace(warp=warp), weight, rng)
    evidence = chain.tune(8, _WARPS_ALONE._replace(gain=0.3))
    residual = chain.lately.warp[:, : len(evidence)] - every.covariate @ effects
    evidence -= (np.square(residual).mean(axis=0) * chain.precision()).sum(axis=1) / 2
    evidence -= np.linalg.slogdet(chain.information())[1] / 2
    evidence = np.nan_to_num(evidence, nan=-np.inf).reshape(-1, processes)

    knots = Maps.of(space, chain.lately.warp[:, : evidence.size]).knot
    knots = knots[..., space.margin : knots.shape[-1] - space.margin]
    mean, variance = (x.reshape(*evidence.shape, -1) for x in (knots.mean(0), knots.var(0)))
    is_apart = (np.square(mean - mean[0]) > _APART**2 * (variance + variance[0])).mean(axis=2) > 0.2
    rival = np.where(is_apart, evidence - margin, -np.inf)
    rival[0] = evidence[0]
    return chain.state.warp[rival.argmax(axis=0) * processes + np.arange(processes)]


def settle_warps(
    events: Events,
    space: Space,
    state: State,
    weight: float,
    rng: np.random.Generator,
    comb: bool = False,
) -> Chain:
    """A chain in which only the warps move, each alone, after a few sweeps."""
    state = state._replace(time=events.time).copied()
    chain = Chain(events, space, state, weight, rng, anchored=False)
    chain.tune(1, STILL._replace(comb=comb))
    chain.warps.tuning.log_step[:] = -0.7
    chain.tune(4, _WARPS_ALONE)
    return chain


def _blurred(template: np.ndarray, space: Space, blur: float) -> np.ndarray:
    places = np.arange(template.shape[1])
    kernel = np.exp(-0.5 * (np.subtract.outer(places, places) / (blur * space.per_unit)) ** 2)
    # Beyond the window, where few events have a say, a template may soar.
    top = template[:, space.pad : template.shape[1] - space.pad].max(axis=1, keepdims=True)
    return steady(np.log(np.exp(np.minimum(template - top, 0)) @ (kernel / kernel.sum(0)) + 1e-6))

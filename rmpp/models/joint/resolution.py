"""Whether the bases are ample, so that the priors and not the bases decide what is smooth."""

import numpy as np

from rmpp.models.joint.chain import Chain
from rmpp.models.joint.space import Space, space_of, steady
from rmpp.models.joint.state import State

_MOST_PIECES, _MOST_TERMS = 1024, 96
_SIGNAL_PER_KNOT, _LEARNT_SHARE = 100.0, 0.25


def templates_need_knots(chain: Chain) -> bool:
    """Whether, in some channel, the data and not the prior decide the finest wiggles."""
    pieces, information = chain.space.per_unit, chain.templates.tuning.fisher[..., 0]
    if pieces >= _MOST_PIECES or pieces * np.median(chain.events.width) > 0.75:
        return False
    kink_variance = np.exp(2 * chain.lately.texture[..., 0].mean(axis=0)) / pieces**3
    around_an_event = np.square(information).sum(axis=1) / information.sum(axis=1)
    return bool((kink_variance * around_an_event).max() > _SIGNAL_PER_KNOT)


def warps_need_terms(chain: Chain) -> bool:
    """Whether the data of a typical process still inform the last terms of its warp."""
    terms, seen = len(chain.space.cosines), chain.events.count.any(axis=1)
    left = np.linalg.inv(chain.information()[seen]).diagonal(axis1=1, axis2=2)[:, -terms // 4 :]
    return terms < _MOST_TERMS and bool(1 - np.median(left.mean(axis=1)) > _LEARNT_SHARE)


def refined(chain: Chain, sharper: bool, finer: bool) -> tuple[Space, State]:
    """The same curves with twice the knots, or twice the terms, and with a fresh pivot."""
    space, state, terms = chain.space, chain.state, len(chain.space.cosines)
    if sharper:
        old, new = state.template, np.empty((len(state.template), 2 * space.pieces + 3))
        new[:, ::2] = (old[:, :-1] + old[:, 1:]) / 2
        new[:, 1::2] = (old[:, :-2] + 6 * old[:, 1:-1] + old[:, 2:]) / 8
        state = state._replace(template=new)
    warp, pivot = np.pad(state.warp, ((0, 0), (0, terms * finer))), space.pivot
    if space.free:
        pivot, processes = _pivot(chain), len(chain.events.count)
        warp[:processes, 0] += steady(np.expm1(warp[:processes, 1]) * (pivot - space.pivot))
        warp[processes:, 0] += warp[processes:, 1] * (pivot - space.pivot)
    sizes = terms << finer, space.per_unit << sharper, space.pad << sharper
    return space_of(*sizes, bool(space.free), chain.events.window, pivot), state._replace(warp=warp)


def _pivot(chain: Chain) -> float:
    """The time whose shift is unrelated to the stretch, as the prior takes it to be."""
    warp = chain.lately.warp[:, : len(chain.events.count), :2]
    shift, stretch = (warp - warp.mean(axis=1, keepdims=True)).reshape(-1, 2).T
    shift = shift + stretch * (0.5 - chain.space.pivot)
    # As if three more processes had spoken for the window's middle.
    doubt = 3 * len(warp) * (stretch.var() + 4 * shift.var()) + 1e-12
    return round(float(np.clip(0.5 - shift @ stretch / (stretch @ stretch + doubt), 0, 1)), 2)

"""Whether the bases are ample, so that the priors and not the bases decide what is smooth."""

import numpy as np

from rmpp._support.workers import checkpoint
from rmpp.models.joint.chain import Chain
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.space import Space, space_of, steady
from rmpp.models.joint.start import TERMS
from rmpp.models.joint.state import State

_MOST_PIECES, _MOST_TERMS = 1024, 96
_SURE, _MISSED_PER_EVENT = 4.0, 0.02  # standard errors; chi-squared
_SIGNAL_PER_KNOT = 100.0
# Of the last terms' variance. With few events a process, more terms cost most and gain least.
_LEARNT_SHARE, _LEARNT_SHARE_AT_FIRST = 0.12, 0.25


def templates_need_knots(chain: Chain, trusted: bool) -> bool:
    """Whether the templates are too coarse. Their own roughness counts only if it is `trusted`."""
    pieces = chain.space.per_unit
    if pieces >= _MOST_PIECES or pieces * np.median(chain.events.width) > 0.75:
        return False
    return (trusted and _knots_decide(chain)) or any(_misses_detail(chain, n) for n in (2, 8))


def _misses_detail(chain: Chain, bins_per_piece: int) -> bool:
    """Whether different processes depart from the templates in the same narrow bins.

    Only pairs from different processes count, so spells cannot pass for a shared detail.
    """
    events, space, tables = chain.events, chain.space, chain.warps.tables
    process, processes = events.process, len(events.counts)
    maps, bins = (
        Maps.of(space, chain.state.warp[np.newaxis, :processes]),
        bins_per_piece * space.pieces,
    )
    per_cell = bins_per_piece * space.pieces_per_cell
    where = (per_cell * maps.places(chain.state.time, process)[0][0]).astype(int).clip(0, bins - 1)
    ends = maps.places(events.window.ravel(), np.arange(processes).repeat(2))[0].reshape(-1, 2)
    opens, closes = (per_cell * ends).T[..., np.newaxis] - np.arange(bins)
    seen, part = (
        closes.clip(0, 1) - opens.clip(0, 1),
        (np.arange(bins_per_piece) + 0.5) / bins_per_piece,
    )
    order, excess, variance = events.channel.argsort(kind="stable"), 0.0, 0.0
    for c, own in enumerate(np.split(order, events.counts.sum(axis=0).cumsum()[:-1].astype(int))):
        checkpoint()
        log_height = np.polynomial.polynomial.polyval(part, tables.cubic[c].T).ravel()
        expected = seen * np.exp(log_height.clip(-100, 100))
        expected *= (events.counts[:, c] / expected.sum(axis=1))[:, np.newaxis]
        found = np.bincount(process[own] * bins + where[own], minlength=processes * bins)
        residual = (found.reshape(processes, bins) - expected) / np.sqrt(0.3 + expected.sum(axis=0))
        squares = residual * residual
        excess += np.square(residual.sum(axis=0)).sum() - squares.sum()
        variance += 2 * (np.square(squares.sum(axis=0)).sum() - np.square(squares).sum())
    return bool(excess > max(_SURE * np.sqrt(max(variance, 0)), _MISSED_PER_EVENT * process.size))


def _knots_decide(chain: Chain) -> bool:
    """Whether, in some channel, the data and not the prior decide the finest wiggles."""
    pieces, information = chain.space.per_unit, chain.templates.tuning.fisher[..., 0]
    kink_variance = np.exp(2 * chain.lately.texture[..., 0].mean(axis=0)) / pieces**3
    around_an_event = np.square(information).sum(axis=1) / information.sum(axis=1)
    return bool((kink_variance * around_an_event).max() > _SIGNAL_PER_KNOT)


def warps_need_terms(chain: Chain) -> bool:
    """Whether the data of a typical process still inform the last terms of its warp."""
    terms, seen = len(chain.space.cosines), chain.events.counts.any(axis=1)
    left = np.linalg.inv(chain.information()[seen]).diagonal(axis1=1, axis2=2)[:, -terms // 4 :]
    enough = _LEARNT_SHARE_AT_FIRST if terms == TERMS else _LEARNT_SHARE
    return terms < _MOST_TERMS and bool(1 - np.median(left.mean(axis=1)) > enough)


def refined(chain: Chain, sharper: bool, finer: bool) -> tuple[Space, State]:
    """The same curves with twice the knots, or twice the terms, and with a fresh pivot."""
    space, state, terms = chain.space, chain.state, len(chain.space.cosines)
    if sharper:
        old, new = state.template, np.empty((len(state.template), 2 * space.pieces + 3))
        new[:, ::2] = (old[:, :-1] + old[:, 1:]) / 2
        new[:, 1::2] = (old[:, :-2] + 6 * old[:, 1:-1] + old[:, 2:]) / 8
        state = state._replace(template=new)
    warp = np.pad(state.warp, ((0, 0), (0, terms * finer)))
    sizes = terms << finer, space.per_unit << sharper, space.pad << sharper
    resized = space_of(*sizes, bool(space.free), chain.events.window, space.pivot)
    if not space.free:
        return resized, state._replace(warp=warp)
    fresh = space_of(*sizes, True, chain.events.window, _pivot(chain))
    warp[:, 0] = steady(Maps.of(resized, warp).knot[:, fresh.pivot_edge] - fresh.pivot)
    return fresh, state._replace(warp=warp)


def _pivot(chain: Chain) -> float:
    """The time whose shift is unrelated to the stretch, as the prior takes it to be."""
    processes, pivot = len(chain.events.counts), chain.space.pivot
    fisher = chain.warps.tuning.fisher[:processes].sum(axis=0)
    # Stored by bands: [1, 1] pairs the stretch with the shift.
    best_known = np.clip(pivot + fisher[1, 1] / (fisher[0, 0] + 1e-12), 0, 1)
    warp = chain.lately.warp[:, :processes, :2]
    shift, stretch = (warp - warp.mean(axis=1, keepdims=True)).reshape(-1, 2).T
    shift = shift + stretch * (best_known - pivot)
    # As if three more processes had spoken for the time that the events pin down best.
    doubt = 3 * len(warp) * (stretch.var() + 4 * shift.var()) + 1e-12
    return float(np.clip(best_known - shift @ stretch / (stretch @ stretch + doubt), 0, 1))

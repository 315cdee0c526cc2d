"""The compiled sampler: a sweep of moves, and a full draw of G from each kept state."""

import math

import numpy as np

from rmpp._support.jit import compiled, inlined
from rmpp._support.workers import checkpoint
from rmpp.models import NEGLIGIBLE
from rmpp.models.bernstein.draws import Draws, empty_draws
from rmpp.models.bernstein.low_degree import step_low_degree
from rmpp.models.bernstein.moves import change_degree, reallocate, shift_bins, update_precision
from rmpp.models.bernstein.prior import Prior, draw_precision
from rmpp.models.bernstein.split_merge import split_or_merge
from rmpp.models.bernstein.state import (
    Model,
    Scratch,
    State,
    draw_beta,
    log_tilt,
    new_model,
    new_scratch,
    new_state,
)

_JUMPS_PER_SWEEP = 3
_WORK_PER_CALL = 2e7  # events × clusters: some hundredths of a second, so that Ctrl-C is heard
_ATOMS_PER_CALL = 2**18
_STICKS_PER_ALPHA = -math.log(NEGLIGIBLE)


class FastChain:
    def __init__(self, x: np.ndarray, prior: Prior, k: int, rng: np.random.Generator) -> None:
        self._model, self._rng = new_model(x, prior), rng
        self._state = new_state(k, draw_precision(prior, rng), 1 + rng.binomial(k - 1, x))

    def start_from(self, draw: Draws) -> None:
        """Take this draw's degree and precision, and deal the events out among its bins."""
        k, model = int(draw.k[0]), self._model
        bins, best = np.ones(model.x.size, int), np.full(model.x.size, -np.inf)
        for j, weight in zip(draw.bin.tolist(), draw.weight.tolist(), strict=True):
            score = math.log(weight) + (j - 1) * model.log_x + (k - j) * model.log_1mx
            score += self._rng.gumbel(size=score.size) - math.lgamma(j) - math.lgamma(k - j + 1)
            bins[score > best], best = j, np.maximum(score, best)
        self._state = new_state(k, draw.alpha[0], bins)

    def sample(self, warmup: int, draws: int, thin: int) -> Draws:
        scratch, out = new_scratch(self._model), empty_draws(draws, _ATOMS_PER_CALL)
        bins, weights = [], []
        sweep = -warmup
        while sweep < draws * thin:
            checkpoint()
            sweep, atoms = _advance(self._model, self._state, scratch, self._rng, sweep, thin, out)
            bins.append(out.bin[:atoms].copy())
            weights.append(out.weight[:atoms].copy())
        return out._replace(bin=np.concatenate(bins), weight=np.concatenate(weights))


@compiled
def _advance(
    model: Model,
    state: State,
    scratch: Scratch,
    rng: np.random.Generator,
    sweep: int,
    thin: int,
    out: Draws,
) -> tuple[int, int]:
    """Run for a moment from sweep number `sweep`, which is negative during the warm-up.

    Returns the number of the next sweep, and how many atoms were written.
    """
    head = state.head[0]
    work, atoms = 0, 0
    while sweep < out.k.size * thin and work < _WORK_PER_CALL:
        if atoms + model.k_max > out.bin.size:
            break
        reallocate(model, state, scratch, rng)
        shift_bins(model, state, rng)
        change_degree(model, state, rng)
        step_low_degree(model, state, scratch, rng)
        for _ in range(_JUMPS_PER_SWEEP):
            split_or_merge(model, state, scratch, rng)
        update_precision(model, state, rng)
        sweep += 1
        work += (model.x.size + 20) * (head["clusters"] + 20)
        if sweep > 0 and sweep % thin == 0:
            draw = sweep // thin - 1
            total = _draw_weights(model, state, scratch.bin_weight, rng)
            stored = _store(
                scratch.bin_weight, head["k"], total, out.bin[atoms:], out.weight[atoms:]
            )
            out.k[draw], out.alpha[draw], out.atoms[draw] = head["k"], head["alpha"], stored
            atoms += stored
    return sweep, atoms


@inlined
def _draw_weights(
    model: Model, state: State, weight: np.ndarray, rng: np.random.Generator
) -> float:
    """Add to each bin its unnormalised mass under G ~ DP(alpha G* + atoms); return their sum."""
    k, alpha = state.head[0]["k"], state.head[0]["alpha"]
    total = 0.0
    for c in range(state.head[0]["clusters"]):
        mass = rng.standard_gamma(state.cluster[c]["size"])
        weight[state.cluster[c]["bin"]] += mass
        total += mass
    # The part from alpha G* comes bin by bin or by stick-breaking, whichever takes fewer steps.
    if k < alpha * _STICKS_PER_ALPHA:
        for j in range(1, k + 1):
            mass = rng.standard_gamma(alpha / k * math.exp(log_tilt(model, k, j)))
            weight[j] += mass
            total += mass
        return total
    stick = rng.standard_gamma(alpha)
    total += stick
    while stick > NEGLIGIBLE * total:
        rest = stick * math.exp(-rng.standard_exponential() / alpha)
        atom = draw_beta(model.base_a, model.base_b, rng) if model.log_tilt.size else rng.random()
        weight[min(int(atom * k) + 1, k)] += stick - rest
        stick = rest
    return total


@inlined
def _store(
    bin_weight: np.ndarray, k: int, total: float, bins: np.ndarray, weights: np.ndarray
) -> int:
    """Move the weights that matter out of `bin_weight`, and leave it all zero."""
    stored, scale = 0, 1 / total
    for j in range(1, k + 1):
        weight = bin_weight[j] * scale
        bins[stored], weights[stored], bin_weight[j] = j, weight, 0.0
        stored += weight >= NEGLIGIBLE
    return stored

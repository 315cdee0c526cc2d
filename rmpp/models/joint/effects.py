"""The covariates' effects on timing and on size, from a linear mixed model.

Near its posterior mean, a process's log rate is about linear in its warp, gains and effects. So its
registered counts give a working response, as in penalised quasi-likelihood. With the warp's and the
gains' own parts integrated out, the effects have a normal posterior. That holds whether the events
fix each warp well or hardly at all, and it allows for size that can pass for timing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from rmpp._support.parallel import checkpoint
from rmpp.models.joint import model, registering
from rmpp.models.joint.model import Effects
from rmpp.models.joint.solution import Solution

_BINS_AT_ONCE = 50_000  # over processes and channels
_INTERCEPT_SD = 5.0  # times an effect's; the templates take up what all processes share
_LONGEST_STEP = 0.7  # of any process's log size, beyond which the linear model is poor
_DOUBT = 4.0  # a slope counts for nothing within two standard errors of 0
_USUAL_TERMS = 2.0
_SCALE_STEPS = 3


class Posterior(NamedTuple):
    """Of the coefficients, by covariate and term."""

    mean: Effects
    shared_size: np.ndarray  # the intercept of the log size, by bin
    basis: model.EffectBasis
    root: np.ndarray  # the lower Cholesky factor of the precision, with the intercept first
    response: np.ndarray  # how a warp's posterior moves with its own effect: by process, knot, term

    def deviations(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draws less the mean, by draw, covariate and term."""
        noise = rng.standard_normal((len(self.root), draws))
        solved = scipy.linalg.solve_triangular(self.root, noise, lower=True, trans="T")
        return solved.T.reshape(draws, -1, len(self.basis.delay))[:, 1:]


def with_effects(solution: Solution, warp: np.ndarray, gain: np.ndarray) -> Solution:
    """A step towards the effects' posterior mean. The levels give up what those now explain."""
    estimate = posterior(solution, warp, gain)
    old = solution.effects
    change = solution.problem.covariates @ (estimate.mean.size - old.size)
    share = min(1, _LONGEST_STEP / (np.abs(change).max() + 1e-12))
    delay = old.delay + share * (estimate.mean.delay - old.delay)
    size = old.size + share * (estimate.mean.size - old.size)

    before = solution.exposure(warp, gain)
    shared = share * estimate.shared_size
    rate = np.exp(solution.templates.log_rate[~solution.locked]).sum(axis=0)
    growth = (before * np.exp(share * change + shared) @ rate + 1e-9) / (before @ rate + 1e-9)
    shared = shared * ~solution.locked[:, np.newaxis]
    templates = solution.templates
    return replace(
        solution,
        effects=estimate.mean._replace(delay=delay, size=size),
        process_levels=solution.process_levels.times(1 / growth),
        templates=templates._replace(
            log_rate=templates.log_rate + shared, without=templates.without + shared
        ),
    )


def posterior(solution: Solution, warp: np.ndarray, gain: np.ndarray) -> Posterior:
    """Given these draws of the warps, and their mean gains."""
    problem = solution.problem
    expected = solution.templates.expected[~solution.locked]
    basis = model.effect_basis(solution.mesh, problem.warps, problem.gain, expected.sum(axis=0))
    information, score, response = _by_process(solution, basis, warp, gain)
    z = np.insert(problem.covariates, 0, 1, axis=1)
    size = z.shape[1] * score.shape[1]
    precision = np.einsum("ig,iab,ih->gahb", z, information, z, optimize=True).reshape(size, size)
    pulled = (z.T @ score).ravel()

    scale = np.vstack([_INTERCEPT_SD * model.EFFECT_SCALES, solution.effects.scale])
    for _ in range(_SCALE_STEPS):
        variance = np.square(scale[:, basis.kind])
        whole = precision + np.diag(1 / variance.ravel())
        covariance = np.linalg.inv(whole)
        mean = (covariance @ pulled).reshape(variance.shape)
        # MacKay's evidence update, as if a few more terms had the usual size.
        freedom = 1 - covariance.diagonal().reshape(variance.shape) / variance
        is_kind = basis.kind[:, np.newaxis] == np.arange(scale.shape[1])
        squares = np.square(mean) @ is_kind + _USUAL_TERMS * np.square(model.EFFECT_SCALES)
        scale[1:] = np.sqrt(squares / (freedom @ is_kind + _USUAL_TERMS))[1:]
    root = np.linalg.cholesky(whole)
    effects = Effects(mean[1:] @ basis.delay, mean[1:] @ basis.size, scale[1:])
    return Posterior(effects, mean[0] @ basis.size, basis, root, response)


def _by_process(
    solution: Solution, basis: model.EffectBasis, warp: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each process's information and score for its own effect, and its warp's response to that."""
    mesh = solution.mesh
    terms = len(basis.delay)
    own_delay, own_size = _own_terms(solution)
    delay = np.vstack([basis.delay, own_delay])
    size = np.vstack([basis.size, own_size])

    mean_warp = warp.mean(axis=1)
    slope = mesh.slopes(mean_warp)
    log_gain = np.log(gain.mean(axis=1) / slope**solution.gains.elasticity)
    present_size = solution.log_size + log_gain.repeat(mesh.bins, axis=1)
    present_size += np.log(solution.process_levels.value)
    exposure = solution.exposure(warp, gain)
    rises = _sure_rises(solution)

    information = []
    response = []
    at_once = max(_BINS_AT_ONCE // solution.templates.log_rate.size, 1)
    for start in range(0, len(warp), at_once):
        checkpoint()
        block = np.arange(start, min(start + at_once, len(warp)))
        moments = _moments(solution, block, warp, exposure, rises)
        # The last column is what the process has now. Its residuals make that the response.
        present = (mean_warp[block] - mesh.knots)[:, np.newaxis], present_size[block, np.newaxis]
        columns = [
            _design(solution, slope[block], *each, moments) for each in [(delay, size), present]
        ]
        columns[1] += moments.residual[:, np.newaxis]
        design = np.concatenate(columns, axis=1)
        gram = design @ design.mT
        of_process = slice(terms, -1)
        kept = np.r_[:terms, -1]
        own_precision = gram[:, of_process, of_process] + np.eye(len(own_delay))
        taken = np.linalg.solve(own_precision, gram[:, of_process][:, :, kept])
        information.append(gram[:, kept][:, :, kept] - gram[:, kept][:, :, of_process] @ taken)
        response.append(basis.delay.T - own_delay.T @ taken[..., :-1])
    both = np.concatenate(information)
    return both[:, :-1, :-1], both[:, :-1, -1], np.concatenate(response)


def _own_terms(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """A process's own delay at the knots and log size in the bins, for independent unit normals."""
    mesh = solution.mesh
    warp = model.normal_warp_terms(solution.prior, mesh, solution.problem.warps)
    segments = np.eye(mesh.length)
    within = (np.arange(mesh.bins) + 0.5) / mesh.bins - 0.5
    gain = np.kron(segments, np.ones(mesh.bins)) * np.sqrt(solution.gains.variance)
    tilt = np.kron(segments, within) * np.sqrt(model.tilt_variance(solution.gains, mesh))
    shape = solution.process_levels.shape if solution.problem.gain else 1.0
    size = np.vstack([gain, tilt, np.ones(gain.shape[1]) / np.sqrt(shape)])
    return np.pad(warp, [(0, len(size)), (0, 0)]), np.pad(size, [(len(warp), 0), (0, 0)])


class _Moments(NamedTuple):
    """A bin's channels tell two things: how many events it has, and which templates are rising."""

    root_count: np.ndarray  # the root of the expected count, by process and bin
    rise: np.ndarray  # the mean slope of the log templates, over the expected events...
    root_spread: np.ndarray  # ...and the root of their summed squares about that
    residual: np.ndarray  # standardised, for the first thing and then for the second


def _moments(
    solution: Solution,
    block: np.ndarray,
    warp: np.ndarray,
    exposure: np.ndarray,
    sure_rises: np.ndarray,
) -> _Moments:
    mesh = solution.mesh
    is_warped = ~solution.locked
    group = np.arange(block.size)[:, np.newaxis]
    events = solution.events.of_processes(block[0], block[-1] + 1)
    count = registering.registered_counts(
        events, warp[block], mesh, solution.locked, group, block.size
    )
    log_template = solution.templates.without[solution.problem.fold[block]][:, is_warped]
    level = solution.level[block][:, is_warped, np.newaxis]
    expected = level * np.exp(log_template) * exposure[block, np.newaxis]
    excess = count[:, is_warped] / warp.shape[1] - expected

    total = expected.sum(axis=1) + 1e-12
    rises = sure_rises[solution.problem.fold[block]][:, is_warped]
    rise = (expected * rises).sum(axis=1) / total
    rises -= rise[:, np.newaxis]
    spread = (expected * np.square(rises)).sum(axis=1) + 1e-12
    residual = [excess.sum(axis=1) / np.sqrt(total), (excess * rises).sum(axis=1) / np.sqrt(spread)]
    return _Moments(np.sqrt(total), rise, np.sqrt(spread), np.hstack(residual))


def _sure_rises(solution: Solution) -> np.ndarray:
    """The log templates' slopes by fold, channel and bin, shrunk by their jackknife variance.

    A template's noise would otherwise seem to tell the time, and confirm whatever effect it has.
    """
    rises = np.gradient(solution.templates.without, solution.mesh.bin_width, axis=2)
    folds = min(len(rises), solution.events.processes)
    variance = (folds - 1) * rises[:folds].var(axis=0)
    signal = np.square(rises.mean(axis=0)) + 1e-12
    return rises * np.maximum(1 - _DOUBT * variance / signal, 0)


def _design(
    solution: Solution, slope: np.ndarray, delay: np.ndarray, size: np.ndarray, moments: _Moments
) -> np.ndarray:
    """How terms with this delay and log size move the residuals, by process, term and residual."""
    mesh = solution.mesh
    slope = slope.repeat(mesh.bins, axis=1)[:, np.newaxis]
    within = np.tile((np.arange(mesh.bins) + 0.5) / mesh.bins, mesh.length)
    change = np.diff(delay).repeat(mesh.bins, axis=-1)
    # A delay takes each event back to an earlier part of the template, and a stretch thins them.
    earlier = (delay[..., :-1].repeat(mesh.bins, axis=-1) + within * change) / slope
    thinner = (1 - solution.gains.elasticity) * change * mesh.segments / slope
    log_count = size - thinner - moments.rise[:, np.newaxis] * earlier
    parts = (
        moments.root_count[:, np.newaxis] * log_count,
        -moments.root_spread[:, np.newaxis] * earlier,
    )
    return np.concatenate(parts, axis=2)

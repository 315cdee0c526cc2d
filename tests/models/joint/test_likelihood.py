"""The compiled likelihood equals a slow one, and its gradients equal finite differences."""

import inspect

import numpy as np
import pytest
from rmpp.models.joint.chain import STILL, Chain
from rmpp.models.joint.space import NODES, space_of
from rmpp.models.joint.state import State

import joint_reference as slow
from rmpp.models.joint import banded, prior
from rmpp.models.joint.draws import Maps
from rmpp.models.joint.events import gather

WINDOWS = {"whole": [[0, 1.0], [0, 1.0]], "own": [[0.1, 1.0], [0, 0.73]]}


class Problem:
    """Two processes and two channels, seen through the sums that tune a chain."""

    def __init__(self, free, windows):
        rng, self.window = np.random.default_rng(5), np.array(WINDOWS[windows])
        self.space = space_of(12, 32, 16 * free, free, self.window, pivot=0.3)
        self.time = np.concatenate([np.sort(rng.uniform(*ends, 15)) for ends in self.window])
        self.process, self.channel = np.repeat([0, 1], 15), rng.integers(2, size=30)
        self.events = gather(self.time, self.process, self.channel, 2, self.window)
        warp = rng.normal(0, 0.25, (2, 12 + 2 * free))
        warp[:, : 2 * free] /= 4
        knots = np.arange(self.space.pieces + 3)
        template = 1.5 * np.sin(knots / [[3], [5]]) + rng.normal(0, 0.1, (2, knots.size))
        self.state = State(self.time, warp, np.zeros(5), template, np.zeros((2, 2)))

    def compiled(self, **changes):
        """Each process's log-likelihood, and the gradients by the warps and by the templates."""
        state = self.state._replace(**changes).copied()
        chain = Chain(self.events, self.space, state, 1.0, np.random.default_rng(0))
        of_warps, of_templates = chain.look(1, STILL)
        value = of_warps.likelihood + 15 * np.log(NODES * self.space.per_unit)
        return value, of_warps.gradient, of_templates.gradient, of_warps.fisher

    def slow(self, warp):
        return [
            slow.log_density(self.space, warp[i], self.state.template[c], self.window[i], x)
            for i, c, x in zip(self.process, self.channel, self.time, strict=True)
        ]


@pytest.fixture(params=[(False, "whole"), (False, "own"), (True, "whole"), (True, "own")], ids=str)
def problem(request):
    return Problem(*request.param)


def test_the_likelihood_is_the_models(problem):
    expected = np.bincount(problem.process, problem.slow(problem.state.warp))
    np.testing.assert_allclose(problem.compiled()[0], expected, atol=0.01)


@pytest.mark.parametrize(("name", "output"), [("warp", 1), ("template", 2)])
def test_gradients_equal_finite_differences(problem, name, output):
    values = getattr(problem.state, name)
    differences = np.empty_like(values)
    for index in np.ndindex(values.shape):
        step = np.zeros_like(values)
        step[index] = 1e-6
        up, down = (problem.compiled(**{name: values + s})[0].sum() for s in (step, -step))
        differences[index] = (up - down) / 2e-6
    np.testing.assert_allclose(problem.compiled()[output], differences, rtol=1e-5, atol=1e-5)


def test_the_information_is_the_outer_product_of_the_events_scores():
    problem = Problem(True, "own")
    step = np.zeros_like(problem.state.warp)
    step[:, 1] = 1e-4
    scores = np.subtract(*(problem.slow(problem.state.warp + s) for s in (step, -step))) / 2e-4
    expected = np.bincount(problem.process, scores**2)
    np.testing.assert_allclose(problem.compiled()[3][:, 1, 0], expected, rtol=0.03)


def test_the_drawn_warps_are_those_that_were_sampled(problem):
    space, warp = problem.space, problem.state.warp
    u, maps = slow.template_times(space), Maps.of(space, warp[np.newaxis])
    place = np.linspace(0, space.cosines.shape[1] - 1, u.size)[np.newaxis]
    for i, found in enumerate(maps.at(place)[0]):
        np.testing.assert_allclose(found, slow.warp(space, warp[i])[0], atol=1e-6)
        np.testing.assert_allclose(maps.places(found, i)[0], place, atol=1e-8)


def test_the_templates_prior_has_the_gradient_of_its_precision():
    beta, gradient = np.random.default_rng(1).normal(size=9), np.zeros(9)
    kinks = np.diff(np.eye(9), 2, axis=0)
    precision = 3 * kinks.T @ kinks + 0.5 * (np.eye(9) - 1 / 9)
    value = inspect.unwrap(prior.log_template_prior)(3, 0.5, beta, gradient)
    assert value == pytest.approx(-beta @ precision @ beta / 2)
    np.testing.assert_allclose(gradient, -precision @ beta)


@pytest.mark.parametrize("width", [4, 9])
def test_banded_factors_solve_as_dense_ones_do(width):
    rng, j = np.random.default_rng(2), np.arange(9)
    lower = np.tril(rng.normal(size=(9, 9)) + 4 * np.eye(9)) * (np.subtract.outer(j, j) < width)
    dense, x = lower @ lower.T, rng.normal(size=9)
    band = np.array([[dense[r, r - d] if d <= r else 0 for d in range(width)] for r in j])
    expected = np.linalg.solve(dense, x)
    assert inspect.unwrap(banded.factorise)(band) == pytest.approx(np.linalg.slogdet(dense)[1] / 2)
    inspect.unwrap(banded.solve_lower)(band, x)
    inspect.unwrap(banded.solve_upper)(band, x)
    np.testing.assert_allclose(x, expected)

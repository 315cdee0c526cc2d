"""Families of random warps of the unit interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from rmpp._support import arguments

Warp = Callable[[ArrayLike], np.ndarray]


def sine_warps(processes: int = 3, seed: arguments.Seed = None) -> list[Warp]:
    r"""The warps of the small-n scenario, which are increasing and unbiased.

    The first two are :math:`T(t) = t + (a - 1/2) \sin(b \pi t) / (b \pi)`, each with its own
    :math:`a` uniform on :math:`[0, 1/4] \cup [3/4, 1]` and :math:`b` equally likely to be 1 or 2.
    The third is :math:`3t - T_1(t) - T_2(t)`, so that the three average to the identity.

    Parameters
    ----------
    processes : int
        The number of warps. They are drawn in independent threes.
    seed : int or numpy.random.Generator, optional

    Examples
    --------
    >>> round(float(sum(warp(0.2) for warp in sine_warps(seed=1))), 6)
    0.6
    """
    rng = np.random.default_rng(arguments.seed(seed))

    def one() -> Warp:
        a = rng.uniform(0, 0.25) + 0.75 * int(rng.integers(2))
        return _Sines((a - 0.5,), (int(rng.integers(1, 3)),))

    return _in_threes(one, processes)


def zeta_warps(
    processes: int = 30, seed: arguments.Seed = None, *, frequency: float = 3, components: int = 2
) -> list[Warp]:
    r"""The warps of the large-n scenario, which are independent, increasing and unbiased.

    Each is a mixture, with uniformly random weights, of maps
    :math:`\zeta_K(t) = t - \sin(K \pi t) / (|K| \pi)`, where :math:`K` is a Poisson count with a
    random sign and :math:`\zeta_0` is the identity. They average to the identity only in
    expectation.

    Parameters
    ----------
    processes : int
    seed : int or numpy.random.Generator, optional
    frequency : float
        The mean of :math:`|K|`. Higher frequencies give smaller, quicker wiggles.
    components : int
        The number of maps in each mixture.

    Examples
    --------
    >>> zeta_warps(seed=1)[0]([0, 1]).round(6)
    array([0., 1.])
    """
    rng = np.random.default_rng(arguments.seed(seed))
    frequency = arguments.positive_number("frequency", frequency)
    components = arguments.whole_number("components", components)

    def one() -> Warp:
        weights = rng.dirichlet(np.ones(components))
        k = rng.poisson(frequency, components) * rng.choice([-1, 1], components)
        slopes = -weights * np.sign(k)
        return _Sines(tuple(slopes[k != 0].tolist()), tuple(np.abs(k[k != 0]).tolist()))

    return [one() for _ in range(arguments.whole_number("processes", processes))]


def beta_warps(processes: int = 3, seed: arguments.Seed = None) -> list[Warp]:
    """The warps of the misspecified scenario, which are biased.

    The first two are Beta distribution functions, each with its own two parameters uniform on
    [1, 3]. The third is :math:`3t - T_1(t) - T_2(t)`. It is often not increasing, and sometimes
    leaves [0, 1]. The arguments are as in `sine_warps`.

    Examples
    --------
    >>> beta_warps(seed=1)[0]([0, 1])
    array([0., 1.])
    """
    rng = np.random.default_rng(arguments.seed(seed))
    return _in_threes(lambda: _BetaCdf(rng.uniform(1, 3), rng.uniform(1, 3)), processes)


def dirichlet_warps(
    processes: int = 3,
    seed: arguments.Seed = None,
    *,
    precision: float = 100,
    tolerance: float = 1e-4,
) -> list[Warp]:
    """Independent distribution functions from a Dirichlet process centred on the uniform.

    At time :math:`t` each has mean :math:`t` and variance :math:`t (1 - t) / (1 + precision)`.
    They are step functions, so they tie some events together, and many at a low precision.

    Parameters
    ----------
    processes : int
    seed : int or numpy.random.Generator, optional
    precision : float
        The higher it is, the closer the warps are to the identity.
    tolerance : float
        Stick-breaking stops when less than this mass is left, and one last step takes that.

    Examples
    --------
    >>> dirichlet_warps(seed=1)[0]([0, 1])
    array([0., 1.])
    """
    rng = np.random.default_rng(arguments.seed(seed))
    processes = arguments.whole_number("processes", processes)
    if arguments.positive_number("tolerance", tolerance) >= 1:
        raise ValueError(f"tolerance is a mass, and must be below 1, not {tolerance!r}.")
    depth = -math.log(tolerance)
    rate = arguments.positive_number("precision", precision)
    arguments.result_size(16 * processes * rate * depth, "Lower precision.")

    def one() -> Warp:
        # Minus the log of the unbroken stick is a Poisson process whose rate is the precision.
        breaks = np.sort(rng.uniform(0, depth, rng.poisson(rate * depth)))
        left = np.exp(-np.array([0, *breaks, depth + rng.exponential(1 / rate), np.inf]))
        heights = np.append(0, rng.permutation(-np.diff(left)).cumsum())
        return _Steps(np.sort(rng.random(heights.size - 1)), heights / heights[-1])

    return [one() for _ in range(processes)]


def _in_threes(one: Callable[[], Warp], processes: int) -> list[Warp]:
    warps: list[Warp] = []
    while len(warps) < arguments.whole_number("processes", processes):
        first = one()
        second = one()
        warps += [first, second, _Balance(first, second)]
    return warps[:processes]


@dataclass(frozen=True)
class _Sines:
    slopes: tuple[float, ...]
    frequencies: tuple[int, ...]

    def __call__(self, t: ArrayLike) -> np.ndarray:
        t = np.asarray(t, float)
        speeds = np.pi * np.array(self.frequencies)
        waves = np.sin(np.multiply.outer(t, speeds)) * self.slopes / speeds
        return t + waves.sum(axis=-1)


@dataclass(frozen=True)
class _BetaCdf:
    a: float
    b: float

    def __call__(self, t: ArrayLike) -> np.ndarray:
        return scipy.special.betainc(self.a, self.b, np.asarray(t, float))


@dataclass(frozen=True)
class _Balance:
    first: Warp
    second: Warp

    def __call__(self, t: ArrayLike) -> np.ndarray:
        return 3 * np.asarray(t, float) - self.first(t) - self.second(t)


@dataclass(frozen=True, eq=False)
class _Steps:
    times: np.ndarray
    heights: np.ndarray

    def __call__(self, t: ArrayLike) -> np.ndarray:
        return self.heights[self.times.searchsorted(np.asarray(t, float), side="right")]

"""The joint model written out slowly from its definition, on fine grids."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline

from rmpp.models.joint import space as bases


def template_times(space):
    pad = space.pad / space.per_unit
    return np.linspace(-pad, 1 + pad, 192 * space.pieces + 1)


def warp(space, theta):
    """T and T' at the template's times."""
    u, edges = template_times(space), space.cosines.shape[1]
    at = np.linspace(u[0], u[-1], edges)
    raw = 1 + sum(c * np.cos(np.pi * (k + 1) * at) for k, c in enumerate(theta[space.free :]))
    slope = np.interp(u, at, bases.FLOOR + (raw + np.hypot(raw, bases.SOFTNESS)) / 2)
    values = cumulative_trapezoid(slope, u, initial=0)
    start, end, at_pivot = np.interp([0, 1, space.pivot], u, values)
    shift, stretch = (theta[0], np.exp(theta[1])) if space.free else (0, 1)
    values = space.pivot + shift + stretch * (values - at_pivot) / (end - start)
    return values, stretch * slope / (end - start)


def log_template(space, beta):
    return BSpline((np.arange(beta.size + 4) - 3 - space.pad) / space.per_unit, beta, 3)


def log_density(space, theta, beta, window, x):
    u, (values, slope) = template_times(space), warp(space, theta)
    mass = cumulative_trapezoid(np.exp(log_template(space, beta)(u)), u, initial=0)
    seen = np.diff(np.interp(window, values, mass))[0]
    back = np.interp(x, values, u)
    return log_template(space, beta)(back) - np.log(np.interp(back, u, slope) * seen)


def draw_events(space, theta, beta, window, size, rng):
    u, values = template_times(space), warp(space, theta)[0]
    mass = cumulative_trapezoid(np.exp(log_template(space, beta)(u)), u, initial=0)
    return np.interp(rng.uniform(*np.interp(window, values, mass), size), mass, values)

"""Fits: the estimators that make them, their labelled layout, and their files."""

from rmpp.fit.bernstein import register, sample_prior
from rmpp.fit.convergence import ConvergenceWarning, ResolutionWarning
from rmpp.fit.exact import exact_posterior
from rmpp.fit.joint import register_joint, register_new
from rmpp.fit.kernel import register_kernel
from rmpp.fit.storage import load, save

__all__ = [
    "ConvergenceWarning",
    "ResolutionWarning",
    "exact_posterior",
    "load",
    "register",
    "register_joint",
    "register_kernel",
    "register_new",
    "sample_prior",
    "save",
]

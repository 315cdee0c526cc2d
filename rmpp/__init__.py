"""Bayesian registration of phase-varying point processes.

Each part imports only from those before it: _support, diagnostics, events, read, models,
transport, fit, scores, checks, plot, simulate, study, theory, datasets.
"""

from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING

from rmpp.checks import check, spi_reference, validate
from rmpp.events import PointProcesses, TimeScale, cut_trials, peaks, seasonal_threshold
from rmpp.fit.bernstein import register, sample_prior
from rmpp.fit.convergence import ConvergenceWarning, ResolutionWarning
from rmpp.fit.exact import exact_posterior
from rmpp.fit.joint.estimator import register_joint
from rmpp.fit.joint.new import register_new
from rmpp.fit.kernel import register_kernel
from rmpp.fit.storage import load, save
from rmpp.models.bernstein.prior import Prior
from rmpp.read import read_events, read_series
from rmpp.scores import (
    cdf,
    delay_spread,
    delays,
    density,
    from_registered,
    quantile,
    rate,
    registered_times,
    seasons,
    spi,
    summary,
    template,
    to_registered,
    trends,
    wasserstein,
)

if TYPE_CHECKING:
    from rmpp import datasets, plot, simulate, study, theory

__version__ = version("rmpp")
__all__ = [
    "ConvergenceWarning",
    "PointProcesses",
    "Prior",
    "ResolutionWarning",
    "TimeScale",
    "cdf",
    "check",
    "cut_trials",
    "datasets",
    "delay_spread",
    "delays",
    "density",
    "exact_posterior",
    "from_registered",
    "load",
    "peaks",
    "plot",
    "quantile",
    "rate",
    "read_events",
    "read_series",
    "register",
    "register_joint",
    "register_kernel",
    "register_new",
    "registered_times",
    "sample_prior",
    "save",
    "seasonal_threshold",
    "seasons",
    "simulate",
    "spi",
    "spi_reference",
    "study",
    "summary",
    "template",
    "theory",
    "to_registered",
    "trends",
    "validate",
    "wasserstein",
]


def __getattr__(name: str) -> ModuleType:
    # These load on first use, which keeps matplotlib and scipy out of `import rmpp`.
    if name in ("datasets", "plot", "simulate", "study", "theory"):
        return import_module(f"rmpp.{name}")
    raise AttributeError(f"module 'rmpp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""The one place that knows every model, and how to reopen its fits."""

import xarray as xr

from rmpp.fit import bernstein, kernel
from rmpp.fit.joint import building as joint
from rmpp.fit.model import FittedModel
from rmpp.fit.parts import posterior_of

_REOPEN = {
    "bayes": bernstein.reopen,
    "prior": bernstein.reopen,
    "kernel": kernel.reopen,
    "joint": joint.reopen,
}


def model_of(fit: xr.DataTree) -> FittedModel:
    posterior_of(fit)
    return _REOPEN[fit.attrs["method"]](fit)

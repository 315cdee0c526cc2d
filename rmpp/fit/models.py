"""The one place that knows every model: how to reopen its fits, and what they must hold."""

import xarray as xr

from rmpp.fit import bernstein, joint, kernel
from rmpp.fit.answers import Answers
from rmpp.fit.layout import CONTENTS, posterior_of

_MODELS = {"bayes": bernstein, "prior": bernstein, "kernel": kernel, "joint": joint}


def answers_of(fit: xr.DataTree) -> Answers:
    posterior_of(fit)
    return _MODELS[fit.attrs["method"]].reopen(fit)


def contents_of(fit: xr.DataTree) -> list[str]:
    """The variables, as "group/name", that a whole fit of this model has."""
    model = _MODELS.get(fit.attrs.get("method", ""), bernstein)
    return [*CONTENTS, *model.CONTENTS]

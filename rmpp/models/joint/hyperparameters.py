"""The prior of the warps, chosen by the evidence of a few priors around the present one."""

import numpy as np

from rmpp.models.joint import model
from rmpp.models.joint.lattice import Lattice
from rmpp.models.joint.model import WarpPrior

BOUNDS = {
    "slope_sd": (1e-3, 1.5),
    "memory": (0.03, 10.0),
    "jump_rate": (1e-3, 4.0),
    "shift_sd": (1e-4, 0.4),
    "pivot": (0.0, 1.0),
}
_STRIDES = {"slope_sd": 0.4, "memory": 0.6, "jump_rate": 0.8, "shift_sd": 0.5, "pivot": 1 / 6}
_MOST_STRIDES = 1.5
_SHARE_OF_OTHERS = 0.6


def learnt_names(lattice: Lattice) -> list[str]:
    if lattice.warps == "shift":
        return ["shift_sd"]
    if lattice.warps == "linear":
        return ["slope_sd", "shift_sd", "pivot"]
    bends = ["slope_sd", "memory", "jump_rate"]
    return bends if lattice.mesh.pinned else [*bends, "shift_sd", "pivot"]


def moved(prior: WarpPrior, name: str, distance: float) -> WarpPrior:
    """The pivot moves by this time, and anything else by this much in its log."""
    value = getattr(prior, name)
    value = value + distance if name == "pivot" else value * np.exp(distance)
    return prior._replace(**{name: float(np.clip(value, *BOUNDS[name]))})


def neighbours(prior: WarpPrior, lattice: Lattice) -> list[WarpPrior]:
    """A stride down and a stride up in each hyperparameter."""
    names = learnt_names(lattice)
    return [moved(prior, name, sign * _STRIDES[name]) for name in names for sign in (-1, 1)]


def improved(prior: WarpPrior, lattice: Lattice, evidence: np.ndarray) -> WarpPrior:
    """From the evidence of the prior and then of its `neighbours`: the top of each parabola."""
    names = learnt_names(lattice)
    priors = [prior, *neighbours(prior, lattice)]
    scores = evidence + [model.log_hyperprior(each) for each in priors]
    rises = scores[1:].reshape(-1, 2) - scores[0]
    below, above = rises.T
    strides = (above - below) / (2 * np.maximum(-below - above, 1e-9))
    for number, name in enumerate(names):
        if getattr(prior, name) in BOUNDS[name]:  # then one neighbour is the prior itself
            is_better = rises[number].max() > 1e-6
            strides[number] = np.sign(above[number] - below[number]) if is_better else 0
    # Several of them mend the same fault, so only the most useful one goes all the way.
    share = np.where(np.arange(len(names)) == rises.max(axis=1).argmax(), 1, _SHARE_OF_OTHERS)
    strides = share * strides.clip(-_MOST_STRIDES, _MOST_STRIDES)
    for name, distance in zip(names, strides, strict=True):
        prior = moved(prior, name, _STRIDES[name] * distance)
    return prior._replace(pivot=round(prior.pivot * lattice.mesh.segments) / lattice.mesh.segments)

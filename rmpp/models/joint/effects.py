"""The covariates' effects as a fit reports them: from a regression with a free intercept.

In the model, the processes' own parts sum to about 0. That ties an effect to what all processes
share, which sharp templates keep from moving, and so could hold it at a wrong value.
"""

import numpy as np

from rmpp.models.joint.mcmc.sweep import Kept
from rmpp.models.joint.model import Model, precisions

_SWEEPS = 20


def with_free_intercept(model: Model, kept: Kept, rng: np.random.Generator) -> Kept:
    """Gibbs draws of the effects, given each process's whole coefficients, which stay."""
    z = model.events.covariate
    if not z.size:
        return kept
    own, effects = np.split(kept.coefficients.copy(), [len(z)], axis=1)
    whole, centred = own + z @ effects, z - z.mean(axis=0)
    precision = np.array([precisions(model.basis, each) for each in kept.log_scale])
    products, gram = centred.T @ whole, centred.T @ centred
    for k in list(range(len(gram))) * _SWEEPS:
        effects[:, k] = 0
        weight = precision[:, k + 1] + precision[:, 0] * gram[k, k]
        mean = precision[:, 0] * (products[:, k] - gram[k] @ effects) / weight
        effects[:, k] = rng.normal(mean, weight**-0.5)
    return kept._replace(coefficients=np.concatenate([whole - z @ effects, effects], axis=1))

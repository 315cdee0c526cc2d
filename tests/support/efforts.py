"""The simplest effort, written without the package's own constructor."""

import numpy as np

from rmpp.models.joint.events import Effort


def within(window):
    """Effort 1 inside each window, and 0 outside."""
    time = np.array(window, float, order="C")
    return Effort(time, time - time[:, :1])

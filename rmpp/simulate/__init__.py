"""Point processes with known warps: the paper's three scenarios, or one of your own.

A *scenario* is a function from a seed to a `Simulation`. A *warp family* is a function from a
number of processes and a seed to that many random warps of the unit interval.
"""

from rmpp.simulate.families import beta_warps, dirichlet_warps, sine_warps, zeta_warps
from rmpp.simulate.paper import large_n, misspecified, small_n
from rmpp.simulate.scenario import Scenario, Simulation

__all__ = [
    "Scenario",
    "Simulation",
    "beta_warps",
    "dirichlet_warps",
    "large_n",
    "misspecified",
    "sine_warps",
    "small_n",
    "zeta_warps",
]

"""What a chain holds: its parameters, tables of its templates, and room to work."""

from typing import NamedTuple

import numpy as np

from rmpp.models.joint.space import NODES, Space


class State(NamedTuple):
    time: np.ndarray  # of each event, within its interval
    warp: np.ndarray  # coefficients of each process, and then of each covariate's effect
    spread: np.ndarray  # the warps' hyperparameters, as `prior` lists them
    template: np.ndarray  # by channel: the B-spline coefficients of its log-density
    texture: np.ndarray  # by channel: the logs of its roughness and of its range

    def copied(self) -> "State":
        return State(*(array.copy() for array in self))


class Tables(NamedTuple):
    """By channel, what the warps need to know of its template. Time is counted in pieces."""

    cubic: np.ndarray  # by piece: the log-density as a polynomial
    height: np.ndarray  # by node: the mass that it stands for
    mass: np.ndarray  # by edge between nodes: the mass from the middle up to it


class Cells(NamedTuple):
    """Room to evaluate one warp, whose slope is straight within each cell of the template."""

    knot: np.ndarray  # its values at the cells' edges
    slope: np.ndarray  # per cell
    response: np.ndarray  # of the log slope to the cosine series
    by_knot: np.ndarray  # derivatives of the log-likelihood
    by_slope: np.ndarray
    coefficients: np.ndarray
    gradient: np.ndarray


class Sums(NamedTuple):
    """What the templates need to know of the warps, and room to evaluate one template."""

    spline: np.ndarray  # by channel and coefficient: its B-spline summed over the events
    seen: np.ndarray  # by process: the image of its window, in nodes
    exposure: np.ndarray  # by node


def new_tables(space: Space, channels: int) -> Tables:
    nodes = NODES * space.pieces
    shapes = (space.pieces, 4), (nodes,), (nodes + 1,)
    return Tables(*(np.zeros((channels, *shape)) for shape in shapes))


def new_cells(space: Space) -> Cells:
    terms, edges = space.cosines.shape
    return Cells(*np.zeros((5, edges)), *np.zeros((2, space.free + terms)))


def new_sums(space: Space, processes: int, channels: int) -> Sums:
    spline, exposure = np.zeros((channels, space.pieces + 3)), np.zeros(NODES * space.pieces + 1)
    return Sums(spline, np.zeros((processes, 2)), exposure)

"""Finer lattices, templates and warps, for as long as the data can use them."""

from dataclasses import replace

import numpy as np

from rmpp.models.joint import templates
from rmpp.models.joint.lattice import Lattice, coarsest_cells
from rmpp.models.joint.learning import advance
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import autoregression
from rmpp.models.joint.solution import Solution

_MOST_BINS = 1536  # in a unit of time
_MOST_STEPS = 6
_MOST_BLUR = 0.1
_FEWEST_CELLS = 4  # in a segment
_MOST_CELLS = 64
_SHARPEST_SHARE = 0.15  # of the events, whose warps may be known to better than a cell
_LEAST_INNOVATION = 0.6  # cells; with less, a slope would stick where it is
_MOST_STATES = 60_000  # in the average process's bands


def sharpened(solution: Solution, rng: np.random.Generator) -> Solution:
    """Learn on ever finer cells and bins, until the solution wants no more."""
    for number in range(_MOST_STEPS):
        mesh = solution.mesh
        is_blurred = templates.blur(solution.templates) > _MOST_BLUR
        if is_blurred and mesh.segments * mesh.bins < _MOST_BINS:
            mesh = mesh._replace(bins=2 * mesh.bins)
        lattice = replace(finer_cells(solution), mesh=mesh)
        if mesh == solution.mesh and lattice.cells < 1.25 * solution.lattice.cells:
            break
        solution = advance(moved_to(solution, lattice), rng, everywhere=not number, tune=not number)
    return solution


def finer_cells(solution: Solution) -> Lattice:
    """Cells about as wide as a warp's standard deviation, where that is small."""
    mesh = solution.mesh
    expected = solution.templates.expected[~solution.locked]
    by_segment = expected.sum(axis=0).reshape(mesh.length, -1).sum(axis=1) + 1e-9
    sd = ((solution.warp[..., 1:] + solution.warp[..., :-1]) / 2).std(axis=1)
    weights = np.broadcast_to(by_segment, sd.shape)
    spacing = np.quantile(sd, _SHARPEST_SHARE, weights=weights, method="inverted_cdf")
    cells = 1 / (mesh.segments * spacing + 1e-9)
    if solution.lattice.warps == "smooth":
        cells = max(cells, _LEAST_INNOVATION / autoregression(solution.prior, mesh.segments)[1])
    cells = min(cells, 3 * solution.lattice.cells)
    fewest = coarsest_cells(mesh)
    lattice = replace(solution.lattice, cells=int(np.clip(cells, fewest, _MOST_CELLS)))
    while lattice.cells > fewest and _states(solution, lattice) > _MOST_STATES:
        lattice = replace(lattice, cells=max(int(0.8 * lattice.cells), fewest))
    return lattice


def _states(solution: Solution, lattice: Lattice) -> float:
    return replace(solution, lattice=lattice).bands().sizes.sum(axis=1).mean()


def may_need_segments(solution: Solution) -> bool:
    """Whether the warps bend enough within a segment for the lattice to show it."""
    lattice = solution.lattice
    if lattice.warps != "smooth" or 2 * lattice.mesh.segments > solution.problem.most_segments:
        return False
    innovation_sd = autoregression(solution.prior, 2 * lattice.mesh.segments)[1]
    return bool(innovation_sd * lattice.cells / 2 > _LEAST_INNOVATION)


def with_more_segments(lattice: Lattice) -> Lattice:
    """Twice the segments, with the same cells and bins where that leaves enough in each."""
    old = lattice.mesh
    bins = old.bins // 2 if old.bins > 2 else old.bins
    mesh = Mesh(2 * old.segments, 2 * old.padding, bins)
    return Lattice(mesh, max((lattice.cells + 1) // 2, _FEWEST_CELLS), lattice.warps)


def moved_to(solution: Solution, lattice: Lattice) -> Solution:
    """The same solution on a lattice with as many segments and bins, or more."""
    while solution.mesh != lattice.mesh:
        solution = _doubled(solution, lattice.mesh)
    return replace(solution, lattice=lattice)


def _doubled(solution: Solution, goal: Mesh) -> Solution:
    old = solution.mesh
    more_segments = 2 if old.segments < goal.segments else 1
    more_bins = 2 if old.bin_width > 1.5 * goal.bin_width else 1
    bins = old.bins * more_bins // more_segments
    mesh = Mesh(old.segments * more_segments, old.padding * more_segments, bins)
    effects = solution.effects
    size = effects.size.repeat(more_bins, axis=1)
    return replace(
        solution,
        lattice=replace(solution.lattice, mesh=mesh),
        templates=templates.refined(solution.templates, old, mesh),
        effects=effects._replace(delay=_finer(effects.delay, more_segments), size=size),
        warp=_finer(solution.warp, more_segments),
        gain=solution.gain.repeat(more_segments, axis=2),
    )


def _finer(at_knots: np.ndarray, times: int) -> np.ndarray:
    """The same straight pieces, at as many knots or twice that."""
    if times == 1:
        return at_knots
    twice = at_knots.repeat(2, axis=-1)
    return (twice[..., 1:] + twice[..., :-1]) / 2

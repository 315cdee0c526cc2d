"""The exact posterior of every process's warp on a lattice, given the templates and the priors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmpp._support.parallel import checkpoint
from rmpp.models.joint import model, passes, pinning
from rmpp.models.joint.events import Events
from rmpp.models.joint.lattice import Bands, Lattice
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import Gains, WarpPrior
from rmpp.models.joint.tables import integrate_gains, tabulate

_FLATTEST = 1e-3  # slope
_STATES_AT_ONCE = 100_000  # so that the tables stay in the processor's cache


class Expectation(NamedTuple):
    """What each process is expected to look like, before its warp and gains are known."""

    log_template: np.ndarray  # by fold, channel and bin
    fold: np.ndarray  # by process
    level: np.ndarray  # by process and channel
    log_size: np.ndarray  # the covariates' effect on the rate, by process and bin
    delay: np.ndarray  # their effect on the warp, by process and knot
    locked: np.ndarray  # by channel
    gains: Gains

    @property
    def height(self) -> np.ndarray:
        """The rate of all the warped channels together, by process and bin."""
        height = np.empty(self.log_size.shape)
        for fold, log_template in enumerate(self.log_template):
            in_fold = self.fold == fold
            height[in_fold] = (self.level[in_fold] * ~self.locked) @ np.exp(log_template)
        return height * np.exp(self.log_size)


class Alignment(NamedTuple):
    """Draws by process, draw, and knot or segment."""

    evidence: np.ndarray  # by prior and process: the log likelihood, less the levels' own term
    warp: np.ndarray
    counts: np.ndarray  # the events in the segment...
    expected: np.ndarray  # ...and their mean with a gain of 1


def align(
    events: Events,
    expectation: Expectation,
    lattice: Lattice,
    bands: Bands,
    priors: Sequence[WarpPrior],
    draws: int,
    rng: np.random.Generator,
) -> Alignment:
    """The evidence under each prior, and so many draws under the first."""
    mesh = lattice.mesh
    steps = lattice.steps
    is_smooth = lattice.warps == "smooth"
    arm = lattice.arm
    origin = (mesh.knots + expectation.delay) / lattice.spacing
    origin = origin.round(9)
    cells = mesh.segments * lattice.cells
    time = np.minimum(events.time * cells, cells - 0.5)
    weight = _coarsened(events.weight * ~expectation.locked[events.channel])
    effort = _coarsened(np.diff(events.effort.up_to(np.arange(cells + 1) / cells)))
    height = _coarsened(expectation.height)
    log_template = _coarsened(expectation.log_template)
    log_size = _coarsened(expectation.log_size)

    if mesh.pinned:
        priors = [pinning.unstuck(prior, mesh.segments, lattice.cells) for prior in priors]
    chains = [model.slope_chain(prior, lattice.slopes, mesh.segments) for prior in priors]
    counts = [draws] + [0] * (len(priors) - 1)
    uniforms = [1 - rng.random((events.processes, count, mesh.length + 1)) for count in counts]
    summed = _sum_paths if is_smooth else _sum_lines

    gains = expectation.gains
    parts = []
    sizes = bands.sizes
    for block in _blocks(sizes.sum(axis=1)):
        checkpoint()
        block_bands = bands.of(block)
        place = (sizes[block].cumsum() - sizes[block].ravel()).reshape(-1, mesh.length)
        tables = np.zeros((4, sizes[block].sum()), np.float32)
        tabulate(
            time,
            events.channel,
            weight,
            events.first[block.start : block.stop + 1],
            effort[block],
            log_template,
            expectation.fold[block],
            log_size[block],
            height[block],
            gains.elasticity,
            origin[block],
            arm,
            steps,
            lattice.cells,
            not mesh.pinned,
            block_bands.displacement,
            block_bands.step,
            tables,
        )
        integrate_gains(tables, gains.variance, model.tilt_variance(gains, mesh))
        by_prior = [
            summed(tables[0], place, block_bands, lattice, prior, chain, uniform[block])
            for prior, chain, uniform in zip(priors, chains, uniforms, strict=True)
        ]
        _, step, displacement = by_prior[0]
        state = _state(place, block_bands, step, displacement)
        evidence = np.column_stack([each[0] for each in by_prior])
        parts.append((evidence, step, displacement, tables[1][state], tables[2][state]))
    evidence, step, displacement, count, expected = map(np.concatenate, zip(*parts, strict=True))

    if mesh.pinned:
        evidence -= [
            pinning.log_chance_of_return(p, lattice.slopes, steps, mesh.length) for p in priors
        ]
    position = origin[:, np.newaxis] + displacement + steps[step[..., :1]] * arm
    position += _within_cells(lattice, arm, position.shape, rng)
    return Alignment(
        evidence.T,
        rising(position * lattice.spacing, mesh),
        np.maximum(count, 0).astype(float),
        np.maximum(expected, 0).astype(float),
    )


def _coarsened(values: np.ndarray) -> np.ndarray:
    """To 18 significant bits, by Veltkamp's splitting.

    Processors differ in the last bit of exp and log. Summed in single precision, that would now and
    then change a draw, and from there on the whole fit.
    """
    scaled = values * (2.0**35 + 1)
    return scaled - (scaled - values)


def rising(warp: np.ndarray, mesh: Mesh) -> np.ndarray:
    """The nearest warps that rise strictly. Neighbouring knots may have been drawn in one cell."""
    if mesh.pinned:
        warp = 1 - np.abs(1 - np.abs(warp))
    warp = np.sort(warp)
    rise = np.maximum(np.diff(warp), _FLATTEST / mesh.segments)
    if mesh.pinned:
        rise /= rise.sum(axis=-1, keepdims=True)
    return np.concatenate([warp[..., :1], rise], axis=-1).cumsum(axis=-1)


def _blocks(states: np.ndarray) -> list[slice]:
    """Runs of processes with about as many states as are worked on at once."""
    block = (states.cumsum() - states) // _STATES_AT_ONCE
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    return list(map(slice, starts, [*starts[1:], states.size]))


def _sum_paths(
    table: np.ndarray,
    place: np.ndarray,
    bands: Bands,
    lattice: Lattice,
    prior: WarpPrior,
    chain: tuple[np.ndarray, np.ndarray],
    uniform: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The evidence for smooth warps, and draws of their steps and displacements."""
    evidence, step, displacement = _room(uniform)
    pivot = lattice.mesh.knot_at(prior.pivot)
    cells = bands.displacement[:, pivot, :1] + np.arange(np.diff(bands.displacement).max())
    log_shift = np.zeros(cells.shape, np.float32)
    if not lattice.mesh.pinned:
        log_shift[:] = model.log_shift_chance(prior, cells * lattice.spacing, lattice.spacing)
    passes.forward_backward(
        table,
        place,
        bands.displacement,
        bands.step,
        lattice.steps.astype(np.int64),
        chain[0].astype(np.float32),
        chain[1].astype(np.float32),
        pivot,
        log_shift,
        uniform,
        evidence,
        step,
        displacement,
    )
    return evidence, step, displacement


def _sum_lines(
    table: np.ndarray,
    place: np.ndarray,
    bands: Bands,
    lattice: Lattice,
    prior: WarpPrior,
    chain: tuple[np.ndarray, np.ndarray],
    uniform: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same for straight warps. These keep one state, so the segments' tables simply add."""
    evidence, step, displacement = _room(uniform)
    length = lattice.mesh.length
    to_pivot = lattice.steps * lattice.arm[lattice.mesh.knot_at(prior.pivot)]
    if lattice.warps == "linear":  # its shifts at the pivot lie between the lattice's points
        prior = prior._replace(shift_sd=max(prior.shift_sd, lattice.spacing / 2))
    for i in range(len(place)):
        lowest, stop = bands.step[i, 0]
        low, high = bands.displacement[i, 0]
        size = length * (stop - lowest) * (high - low)
        by_segment = table[place[i, 0] :][:size].reshape(length, stop - lowest, high - low)
        log_posterior = by_segment.sum(axis=0, dtype=float)
        log_posterior += np.log(chain[0][lowest:stop, np.newaxis])
        shift = np.add.outer(to_pivot[lowest:stop], np.arange(low, high)) * lattice.spacing
        log_posterior += model.log_shift_chance(prior, shift, lattice.spacing)
        cumulative = np.exp(log_posterior - log_posterior.max()).cumsum()
        evidence[i] = log_posterior.max() + np.log(cumulative[-1])
        state = cumulative.searchsorted(uniform[i, :, :1] * cumulative[-1])
        step[i] = lowest + state // (high - low)
        displacement[i] = low + state % (high - low)
    return evidence, step, displacement


def _room(uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the evidence, the steps and the displacements."""
    processes, draws, knots = uniform.shape
    step = np.empty((processes, draws, knots - 1), np.int64)
    return np.empty(processes), step, np.empty(uniform.shape, np.int64)


def _state(
    place: np.ndarray, bands: Bands, step: np.ndarray, displacement: np.ndarray
) -> np.ndarray:
    """Where the drawn states are in the tables."""
    low, high = np.moveaxis(bands.displacement[:, np.newaxis, :-1], -1, 0)
    row = step - bands.step[:, np.newaxis, :, 0]
    return place[:, np.newaxis] + row * (high - low) + displacement[..., :-1] - low


def _within_cells(
    lattice: Lattice, arm: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """A point of the lattice stands for its whole cell, so a draw may lie anywhere in that."""
    noise = rng.random(shape) - 0.5
    if lattice.mesh.pinned:
        noise[..., [0, -1]] = 0
    if lattice.warps == "smooth":
        return noise
    if lattice.warps == "shift":
        return noise[..., :1]
    return noise[..., :1] + noise[..., 1:2] * arm * 2 / lattice.mesh.segments

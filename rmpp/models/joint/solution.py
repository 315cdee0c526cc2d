"""One explanation of the data: everything but the warps, with the last draws of those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmpp.models.joint import registering
from rmpp.models.joint.alignment import Alignment, Expectation, align
from rmpp.models.joint.amplitude import Levels
from rmpp.models.joint.events import Events
from rmpp.models.joint.lattice import Bands, Lattice, bands_around, coarsest_cells, whole_bands
from rmpp.models.joint.mesh import Mesh
from rmpp.models.joint.model import Effects, Gains, WarpPrior
from rmpp.models.joint.spells import Spells, recent_events
from rmpp.models.joint.templates import Templates, folds_of

DRAWS = 24
"""Of each warp, in a round of learning."""

MOST_SEGMENTS = 96


@dataclass(frozen=True)
class Problem:
    """The data, and what the user has settled."""

    events: Events
    covariates: np.ndarray  # by process and covariate, standardised
    warps: str
    gain: bool
    spells: bool  # whether to look for them
    most_rounds: int
    most_segments: int = MOST_SEGMENTS

    @cached_property
    def recent(self) -> np.ndarray:
        return recent_events(self.events)

    @cached_property
    def fold(self) -> np.ndarray:
        return folds_of(self.events.processes)


@dataclass(frozen=True)
class Solution:
    problem: Problem
    lattice: Lattice
    locked: np.ndarray  # by channel
    prior: WarpPrior
    gains: Gains
    templates: Templates
    process_levels: Levels
    channel_levels: Levels
    spells: Spells
    effects: Effects
    warp: np.ndarray  # the last draws, by process, draw and knot
    gain: np.ndarray  # their mean gains, by process, draw and segment
    evidence: np.ndarray  # by process, when those draws were made
    rounds: int = 0
    learns_spells: bool = False
    learns_effects: bool = False
    is_still: bool = False  # whether it stands for no warps at all, and so keeps its narrow prior

    @property
    def mesh(self) -> Mesh:
        return self.lattice.mesh

    @cached_property
    def events(self) -> Events:
        """The fresh events."""
        events = self.problem.events
        return events._replace(weight=events.weight * self.spells.fresh)

    @cached_property
    def level(self) -> np.ndarray:
        """By process and channel. Locked channels have no share in the process's own level."""
        return np.where(self.locked, 1, self.process_levels.value) * self.channel_levels.value

    @cached_property
    def log_size(self) -> np.ndarray:
        """The covariates' effect on the rate, by process and bin."""
        return self.problem.covariates @ self.effects.size

    @cached_property
    def delay(self) -> np.ndarray:
        """Their effect on the warp, by process and knot."""
        return self.problem.covariates @ self.effects.delay

    @property
    def expectation(self) -> Expectation:
        return Expectation(
            log_template=self.templates.without,
            fold=self.problem.fold,
            level=self.level,
            log_size=self.log_size,
            delay=self.delay,
            locked=self.locked,
            gains=self.gains,
        )

    def bands(self, *more_draws: np.ndarray) -> Bands:
        """Around the last draws of the warps, and any others."""
        warp = np.hstack([self.warp, *more_draws])
        return bands_around(self.lattice, warp - self.mesh.knots - self.delay[:, np.newaxis])

    def align(
        self, bands: Bands, priors: Sequence[WarpPrior], draws: int, rng: np.random.Generator
    ) -> Alignment:
        return align(self.events, self.expectation, self.lattice, bands, priors, draws, rng)

    def draw(
        self,
        rng: np.random.Generator,
        *around: np.ndarray,
        prior: WarpPrior | None = None,
        draws: int = DRAWS,
    ) -> Alignment:
        """Near the last draws of the warps, and any others. By default under its own prior."""
        return self.align(self.bands(*around), [prior or self.prior], draws, rng)

    def survey(
        self, rng: np.random.Generator, prior: WarpPrior | None = None, draws: int = DRAWS
    ) -> Alignment:
        """On a coarse lattice, where every warp is within reach."""
        priors = [prior or self.prior]
        lattice = replace(self.lattice, cells=coarsest_cells(self.mesh))
        bands = whole_bands(lattice, self.events.processes)
        return align(self.events, self.expectation, lattice, bands, priors, draws, rng)

    def exposure(self, warp: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Of the warped channels, by process and bin, for levels of 1."""
        return registering.exposure(self.events, warp, gain, self.mesh) * np.exp(self.log_size)

    def expected_counts(self, exposure: np.ndarray) -> np.ndarray:
        """By process and channel, for levels of 1."""
        expected = np.empty(self.level.shape)
        unwarped = self.unwarped_exposure if self.locked.any() else exposure
        for number, log_template in enumerate(self.templates.without):
            in_fold = self.problem.fold == number
            template = np.exp(log_template).T
            expected[in_fold] = np.where(
                self.locked, unwarped[in_fold] @ template, exposure[in_fold] @ template
            )
        return expected + 1e-9

    @property
    def unwarped_exposure(self) -> np.ndarray:
        effort = self.events.effort.up_to(np.r_[0, self.mesh.edges[1:-1], 1])
        return np.diff(effort)

    def log_rate_at_events(self, warp: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Of fresh events, averaged over these draws."""
        events = self.problem.events
        mesh = self.mesh
        log_size = mesh.segment_means(self.log_size)[:, np.newaxis]
        by_segment = log_size + np.log(gain / mesh.slopes(warp))
        log_rate = registering.mean_at_events(
            events, warp, mesh, self.locked, self.problem.fold, self.templates.without, by_segment
        )
        return log_rate + np.log(self.level)[events.process, events.channel]

    def unwarped_evidence(self) -> np.ndarray:
        """By process, the part of the log likelihood that does not depend on its warp."""
        events = self.events
        by_channel = events.counts * np.log(self.level)
        if self.locked.any():
            log_rate = self.log_rate_at_events(self.warp[:, :1], self.gain[:, :1])
            expected = self.level * self.expected_counts(self.unwarped_exposure)
            if_locked = events.totals(events.weight * log_rate) - expected
            by_channel = np.where(self.locked, if_locked, by_channel)
        levels = self.process_levels.evidence + self.channel_levels.evidence
        return by_channel.sum(axis=1) + levels + self.spells.evidence

"""The joint model's answers to the questions that every model is asked."""

from dataclasses import dataclass

import numpy as np

from rmpp._support.parallel import parallel_map
from rmpp.fit.model import FittedModel
from rmpp.models.joint.curves import ProcessCurves, seen_share, templates
from rmpp.models.joint.events import Effort
from rmpp.transport.averaging import Transport, stretch


@dataclass(frozen=True)
class JointModel(FittedModel):
    curves: ProcessCurves
    shrinks_warps: bool = True

    @property
    def pinned(self) -> bool:
        return not self.curves.posterior.padding

    def move(
        self,
        grid: np.ndarray,
        event_time: np.ndarray,
        event_process: np.ndarray,
        window: tuple[float, float],
    ) -> Transport:
        posterior = self.curves.posterior
        out = Transport.empty(*self.curves.shape, grid.size, event_time.size)

        def fill(rows: slice) -> None:
            block = posterior.rows(rows)
            if grid.size:
                out.warp[rows] = self._on(window, block.observed(grid), grid)
                out.frechet_cdf[rows] = self.curves.overall_share @ templates(block, grid)[1]
                out.frechet_cdf[rows, grid == 1] = 1
            if event_time.size:
                moved = block.registered(event_time, event_process)
                out.registered[rows] = self._on(window, moved, event_time)

        parallel_map(fill, posterior.blocks(grid.size, event_time.size), "Registering")
        return out

    def patterns(self, grid: np.ndarray) -> np.ndarray:
        return self.curves.posterior.mapped(lambda block: templates(block, grid)[0], grid.size)

    def exposure(self, effort: Effort) -> np.ndarray:
        return self.curves.posterior.mapped(
            lambda block: seen_share(block, effort), effort.time.size
        )

    @property
    def whole_curves(self) -> ProcessCurves:
        return self.curves._replace(window=np.tile([0.0, 1.0], (len(self.curves.window), 1)))

    def _on(self, window: tuple[float, float], moved: np.ndarray, given: np.ndarray) -> np.ndarray:
        if not self.pinned:
            return window[0] + (window[1] - window[0]) * moved
        on_end = (given == 0) | (given == 1)
        moved[..., on_end] = given[on_end]
        return stretch(moved.clip(0, 1), window)

"""The joint model's draws as a labelled fit, and back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rmpp._support import checks
from rmpp._support.workers import Workers
from rmpp.fit.joint.covariates import Design
from rmpp.fit.layout import BY_DRAW, BY_PROCESS, Variables, build, group_of, posterior_of
from rmpp.fit.observed import Observed, to_unit
from rmpp.models.joint import prior
from rmpp.models.joint.curves import ProcessCurves, small_blocks, templates
from rmpp.models.joint.draws import Draws
from rmpp.models.joint.events import Events, gather, rounding
from rmpp.models.joint.space import Space, space_of
from rmpp.transport.averaging import Transport, stretch

_STORED = {
    "warp": (*BY_PROCESS, "term"),
    "spread": (*BY_DRAW, "hyperparameter"),
    "template": (*BY_DRAW, "channel", "knot"),
    "centre_knot": (*BY_DRAW, "edge"),
    "centre_slope": (*BY_DRAW, "edge"),
}
CONTENTS = (
    *(f"joint/{name}" for name in (*_STORED, "count", "window")),
    *("posterior/template", "posterior/warp_scale", "observed_data/event_channel"),
)
_FORMAT = 2
_DRAWS, _FEWEST_DRAWS = 500, 10
_USUAL_BYTES, _MOST_EVENT_BYTES = 0.7e9, 0.25e9


class JointAnswers(NamedTuple):
    curves: ProcessCurves

    @property
    def pinned(self) -> bool:
        return not self.curves.posterior.space.free

    def move(
        self,
        grid: np.ndarray,
        event_time: np.ndarray,
        event_process: np.ndarray,
        workers: Workers,
        window: tuple[float, float],
    ) -> Transport:
        posterior, (draws, processes) = self.curves.posterior, self.curves.shape
        shapes = (processes, grid.size), (grid.size,), (event_time.size,)
        out = Transport(*(np.empty((draws, *shape)) for shape in shapes))

        def fill(rows: slice) -> None:
            some = posterior.rows(rows)
            if grid.size:
                out.warp[rows] = self._on(window, some.observed(grid), grid)
                out.frechet_cdf[rows] = self.curves.overall_share @ templates(some, grid)[1]
                out.frechet_cdf[rows, grid == 1] = 1
            if event_time.size:
                moved = some.registered(event_time, event_process)
                out.registered[rows] = self._on(window, moved, event_time)

        workers.map(fill, small_blocks(posterior, grid.size, event_time.size), "Registering")
        return out

    def patterns(self, grid: np.ndarray, workers: Workers) -> np.ndarray:
        posterior = self.curves.posterior
        out = np.empty((*posterior.template.shape[:2], grid.size))

        def fill(rows: slice) -> None:
            out[rows] = templates(posterior.rows(rows), grid)[0]

        workers.map(fill, small_blocks(posterior, grid.size), "Registering")
        return out

    def _on(self, window: tuple[float, float], moved: np.ndarray, given: np.ndarray) -> np.ndarray:
        if not self.pinned:
            return window[0] + (window[1] - window[0]) * moved
        on_end = (given == 0) | (given == 1)
        moved[..., on_end] = given[on_end]
        return stretch(moved.clip(0, 1), window)


def unit_events(
    observed: Observed, step: Any, covariate: np.ndarray | None = None
) -> tuple[Events, float]:
    """The events as the model takes them, and the step of their rounding in the user's units."""
    time, width = to_unit(observed.event_time, observed.window), np.ptp(observed.window)
    if step is None:
        step = float(f"{rounding(time, observed.event_index) * width:.9g}")
    elif isinstance(step, bool) or not (isinstance(step, int | float) and step == 0):
        step = observed.scale.length(step, "rounding")
        if step > width / 2:
            raise ValueError(
                f"rounding is in the events' units, and {step:g} is more than half of the window. "
                "Leave it out, and it is recognised from the times."
            )
    covariate = np.empty((observed.labels.size, 0)) if covariate is None else covariate
    # A change of unit moves the last digits, which a chain would amplify.
    time, windows, covariate = (
        np.round(x, 11) for x in (time, to_unit(observed.windows, observed.window), covariate)
    )
    arrays = observed.event_index, observed.event_channel, max(observed.channels.size, 1)
    return gather(time, *arrays, windows, round(step / width, 11), covariate), float(step)


def sizes(
    events: Events, space: Space | None, chains: int, draws: int | None, grid: int | None
) -> tuple[int, int]:
    """The draws per chain and the grid: as given, or as many as the resolution and memory suit."""
    processes, channels = events.counts.shape
    rows = processes + channels + events.covariate.shape[1] + 1
    own = 0 if space is None else processes * len(space.cosines) + channels * space.pieces

    def size(draws: int, grid: int) -> int:
        return 8 * chains * draws * (rows * grid + 30 * processes + own)

    if grid is None:
        grid = 1 + int(np.clip(0 if space is None else space.per_unit, 128, 512))
        while grid > 65 and size(draws or _DRAWS, grid) > _USUAL_BYTES:
            grid = grid // 2 + 1
    if draws is None:
        draws = int(np.clip(_USUAL_BYTES // size(1, grid), _FEWEST_DRAWS, _DRAWS))
    checks.result_size(size(draws, grid), "Lower draws, chains or grid.")
    return int(draws), grid


def build_joint(
    observed: Observed,
    events: Events,
    posterior: Draws,
    design: Design,
    grid: int,
    attrs: Mapping[str, Any],
    workers: Workers,
) -> xr.DataTree:
    answers, space = (
        JointAnswers(ProcessCurves(posterior, events.counts, events.window)),
        posterior.space,
    )
    times, width = np.linspace(0, 1, grid), observed.window[1] - observed.window[0]
    channels = observed.channels if observed.channels.size else np.array(["all"])
    template = answers.patterns(times, workers)
    template /= width
    own: dict[str, tuple[tuple[str, ...], np.ndarray]] = {
        "posterior/template": ((*BY_DRAW, "channel", "time"), template),
        "posterior/warp_scale": (BY_DRAW, width * _scale(posterior, workers)),
        "observed_data/event_channel": (("event",), channels[observed.event_channel]),
        "joint/count": (("process", "channel"), events.counts),
        "joint/window": (("process", "end"), observed.windows),
        **{f"joint/{name}": (dims, getattr(posterior, name)) for name, dims in _STORED.items()},
    }
    if design.names:
        own |= _effects(posterior, design, times, width, workers)
    attrs = {
        "rmpp_format": _FORMAT,
        "method": "joint",
        "ends": "free" if space.free else "pinned",
        **attrs,
        "terms": len(space.cosines),
        "pieces": space.per_unit,
        "padding": space.pad,
        "pivot": space.pivot,
    }
    coords = {"channel": channels, "covariate": np.array(design.names)}
    with_events = 8 * len(posterior.warp) * observed.event_time.size <= _MOST_EVENT_BYTES
    return build(observed, answers, attrs["chains"], grid, attrs, workers, own, coords, with_events)


def _scale(posterior: Draws, workers: Workers) -> np.ndarray:
    """By draw, the root mean square of how far the warps move a time."""
    times = (np.arange(32) + 0.5) / 32

    def of(rows: slice) -> np.ndarray:
        return np.sqrt(np.square(posterior.rows(rows).observed(times) - times).mean(axis=(1, 2)))

    return np.concatenate(workers.map(of, small_blocks(posterior, times.size)))


def _effects(
    posterior: Draws, design: Design, times: np.ndarray, width: float, workers: Workers
) -> Variables:
    effect, z = np.empty((*posterior.effect.shape[:2], times.size)), design.standardised

    def fill(rows: slice) -> None:
        for k in range(z.shape[1]):
            low, high, units = design.contrast(k)
            effect[rows, k] = posterior.rows(rows).contrast(times, z, low, high) * width / units

    workers.map(fill, small_blocks(posterior, times.size), "Registering")
    if not posterior.space.free:
        effect[..., [0, -1]] = 0
    return {
        "posterior/effect": ((*BY_DRAW, "covariate", "time"), effect),
        "joint/effect": ((*BY_DRAW, "covariate", "term"), posterior.effect),
        "covariates/value": (("process", "covariate"), design.values),
        **{
            f"covariates/{name}": (("covariate",), getattr(design, name))
            for name in Design._fields[1:]
        },
    }


def design_in(fit: xr.DataTree) -> Design | None:
    if "covariates" not in fit.children:
        return None
    group = group_of(fit, "covariates")
    return Design(*(group[name].values for name in ("value", *Design._fields[1:])))


def reopen(fit: xr.DataTree) -> JointAnswers:
    wanted, group, attrs = posterior_of(fit).sizes, group_of(fit, "joint"), fit.attrs
    windows = to_unit(group["window"].values, attrs["window"])
    shape = attrs["terms"], attrs["pieces"], attrs["padding"], attrs["ends"] == "free"
    space = space_of(*shape, windows, attrs["pivot"])
    size, edges = space.free + len(space.cosines), space.cosines.shape[1]
    # Compiled code takes these sizes on trust.
    expected = {name: wanted[name] for name in BY_PROCESS}
    expected |= {"term": size, "knot": space.pieces + 3, "edge": edges, "end": 2}
    if any(group.sizes.get(name) != length for name, length in expected.items()) or (
        group.sizes.get("hyperparameter", 0) < prior.EFFECT + group.sizes.get("covariate", 0)
    ):
        raise ValueError(
            "The fit's posterior and joint groups do not match. Select from the whole fit, as in "
            "fit.isel(draw=slice(100)), and not from one of its groups."
        )
    draws = wanted["chain"] * wanted["draw"]
    arrays = {"effect": np.empty((draws, 0, size))}
    for name in {*_STORED, "effect"} & set(group):
        arrays[name] = group[name].values.reshape(draws, *group[name].shape[2:])
    return JointAnswers(ProcessCurves(Draws(space, **arrays), group["count"].values, windows))

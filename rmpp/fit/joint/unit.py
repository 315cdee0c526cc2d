"""Users' events as the joint model takes them: on the unit interval, with no rounding or ties."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import arguments
from rmpp.events.observed import Observed
from rmpp.events.periods import effort_in, lengths
from rmpp.fit.inputs import to_unit
from rmpp.fit.parts import group_of, periods_of, processes_of, window_of
from rmpp.models.joint import rounding
from rmpp.models.joint.counts import Counts, Noise, learn_noise, spread_counts
from rmpp.models.joint.events import Effort, Events, order_of, sorted_events

# For each process and channel, with or without events.
_LEVEL_BYTES = 200
_SPECTRUM_BYTES = 3000
_PERIOD_BYTES = 1000
_DIGITS = 11  # a change of unit moves later ones, and must not move an event to another cell


class UnitEvents(NamedTuple):
    events: Events
    order: np.ndarray  # which of the observed events, or counts, each of them comes from
    step: np.ndarray  # to which each observed event was rounded, in the user's units
    noise: Noise | None = None  # of counts

    def as_observed(self, values: np.ndarray) -> np.ndarray:
        """A value for each of the model's events, summed for each of the observed ones."""
        return np.bincount(self.order, values, self.step.size).astype(values.dtype)


def channels_in(observed: Observed) -> np.ndarray:
    return observed.channels if observed.channels.size else np.array(["all"])


def check_pairs(observed: Observed, seeks_locked: bool = False) -> None:
    processes = observed.labels.size
    channels = channels_in(observed).size
    cure = (
        f"There are {processes:,} processes and {channels:,} channels. Check that those are the "
        "right columns, or keep fewer with events.select(processes=..., channels=...)."
    )
    if seeks_locked:
        arguments.result_size(
            processes * channels * _SPECTRUM_BYTES, f"{cure} locked=[] needs less."
        )
    arguments.result_size(processes * channels * _LEVEL_BYTES, cure)


def unit_events(observed: Observed, step: Any = None, dispersion: float = 1.0) -> UnitEvents:
    """The `step` of the rounding is recognised if it is None."""
    check_pairs(observed)
    process = observed.event_index
    width = observed.width
    time = to_unit(observed.event_time, observed.window).round(_DIGITS)
    windows = to_unit(observed.windows, observed.window).round(_DIGITS)
    if step is None:
        steps = rounding.recognise_steps(time, process, observed.event_channel) * width
        distinct, which = np.unique(steps, return_inverse=True)
        steps = np.array([float(f"{each:.7g}") for each in distinct])[which]
    else:
        steps = np.full(time.size, _checked_step(step, observed))
    intervals = rounding.intervals(time, process, windows, (steps / width).round(7))
    time = rounding.spread_out(*intervals)
    events = sorted_events(
        time,
        process,
        observed.event_channel,
        channels_in(observed).size,
        unit_effort(observed.when, observed.labels, observed.window),
        weight=np.full(time.size, 1 / dispersion),
    )
    return UnitEvents(events, order_of(time, process), steps)


def unit_counts(
    observed: Observed, fitted: pd.DataFrame, overdispersion: float | None, dispersion: float | None
) -> UnitEvents:
    """Effort is counted in units of the usual one, which is that of the `fitted` periods.

    An overdispersion of None is learnt. Where it is 0, the dispersion takes its place.
    """
    dispersion = dispersion if dispersion and overdispersion == 0 else 1.0
    usual_effort = effort_in(fitted).sum() / lengths(fitted).sum()
    check_pairs(observed)
    periods = observed.when
    channels = channels_in(observed).size
    arguments.result_size(_PERIOD_BYTES * len(periods) * channels, "Sum them in longer periods.")
    process = pd.Index(observed.labels).get_indexer(periods["process"])
    ends = to_unit(periods[["start", "until"]].to_numpy(), observed.window).round(_DIGITS)
    # The periods are in order, so each count's middle finds its own.
    middle = to_unit(observed.event_time, observed.window)
    period = (ends[:, 0] + 4 * process).searchsorted(middle + 4 * observed.event_index) - 1
    cell = period, observed.event_channel
    table = np.zeros((len(periods), channels))
    table[cell] = observed.event_count
    noise = learn_noise(Counts(process, ends, effort_in(periods), table), overdispersion)
    noise = noise._replace(weight=noise.weight / dispersion)

    weight = table[cell] * noise.weight[period]
    row, time, weight = spread_counts(ends[period], weight, noise.growth[cell])
    is_inside = (time >= 0) & (time <= 1)  # a new season's weeks may overhang the fit's
    row, time, weight = (array[is_inside] for array in (row, time, weight))
    owner = observed.event_index[row]
    worth = noise.weight * dispersion / usual_effort
    effort = unit_effort(periods, observed.labels, observed.window, worth)
    events = sorted_events(time, owner, observed.event_channel[row], channels, effort, weight)
    step = lengths(periods).to_numpy()[period]
    return UnitEvents(events, row[order_of(time, owner)], step, noise)


def effort_of(fit: xr.DataTree, is_weighted: bool = False) -> Effort:
    periods = periods_of(fit)
    weight = np.array(periods.get("weight", 1)) if is_weighted else 1.0
    return unit_effort(periods, processes_of(fit), window_of(fit), weight)


def unit_effort(periods: pd.DataFrame, labels: Any, window: Any, weight: Any = 1.0) -> Effort:
    process = pd.Index(labels).get_indexer(pd.Index(periods["process"]))
    ends = to_unit(periods[["start", "until"]].to_numpy(), window).round(_DIGITS)
    length = lengths(periods).to_numpy()
    ends = ends.clip(0, 1)
    amount = np.diff(ends).ravel() * (effort_in(periods) / length) * weight
    is_kept = amount > 0
    return Effort.of_periods(process[is_kept], ends[is_kept], amount[is_kept], len(labels))


def events_in(fit: xr.DataTree) -> tuple[Events, np.ndarray]:
    """The weighted events of a fit's processes and channels, each at the start of its interval.

    The widths of the intervals come with them.
    """
    data = fit["observed_data"].dataset
    group = group_of(fit, "joint")
    window = window_of(fit)
    process, channel = (
        pd.Index(group[name].values).get_indexer(pd.Index(np.ravel(data[f"event_{name}"])))
        for name in ("process", "channel")
    )
    kept = (process >= 0) & (channel >= 0)
    process = process[kept]
    time = to_unit(np.ravel(data["event_time"])[kept], window)
    windows = to_unit(group["window"].values, window)
    step = np.ravel(group["rounding"])[kept] / np.ptp(window)
    low, high = rounding.intervals(time, process, windows, step)
    weight = np.ravel(group["weight"])[kept]
    channel = channel[kept]
    effort = effort_of(fit, is_weighted=True)
    if "event_count" in data:
        ends = np.c_[time - step / 2, time + step / 2].clip(0, 1)
        row, low, weight = spread_counts(ends, weight, np.zeros(time.size))
        high = low
        process = process[row]
        channel = channel[row]
    events = sorted_events(low, process, channel, group.sizes["channel"], effort, weight)
    return events, (high - low)[order_of(low, process)]


def _checked_step(step: Any, observed: Observed) -> float:
    if isinstance(step, Real) and not isinstance(step, bool) and step == 0:
        return 0.0
    step = observed.scale.length(step, "rounding")
    if step > observed.width / 2:
        raise ValueError(
            f"rounding is in the events' units, and {step:g} is more than half of the window. "
            "Leave it out, and it is recognised from the times."
        )
    return float(step)

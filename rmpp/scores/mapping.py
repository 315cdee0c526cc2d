"""Carry any times between observed and registered time."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rmpp._support import arguments
from rmpp._support.messages import warn
from rmpp._support.parallel import running_with
from rmpp.events.labels import find_label
from rmpp.events.queries import times_by_process
from rmpp.events.windows import written
from rmpp.fit.inputs import to_unit
from rmpp.fit.parts import (
    draws_in,
    holds_every_process,
    processes_of,
    scale_of,
    window_of,
)
from rmpp.fit.reopening import model_of
from rmpp.scores.curves import labelled
from rmpp.transport.averaging import Transport


def to_registered(fit: xr.DataTree, times: Any) -> xr.DataArray:
    r"""Draws of the registered time :math:`W_i^{-1}(t)` of moments observed in process :math:`i`.

    Parameters
    ----------
    fit : xarray.DataTree
    times : scalar, array_like, mapping, Series, table or PointProcesses
        Times within the window, as numbers or in the events' form. They are mapped in every
        process, unless each has a process of its own: in a mapping from label to times, in a
        table with a column of labels, in a Series indexed by label, or as a full date such as
        "1998-07-15" when the processes are years or days. An index of numbers may only count rows,
        so name it "process". Times with another unit or scale are converted.

    Returns
    -------
    xarray.DataArray
        By chain, draw, process and time. When each time has its own process, by chain, draw and
        event, with ``process`` and ``time`` as coordinates of the events.

    Examples
    --------
    >>> fit = rmpp.register_kernel({"a": [3, 4], "b": [6, 7]}, window=(0, 10), bandwidth=0.3)
    >>> round(to_registered(fit, {"a": 3.5}).item(), 2)
    5.0
    """
    process, time, coords = _pairs(fit, times, "observed", bounded=True)
    moved = _transport(fit, time[:0], time, process)
    attrs = scale_of(fit).attrs("registered time")
    return labelled(fit, moved.registered, coords, "registered", attrs)


def from_registered(fit: xr.DataTree, times: Any) -> xr.DataArray:
    """Draws of :math:`W_i(t)`: when process :math:`i` reached the registered time :math:`t`.

    The arguments and the result's layout are as in `to_registered`, which this function undoes.
    With free ends, a registered time may lie outside the window.
    """
    process, time, coords = _pairs(fit, times, "registered", bounded=model_of(fit).pinned)
    grid, place = np.unique(time, return_inverse=True)
    reached = _transport(fit, grid, time[:0], process[:0]).warp[:, process, place]
    return labelled(fit, reached, coords, "observed", scale_of(fit).attrs("observed time"))


def _pairs(
    fit: xr.DataTree, times: Any, kind: str, bounded: bool
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Pairs of a process's index and a time on the unit interval, and their coordinates."""
    labels = processes_of(fit)
    scale = scale_of(fit)
    window = window_of(fit)
    if not holds_every_process(fit):
        raise ValueError(
            "Registered time depends on all processes. Select from the result instead."
        )
    process, numbers = times_by_process(times, labels.tolist(), scale, window)
    if process is None and isinstance(times, pd.Series) and _is_by_process(times.index, labels):
        by_label = times.groupby(times.index.to_flat_index(), sort=False)
        process, numbers = times_by_process(by_label, labels.tolist(), scale, window)
    outside = (numbers < window[0]) | (numbers > window[1])
    if bounded and outside.any():
        start, end, stray = written([*window, numbers[outside][0]], scale)
        raise ValueError(
            f"The time {stray} is outside the window, {start} to {end}, on which the warps are "
            "defined. Register with a wider window."
        )
    values = labels.size * numbers.size  # of a draw; from_registered works out every warp
    if process is not None and kind == "observed":
        values = numbers.size
    arguments.result_size(8 * draws_in(fit) * values, "Map fewer times.")
    time = to_unit(numbers, window)
    attrs = scale.attrs(f"{kind} time")
    if process is None:
        coords = {"process": labels, "time": ("time", numbers, attrs)}
        return np.arange(labels.size).repeat(time.size), np.tile(time, labels.size), coords
    coords = {"process": ("event", labels[process]), "time": ("event", numbers, attrs)}
    return process, time, {"event": np.arange(time.size), **coords}


def _is_by_process(index: pd.Index, labels: np.ndarray) -> bool:
    """Whether the index surely names processes. If it may as well count rows, warn."""
    if index.name == "process":
        return True
    known = set(labels.tolist())
    if all(find_label(known, entry) is None for entry in index.unique()):
        return False
    if not pd.api.types.is_numeric_dtype(index):
        return True
    if len(index) == len(labels) or not index.equals(pd.RangeIndex(len(index))):
        warn(
            "The index of these times holds labels of processes, or else numbers of rows, and "
            "every time is mapped in every process. To map each in its own, pass "
            "times.rename_axis('process'). To map all in all, pass times.to_numpy()."
        )
    return False


def _transport(
    fit: xr.DataTree, grid: np.ndarray, event_time: np.ndarray, event_process: np.ndarray
) -> Transport:
    with running_with(progress=True):
        return model_of(fit).move(grid, event_time, event_process, window_of(fit))

"""Times at which a user asks something of a fit, read on that fit's scale."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.messages import listed
from rmpp.events.adapters import as_frame
from rmpp.events.columns import Roles
from rmpp.events.copies import gathered_on
from rmpp.events.gathering import gather
from rmpp.events.labels import Label, find_label
from rmpp.events.placing import numbers_of
from rmpp.events.processes import PointProcesses, unwrapped
from rmpp.events.tables import column_times, has_arrays
from rmpp.events.times import Times, as_times
from rmpp.events.timescale import TimeScale, Window
from rmpp.events.windows import onto_edges


def query_times(given: Any, scale: TimeScale, window: Window) -> np.ndarray:
    """Flat numbers, with those that only rounding put outside the window on its edge."""
    times = _times_in(given)
    return _checked(scale.numbers(times, window=window).ravel(), window, times.precision)


def times_by_process(
    given: Any, labels: Sequence[Label], scale: TimeScale, window: Window
) -> tuple[np.ndarray | None, np.ndarray]:
    """The index of each time's process, or None if they name no process, and the numbers."""
    table = as_frame(given)
    is_grouped = isinstance(given, Mapping | pd.api.typing.SeriesGroupBy)
    is_ragged = isinstance(given, pd.Series) and (has_arrays(given) or given.index.nlevels > 1)
    if isinstance(given, PointProcesses):
        gathered = gathered_on(unwrapped(given), scale)
    elif is_grouped or is_ragged or (table is not None and table.shape[1] > 1):
        gathered = gather(given, Roles(), scale, window)
    else:
        times = _times_in(given)
        if times.kind != "date":
            return None, query_times(times, scale, window)
        gathered = gather(pd.DataFrame({"time": times.values.ravel()}), Roles(), scale, window)

    flat = numbers_of(gathered, scale, window)
    position = {label: index for index, label in enumerate(labels)}
    index = np.array([position.get(find_label(position, x), -1) for x in gathered.labels])  # type: ignore[arg-type]
    strangers = np.array(gathered.labels)[flat.process[index[flat.process] < 0]]
    if strangers.size:
        raise ValueError(
            f"The fit has no process {listed(strangers[:1])}. Its processes are "
            f"{listed(labels, most=5)}. To map a time in all of them, give no label or year."
        )
    precision = max((times.precision for times in gathered.arrays), default=0)
    return index[flat.process], _checked(flat.time, window, precision)


def _times_in(given: Any) -> Times:
    table = as_frame(given)
    if table is not None and table.shape[1] != 1:
        raise ValueError(f"Give one column of times, not a table of {listed(table)}.")
    return as_times(given) if table is None else column_times(table, list(table))


def _checked(numbers: np.ndarray, window: Window, precision: float) -> np.ndarray:
    if numbers.size == 0 or np.isnan(numbers).any():
        raise ValueError("Give at least one time, and none that is missing (NaN).")
    return onto_edges(numbers, *window, precision)

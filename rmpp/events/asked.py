"""Times at which a user asks something of a fit, read on that fit's scale."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.wording import about, listed, shown
from rmpp.events.foreign import as_table
from rmpp.events.forms import as_array, by_form, rounding_of
from rmpp.events.gather import gather, long_table
from rmpp.events.labels import Label, find_label, year_of
from rmpp.events.long import Roles, choose_columns, times_in
from rmpp.events.processes import PointProcesses
from rmpp.events.timescale import TimeScale, Window
from rmpp.events.units import unit_in_name, unit_of, with_unit
from rmpp.events.windows import onto_edges


def asked_times(times: Any, scale: TimeScale, window: Window, year: Any = None) -> np.ndarray:
    """Flat numbers, with those that only rounding put outside the window on its edge."""
    if (table := as_table(times)) is not None and table.shape[1] > 1:
        raise ValueError(f"Give one column of times, not a table of {listed(table)}.")
    array = as_array(times).ravel()
    numbers = scale.numbers(array, year=year, window=window)
    if numbers.size == 0 or np.isnan(numbers).any():
        raise ValueError("Give at least one time, and none that is missing (NaN).")
    return onto_edges(numbers, window, rounding_of(array))


def owned_times(
    times: Any, labels: Sequence[Label], scale: TimeScale, window: Window
) -> tuple[np.ndarray | None, np.ndarray]:
    """The index of each time's process, or None if they name no process, and the numbers."""
    table = long_table(times, Roles())
    if table is not None and table.shape[1] > 1:
        return _from_table(table, labels, scale, window)
    if isinstance(times, Mapping | pd.api.typing.SeriesGroupBy) or _holds_arrays(times):
        if isinstance(times, PointProcesses):
            found = times._gathered(scale, is_asked=True)[0]
        else:
            found = gather(times, Roles(), scale, quiet=True)
        held = zip(found.labels, found.pieces, strict=True)
        pairs = [(label, piece.times) for label, pieces in held for piece in pieces]
    else:
        array = as_array(times if table is None else table.iloc[:, 0]).ravel()
        numbers = asked_times(array, scale, window)
        if not any(found.form == "date" for _, found in by_form(array)):
            return None, numbers
        return _indices(scale.locate(array, window=window)[0].tolist(), labels), numbers

    pairs = [(label, some) for label, some in pairs if some.size]
    if not pairs:
        raise ValueError("Give at least one time, and none that is missing (NaN).")
    index = _indices([label for label, _ in pairs], labels)
    each = [
        asked_times(some, scale, window, year_of(labels[i]))
        for i, (_, some) in zip(index, pairs, strict=True)
    ]
    return index.repeat([some.size for some in each]), np.concatenate(each)


def told_apart(times: Sequence[float], scale: TimeScale) -> list[str]:
    """Write times for a message, in full if the usual rounding would make two of them alike."""
    texts = [scale.format(time) for time in times]
    return texts if len(set(texts)) == len(set(times)) else [repr(float(t)) for t in times]


def _holds_arrays(times: Any) -> bool:
    return isinstance(times, pd.Series) and times.dtype == object and any(map(np.ndim, times))


def _from_table(
    table: pd.DataFrame, labels: Sequence[Label], scale: TimeScale, window: Window
) -> tuple[np.ndarray, np.ndarray]:
    with about("Give a table with a column of processes and one of times, or a mapping"):
        groups, time = choose_columns(table, None, None, scale, fewest=1)
    times = times_in(table, time)
    if scale.unit and not unit_of(times):
        times = with_unit(times, unit_in_name(time))
    owners = table[groups[0]] if groups else scale.locate(times, window=window)[0]
    index, numbers = _indices(owners.tolist(), labels), np.empty(len(table))
    for i in np.unique(index):
        numbers[index == i] = asked_times(times[index == i], scale, window, year_of(labels[i]))
    return index, numbers


def _indices(owners: list[Any], labels: Sequence[Label]) -> np.ndarray:
    position = {label: i for i, label in enumerate(labels)}
    index = {}
    for owner in dict.fromkeys(owners):
        if (label := find_label(position, owner)) is None:
            raise ValueError(
                f"The fit has no process {shown(owner)}. Its processes are "
                f"{listed(labels, most=5)}. To map a time in all of them, give no label or year."
            )
        index[owner] = position[label]
    return np.array([index[owner] for owner in owners], int)

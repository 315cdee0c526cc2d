"""From whatever the user gave to `Observed`: gather the times, place them, and window them."""

from typing import Any

import numpy as np

from rmpp.events import copies, doubts
from rmpp.events.columns import Roles
from rmpp.events.gathering import Gathered, gather
from rmpp.events.labels import find_label, natural_order, plain_labels
from rmpp.events.observed import Observed
from rmpp.events.periods import from_counts, windows_of_counts
from rmpp.events.placing import placed, windowed
from rmpp.events.timescale import TimeScale
from rmpp.events.windows import by_label, night_of

_ALL_EMPTY = "Every process is empty. Registration needs at least two, and events."


def assemble(events: Any, window: Any, roles: Roles, stated: TimeScale | None) -> Observed:
    """The arguments are those of `PointProcesses`, but one process is enough."""
    if not isinstance(stated, TimeScale | None):
        raise TypeError(f"scale must be a TimeScale, such as TimeScale('clock'), not {stated!r}.")
    if isinstance(events, Observed) and not roles.are_named:
        return _reassembled(events, window, stated or events.scale)

    keeps_unused = roles.channel is not None or by_label(window) is not None
    gathered = gather(events, roles, stated, night_of(window), keeps_unused)
    if not any(times.values.size for times in gathered.arrays):
        raise ValueError(_ALL_EMPTY)
    _add_empty(gathered, window)

    flat, scale = placed(gathered, window, stated)
    if gathered.rows is None:
        flat, windows, periods = windowed(gathered, flat, window, scale)
    else:
        flat, periods = from_counts(gathered, flat, scale)
        windows = windows_of_counts(gathered, flat, periods, window, scale)
    observed = Observed.of(flat, gathered.labels, gathered.channels, windows, scale, periods)
    doubts.warn_of_doubts(observed, gathered, window, stated)
    return observed


def _reassembled(old: Observed, window: Any, scale: TimeScale) -> Observed:
    # Counts that are all 0 still tell register_new that a season has yet to begin.
    if old.event_count is None and not old.event_time.size:
        raise ValueError(_ALL_EMPTY)
    if window is None and scale == old.scale:
        return old
    gathered = copies.gathered_on(old, scale)
    window = copies.window_on(old, scale, window)
    periods = copies.periods_on(old, scale)
    _add_empty(gathered, window)

    flat, _ = placed(gathered, window, scale)
    if old.event_count is None:
        flat, windows, _ = windowed(gathered, flat, window, scale)
    else:
        flat = flat._replace(count=old.event_count)
        windows = windows_of_counts(gathered, flat, periods, window, scale)
    return Observed.of(flat, gathered.labels, gathered.channels, windows, scale, periods)


def _add_empty(gathered: Gathered, window: Any) -> None:
    """A label that only the windows have is a process without events."""
    known = set(gathered.labels)
    new = [label for label in by_label(window) or {} if find_label(known, label) is None]
    if new:
        every = sorted([*gathered.labels, *new], key=natural_order)
        position = {label: index for index, label in enumerate(every)}
        moved = np.array([position[label] for label in gathered.labels], int)
        gathered.labels = plain_labels(every)
        gathered.process = [moved[process] for process in gathered.process]
        gathered.observed = {moved[old]: sets for old, sets in gathered.observed.items()}

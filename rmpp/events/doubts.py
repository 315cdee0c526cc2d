"""Rules of thumb for input that is unlikely to be event times. They warn, and change nothing."""

import re
from collections.abc import Callable

import numpy as np

from rmpp._support.messages import warn
from rmpp.events.daily import MISSING_CODES
from rmpp.events.gathering import Gathered
from rmpp.events.observed import Observed
from rmpp.events.timescale import TimeScale

Processes = list[np.ndarray]  # each sorted


def _matrix(processes: Processes, least: int) -> np.ndarray | None:
    """The processes as rows, if all have one length of at least this."""
    sizes = {times.size for times in processes}
    return np.array(processes) if len(sizes) == 1 and min(sizes) >= least else None


def _are_binned(processes: Processes) -> bool:
    rows = _matrix(processes, 20)
    return rows is not None and rows.min() == 0 and np.unique(rows).size <= rows.shape[1] / 4


def _are_padded(processes: Processes) -> bool:
    rows = _matrix(processes, 4)
    if rows is None:
        return False
    values, counts = np.unique(rows, return_counts=True)
    commonest = values[counts.argmax()]
    filled = (rows == commonest).sum(axis=1)
    is_filler = commonest in (0, values[0], values[-1])
    return is_filler and np.ptp(filled) > 1 and filled.max() > 3 * np.sort(counts)[-2:][0]


def _are_a_table(processes: Processes) -> bool:
    """Many rows of a whole label and a fractional time, or two such columns."""
    rows = _matrix(processes, 2)
    if rows is None or min(rows.shape) != 2 or max(rows.shape) < 10:
        return False
    is_whole = rows % 1 == 0
    pairs = is_whole if rows.shape[1] == 2 else is_whole.T
    return bool(pairs.any(axis=1).all() and pairs.all(axis=1).mean() < 0.5)


def _run_on(processes: Processes) -> bool:
    ends = np.array([times[[0, -1]] for times in processes if times.size > 2])
    return len(ends) >= 4 and bool((np.diff(ends[ends[:, 0].argsort()].ravel()) > 0).all())


def _are_samples(processes: Processes) -> bool:
    rows = _matrix(processes, 10)
    return rows is not None and (rows == rows[0]).all() and np.allclose(np.diff(rows, 2), 0)


def _are_coarse(processes: Processes) -> bool:
    times = np.concatenate(processes)
    is_single = times.size > 5 and (times.astype(np.float32) == times).all()
    return bool(is_single and 0 < np.ptp(times) < 1e-5 * np.abs(times).min())


def _are_hhmm(processes: Processes) -> bool:
    times = np.concatenate(processes)
    if times.min() < 0 or not 100 < times.max() <= 2400 or (times % 100 >= 60).any():
        return False
    return not (times % 1).any() and np.unique(times % 100).size >= 40


def _are_dates(processes: Processes) -> bool:
    times = np.concatenate(processes)
    is_in_range = 1.7e7 < times.min() <= times.max() < 2.2e7
    return bool(is_in_range and (times % 1e4 < 1232).all() and not (times % 1).any())


def _have_codes(processes: Processes) -> bool:
    negative = np.concatenate([times[times < 0] for times in processes])
    return negative.size > 0 and bool(np.isin(negative, MISSING_CODES).all())


_RULES: dict[Callable[[Processes], bool], str] = {
    _are_binned: "binned counts. Give the time of each event, as np.repeat(bins, counts) does",
    _are_padded: "rows padded to one length. Remove the padding from each",
    _are_a_table: "a table of labels and times. Put it in a DataFrame, and name its columns",
    _run_on: "trials on one running clock. Subtract each one's onset, or use rmpp.cut_trials",
    _are_samples: "the evenly spaced samples of a signal. Give the times of its events",
    _are_coarse: "large times that single precision has rounded. Subtract a common origin first",
}
_UNLESS_STATED: dict[Callable[[Processes], bool], str] = {
    _are_hhmm: "clock times such as 630 for 06:30. If so, put HHMM in their column's name, or "
    "pass hhmm=True to read_events",
    _are_dates: "dates such as 20010715. If so, name their column 'date'",
    _have_codes: "times among codes for missing ones, such as -9999. If so, set those to NaN",
}


def warn_of_doubts(
    observed: Observed, gathered: Gathered, window: object, stated: TimeScale | None
) -> None:
    """Apply the rules that suit this kind of times."""
    times = observed.event_time
    scale = observed.scale
    processes = observed.by_process(times)
    if observed.event_count is not None:
        share = observed.event_count / max(observed.event_count.sum(), 1)
        _warn_if_straddled(times.repeat(np.rint(2000 * share).astype(int)), gathered.name, scale)
    elif scale.kind in ("number", "duration"):
        _warn_if_unlikely(processes, stated is not None)
        _warn_if_straddled(times, gathered.name, scale)
    else:
        if window is None:
            warn_if_cut(times, scale)
        if scale.kind == "clock" and gathered.arrays[0].kind == "date":
            _warn_of_timestamps(processes)


def _warn_if_unlikely(processes: Processes, is_stated: bool) -> None:
    """Of plain numbers. A stated scale settles what they mean."""
    for rule, looks in _RULES.items():
        if rule(processes):
            warn(f"The events look like {looks}.")
            return
    for rule, looks in _UNLESS_STATED.items():
        if not is_stated and rule(processes):
            warn(
                f"The events were kept as numbers, but look like {looks}. If not, pass "
                "scale=TimeScale()."
            )
            return


def _warn_if_straddled(times: np.ndarray, name: object, scale: TimeScale) -> None:
    """As `warn_if_cut`, also for plain numbers whose column has the `name` of a day or week."""
    if scale.kind in ("calendar", "clock"):
        warn_if_cut(times, scale)
    elif re.search(r"(?i)doy|day.?of.?year|yday|julian", str(name)):
        warn_if_cut(times, TimeScale("calendar"))
    elif "week" in str(name).lower():
        warn_if_cut(times * 365 / 52, TimeScale("calendar"))


def warn_if_cut(times: np.ndarray, scale: TimeScale) -> None:
    """Of a season that the start of the year cuts in two, or of nights that midnight cuts."""
    period = 24 if scale.kind == "clock" else 366
    if times.size < 10 or times.min() < 0 or times.max() > period:
        return
    counts = np.histogram(times, 24, (0, period))[0]
    around = np.sum([np.roll(counts, shift) for shift in range(-1, 3)], axis=0)
    is_split = min(counts[:3].sum(), counts[-3:].sum()) > 0.1 * times.size
    if not is_split or around.min() > 0.2 * around[0]:
        return
    quiet = np.flatnonzero(around == around.min())
    start = period / 24 * quiet[quiet.size // 2]
    if scale.kind == "clock":
        hour = scale.format(start)
        warn(f"The events crowd round midnight, which cuts each night. Pass window={hour, hour}.")
    else:
        month = (int(scale.year_start[:2]) - 1 + round(start / 30.5)) % 12 + 1
        warn(
            "The season straddles the start of the year, so each process holds parts of two. Start "
            f"it at a quiet time: year_start='{month:02}-01' in peaks, or for dates "
            f"scale=TimeScale('calendar', year_start='{month:02}-01')."
        )


def _warn_of_timestamps(processes: Processes) -> None:
    """Of timestamps that were split by day, but may stand for dates."""
    hours, counts = np.unique(np.concatenate(processes) % 24, return_counts=True)
    if hours[0] == 0 and counts[0] > max(3 * counts[1:].max(initial=0), 2):
        warn("Many events are at midnight exactly. If they have only a date, leave them out.")
    elif len(processes) >= 10 and counts.sum() < 1.2 * len(processes):
        warn(
            "Most days have one event, and each day is a process. For a process per year, pass "
            "scale=TimeScale('calendar')."
        )

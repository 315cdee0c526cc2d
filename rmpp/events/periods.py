"""The periods in which processes were observed, and the rows of counts that define them.

A table of periods has the columns process, start and until, and effort if that was given.
"""

from typing import Any

import numpy as np
import pandas as pd

from rmpp._support.messages import about, counted, warn
from rmpp.events.gathering import Gathered
from rmpp.events.placing import Flat, refuse, windowed
from rmpp.events.text import refuse_first
from rmpp.events.timescale import TimeScale, Window
from rmpp.events.windows import between

_ROUNDING = 1e-6  # of a period
_ONE_STEP = 1.25  # so that months of 28 and of 31 days both are


def from_counts(gathered: Gathered, flat: Flat, scale: TimeScale) -> tuple[Flat, pd.DataFrame]:
    """The rows that have events, each in the middle of its period, and the periods."""
    assert gathered.rows is not None
    rows = _checked(gathered.rows)
    rows = rows.assign(process=flat.process, start=flat.time, channel=flat.channel)
    rows["until"] = _ends(gathered, rows, scale)
    is_blank = rows["count"].isna()
    if is_blank.any():
        warn(f"Took {counted(is_blank.sum(), 'row')} without a count for time not observed.")
    rows = rows[~is_blank & (rows["effort"] > 0 if "effort" in rows else True)]
    if rows.empty:
        raise ValueError("No row has both a count and some effort.")

    rows = rows.sort_values(["process", "start"], kind="stable")
    periods = rows.drop(columns=["count", "channel"]).drop_duplicates()
    next_start = periods.groupby("process")["start"].shift(-1)
    overlap = (periods["until"] - next_start) / lengths(periods)
    cure = (
        "Keep one row for each process, channel and period, as by summing them. The channels of "
        "a process share its periods and their effort"
    )
    is_repeated = rows.duplicated(["process", "channel", "start"])
    for table, is_bad in [(rows, is_repeated), (periods, overlap > _ROUNDING)]:
        refuse_first(table["start"], is_bad, f"starts a period that overlaps another. {cure}")
    periods["until"] = periods["until"].mask(overlap.abs() <= _ROUNDING, next_start)
    _warn_if_sightings(rows, periods)

    rows = rows[rows["count"] > 0]
    middle = (rows["start"] + rows["until"]) / 2
    columns = middle, rows["process"], rows["channel"], rows["count"].astype(np.int64)
    periods["process"] = np.array(gathered.labels)[periods["process"]]
    order = [name for name in ("process", "start", "until", "effort") if name in periods]
    return Flat(*(x.to_numpy() for x in columns)), periods[order].reset_index(drop=True)


def _checked(given: pd.DataFrame) -> pd.DataFrame:
    rows = given.apply(pd.to_numeric, errors="coerce").astype(float)
    for role, values in rows.items():
        with about(f"{role}="):
            is_bad = ~values.between(0, 1e15) & given[role].notna()
            refuse_first(given[role], is_bad, "is negative, or is no finite number")
    with about("count="):
        count = given["count"]
        refuse_first(count, rows["count"] % 1 > 0, "is no whole number. Give counts, not rates")
        if "effort" in rows:
            has_none = (rows["count"] > 0) & ~(rows["effort"] > 0)
            refuse_first(count, has_none, "has no effort. Give it one, or leave the row out")
    return rows


def _ends(gathered: Gathered, rows: pd.DataFrame, scale: TimeScale) -> pd.Series:
    """Of the rows' periods: as given, or else after one step of the times."""
    start = rows["start"]
    if gathered.until is None:
        times = rows[["process", "start"]].drop_duplicates().sort_values("start")
        times["gap"] = -times.groupby("process")["start"].diff(-1)
        step = times["gap"].min()
        if np.isnan(step):
            raise ValueError("No process has two times, which would show a period. Name until=.")
        gap = rows[["process", "start"]].merge(times, how="left")["gap"].to_numpy()
        return start + np.where(gap < _ONE_STEP * step, gap, step)

    (begun,) = gathered.arrays
    with about("until="):
        if begun.kind == gathered.until.kind == "date":  # which may lie in the next year, or day
            unit = np.timedelta64(1, "D" if scale.kind == "calendar" else "h")
            end = start + (gathered.until.values - begun.values) / unit
        else:
            end = pd.Series(scale.numbers(gathered.until), rows.index)
            if gathered.until.kind == "clock time":
                end = start + (end - start) % 24
        complaint = "starts a period that does not end after it. The end is exclusive"
        refuse_first(start, ~((end > start) & np.isfinite(end)), complaint)
    return end


def _warn_if_sightings(rows: pd.DataFrame, periods: pd.DataFrame) -> None:
    share = lengths(periods).sum() / np.diff(spans(periods)).sum()
    if share < 0.8 and rows["count"].all():
        warn(
            f"No count is 0, and the rows cover {share:.0%} of their time. The rest counts as not "
            "observed. If it was observed, add its rows with counts of 0."
        )


def spans(periods: pd.DataFrame) -> pd.DataFrame:
    """By process: the start of its first period, and the end of its last."""
    return periods.groupby("process").agg({"start": "min", "until": "max"})


def windows_of_counts(
    gathered: Gathered, flat: Flat, periods: Any, window: Any, scale: TimeScale
) -> np.ndarray:
    """The span of each process's rows, or the stated window widened to hold its last period."""
    span = spans(periods).reindex(gathered.labels).to_numpy()
    if window is None:
        return np.where(np.isnan(span), (np.nanmin(span), np.nanmax(span)), span)
    windows = windowed(gathered, flat.where(np.arange(0)), window, scale)[1]
    kept = spans(within(periods, dict(zip(gathered.labels, windows, strict=True)), True))
    start, end = kept.reindex(gathered.labels).to_numpy().T
    windows = np.c_[np.fmin(windows[:, 0], start), np.fmax(windows[:, 1], end)]
    start, end = windows[flat.process].T
    is_outside = (flat.time < start) | (flat.time > end)
    refuse(flat, is_outside, gathered.labels, "outside the window. Leave those rows out")
    return windows


def within(periods: pd.DataFrame, windows: dict[Any, Window], are_counts: bool) -> pd.DataFrame:
    """Those in the windows. A count's period stays whole, and any other is cut."""
    periods = periods[periods["process"].isin(list(windows))]
    start, end = np.array([windows[label] for label in periods["process"]]).reshape(-1, 2).T
    if not are_counts:
        periods = periods.assign(
            start=periods["start"].clip(start), until=periods["until"].clip(upper=end)
        )
    return periods[(periods["start"] < end) & (periods["until"] > start)].reset_index(drop=True)


def of_windows(labels: Any, windows: Any) -> pd.DataFrame:
    start, until = np.reshape(windows, (-1, 2)).T
    return pd.DataFrame({"process": labels, "start": start, "until": until})


def lengths(periods: pd.DataFrame) -> pd.Series:
    return periods["until"] - periods["start"]


def effort_in(periods: pd.DataFrame) -> np.ndarray:
    """Where none was given, the effort is the time."""
    return np.asarray(periods.get("effort", lengths(periods)))


def gaps(periods: pd.DataFrame, labels: Any, window: Window) -> pd.DataFrame:
    """The rest of the window for each of these processes, as periods too."""
    seen = {label: rows[["start", "until"]] for label, rows in periods.groupby("process")}
    rest = [between(seen.get(label, [])).clip(*window) for label in labels]
    table = of_windows(np.repeat(labels, [len(each) for each in rest]), np.vstack(rest))
    return table[lengths(table) > 1e-9 * np.ptp(window)]

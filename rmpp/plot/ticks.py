"""Axes of time and of processes."""

import datetime as dt
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FixedLocator, FuncFormatter, Locator, MaxNLocator

from rmpp._support.messages import warn
from rmpp.events import TimeScale

_STEPS = [1, 2, 5, 10]
_MOST_TICKS = 9
_MOST_NAMES = 30  # that are all shown, if there is room
_EMS_PER_LETTER = 0.62


def literal(label: object, width: int = 28) -> str:
    """A user's text, broken into lines if it is long, and never read as mathematics."""
    lines = [
        part
        for line in str(label).split("\n")
        for part in (textwrap.wrap(line, width) if len(line) > width else [line])
    ]
    text = "\n".join(lines)
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def in_units(noun: str, scale: TimeScale, per: bool = False) -> str:
    """Such as "Delay (ms)", or with `per` "Rate (per hour)"."""
    unit = literal(scale.unit)
    if not unit:
        return noun
    if per:
        unit = "per hour" if scale.kind == "clock" else f"per {unit}"
    return f"{noun} ({unit})"


def time_label(scale: TimeScale, adjective: str = "") -> str:
    """Such as "Date", "Registered time of day" or "Observed time (ms)"."""
    noun = {"calendar": "date", "clock": "time of day"}.get(scale.kind, in_units("time", scale))
    return f"{adjective} {noun}" if adjective else noun[0].upper() + noun[1:]


def time_axis(
    axis: Axis,
    scale: TimeScale,
    window: tuple[float, float],
    pad: float = 0,
    *,
    square: bool = False,
    brief: bool = False,
) -> None:
    """Span the window, with a share `pad` of it to spare at each end.

    A `square` gets the same ticks on both axes. To be `brief` is to write "Jul" for "1 Jul".
    """
    spare = pad * (window[1] - window[0])
    limits = [window[0] - spare, window[1] + spare]
    earlier = axis.get_major_locator()
    if isinstance(earlier, _Times):  # another fit is drawn here, and must stay in view
        limits += list(axis.get_view_interval())
        if earlier.scale.unit and scale.unit and earlier.scale != scale:
            warn(
                f"These axes already show times on the scale {earlier.scale}, and this fit has "
                f"{scale}. Use separate axes, or fit both with one scale."
            )
    set_limits = axis.axes.set_xlim if isinstance(axis, XAxis) else axis.axes.set_ylim
    set_limits(min(limits), max(limits))
    axis.set_major_locator(_Times(scale, square, brief))

    def text(time: float, _: int | None = None) -> str:
        if scale.kind == "clock":
            return scale.format(time if 0 <= time <= 24 else time % 24)
        return scale.format(time).removeprefix("1 " if brief and np.ptp(limits) > 92 else "")

    if scale.kind in ("calendar", "clock"):
        axis.set_major_formatter(FuncFormatter(text))


def process_axis(
    axis: Axis, labels: Sequence[Any], most: int = 60, spare: float = 0.5
) -> np.ndarray:
    """Place the processes, from the left or the top, and name as many as there is room for.

    Years sit at their values, so that gaps show. Others are matplotlib's categories, which count
    from 0 and keep their places when more are added. The axis ends `spare` beyond them all.
    """
    names = [literal(label) for label in labels]
    earlier = axis.get_major_locator()
    is_serial = _are_serial(labels) and not axis.have_units()
    if not is_serial:
        axis.update_units(names)
    places = np.array(labels if is_serial else axis.convert_units(names), int)
    everywhere = np.union1d(places, earlier.places) if isinstance(earlier, _Processes) else places
    ends = everywhere.min() - spare, everywhere.max() + spare
    if isinstance(axis, XAxis):
        axis.axes.set_xlim(ends)
    else:
        axis.axes.set_ylim(ends[::-1])
    if is_serial:
        axis.set_major_formatter("{x:.0f}")
    if _are_dates(labels) and len(labels) > 90:
        everywhere = places[np.unique([label[:7] for label in labels], return_index=True)[1]]

    lines = [name.split("\n") for name in names]
    width = _EMS_PER_LETTER * max(len(line) for each in lines for line in each) + 0.8
    height = 1.25 * max(map(len, lines))
    is_across = isinstance(axis, XAxis)
    # A name cannot be guessed from its neighbours, so turn them all before leaving any out.
    are_names = isinstance(labels[0], str) and len(labels) <= _MOST_NAMES
    if is_across and are_names and len(labels) * width > _ems(axis):
        axis.set_tick_params(labelrotation=90)
        is_across = False
    axis.set_major_locator(_Processes(everywhere, is_serial, width if is_across else height, most))
    return places


def process_noun(scale: TimeScale | None, labels: Sequence[Any]) -> str:
    """What the processes are. Bare scores have no scale, so their labels alone must tell."""
    like_years = all(isinstance(label, int) and 1600 <= label <= 2300 for label in labels)
    if like_years and (scale is None or scale.kind == "calendar"):
        return "Year"
    return "Day" if _are_dates(labels) else "Process"


class _Times(Locator):
    """Asks matplotlib for round numbers, dates or times of day, as many as there is room for."""

    def __init__(self, scale: TimeScale, square: bool, brief: bool) -> None:
        self.scale = scale
        self.square = square
        self.brief = brief

    def __call__(self) -> Any:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        axis = self.axis.axes.xaxis if self.square else self.axis
        letters = max(len(f"{low:.0f}"), len(f"{high:.0f}"), 4)
        if self.scale.kind in ("calendar", "clock"):
            letters = 3 if self.brief and high - low > 92 else 6
        width = _EMS_PER_LETTER * letters + 0.8 if isinstance(axis, XAxis) else 2
        room = int(np.clip(_ems(axis) / width, 1, _MOST_TICKS - 1))
        if self.scale.kind not in ("calendar", "clock"):
            ticks = np.asarray(MaxNLocator(room, steps=_STEPS).tick_values(low, high))
            rounding = 1e-9 * (high - low)
            return ticks[(ticks >= low - rounding) & (ticks <= high + rounding)]

        per_day = 24 if self.scale.kind == "clock" else 1
        first_day = dt.date.fromisoformat(f"2001-{self.scale.year_start or '01-01'}")
        origin = dates.date2num(first_day) - (self.scale.kind == "calendar")
        locator = dates.AutoDateLocator(minticks=2, maxticks=max(room + 1, 7))
        if self.scale.kind == "calendar":
            locator.intervald |= {dates.HOURLY: [24], dates.DAILY: [1, 2, 7, 14]}
        ends = dates.num2date(origin + np.array([low, high]) / per_day)
        ticks = ((np.asarray(locator.tick_values(*ends)) - origin) * per_day).round(7)
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        gap = np.diff(ticks).min(initial=high - low)
        return ticks[:: math.ceil((high - low) / gap / room - 1e-6)]


class _Processes(Locator):
    def __init__(self, places: np.ndarray, is_serial: bool, ems: float, most: int) -> None:
        self.places = places
        self.is_serial = is_serial
        self.ems = ems  # that a label takes along the axis
        self.most = most

    def __call__(self) -> Any:
        assert isinstance(self.axis, Axis)
        room = int(np.clip(_ems(self.axis) / self.ems, 1, self.most))
        first, last = self.places[[0, -1]]
        if self.is_serial and last - first >= min(room, _MOST_NAMES):
            locator = MaxNLocator(min(room, 20), steps=_STEPS, integer=True, min_n_ticks=1)
            ticks = np.asarray(locator.tick_values(first, last))
            return ticks[(ticks >= first) & (ticks <= last)]
        return FixedLocator(self.places.tolist(), max(room, 2))()


def _ems(axis: Axis) -> float:
    """The axis's length in font sizes. matplotlib allows 3 for a label across, and 2 down."""
    return (axis.get_tick_space() + 0.5) * (3 if isinstance(axis, XAxis) else 2)


def _are_serial(labels: Sequence[Any]) -> bool:
    """Whether they are rising whole numbers that fill at least half of their range."""
    if not all(isinstance(label, int) and abs(label) < 10**9 for label in labels):
        return False
    return bool((np.diff(labels) > 0).all()) and labels[-1] - labels[0] < 2 * len(labels)


def _are_dates(labels: Sequence[Any]) -> bool:
    return all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(label)) for label in labels)

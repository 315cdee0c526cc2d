"""Event times: their scale, their grouping into processes, and peaks of a daily series."""

from rmpp.events.extremes import peaks
from rmpp.events.processes import PointProcesses
from rmpp.events.threshold import seasonal_threshold
from rmpp.events.timescale import TimeScale
from rmpp.events.trials import cut_trials

__all__ = ["PointProcesses", "TimeScale", "cut_trials", "peaks", "seasonal_threshold"]

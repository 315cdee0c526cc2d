"""Numbers that carry a unit, whichever library gave it to them."""

from fractions import Fraction
from typing import Any

import numpy as np

from rmpp.events.columns import words

_SPELLINGS = {
    Fraction(1, 10**9): "ns nanosecond",
    Fraction(1, 10**6): "us μs usec microsecond",
    Fraction(1, 1000): "ms msec millisecond",
    Fraction(1): "s sec second",
    Fraction(60): "min minute",
    Fraction(3600): "h hr hour",
    Fraction(86400): "d day",
    Fraction(604800): "week",
}
_SECONDS = {name: seconds for seconds, names in _SPELLINGS.items() for name in names.split()}


def seconds_in(unit: str) -> Fraction | None:
    """The length of a unit of time. None for any other unit."""
    name = unit.strip().casefold()
    return _SECONDS.get(name) or (_SECONDS.get(name.removesuffix("s")) if len(name) > 2 else None)


def ratio(source: str, target: str) -> Fraction | None:
    """How many of the target unit make one of the source, if that is known."""
    if source == target:
        return Fraction(1)
    top, bottom = seconds_in(source), seconds_in(target)
    return top / bottom if top and bottom else None


def with_unit(numbers: Any, unit: str) -> np.ndarray:
    """An array that remembers its unit through indexing and reshaping, in its dtype."""
    array = np.asarray(numbers)
    if not unit or array.dtype.kind not in "iuf":
        return array
    return array.view(np.dtype(array.dtype.str, metadata={"unit": unit}))


def unit_of(array: np.ndarray) -> str:
    return array.dtype.metadata.get("unit", "") if array.dtype.metadata else ""


def measured(values: Any) -> np.ndarray | None:
    """The numbers and unit of a quantity (neo, quantities, pint, astropy) or a DataArray."""
    if hasattr(values, "dimensionality") and hasattr(values, "magnitude"):
        numbers, unit = values.magnitude, getattr(values.dimensionality, "string", values.units)
    elif hasattr(values, "to_value") and hasattr(values, "unit"):
        numbers, unit = values.value, values.unit
    elif hasattr(values, "dims") and seconds_in(unit := str(values.attrs.get("units", ""))):
        numbers = values.values
    else:
        return None
    return with_unit(numbers, str(unit).replace("dimensionless", ""))


def unit_in_name(name: Any) -> str:
    """The unit of a column such as "time_s" or "Time (ms)"."""
    parts = words(name)
    is_unit = len(parts) > 1 and parts[-1] != "d" and parts[-2] != "of"  # unlike "time of day"
    return parts[-1] if is_unit and seconds_in(parts[-1]) else ""

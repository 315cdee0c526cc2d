"""Checks of the settings that users pass, with errors that name the setting."""

import math
import secrets
from numbers import Integral, Real

import numpy as np

from rmpp._support.limits import MAX_RESULT_BYTES
from rmpp._support.messages import listed

Seed = int | np.random.Generator | None

_NO_NUMBER = bool | np.timedelta64  # both count as integers


def whole_number(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, _NO_NUMBER) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: object) -> float:
    if (
        isinstance(value, _NO_NUMBER)
        or not isinstance(value, Real)
        or not 0 < float(value) < math.inf
    ):
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        options = f"{listed(choices[:-1])} or {choices[-1]!r}"
        raise ValueError(f"{name} must be {options}, not {value!r}.")


def seed(value: Seed) -> int:
    """A seed that can be recorded: the one given, one from a generator, or a new one."""
    if value is None:
        return secrets.randbits(32)
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**63))
    if whole_number("seed", value, least=0) >= 2**63:
        raise ValueError(f"seed must be below 2**63, so that a file can record it, not {value}.")
    return int(value)


def credible_limits(level: float) -> tuple[float, float]:
    """The probabilities at the two ends of a central interval."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return (1 - level) / 2, (1 + level) / 2


def result_size(size_bytes: float, cure: str) -> None:
    if size_bytes > MAX_RESULT_BYTES:
        raise ValueError(
            f"The result would take {size_bytes / 2**30:,.1f} GiB, above the limit of "
            f"{MAX_RESULT_BYTES / 2**30:g} GiB. {cure}"
        )

"""The two ways in which rmpp compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: one seed must give the same draws on every processor. Compiled functions never
# allocate, so reference counting (_nrt), which would dominate short calls, is switched off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For calls from Python: compile on first use, cache on disk, and release the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For calls from compiled code: the body becomes part of the caller."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))

"""The two ways in which rmpp compiles a function, and the cache of what was compiled."""

import hashlib
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import overload

from rmpp._support.pipelines import Part, Whole

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: one seed must give the same draws on every processor. Compiled functions never
# allocate, so reference counting (_nrt), which would dominate short calls, is switched off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

unsigned = np.uint64
"""An index of this type spares compiled code the check for a negative one."""

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *(?:from|import) (rmpp[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def compiled(function: Function) -> Function:
    """For calls from Python: compile on first use, cache on disk, and release the GIL."""
    dispatcher = numba.njit(nogil=True, pipeline_class=Whole, **_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """For calls from compiled code: the body becomes part of the caller."""
    dispatcher = numba.njit(**_OPTIONS)(function)  # Python may call it too, as tests do

    @wraps(function)
    def entry(*arguments: Any, **keywords: Any) -> Any:
        return dispatcher(*arguments, **keywords)

    options: Any = {**_OPTIONS, "forceinline": True, "pipeline_class": Part}
    overload(entry, jit_options=options, strict=False)(lambda *arguments, **keywords: function)
    return cast(Function, entry)


def must_compile(function: Any) -> bool:
    """Whether this `compiled` function is neither in memory nor in a cache that can be written."""
    cache = function._cache
    return not function.signatures and isinstance(cache, _Cache) and cache.is_empty()


@contextmanager
def compiling_aside(script: str) -> Iterator[None]:
    """Meanwhile, let another Python run `script`, for the code that this leaves in the cache.

    numba compiles one function at a time in a process. If the other fails, only time is lost.
    """
    helper = None
    # Where Python is embedded in a program, `sys.executable` would start that program.
    if Path(sys.executable or "").name.lower().startswith("python"):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, [_ROOT, *sys.path]))}
        environment["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        command, nowhere = [sys.executable, "-P", "-c", script], subprocess.DEVNULL
        with suppress(OSError):
            helper = subprocess.Popen(command, env=environment, stdout=nowhere, stderr=nowhere)
    try:
        yield
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def sources_of(module: str) -> dict[str, str]:
    """The text of `module`, and of every module of rmpp that it reaches by imports."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in found and (text := _source(name)):
            found[name] = text
            waiting += _imports(text)
    return found


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    files = [file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()]
    return files[0].read_text(encoding="utf-8") if files else ""


@cache
def _imports(text: str) -> list[str]:
    """The dotted names that `text` imports. Not all of them are modules."""
    names = []
    for module, members in _IMPORT.findall(text):
        names += [module, *(f"{module}.{member}" for member in re.findall(r"\w+", members))]
    return names


class _Cache(FunctionCache):
    """numba's cache looks at one file, though code from others is compiled into the function.

    The digest of them all goes in the names of the cache's files, not inside them: numba unpickles
    a file before it looks inside, and an old one may name classes that are gone.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = sorted(sources_of(function.__module__).items())
        self._digest = hashlib.sha256(repr(sources).encode()).hexdigest()[:16]
        name, stamp = self._impl.filename_base, self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{name}.{self._digest}", stamp)

    def is_empty(self) -> bool:
        return not any(Path(self.cache_path).glob(f"{self._impl.filename_base}.{self._digest}.nbi"))

    def save_overload(self, signature: Any, result: Any) -> None:
        function = self._impl.filename_base.rpartition("-")[0]
        for file in Path(self.cache_path).glob(f"{function}-*.nb[ic]"):
            if self._digest not in file.name:
                with suppress(OSError):
                    file.unlink()
        super().save_overload(signature, result)

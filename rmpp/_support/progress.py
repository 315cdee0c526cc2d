"""A progress bar that appears on long work and leaves nothing behind."""

import sys
import time
from contextvars import ContextVar
from typing import Any

_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.2
_COMPILING = "Compiling. This happens once after installing, and takes some seconds."

compiling: set[object] = set()
"""The functions that are being compiled now, and not merely read from the cache."""

_open_bar: ContextVar["ProgressBar | None"] = ContextVar("open_bar", default=None)


def tell_of_compiling() -> None:
    """For a thread that waits for the compiler, and so cannot refresh its own bar."""
    if (bar := _open_bar.get()) is not None:
        bar.tell_of_compiling()


class ProgressBar:
    """Shown only to a person: in a terminal, or in a notebook that is run by hand.

    While numba compiles, the bar gives way to a line that says so.
    """

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._next_refresh = time.monotonic() + _QUIET_SECONDS
        self._display: Any = None
        self._text = ""

    def open(self) -> None:
        if self._enabled:
            _open_bar.set(self)

    def show(self, label: str, done: int, total: int, seconds: float) -> None:
        self.tell_of_compiling()
        if not self._enabled or compiling or time.monotonic() < self._next_refresh:
            return
        from tqdm import tqdm

        self._next_refresh = time.monotonic() + _REFRESH_SECONDS
        self._write(tqdm.format_meter(done, total, seconds, ncols=79, prefix=label, unit="task"))

    def close(self) -> None:
        if self._enabled:
            _open_bar.set(None)
        self._write("")

    def tell_of_compiling(self) -> None:
        if self._enabled and compiling:
            self._write(_COMPILING)
        elif self._text == _COMPILING:
            self._write("")

    def _write(self, text: str) -> None:
        if text == self._text:
            return
        if self._display is not None:
            self._display.update({"text/plain": text}, raw=True)
        elif _in_live_notebook():
            from IPython.display import display

            self._display = display({"text/plain": text}, raw=True, display_id=True)
        elif sys.stderr is not None and sys.stderr.isatty():
            line = "\r" + text.ljust(len(self._text))
            print(line, end="" if text else "\r", file=sys.stderr, flush=True)
        self._text = text


def _in_live_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    if kernel is None or not hasattr(kernel, "get_parent"):
        return False
    # Tools that execute a notebook unattended do not offer the keyboard.
    return bool(kernel.get_parent().get("content", {}).get("allow_stdin"))

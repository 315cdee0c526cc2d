"""A progress bar that appears on long work and leaves nothing behind."""

import sys
import time
from typing import Any

_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.2


class ProgressBar:
    """Shown only to a person: in a terminal, or in a notebook that is run by hand."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._next_refresh = time.monotonic() + _QUIET_SECONDS
        self._display: Any = None
        self._width = 0

    def show(self, label: str, done: int, total: int, seconds: float) -> None:
        if not self._enabled or time.monotonic() < self._next_refresh:
            return
        from tqdm import tqdm

        self._next_refresh = time.monotonic() + _REFRESH_SECONDS
        text = tqdm.format_meter(done, total, seconds, ncols=79, prefix=label, unit="task")
        if self._display is not None:
            self._display.update({"text/plain": text}, raw=True)
        elif _in_live_notebook():
            from IPython.display import display

            self._display = display({"text/plain": text}, raw=True, display_id=True)
        elif sys.stderr is not None and sys.stderr.isatty():
            self._width = len(text)
            print("\r" + text, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._display is not None:
            self._display.update({"text/plain": ""}, raw=True)
        elif self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


def _in_live_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    if kernel is None or not hasattr(kernel, "get_parent"):
        return False
    # Tools that execute a notebook unattended do not offer the keyboard.
    return bool(kernel.get_parent().get("content", {}).get("allow_stdin"))

"""Compiling on a thread of its own, since LLVM is deaf to Ctrl-C for many seconds at a time."""

import atexit
import ctypes
import sys
import threading
from collections.abc import Callable, Sized
from concurrent.futures import Future, wait
from typing import Any

from rmpp._support import progress
from rmpp._support.workers import checkpoint

_THREAD = "rmpp-compiler"


def compile_aside(compile_for: Callable[..., Any], misses: Sized, *args: Any, **kwargs: Any) -> Any:
    """If the wait is interrupted, compiling goes on. `misses` grows unless the cache serves."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(compile_for(*args, **kwargs))
        except BaseException as error:
            outcome.set_exception(error)

    earlier = len(misses)
    threading.Thread(target=run, name=_THREAD, daemon=True).start()
    try:
        while not wait([outcome], timeout=0.1).done:
            checkpoint()
            if len(misses) > earlier:
                progress.compiling.add(outcome)
                progress.tell_of_compiling()
    finally:
        progress.compiling.discard(outcome)
    return outcome.result()


@atexit.register
def _leave_llvm_whole() -> None:
    """C's `exit` would dismantle LLVM under a thread that still compiles, and so crash."""
    busy = [thread for thread in threading.enumerate() if thread.name == _THREAD]
    if not busy or isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        return  # after an uncaught Ctrl-C, Python ends by the signal and not by `exit`
    try:
        libc = ctypes.CDLL(None)
        libc.on_exit(libc._exit, None)  # ends with the same status, before LLVM's turn
    except (AttributeError, OSError, TypeError):  # only glibc has it
        for thread in busy:
            thread.join()

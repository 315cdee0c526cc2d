"""Independent tasks on threads or on an executor, with a progress bar and a prompt Ctrl-C."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import ContextVar
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import Self, TypeVar

from threadpoolctl import ThreadpoolController

from rmpp._support import checks
from rmpp._support.progress import ProgressBar

Item = TypeVar("Item")
Result = TypeVar("Result")

_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)
_stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)

# BLAS has one setting for the whole program, so the last context to close restores it.
_open: set["Workers"] = set()
_opening = threading.Lock()
_blas_limit = ExitStack()
_thread_pools = cache(ThreadpoolController)  # knows the libraries loaded by its first use


def default_threads() -> int:
    """One inside a task, so that nested work never oversubscribes; otherwise every core."""
    if _inside_task.get():
        return 1
    if setting := os.environ.get("RMPP_THREADS"):
        return checks.whole_number("RMPP_THREADS", int(setting) if setting.isdigit() else setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checkpoint() -> None:
    """Long tasks call this often. It ends the task if the work has been abandoned."""
    signal = _stop_signal.get()
    if signal is not None and signal.is_set():
        raise CancelledError


class Workers:
    """A context in which `map` runs tasks. Leaving it, for any reason, stops what still runs.

    Within it BLAS keeps to one thread, since its idle threads spin and take the tasks' cores.
    """

    def __init__(
        self, threads: int | None = None, progress: bool = False, executor: Executor | None = None
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        count = default_threads() if threads is None else checks.whole_number("threads", threads)
        self.threads = count
        self._bar = ProgressBar(progress and not _inside_task.get())
        self._stop = threading.Event()
        self._own_pool = None
        if executor is None and count > 1:
            self._own_pool = ThreadPoolExecutor(count, "rmpp", _stop_signal.set, (self._stop,))
        self._executor = executor or self._own_pool

    def __enter__(self) -> Self:
        self._bar.open()
        with _opening:
            if not _open:
                _blas_limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            _open.add(self)
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        with _opening:
            _open.discard(self)
            if not _open:
                _blas_limit.close()
        self._bar.close()
        if self._own_pool is not None:
            self._own_pool.shutdown(wait=False, cancel_futures=True)

    def map(
        self,
        task: Callable[[Item], Result],
        items: Iterable[Item],
        label: str = "",
        on_result: Callable[[Item, Result], None] | None = None,
    ) -> list[Result]:
        """Results in the order of `items`. `on_result` sees each at once, in the calling thread."""
        work = list(items)
        results: dict[int, Result] = {}
        started = time.monotonic()

        def report() -> None:
            self._bar.show(label, len(results), len(work), time.monotonic() - started)

        def finish(index: int, result: Result) -> None:
            results[index] = result
            if on_result is not None:
                on_result(work[index], result)
            report()

        run = partial(_run_task, task)
        if self._executor is None:
            for index, item in enumerate(work):
                checkpoint()
                finish(index, run(item))
            return [results[index] for index in range(len(work))]

        finished: SimpleQueue[Future[Result]] = SimpleQueue()
        pending: dict[Future[Result], int] = {}
        try:
            for index, item in enumerate(work):
                future = self._executor.submit(run, item)
                pending[future] = index
                future.add_done_callback(finished.put)
            while pending:
                try:
                    future = finished.get(timeout=0.2)  # an endless wait hides Ctrl-C on Windows
                except Empty:
                    report()
                else:
                    finish(pending.pop(future), future.result())
        finally:
            for future in pending:
                future.cancel()
        return [results[index] for index in range(len(work))]


def _run_task(task: Callable[[Item], Result], item: Item) -> Result:
    token = _inside_task.set(True)
    try:
        return task(item)
    finally:
        _inside_task.reset(token)

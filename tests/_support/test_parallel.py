"""Threads, progress and Ctrl-C, as a user's own process meets them."""

import io
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pytest
from nbclient import NotebookClient

import rmpp
from execute import prepare_kernels
from rmpp._support.parallel import _thread_pools, default_threads, parallel_map, running_with

ENDLESS_FIT = """
import threading, numpy as np, rmpp
events = np.random.default_rng(1).random((2, 2000))
rmpp.{estimator}(events[:, :5], draws=2, diagnose=False)
threading.Timer(0.5, print, ["running"], {{"flush": True}}).start()
try:
    rmpp.{estimator}(events, **dict(warmup=10**9) | dict({settings}))
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("estimator", "settings"),
    [
        ("register", "threads=1"),
        ("register", "threads=2"),
        ("register", "threads=2, sampler='gibbs'"),
        ("register_joint", "threads=2, chains=4000, draws=1"),
    ],
)
def test_ctrl_c_ends_an_endless_fit_and_its_threads(estimator, settings):
    script = ENDLESS_FIT.format(estimator=estimator, settings=settings)
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + script
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as fit:
        try:
            assert fit.stdout.readline() == "running\n"
            fit.send_signal(signal.SIGINT)
            assert fit.communicate(timeout=120)[0] == "stopped\n"
        finally:
            fit.kill()


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), running_with(2):
        parallel_map(lambda x: 1 / x, [1, 0, 2])


def test_nested_work_takes_one_thread(monkeypatch):
    monkeypatch.setenv("RMPP_THREADS", "5")
    with running_with(2):
        assert parallel_map(lambda _: default_threads(), range(3)) == [1, 1, 1]
    assert default_threads() == 5


@pytest.mark.parametrize(("terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_the_bar_shows_only_in_a_terminal_and_is_wiped(monkeypatch, terminal, progress):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("rmpp._support.parallel._QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    rmpp.register([[1], [2]], draws=5, progress=progress, diagnose=False)
    assert ("Sampling" in stream.getvalue()) == (terminal and progress)
    assert stream.getvalue().rstrip("\r").rpartition("\r")[2].strip() == ""


@pytest.mark.parametrize("is_book", [False, True])
def test_a_notebook_has_a_bar_unless_the_book_executes_it(monkeypatch, is_book):
    monkeypatch.setenv("TQDM_MININTERVAL", "0")
    if is_book:
        prepare_kernels()
    source = (
        "import rmpp\nrmpp._support.parallel._QUIET_SECONDS = 1e-4\n"
        "fit = rmpp.register([[1], [2]], draws=5, diagnose=False)"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    outputs = NotebookClient(notebook, timeout=300).execute().cells[0].outputs
    assert outputs == [] if is_book else "Sampling" in str(outputs)


def test_importing_leaves_out_the_heavy_libraries():
    script = "import sys, rmpp; print(*{'matplotlib', 'scipy.stats', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_blas_keeps_to_one_thread_and_no_fit_leaves_it_so():
    def blas_threads(_=None):
        pools = _thread_pools().select(user_api="blas").info()
        return {pool["num_threads"] for pool in pools}

    if not blas_threads():
        pytest.skip("this BLAS has no setting for its threads")
    with _thread_pools().limit(limits=3, user_api="blas"):
        with pytest.raises(ZeroDivisionError), running_with(2):
            assert blas_threads() == {1}
            parallel_map(lambda x: 1 / x, [0, 1])
        assert blas_threads() == {3}
        # A fit on another of the user's threads starts during one here, and ends after it.
        other = running_with()
        with ThreadPoolExecutor(1) as thread:
            with running_with():
                thread.submit(other.__enter__).result()
            thread.submit(other.__exit__, None, None, None).result()
        assert blas_threads() == {3}

"""Fits in new processes, by this checkout or by release 0.2.0 from the repository's history."""

import io
import json
import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import rmpp
from benchmarks.tools import CORES, ROOT

OLD, OLD_COMMIT = "0.2.0", "246a61c"

Job = tuple[str, list, tuple[float, float], dict]


def job(events: rmpp.PointProcesses, function: str = "register", **settings: Any) -> Job:
    settings = {"seed": 1, "threads": CORES, "progress": False, **settings}
    processes: list = list(events.values())
    if len(events.channels):
        owners = map(events.channel_of, events)
        pairs = zip(processes, owners, strict=True)
        processes = [{c: times[owner == c] for c in events.channels} for times, owner in pairs]
    return function, processes, events.window, settings


def warm_up(function: str = "register") -> Job:
    """Loads the compiled code, so that the jobs after it are timed without that."""
    events = rmpp.PointProcesses([[0.2, 0.3, 0.5], [0.4, 0.6, 0.8]], (0, 1))
    return job(events, function, draws=20)


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()  # the cache keeps it until Python exits


@cache
def old_release(root: Path = ROOT) -> Path | None:
    """The folder of release 0.2.0, or None if git cannot supply it."""
    command = ["git", "archive", "--format=zip", OLD_COMMIT]
    try:
        archive = subprocess.run(command, cwd=root, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    folder = Path(_scratch().name, OLD)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def run(
    release: Path, jobs: Sequence[Job], compiled: str | None = None, limit: float | None = None
) -> list[dict]:
    """The time of the import, then the result of each job. `compiled` is a folder for numba."""
    environment = {**os.environ, "PYTHONPATH": str(release)}
    environment |= {"NUMBA_CACHE_DIR": compiled} if compiled else {}
    with tempfile.TemporaryDirectory() as folder:
        fits, answer = Path(folder, "fits"), Path(folder, "answer")
        fits.write_bytes(pickle.dumps(list(jobs)))
        command = [sys.executable, "-P", Path(__file__).with_name("job.py"), fits, answer]
        subprocess.run(command, env=environment, check=True, timeout=limit)
        results = json.loads(answer.read_text())
    if not Path(file := results[0].pop("file")).is_relative_to(release):
        raise RuntimeError(f"{file} was imported, and not the rmpp in {release}.")
    return results

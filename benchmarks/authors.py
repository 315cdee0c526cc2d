"""The authors' R package, Rmpp, where Rscript can load it."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

SKIPPED = "Rmpp was skipped, because `Rscript` could not load it."


def versions() -> dict[str, str]:
    """Of R and Rmpp, or nothing if Rmpp cannot be loaded."""
    if shutil.which("Rscript") is None:
        return {}
    ask = 'library(Rmpp); cat(format(getRversion()), format(packageVersion("Rmpp")))'
    done = subprocess.run(["Rscript", "-e", ask], capture_output=True, text=True, check=False)
    return {} if done.returncode else dict(zip(("R", "Rmpp"), done.stdout.split(), strict=True))


def run(
    processes: Sequence[np.ndarray], warmup: int, draws: int, seed: int, register: bool
) -> tuple[float, float, np.ndarray]:
    """Processor seconds of sampling and of registration, and each process's draws of k."""
    with tempfile.TemporaryDirectory() as folder:
        events, answer = Path(folder, "events"), Path(folder, "answer")
        events.write_text("".join(" ".join(map(str, x)) + "\n" for x in processes))
        script = Path(__file__).with_suffix(".R")
        command = ["Rscript", script, events, answer, warmup, draws, seed, int(register)]
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"Rmpp failed:\n{done.stderr}")
        seconds, *degrees = answer.read_text().splitlines()
    sampling, registration = map(float, seconds.split())
    return sampling, registration, np.loadtxt(degrees, ndmin=2)

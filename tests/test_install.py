"""The README's example, run from a real installation outside the checkout.

RMPP_TEST_PYTHONS lists the interpreters, separated by spaces. The git route installs what is
committed. Both routes download the dependencies, at their newest versions.
"""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = os.environ.get("RMPP_TEST_PYTHONS", "").split() or [sys.executable]
BOOK_TOOLS = {"jupyter-book", "jupyterlab", "sphinx", "myst-nb", "ipykernel", "nbval", "pytest"}


def run(*command, cwd):
    hidden = {"PYTHONPATH", "RMPP_DATA_DIR"}
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    env["MPLBACKEND"] = "Agg"
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)  # by way of the sdist
    return next(folder.glob("*.whl"))


def test_wheel_holds_the_package_its_types_and_its_data(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    modules = {path.relative_to(ROOT).as_posix() for path in (ROOT / "rmpp").rglob("*.py")}
    assert names == modules | {"rmpp/py.typed", "rmpp/data/santiago_peaks.csv"}


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.parametrize("interpreter", PYTHONS)
def test_readme_example_runs(interpreter, route, wheel, tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)
    assert example, "the README has no Python example"
    (tmp_path / "example.py").write_text(example[1], encoding="utf-8")

    run(os.path.expanduser(interpreter), "-m", "venv", "env", cwd=tmp_path)
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    source = wheel if route == "wheel" else f"git+{ROOT.as_uri()}"
    run(python, "-m", "pip", "install", "--no-compile", source, cwd=tmp_path)
    run(python, "example.py", cwd=tmp_path)

    location = run(python, "-c", "import rmpp; print(rmpp.__file__)", cwd=tmp_path).strip()
    assert Path(location).resolve().is_relative_to(tmp_path.resolve())
    listing = run(python, "-m", "pip", "list", "--format=freeze", cwd=tmp_path)
    installed = {line.split("==")[0].lower().replace("_", "-") for line in listing.splitlines()}
    assert not installed & BOOK_TOOLS

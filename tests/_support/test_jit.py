"""Compiled code never outlives its sources, and a fit that is compiling says so."""

import ast
import io
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest

import rmpp
from rmpp._support import jit
from rmpp._support.workers import Workers

PACKAGE = Path(rmpp.__file__).parent
TINY_PACKAGE = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "unrelated.py": "OTHER = 1\n",
    "inner.py": (
        "from rmpp._support.jit import inlined\nfrom rmpp.constants import (\n    STEP,\n)\n"
        "@inlined\ndef step(x):\n    return x + STEP\n"
    ),
    "outer.py": (
        "from rmpp import inner\nfrom rmpp._support.jit import compiled\n"
        "@compiled\ndef run(x):\n    return inner.step(x)\n"
    ),
}


def python(*arguments, cwd):
    hidden = {"PYTHONPATH", "NUMBA_CACHE_DIR"}
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def tiny_package(folder):
    package = folder / "rmpp"
    (package / "_support").mkdir(parents=True)
    for name in ("jit.py", "pipelines.py"):
        shutil.copy(PACKAGE / "_support" / name, package / "_support")
    for name, text in TINY_PACKAGE.items():
        (package / name).write_text(text)
    return package


def test_an_edit_recompiles_what_reaches_it_and_nothing_else(tmp_path):
    package = tiny_package(tmp_path)

    def result_and_hits():
        script = "from rmpp.outer import run; print(run(10), len(run.stats.cache_hits))"
        return python("-B", "-c", script, cwd=tmp_path)

    assert result_and_hits() == "11 0"
    (package / "unrelated.py").write_text("OTHER = 2\n")
    assert result_and_hits() == "11 1"
    (package / "constants.py").write_text("STEP = 2\n")
    assert result_and_hits() == "12 0"
    assert len(list(package.rglob("*.nbc"))) == 1  # the old code is gone


def test_code_compiled_aside_is_found_in_the_cache(tmp_path):
    package = tiny_package(tmp_path)
    script = (
        "import os, time\nfrom rmpp._support import jit\nfrom rmpp.outer import run\n"
        "print(jit.must_compile(run))\n"
        'aside = \'from rmpp.outer import run; run(1); open("done", "w")\'\n'
        "with jit.compiling_aside(aside):\n"
        "    for _ in range(1200):\n        os.path.exists('done') or time.sleep(0.1)\n"
        "print(jit.must_compile(run), run(10), len(run.stats.cache_hits))\n"
        "with jit.compiling_aside('import time; time.sleep(1000)'): pass"  # does not wait for it
    )
    assert python("-c", script, cwd=package.parent).split() == ["True", "False", "11", "1"]


def test_every_import_is_followed():
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        reached = jit.sources_of(".".join(parts).removesuffix(".__init__"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                assert node.module in reached or not node.module.startswith("rmpp")


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_compiling_is_announced_in_a_terminal_and_wiped(monkeypatch, threads, terminal, progress):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)

    def double(x):
        return 2 * x

    double.__module__ = "rmpp.example"
    double = numba.njit(double)
    compile_now = double._compiler.compile

    def compile_slowly(*arguments):
        deadline = time.monotonic() + 30
        while terminal and progress and not stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return compile_now(*arguments)

    monkeypatch.setattr(double._compiler, "compile", compile_slowly)
    for _ in range(2):
        with Workers(threads, progress) as workers:
            assert workers.map(double, [1, 2]) == [2, 4]
    assert stream.getvalue().count("Compiling") == (terminal and progress)
    assert stream.getvalue().rstrip("\r").rpartition("\r")[2].strip() == ""


@pytest.mark.install
def test_an_upgrade_runs_the_new_sampler(tmp_path):
    """Into an environment of its own, since pip leaves numba's files behind there."""
    source, env = tmp_path / "source", tmp_path / "env"
    shutil.copytree(PACKAGE, source / "rmpp", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(PACKAGE.parent / "data", source / "data")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(PACKAGE.parent / name, source)
    python("-m", "venv", "--without-pip", env, cwd=tmp_path)
    interpreter = env / ("Scripts" if os.name == "nt" else "bin") / "python"
    site = next(env.rglob("site-packages"))
    (site / "dependencies.pth").write_text(str(Path(pytest.__file__).parents[1]))

    def install_and_fit(wheels):
        python("-m", "build", "--wheel", "--outdir", wheels, source, cwd=tmp_path)
        wheel = next((tmp_path / wheels).glob("*.whl"))
        pip = ("-m", "pip", "--python", interpreter)
        python(*pip, "install", "-U", "--no-deps", wheel, cwd=tmp_path)
        script = (
            "import rmpp; fit = rmpp.register([[1, 2], [3, 5]], draws=9, seed=1, diagnose=False)\n"
            "print(rmpp.__file__, fit.posterior['alpha'].values.tolist(), sep='\\n')"
        )
        file, draws = subprocess.check_output([interpreter, "-I", "-c", script]).splitlines()
        assert Path(file.decode()).is_relative_to(site)
        return draws

    def edit(name, old, new):
        text = (source / name).read_text(encoding="utf-8")
        assert old in text
        (source / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    before = install_and_fit("old")
    assert list(site.rglob("*.nbc"))
    edit("rmpp/models/bernstein/moves.py", "rng.random()", "(1 - rng.random())")
    edit("pyproject.toml", 'version = "', 'version = "1!')
    assert install_and_fit("new") != before

"""The package's imports flow one way."""

import ast
from pathlib import Path

import pytest

import rmpp

PACKAGE = Path(rmpp.__file__).parent
ORDER = [
    *("_support", "diagnostics", "events", "read", "models", "transport", "fit", "scores"),
    *("checks", "plot", "simulate", "study", "theory", "datasets"),
]


def imported_by(part):
    """The dotted names that any file of this part imports."""
    for file in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_part_has_its_place():
    parts = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {Path(part).stem for part in parts} == {*ORDER, "__init__"}


@pytest.mark.parametrize("part", ORDER)
def test_a_part_imports_only_from_those_before_it(part):
    used = {name.split(".")[1] for name in imported_by(part) if name.startswith("rmpp.")}
    assert used <= set(ORDER[: ORDER.index(part) + 1])


def test_models_know_no_labels_or_units():
    labelled = ("xarray", "pandas", "rmpp.events", "rmpp.read")
    assert not [name for name in imported_by("models") if name.startswith(labelled)]

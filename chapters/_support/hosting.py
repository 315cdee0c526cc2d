"""Where the book is published. Only GitHub Actions knows, so a local build has no address."""

import os
from pathlib import Path

import nbformat

import prose

COLAB_BRANCH = "colab"


def repository_url() -> str | None:
    server, name = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    return f"{server}/{name}" if server and name else None


def branch() -> str:
    return os.environ.get("GITHUB_REF_NAME", "main")


def write_colab_copy(source: Path, target: Path) -> None:
    """Copy a notebook for Colab, which starts without rmpp and does not evaluate prose."""
    notebook = prose.with_values(nbformat.read(source, as_version=4))
    revision = os.environ.get("GITHUB_SHA", branch())
    install = f'%pip install --quiet "rmpp @ git+{repository_url()}@{revision}"'
    shown = [cell for cell in notebook.cells if "remove-cell" not in cell.metadata.get("tags", [])]
    notebook.cells = [nbformat.v4.new_code_cell(install), *shown]
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)

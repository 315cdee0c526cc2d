"""Which text this is, and the values that Markdown pages quote as {{ name }}."""

import os
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

import nbformat
import yaml

import hosting
import prose

PDF = "rmpp.pdf"
WITH_PDF = "RMPP_BOOK_WITH_PDF"  # set while a site is built that will hold the PDF
REPORTED = ("rmpp", "numpy", "scipy", "numba", "xarray", "pandas", "matplotlib", "jupyter-book")


def commit(folder: Path) -> tuple[str | None, bool]:
    """The commit of the project that holds a folder, and whether its files have changed since."""
    root = next((p for p in (folder, *folder.parents) if (p / "pyproject.toml").exists()), folder)
    if not (root / ".git").exists():  # a repository further up is somebody else's
        return None, False

    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", *arguments], cwd=root, text=True, stderr=subprocess.DEVNULL
        ).strip()

    try:
        return git("rev-parse", "HEAD"), bool(git("status", "--porcelain", "--untracked-files=no"))
    except (OSError, subprocess.CalledProcessError):
        return None, False


def describe(folder: Path) -> str:
    """Such as "version 1.2.3, commit 0123abc456"."""
    name, changed = commit(folder)
    state = f"commit {name[:10]}" if name else "commit unknown"
    return f"version {version('rmpp')}, {state}{' with local changes' if changed else ''}"


def citation_file(root: Path) -> str:
    """The text of CITATION.cff, with what only a build knows."""
    text = hosting.with_address((root / "CITATION.cff").read_text(encoding="utf-8"))
    name, changed = commit(root)
    return f'{text}commit: "{name}"\n' if name and not changed else text


def substitutions(source: Path) -> dict[str, str | dict[str, str]]:
    """Facts about the build, and each notebook's ledger entries, as in {{ small_n.wdm_150 }}."""
    results = {
        path.stem.replace("-", "_"): prose.ledger_entries(nbformat.read(path, as_version=4))
        for path in (source / "chapters").glob("*.ipynb")
    }
    versions = {"Python": platform.python_version(), **{name: version(name) for name in REPORTED}}
    rows = "".join(f"| {name} | {number} |\n" for name, number in versions.items())
    offer = f'<a href="../{PDF}">The whole book as a PDF</a> can be attached to a submission.'
    recipe = "`make pdf` prints the whole book as a PDF, which the published site offers."
    return {
        **results,
        "edition": describe(source),
        "book_bibtex": _bibtex(source),
        "book_pdf": offer if os.environ.get(WITH_PDF) else recipe,
        "versions": f"| Software | Version |\n|---|---|\n{rows}",
    }


def _bibtex(source: Path) -> str:
    config, citation = (
        yaml.safe_load((source / name).read_text(encoding="utf-8"))
        for name in ("_config.yml", "CITATION.cff")
    )
    fields = {
        "author": f"{{{config['author']}}}",
        "title": f"{{rmpp}}: {{{config['title']}}}",  # unbraced, it prints as the R package Rmpp
        "year": citation["date-released"].year,
        "note": describe(source).capitalize(),
        "doi": citation.get("doi"),
        "url": hosting.site_url(),
    }
    entry = "".join(f"  {name:6} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"```bibtex\n@misc{{rmpp,\n{entry}}}\n```"

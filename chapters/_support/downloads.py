"""What a page's download button gives: plain Markdown, with its numbers filled in."""

import re
from functools import reduce
from operator import getitem
from pathlib import Path

import nbformat

import colab
import edition
from references import Site

INCLUDE = re.compile(r"(?m)^```\{include\} *(\S+)\n```$")
SUBSTITUTION = re.compile(r"\{\{ *([\w.]+) *\}\}")
GENERATED = ("api", "bibliography")  # their sources are only instructions to Sphinx


def write(sources: list[Path], root: Path, site: Site) -> None:
    """Replace the copies of the sources that Sphinx put in the site."""
    values = edition.substitutions(root)
    for path in sources:
        target = site.folder / "_sources" / path.relative_to(root)
        if path.stem in GENERATED:
            target.unlink(missing_ok=True)
        elif path.suffix == ".ipynb":
            notebook = nbformat.read(path, as_version=4)
            nbformat.write(colab.flattened(notebook, path.stem, site), target)
        else:
            text = with_includes(path.read_text(encoding="utf-8"), path.parent)
            text = SUBSTITUTION.sub(lambda m: reduce(getitem, m[1].split("."), values), text)
            target.write_text(colab.plain(text, path.stem, site), encoding="utf-8")


def with_includes(text: str, folder: Path) -> str:
    return INCLUDE.sub(lambda m: (folder / m[1]).read_text(encoding="utf-8"), text)

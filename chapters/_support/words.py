"""Count the book's words by page: python chapters/_support/words.py.

A word is whatever stands between spaces in a page's Markdown, with the files that it includes.
So tables and formulas count, and code cells and their outputs do not. The README counts as a page.
"""

from pathlib import Path

import nbformat

import book
from downloads import with_includes

LIMIT = 34_000


def count(path: Path) -> int:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = nbformat.reads(text, as_version=4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return len(with_includes(text, path.parent).split())


def by_page(root: Path) -> dict[str, int]:
    """Every page but the API's, which is made of docstrings."""
    paths = [*book.sources(root), root / "README.md"]
    return {path.stem: count(path) for path in paths if path.stem != "api"}


if __name__ == "__main__":
    counts = by_page(book.ROOT)
    for page, words in counts.items():
        print(f"{words:6,}  {page}")
    print(f"{sum(counts.values()):6,}  in all, of at most {LIMIT:,}")

"""Whatever has a copy button runs as copied.

- A notebook's cell is copied with the cells above it, back to where all its names are defined.
- A docstring's example gains the imports that its module gave it, and is copied without prompts.
- Any other Python that uses a name it does not define is a fragment, and gets no button. So is
  an example that doctest skips. Mark others yourself: a {code-block} with ":class: no-copy".
"""

import ast
import builtins
import doctest
import json
import symtable
import sys
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

PUBLIC = ("", ".plot", ".simulate", ".study", ".datasets", ".theory", ".diagnostics")
SIMPLE = (ast.Assign, ast.AugAssign, ast.AnnAssign, ast.Expr)
UNSHOWN = {"remove-cell", "remove-input"}


def names(code: str) -> tuple[set[str], set[str]]:
    """The names that code needs from elsewhere, and those that it defines."""
    needed, defined = set(), set()
    for statement in ast.parse(code).body:
        table = symtable.symtable(ast.unparse(statement), "example", "exec")
        own = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        used = set(_globals_used(table))
        if isinstance(statement, ast.AugAssign):
            used |= own
        # A loop or a function may use what it defines, whereas x = x + 1 needs an earlier x.
        needed |= used - defined - (set() if isinstance(statement, SIMPLE) else own)
        defined |= own
    return needed - set(dir(builtins)), defined


def _globals_used(table: symtable.SymbolTable) -> Iterator[str]:
    yield from (s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global())
    for child in table.get_children():
        yield from _globals_used(child)


def first_needed(cells: list[str]) -> list[int]:
    """For each cell, the last one from which the code down to it can run alone."""
    try:
        found = [names(cell) for cell in cells]
    except SyntaxError:  # IPython's own syntax
        return [0] * len(cells)
    starts = []
    for last in range(len(cells)):
        start, missing = last, found[last][0]
        while missing and start:
            start -= 1
            missing = (missing - found[start][1]) | found[start][0]
        starts.append(start)
    return starts


def describe_cells(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    """Tell book.js the code of each cell, shown or not, and where its copy starts."""
    if context.get("page_source_suffix") != ".ipynb" or app.builder.name != "html":
        return
    notebook = nbformat.read(app.env.doc2path(page), as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    starts = first_needed([cell.source for cell in cells])
    described = [
        {"code": c.source, "start": start, "shown": UNSHOWN.isdisjoint(c.metadata.get("tags", []))}
        for c, start in zip(cells, starts, strict=True)
    ]
    body = json.dumps(described).replace("<", r"\u003c")
    app.add_js_file(None, body=body, type="application/json", id="book-cells")


def add_imports(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    first = next((i for i, line in enumerate(lines) if line.lstrip().startswith(">>> ")), None)
    if first is None:
        return
    module = sys.modules[getattr(thing, "fget", thing).__module__]
    known = {"rmpp": import_module("rmpp"), **vars(module)}
    needed = names(_without_prompts("\n".join(lines)))[0] & known.keys()
    imports = filter(None, (_import_of(each, known[each]) for each in needed))
    margin = lines[first].partition(">>>")[0]
    lines[first:first] = [f"{margin}>>> {i}" for i in sorted(imports, key=lambda i: (i < "i", i))]


def _import_of(name: str, thing: Any) -> str | None:
    if isinstance(thing, ModuleType):
        return f"import {name}" if thing.__name__ == name else f"import {thing.__name__} as {name}"
    homes = (f"rmpp{part}" for part in PUBLIC)
    home = next((h for h in homes if getattr(import_module(h), name, None) is thing), None)
    return home and f"from {home} import {name}"


def _without_prompts(text: str) -> str:
    return "".join(example.source for example in doctest.DocTestParser().get_examples(text))


def mark_fragments(app: Sphinx, doctree: nodes.document) -> None:
    for block in doctree.findall(nodes.FixedTextElement):
        if isinstance(block, nodes.doctest_block):
            code = _without_prompts(block.astext())
        elif block.get("language") == "python":
            code = block.astext()
        else:
            continue
        try:
            is_fragment = bool(names(code)[0]) or "doctest: +SKIP" in code
        except SyntaxError:
            is_fragment = True
        if is_fragment:
            block["classes"].append("no-copy")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", add_imports)
    app.connect("doctree-read", mark_fragments)
    app.connect("html-page-context", describe_cells)

"""Exercises, written as plain headings so that they read well in any notebook viewer.

A cell that starts "### Exercise: Title" states one. A cell "#### Solution" follows, and the
solution runs from there to the next heading. JupyterLab and Colab fold it by that heading, and
the site by sphinx-exercise's directives.
"""

import re
from copy import deepcopy

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

EXERCISE = re.compile(r"### Exercise: (.+)\n+((?s:.+))")
SOLUTION = "#### Solution"
FENCE = "`" * 5  # longer than any inside an exercise


def is_solution_heading(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and cell.source.strip() == SOLUTION


def label(title: str) -> str:
    return "ex-" + "-".join(re.findall(r"[a-z0-9]+", title.lower()))


def fold_solutions(notebook: NotebookNode) -> None:
    for cell in filter(is_solution_heading, notebook.cells):
        cell.metadata["jp-MarkdownHeadingCollapsed"] = True


def with_directives(notebook: NotebookNode) -> NotebookNode:
    """A copy in which the exercises and solutions are those of sphinx-exercise."""
    notebook = deepcopy(notebook)
    cells, unsolved, in_solution = [], None, False
    for cell in notebook.cells:
        text = cell.source if cell.cell_type == "markdown" else ""
        if in_solution and re.match(r"#+ ", text):
            cells.append(new_markdown_cell(_directive("solution-end")))
            in_solution = False
        if is_solution_heading(cell) != bool(unsolved):
            raise ValueError(f'a cell "{SOLUTION}" must follow each exercise, and nothing else')
        if unsolved:
            cell.source = _directive(f"solution-start {unsolved}", ":class: dropdown")
            unsolved, in_solution = None, True
        elif stated := EXERCISE.fullmatch(text):
            title, unsolved = stated[1], label(stated[1])
            cell.source = _directive(f"exercise {title}", f":label: {unsolved}\n\n{stated[2]}")
        elif re.search(r"(?m)^#+ (Exercise:|Solution$)", text):
            raise ValueError(f'"### Exercise: Title" must start a cell, and "{SOLUTION}" fill one')
        cells.append(cell)
    if unsolved:
        raise ValueError(f"{unsolved} has no solution")
    if in_solution:
        cells.append(new_markdown_cell(_directive("solution-end")))
    notebook.cells = cells
    return notebook


def _directive(opening: str, body: str = "") -> str:
    name, _, argument = opening.partition(" ")
    return f"{FENCE}{{{name}}} {argument}\n{body}\n{FENCE}"

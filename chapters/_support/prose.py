"""Computed values and captions in a notebook's Markdown cells.

A Markdown cell may hold {eval}`expression`. Its value is stored in the cell's metadata in the form
that jupyterlab-myst reads and writes, so one notebook serves JupyterLab, the book and nbval.
"""

import ast
import html
import re
from copy import deepcopy

from nbformat import NotebookNode

EVAL = re.compile(r"\{eval\}`([^`]+)`")
MARKUP = re.compile(r"([\\`*_$|<>\[\]{}])")


def expressions(cell: NotebookNode) -> list[str]:
    """The expressions that a cell's prose asks for, in order."""
    return EVAL.findall(cell.source) if cell.cell_type == "markdown" else []


def stored_values(cell: NotebookNode) -> dict[str, dict[str, str]]:
    """The MIME bundle last computed for each of a cell's expressions."""
    return {
        entry["expression"]: entry["result"]["data"]
        for entry in cell.metadata.get("user_expressions", [])
        if entry["result"]["status"] == "ok"
    }


def ledger_entries(notebook: NotebookNode) -> dict[str, str]:
    """The dictionary that the cell tagged "ledger" displayed, for other pages to quote."""
    entries: dict[str, str] = {}
    for cell in notebook.cells:
        if "ledger" in cell.metadata.get("tags", []):
            for output in cell.outputs:
                entries |= ast.literal_eval(output.data["text/plain"])
    return entries


def is_caption(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and "figure" in cell.metadata


def is_table_caption(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and "table" in cell.metadata


def is_slider(data: NotebookNode) -> bool:
    return 'class="rmpp-slider"' in data.get("text/html", "")


def is_figure(data: NotebookNode) -> bool:
    return "image/png" in data or is_slider(data)


def with_values(notebook: NotebookNode) -> NotebookNode:
    """A copy in which every expression in the prose is replaced by its stored value."""
    notebook = deepcopy(notebook)
    for cell in notebook.cells:
        values = stored_values(cell)
        for expression in expressions(cell):
            if expression not in values:
                raise ValueError(f"{{eval}}`{expression}` has no stored value: run `make chapters`")
            text = values[expression]["text/plain"]
            if text.startswith(("'", '"')):
                text = ast.literal_eval(text)
            cell.source = cell.source.replace(f"{{eval}}`{expression}`", MARKUP.sub(r"\\\1", text))
    return notebook


def with_figures(notebook: NotebookNode) -> NotebookNode:
    """A copy in which each caption cell and the plot above it become one numbered figure.

    The caption of a table becomes the directive that tables.py reads.
    """
    notebook = deepcopy(notebook)
    cells: list[NotebookNode] = []
    for cell in notebook.cells:
        outputs = cells[-1].get("outputs", []) if cells else []
        shown = [output.data for output in outputs if "text/plain" in output.get("data", {})]
        if is_table_caption(cell):
            name = cell.metadata["table"]
            if not any('class="dataframe"' in data.get("text/html", "") for data in shown):
                raise ValueError(f"the cell above the caption of {name} must display a table")
            cell.source = f"```{{table-caption}} {name}\n{cell.source}\n```"
        if not is_caption(cell):
            cells.append(cell)
            continue
        name = cell.metadata["figure"]
        if [is_figure(data) for data in shown] != [True]:
            raise ValueError(f"the cell above the caption of {name} must display just one figure")
        if not cell.metadata.get("alt"):
            raise ValueError(f'the caption of {name} needs "alt" text in its metadata')
        if is_slider(shown[0]):
            alt = f'<img alt="{html.escape(cell.metadata["alt"])} '
            shown[0]["text/html"] = shown[0]["text/html"].replace('<img alt="', alt)
        cells[-1].metadata["mystnb"] = {
            **cells[-1].metadata.get("mystnb", {}),
            "figure": {"name": name, "caption": cell.source},
            "image": {"alt": cell.metadata["alt"]},
        }
    notebook.cells = cells
    return notebook

"""Keep a slow result in chapters/_results, and in its notebook, which then runs on its own."""

import re
from pathlib import Path

import nbformat
import pandas as pd

CHAPTERS = Path(__file__).parents[1] / "chapters"


def store(table: pd.DataFrame, chapter: str, name: str) -> None:
    '''Write the table as CSV, and into the chapter's string that begins `name_csv = """`.'''
    text = table.to_csv(index=False, lineterminator="\n")
    (CHAPTERS / "_results" / f"{chapter}-{name}.csv").write_text(text, encoding="utf-8")
    notebook = nbformat.read(path := CHAPTERS / f"{chapter}.ipynb", as_version=4)
    for cell in notebook.cells:
        cell.source = re.sub(rf'(?<={name}_csv = """\n)[^"]*', text, cell.source)
    nbformat.write(notebook, path)
    print(text)

import nbformat
import pandas as pd
import pytest

from benchmarks import chapter_tables


@pytest.mark.parametrize(
    ("chapter", "name"),
    [
        ("joint", "comparison"),
        ("misleading", "flights"),
        ("olfaction", "fits"),
        ("olfaction", "held_out"),
        ("laps", "fits"),
    ],
)
def test_a_chapter_holds_its_stored_table(chapter, name):
    folder = chapter_tables.CHAPTERS
    text = (folder / "_results" / f"{chapter}-{name}.csv").read_text(encoding="utf-8")
    cells = nbformat.read(folder / f"{chapter}.ipynb", as_version=4).cells
    assert any(f'{name}_csv = """\n{text}"""' in cell.source for cell in cells)


def test_storing_replaces_the_table_and_nothing_else(monkeypatch, tmp_path):
    monkeypatch.setattr(chapter_tables, "CHAPTERS", tmp_path)
    (tmp_path / "_results").mkdir()
    cell = nbformat.v4.new_code_cell('some_csv = """\nold\n"""\nprint("kept")')
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "page.ipynb")
    chapter_tables.store(pd.DataFrame({"new": [1]}), "page", "some")
    (cell,) = nbformat.read(tmp_path / "page.ipynb", as_version=4).cells
    assert cell.source == 'some_csv = """\nnew\n1\n"""\nprint("kept")'

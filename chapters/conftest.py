"""Extend nbval: compare the values in the prose too, and skip a chapter that lacks its data."""

import nbformat
import pytest
from nbval.plugin import IPyNbCell, IPyNbFile

import prose
from execute import obstacle, prepare_kernels


def pytest_configure():
    prepare_kernels()


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed:
        # nbval ignores figures, but not the pictures inside a slider.
        collector.sanitize_patterns[r"data:image/png;base64,[\w+/=]+"] = "picture"
        report.result = list(with_prose(collector, iter(report.result)))
        if reason := obstacle(collector.path):
            collector.add_marker(pytest.mark.skip(reason=reason))
    return report


def with_prose(file, code_items):
    """Between nbval's own items, check each Markdown cell as if it displayed its expressions."""
    for index, cell in enumerate(file.nb.cells):
        if cell.cell_type == "code":
            yield next(code_items)
        elif asked := prose.expressions(cell):
            stored = prose.stored_values(cell)
            check = nbformat.v4.new_code_cell(
                "\n".join(f"display(({expression}))" for expression in asked),
                execution_count=0,
                outputs=[nbformat.v4.new_output("display_data", stored.get(e, {})) for e in asked],
            )
            options = {"check": True, "skip": False, "check_exception": False}
            yield IPyNbCell.from_parent(
                file, name=f"Prose {index}", cell_num=index, cell=check, options=options
            )

"""Execute notebooks and store their outputs, the values in their prose included."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

import exercises
import images
import prose
from rmpp.datasets.downloads import locate

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
KERNEL_OPTIONS = (
    "--InlineBackend.figure_formats=retina",
    "--HistoryManager.enabled=False",
    # Jupyter interrupts a kernel before it shuts it down, which the kernel may log as an error.
    "--log-level=CRITICAL",
)
AT_ONCE = 2  # a fit is threaded, but a kernel's start-up and its plotting are not


def needs(notebook: NotebookNode) -> list[str]:
    """The outside files that a notebook's metadata asks for, relative to RMPP_DATA_DIR."""
    return notebook.metadata.get("rmpp", {}).get("needs", [])


def obstacle(path: Path) -> str | None:
    """Why this notebook cannot be executed here, if it cannot."""
    absent = [name for name in needs(nbformat.read(path, as_version=4)) if not locate(name)]
    return (
        f"it needs {', '.join(absent)}: run `make data`, or set RMPP_DATA_DIR" if absent else None
    )


def prepare_kernels() -> None:
    """Neither a progress bar, nor the notice of matplotlib's first import, may land in a cell."""
    os.environ["TQDM_MININTERVAL"] = "inf"
    os.environ["PYTHONSTARTUP"] = str(Path(__file__).with_name("kernel.py"))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or its idle threads spin on another kernel's core
    import matplotlib.font_manager  # noqa: F401


def execute_all(paths: list[Path], done: Callable[[Path], None] = lambda path: None) -> None:
    """Execute in place each notebook that can be, and name those that cannot."""
    runnable = []
    for path in paths:
        if reason := obstacle(path):
            print(f"{path.name}: using its stored outputs ({reason})", flush=True)
        else:
            runnable.append(path)
    prepare_kernels()
    # Each estimator is compiled once: the paper's by the landing page, and ours beside it. The
    # quick chapters on using the package come last, and fill the gaps.
    first = runnable[:1] + [path for path in runnable[1:] if path.stem == "joint"]
    rest = [path for path in runnable if path not in first]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(lambda path: (execute(path), done(path)), first + rest))


def execute(path: Path) -> None:
    """Execute one notebook in a new kernel. The file changes only if every cell succeeds."""
    start = time.perf_counter()
    notebook = nbformat.read(path, as_version=4)
    own = {"rmpp": notebook.metadata["rmpp"]} if "rmpp" in notebook.metadata else {}
    notebook.metadata = NotebookNode(kernelspec=NotebookNode(KERNEL), **own)
    exercises.fold_solutions(notebook)
    client = NotebookClient(
        notebook,
        timeout=1200,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
        extra_arguments=list(KERNEL_OPTIONS),
    )
    client.reset_execution_trackers()
    try:
        with client.setup_kernel():
            for index, cell in enumerate(notebook.cells):
                client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
                cell.metadata.pop("execution", None)
                _evaluate_prose(client, cell)
                images.shrink(cell)
    except Exception as error:
        error.add_note(f"while executing {path.name}")
        raise
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(notebook, path)
    print(f"{path.name}: executed in {time.perf_counter() - start:.0f} s", flush=True)


def _evaluate_prose(client: NotebookClient, cell: NotebookNode) -> None:
    cell.metadata.pop("user_expressions", None)
    asked = {expression: expression for expression in prose.expressions(cell)}
    if not asked:
        return
    reply = client.wait_for_reply(client.kc.execute("", silent=True, user_expressions=asked))
    results = reply["content"]["user_expressions"]
    for expression, result in results.items():
        if result["status"] != "ok":
            raise ValueError(f"{{eval}}`{expression}`: {result['ename']}: {result['evalue']}")
    cell.metadata["user_expressions"] = [
        {"expression": expression, "result": results[expression]} for expression in asked
    ]

"""The book's Sphinx extension: stored values and captions, buttons, and facts about the build."""

import platform
from importlib.metadata import version
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

import hosting
import prose

REPORTED = "rmpp numpy scipy numba xarray pandas matplotlib arviz-stats jupyter-book".split()  # noqa: SIM905


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    if str(app.env.doc2path(docname)).endswith(".ipynb"):
        notebook = nbformat.reads(source[0], as_version=4)
        try:
            source[0] = nbformat.writes(prose.with_figures(prose.with_values(notebook)))
        except ValueError as error:
            logging.getLogger(__name__).warning(str(error), location=docname)


def add_buttons(app: Sphinx, config: Config) -> None:
    url = hosting.repository_url()
    config.html_theme_options.update(repository_url=url or "", use_repository_button=bool(url))
    if url:
        config.html_theme_options.update(
            repository_branch=hosting.branch(),
            launch_buttons={
                "notebook_interface": "jupyterlab",
                "binderhub_url": "https://mybinder.org",
                "colab_url": "https://colab.research.google.com",
            },
        )


def point_colab_at_copies(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("text") == "Colab":
                button["url"] = button["url"].replace(
                    f"/blob/{hosting.branch()}/", f"/blob/{hosting.COLAB_BRANCH}/"
                )


def describe_build(app: Sphinx, config: Config) -> None:
    """Provide {{ book_bibtex }} and {{ versions }} to the page on citing."""
    url = hosting.repository_url()
    fields = {
        "author": f"{{{config.author}}}",
        "title": f"rmpp: {{{config.html_title}}}",
        "year": config.copyright,
        "note": f"Version {version('rmpp')}",
        **({"url": url} if url else {}),
    }
    entry = "".join(f"  {name:6} = {{{value}}},\n" for name, value in fields.items())
    versions = {"Python": platform.python_version(), **{name: version(name) for name in REPORTED}}
    rows = "".join(f"| {name} | {number} |\n" for name, number in versions.items())
    config.myst_substitutions = {
        **config.myst_substitutions,
        "book_bibtex": f"```bibtex\n@misc{{rmpp,\n{entry}}}\n```",
        "versions": f"| Software | Version |\n|---|---|\n{rows}",
    }


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", add_buttons)
    app.connect("config-inited", describe_build)
    app.connect("source-read", prepare_notebook)
    app.connect("html-page-context", point_colab_at_copies, priority=900)  # after the theme's
    return {"parallel_read_safe": True}

"""The book's Sphinx extension: stored values and captions, buttons, and facts about the build."""

import platform
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
import yaml
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

import exercises
import hosting
import prose

REPORTED = ("rmpp", "numpy", "scipy", "numba", "xarray", "pandas", "matplotlib", "jupyter-book")


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    if str(app.env.doc2path(docname)).endswith(".ipynb"):
        notebook = nbformat.reads(source[0], as_version=4)
        try:
            notebook = prose.with_figures(prose.with_values(notebook))
            source[0] = nbformat.writes(exercises.with_directives(notebook))
        except ValueError as error:
            logging.getLogger(__name__).warning(str(error), location=docname)


def share_results(app: Sphinx, config: Config) -> None:
    """Let Markdown pages quote a notebook's ledger entries, as in {{ small_n.wdm_150 }}."""
    results = {
        path.stem.replace("-", "_"): prose.ledger_entries(nbformat.read(path, as_version=4))
        for path in Path(app.srcdir, "chapters").glob("*.ipynb")
    }
    config.myst_substitutions = {**config.myst_substitutions, **results}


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
    url = hosting.site_url()
    citation = yaml.safe_load(Path(app.srcdir, "CITATION.cff").read_text(encoding="utf-8"))
    fields = {
        "author": f"{{{config.author}}}",
        "title": f"rmpp: {{{config.html_title}}}",
        "year": citation["date-released"].year,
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


def drop_thebe(app: Sphinx) -> None:
    """Jupyter Book adds Thebe's script to each page twice, used or not, which is a script error."""
    for event in ("env-before-read-docs", "doctree-resolved"):
        for listener in list(app.events.listeners[event]):
            if listener.handler.__module__ == "sphinx_thebe":
                app.disconnect(listener.id)


def share_html_handlers(app: Sphinx) -> None:
    """sphinx-exercise gives singlehtml handlers of its own, which hides all those of html."""
    handlers = app.registry.translation_handlers
    handlers["singlehtml"] = {**handlers["html"], **handlers.get("singlehtml", {})}


def round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")")


@dataclass
class RoundAuthorYear(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=round_brackets)
    bracket_textual: BracketStyle = field(default_factory=round_brackets)


def setup(app: Sphinx) -> dict[str, bool]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round_author_year", RoundAuthorYear)
    app.connect("builder-inited", drop_thebe)
    app.connect("builder-inited", share_html_handlers)
    app.connect("config-inited", add_buttons)
    app.connect("config-inited", describe_build)
    app.connect("config-inited", share_results)
    app.connect("source-read", prepare_notebook)
    app.connect("html-page-context", point_colab_at_copies, priority=900)  # after the theme's
    return {"parallel_read_safe": True}

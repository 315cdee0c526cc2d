"""The book's Sphinx extension: stored values and captions, buttons, and facts about the build."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

import downloads
import edition
import examples
import exercises
import hosting
import prose
import tables


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    if str(app.env.doc2path(docname)).endswith(".ipynb"):
        notebook = nbformat.reads(source[0], as_version=4)
        try:
            notebook = prose.with_figures(prose.with_values(notebook))
            source[0] = nbformat.writes(exercises.with_directives(notebook))
        except ValueError as error:
            logging.getLogger(__name__).warning(str(error), location=docname)


def describe_build(app: Sphinx, config: Config) -> None:
    values = edition.substitutions(Path(app.srcdir))
    config.myst_substitutions = {**config.myst_substitutions, **values}
    footer = f'<p class="book-edition">rmpp, {values["edition"]}</p>'
    config.html_theme_options["extra_footer"] = footer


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


def offer_downloads(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    for group in context.get("header_buttons", []):
        if group.get("label") != "download-buttons":
            continue
        if Path(page).name in downloads.GENERATED:
            group["buttons"] = [b for b in group["buttons"] if b["type"] != "link"]
        if os.environ.get(edition.WITH_PDF):
            whole_book = {
                "type": "link",
                "url": context["pathto"](edition.PDF, 1),
                "text": "Whole book",
                "icon": "fas fa-book",
                "tooltip": "Download the whole book as a PDF",
                "label": "download-book-button",
            }
            group["buttons"].append(whole_book)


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
    app.connect("source-read", prepare_notebook)
    app.connect("html-page-context", point_colab_at_copies, priority=900)  # after the theme's
    app.connect("html-page-context", offer_downloads, priority=900)
    examples.setup(app)
    tables.setup(app)
    return {"parallel_read_safe": True}

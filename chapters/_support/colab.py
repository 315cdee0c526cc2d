"""Copies of the notebooks for Colab, which starts without rmpp and knows only plain Markdown."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

import exercises
import hosting
import prose
from execute import needs
from references import Site

DIRECTIVE = re.compile(
    r"(?ms)^(`{3,}|:{3,})\{([\w:-]+)\} *([^\n]*)\n((?::[\w-]+:[^\n]*\n)*)(.*?)^\1$"
)
CODE_BLOCK = re.compile(r"(?ms)(^```\w*\n.*?^```$)")
EQUATION_LABEL = re.compile(r"\$\$ *\(([\w-]+)\)")
TARGET = re.compile(r"(?m)^\([\w-]+\)=\n")
LINK = re.compile(r"\]\(([\w-]+\.(?:ipynb|md)(?:#[\w-]+)?|#[\w-]+)\)")
ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")


def write_copy(source: Path, target: Path, site: Site) -> None:
    notebook = flattened(nbformat.read(source, as_version=4), source.stem, site)
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)


def flattened(notebook: NotebookNode, page: str, site: Site) -> NotebookNode:
    notebook = prose.with_values(notebook)
    shown = [cell for cell in notebook.cells if "remove-cell" not in cell.metadata.get("tags", [])]
    for cell in shown:
        cell.metadata.pop("user_expressions", None)
        cell.metadata["id"] = cell.id  # where Colab looks for it
        if cell.cell_type == "markdown":
            cell.source = _plain(_numbered(cell, site), page, site)
    folded = [cell.id for cell in shown if exercises.is_solution_heading(cell)]
    notebook.metadata["colab"] = {"collapsed_sections": folded}
    notebook.cells = [_set_up(notebook), *shown]
    return notebook


def _set_up(notebook: NotebookNode) -> NotebookNode:
    package = f'"rmpp @ git+{hosting.repository_url()}@{hosting.revision()}"'
    others = notebook.metadata.get("rmpp", {}).get("packages", [])
    lines = [" ".join(["%pip install --quiet", package, *others])]
    if needs(notebook):
        lines.append("!python -m rmpp.datasets download")
    return new_code_cell("\n".join(lines))


def _numbered(cell: NotebookNode, site: Site) -> str:
    if prose.is_caption(cell):
        return f"**{site.number(cell.metadata['figure'])}.** {cell.source}"
    if stated := exercises.EXERCISE.fullmatch(cell.source):
        return cell.source.replace("Exercise", site.number(exercises.label(stated[1])), 1)
    return cell.source


def _plain(text: str, page: str, site: Site) -> str:
    def directive(match: re.Match) -> str:
        _, name, title, options, body = match.groups()
        label = re.search(r":label: *(\S+)", options)
        kind = site.number(label[1]) if label else name.removeprefix("prf:").capitalize()
        heading = title if name == "admonition" else f"{kind} ({title})" if title else kind
        return f"**{heading}.** {body.strip()}\n"

    def role(match: re.Match) -> str:
        name, content = match.groups()
        if name in ("cite:t", "cite:p"):
            form = "{} ({})" if name == "cite:t" else "{}, {}"
            works = "; ".join(
                form.format(*site.citation(key.strip())) for key in content.split(",")
            )
            link = f"[{works}]({site.url('bibliography.md', page)})"
            return link if name == "cite:t" else f"({link})"
        if name in ("eq", "numref", "prf:ref", "ref"):
            words, _, label = content.removesuffix(">").rpartition(" <")
            return f"[{words or site.number(label)}]({site.url(f'#{label}', page)})"
        raise ValueError(f"{page}: the role {{{name}}} has no plain form for Colab; add one")

    parts = CODE_BLOCK.split(DIRECTIVE.sub(directive, text))
    for i in range(0, len(parts), 2):
        part = LINK.sub(lambda m: f"]({site.url(m[1], page)})", TARGET.sub("", parts[i]))
        part = EQUATION_LABEL.sub(lambda m: f"\\tag{{{site.number(m[1]).strip('()')}}}\n$$", part)
        parts[i] = ROLE.sub(role, part)
    return "".join(parts)

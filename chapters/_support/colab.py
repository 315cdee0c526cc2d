"""Copies of the notebooks for any viewer, such as Colab, that knows only plain Markdown."""

import re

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
LINK = re.compile(r"\[([^\[\]]*)\]\(([\w-]+\.(?:ipynb|md)(?:#[\w-]+)?|#[\w-]+)\)")
LOCAL_FILE = re.compile(r'<a href="\.\./[^"]*"[^>]*>(.*?)</a>')
ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")


def flattened(notebook: NotebookNode, page: str, site: Site) -> NotebookNode:
    notebook = prose.with_values(notebook)
    shown = [cell for cell in notebook.cells if "ledger" not in cell.metadata.get("tags", [])]
    for cell in shown:
        cell.metadata.pop("user_expressions", None)
        cell.metadata["id"] = cell.id  # where Colab looks for it
        if cell.cell_type == "markdown":
            cell.source = plain(_numbered(cell, site), page, site)
    folded = [cell.id for cell in shown if exercises.is_solution_heading(cell)]
    notebook.metadata["colab"] = {"collapsed_sections": folded}
    notebook.cells = [_set_up(notebook), *shown] if hosting.repository_url() else shown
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
    if prose.is_table_caption(cell):
        return f"**{site.number(cell.metadata['table'])}.** {cell.source}"
    if stated := exercises.EXERCISE.fullmatch(cell.source):
        return cell.source.replace("Exercise", site.number(exercises.label(stated[1])), 1)
    return cell.source


def plain(text: str, page: str, site: Site) -> str:
    """MyST as plain Markdown. Links lead to the published site, or are dropped if there is none."""

    def link(words: str, target: str) -> str:
        return f"[{words}]({site.url(target, page)})" if site.address else words

    def directive(match: re.Match) -> str:
        _, name, title, options, body = match.groups()
        if name == "code-block":
            return f"```{title}\n{body.strip()}\n```"
        label = re.search(r":(?:label|name): *(\S+)", options)
        kind = site.number(label[1]) if label else name.removeprefix("prf:").capitalize()
        if name == "table":
            return f"**{kind}.** {title}\n\n{body.strip()}\n"
        heading = title if name == "admonition" else f"{kind} ({title})" if title else kind
        return f"**{heading}.** {body.strip()}\n"

    def role(match: re.Match) -> str:
        name, content = match.groups()
        if name in ("cite:t", "cite:p"):
            form = "{} ({})" if name == "cite:t" else "{}, {}"
            works = "; ".join(
                form.format(*site.citation(key.strip())) for key in content.split(",")
            )
            cited = link(works, "bibliography.md")
            return cited if name == "cite:t" else f"({cited})"
        if name in ("eq", "numref", "prf:ref", "ref"):
            words, _, label = content.removesuffix(">").rpartition(" <")
            return link(words or site.number(label), f"#{label}")
        raise ValueError(f"{page}: the role {{{name}}} has no plain form in colab.py; add one")

    parts = CODE_BLOCK.split(DIRECTIVE.sub(directive, text))
    for i in range(0, len(parts), 2):
        part = LINK.sub(lambda m: link(m[1], m[2]), TARGET.sub("", parts[i]))
        part = EQUATION_LABEL.sub(lambda m: f"\\tag{{{site.number(m[1]).strip('()')}}}\n$$", part)
        parts[i] = ROLE.sub(role, LOCAL_FILE.sub(r"\1", part))
    return "".join(parts)

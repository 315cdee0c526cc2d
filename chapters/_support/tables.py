"""Number every table, be it a cell's output or written in Markdown.

To give a cell's table a caption, follow the cell with a Markdown cell whose metadata holds
{"table": "tab-name"}. {numref}`tab-name` then refers to it. In Markdown, use the {table} directive.
"""

from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.docutils import SphinxDirective
from sphinx.writers.html5 import HTML5Translator


class table_heading(nodes.General, nodes.TextElement):
    """A table's number, and its caption if it has one."""


class Caption(SphinxDirective):
    """What prose.with_figures makes of a caption cell."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        words, messages = self.state.inline_text("\n".join(self.content), self.lineno)
        heading = table_heading("", "", *words)
        self.options["name"] = self.arguments[0]
        self.add_name(heading)
        return [heading, *messages]


class HeadTables(SphinxTransform):
    default_priority = 205  # before Sphinx looks for things to number

    def apply(self) -> None:
        page, heading = Path(self.env.docname).name, None
        found = list(self.document.findall(lambda n: isinstance(n, table_heading) or is_table(n)))
        for place, node in enumerate(found, 1):
            if isinstance(node, table_heading):  # it follows its table, and belongs above it
                node.parent.remove(node)
                heading.parent[heading.parent.index(heading)] = node
            else:
                heading = table_heading(ids=[f"table-{page}-{place}"])
                node.parent.insert(node.parent.index(node), heading)


def is_table(node: nodes.Node) -> bool:
    if isinstance(node, nodes.table):  # Sphinx numbers one that has a title
        return not isinstance(node[0], nodes.title)
    is_output = isinstance(node, nodes.container) and node.get("nb_element") == "mime_bundle"
    return is_output and any('class="dataframe"' in raw.astext() for raw in node.findall(nodes.raw))


def visit(writer: HTML5Translator, node: table_heading) -> None:
    writer.body.append(writer.starttag(node, "p", "", CLASS="table-heading"))
    writer.add_fignumber(node)


def depart(writer: HTML5Translator, node: table_heading) -> None:
    writer.body.append("</p>\n")


def setup(app: Sphinx) -> None:
    app.add_enumerable_node(table_heading, "table", table_heading.astext, html=(visit, depart))
    app.add_directive("table-caption", Caption)
    app.add_transform(HeadTables)

"""Sphinx's settings. The sources are the repository's own pages, with the README as the front page."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "eventscope"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst", "sample_data/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
html_theme = "furo"
html_favicon = "../assets/logo.svg"
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_math_renderer = "mathml"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]


def add_menu(_: Any, name: str, source: list[str]) -> None:
    """The menu follows the README's table of the manual, so that no page holds a Sphinx directive."""
    if name == root_doc:
        for part, links in re.findall(r"^\| \*\*(.+?)\*\* \|(.*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"\]\((\S+)\.(?:md|rst)\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def add_index(app: Any, _: Exception | None) -> None:
    Path(app.outdir, "index.html").write_text('<meta http-equiv="refresh" content="0; url=README.html">')


def typeset(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw without any script, so that the manual works offline."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_index)

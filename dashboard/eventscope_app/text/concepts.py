"""The manual's page of concepts, as a sheet that opens over the dashboard."""

from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt
from markupsafe import Markup

from eventscope.storage.files import shipped_folder
from eventscope_app.text.markup import join, tag

PAGE = shipped_folder(Path(__file__).parents[1], "docs") / "concepts.md"


@cache
def concepts() -> Markup:
    """A button, and the sheet that it opens. The manual's pictures are not shipped."""
    lines = (line for line in PAGE.read_text(encoding="utf-8").splitlines() if not line.startswith("!["))
    # Headings go down a level, under the page's own title.
    page = Markup(MarkdownIt().enable("table").render("\n".join("#" * x.startswith("#") + x for x in lines)))
    close = tag("button", "Close", popovertarget="concepts", popovertargetaction="hide", autofocus="")
    return join(
        tag("button", "Concepts and glossary", popovertarget="concepts"),
        tag("article", close, page, id="concepts", popover="", tabindex=0),
    )

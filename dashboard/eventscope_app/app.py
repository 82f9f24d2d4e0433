"""One browser tab's dashboard."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from eventscope_app.jobs import compile_in_background, may_compile
from eventscope_app.markup import ASSETS
from eventscope_app.pages.explore import ExplorePage
from eventscope_app.workspace import Workspace

TICK_MILLISECONDS = 50
THEME = {
    "light": {"palette": {"primary": {"main": "#1f5f99"}, "background": {"default": "#f4f6f9"}}},
    "dark": {
        "palette": {"primary": {"main": "#6db3f2"}, "background": {"default": "#11151a", "paper": "#1b2129"}}
    },
}
SHARED_THEME = {
    "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
    "shape": {"borderRadius": 8},
}


class Session:
    """Drives a page from the tab's own timer, and ends its work when the tab goes away."""

    def __init__(self, document: Any, page: ExplorePage) -> None:
        self._document, self._page = document, page
        # Changes sent while the browser is still building the page get lost.
        self._ready = False
        document.on_event("document_ready", self._begin)
        document.add_periodic_callback(self._tick, TICK_MILLISECONDS)
        document.on_session_destroyed(lambda _: page.workspace.stop())

    def _begin(self, _: Any) -> None:
        self._ready = True
        may_compile.set()

    def _tick(self) -> None:
        if not self._ready:
            self._page.paint_ahead()
        elif self._document.session_context.session.connection_count:
            with pn.io.hold(self._document):
                self._page.refresh()
        else:
            # Bokeh destroys a session half a minute after its tab closes, too late for a running fit.
            self._page.workspace.stop()


def create_app() -> pmui.Page:
    compile_in_background()
    workspace = Workspace()
    page = ExplorePage(workspace)
    workspace.wait_for_data(seconds=1)
    page.refresh()
    Session(pn.state.curdoc, page)
    shell = pmui.Page(
        title="eventscope",
        logo=ASSETS / "logo.svg",
        favicon=ASSETS / "logo.svg",
        sidebar=[page.sidebar],
        main=[page.main],
        sidebar_width=348,
        sidebar_resizable=False,
        busy_indicator=None,
        sx={"&.mui-dark .header": {"backgroundColor": "#173450", "color": "#fff"}},
        theme_config={mode: colours | SHARED_THEME for mode, colours in THEME.items()},
    )
    # Page follows a busy flag that all tabs share, and walks every model of the page when it flips.
    with edit_readonly(shell):
        shell.busy = False
    return shell

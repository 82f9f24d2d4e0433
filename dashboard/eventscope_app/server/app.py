"""One browser tab's dashboard."""

import os
import warnings
from functools import partial

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup
from panel.io.resources import parse_template
from panel.util import edit_readonly

from eventscope_app.pages.browser_actions import COOKIE, BrowserActions
from eventscope_app.pages.shell import Shell
from eventscope_app.server.session import Session
from eventscope_app.state.recovery import Recovery
from eventscope_app.state.tab_store import shared_store
from eventscope_app.text.markup import ASSETS

# The browser sends back whole what it was given after the page opened, and Bokeh then keeps its own copy.
warnings.filterwarnings("ignore", "reference already known")

TEMPLATE = parse_template((ASSETS / "page.html").read_text(encoding="utf-8"))
CONNECTION_SCRIPT = Markup((ASSETS / "connection.js").read_text(encoding="utf-8"))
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
LOOK = {
    "&.mui-dark .header": {"backgroundColor": "#173450", "color": "#fff"},
    # So that a field which gets the focus scrolls clear of the footer.
    "& .sidebar, & .sidebar *": {"scrollPaddingBottom": "170px"},
    # `--wide` is set only on a phone, where it cancels whatever falls back to a wide screen's value.
    "@media (max-width: 700px)": {"--wide": "none", "& .header a": {"display": "none !important"}},
}


def create_app(scheduler: str | None = None) -> pmui.Page:
    document = pn.state.curdoc
    query = {
        name: [x.decode(errors="replace") for x in values] for name, values in pn.state.session_args.items()
    }
    recovery = Recovery(shared_store(), query, pn.state.cookies.get(COOKIE, ""), pn.state.user or "")
    shell = Shell(
        BrowserActions(document), query, scheduler or os.environ.get("EVENTSCOPE_SCHEDULER"), recovery
    )
    Session(document, shell)
    document.template_variables.update(document=document, connection_script=CONNECTION_SCRIPT)
    page = pmui.Page(
        title="eventscope",
        template=TEMPLATE,
        logo=ASSETS / "logo.svg",
        favicon=ASSETS / "logo.svg",
        header=[shell.navigation, shell.large_type],
        sidebar=[shell.sidebar],
        main=[shell.main],
        sidebar_width=348,
        sidebar_resizable=False,
        busy_indicator=None,
        sx=LOOK,
        theme_config={mode: colours | SHARED_THEME for mode, colours in THEME.items()},
    )
    shell.show_sidebar = partial(setattr, page, "sidebar_open")
    # Page follows a busy flag that all tabs share, and walks every model of the page when it flips.
    with edit_readonly(page):
        page.busy = False
    return page

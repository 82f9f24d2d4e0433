"""One browser tab's dashboard."""

import os
import warnings

import panel as pn
import panel_material_ui as pmui
from panel.io.resources import parse_template
from panel.util import edit_readonly

from eventscope_app.bridge import Bridge
from eventscope_app.compiling import compile_in_background
from eventscope_app.markup import ASSETS
from eventscope_app.session import Session
from eventscope_app.shell import Shell

# The browser sends back whole what it was given after the page opened, and Bokeh then keeps its own copy.
warnings.filterwarnings("ignore", "reference already known")

TEMPLATE = parse_template((ASSETS / "page.html").read_text(encoding="utf-8"))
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


def create_app(scheduler: str | None = None) -> pmui.Page:
    compile_in_background()
    document = pn.state.curdoc
    query = {
        name: [x.decode(errors="replace") for x in values] for name, values in pn.state.session_args.items()
    }
    shell = Shell(Bridge(document), query, scheduler or os.environ.get("EVENTSCOPE_SCHEDULER"))
    Session(document, shell)
    document.template_variables["document"] = document
    page = pmui.Page(
        title="eventscope",
        template=TEMPLATE,
        logo=ASSETS / "logo.svg",
        favicon=ASSETS / "logo.svg",
        header=[shell.navigation],
        sidebar=[shell.sidebar],
        main=[shell.main],
        sidebar_width=348,
        sidebar_resizable=False,
        busy_indicator=None,
        sx={"&.mui-dark .header": {"backgroundColor": "#173450", "color": "#fff"}},
        theme_config={mode: colours | SHARED_THEME for mode, colours in THEME.items()},
    )
    # Page follows a busy flag that all tabs share, and walks every model of the page when it flips.
    with edit_readonly(page):
        page.busy = False
    return page

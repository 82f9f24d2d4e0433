"""The opening view's slider, Play and sound. They run in the browser, so a class costs the server nothing."""

import param
from panel.custom import JSComponent

from eventscope_app.text.markup import ASSETS, STYLESHEET


class Player(JSComponent):
    memory = param.Number(0.0, bounds=(-1, 1))
    frames = param.List(doc="The middle row's title, badge and columns at each step of the slider.")
    targets = param.Dict(
        {}, doc="The ids of the middle row's `heading` and `sources`, and each of the `rows`' rate and ticks."
    )

    _esm = (ASSETS / "player.js").read_text(encoding="utf-8")
    _stylesheets = [STYLESHEET, ":host > div { width: 100%; }"]  # noqa: RUF012

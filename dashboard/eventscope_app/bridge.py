"""What only the browser can do: change the address, save a file, copy text."""

import itertools
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, CustomJS, Spacer

ADDRESS = """
const theme = new URLSearchParams(location.search).get("theme")
const parts = [cb_obj.data.query[0], theme && `theme=${encodeURIComponent(theme)}`].filter(Boolean)
history.replaceState(null, "", location.pathname + (parts.length ? "?" + parts.join("&") : ""))
"""
DOWNLOAD = """
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([cb_obj.data.bytes[0]], {type: "application/octet-stream"}))
link.download = cb_obj.data.name[0]
if (link.download) link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 60000)
"""
# The clipboard API is missing from pages that are shared over plain HTTP.
COPY = """
const text = cb_obj.data.text[0] || location.href
if (navigator.clipboard) return navigator.clipboard.writeText(text).catch(() => {})
const area = document.body.appendChild(Object.assign(document.createElement("textarea"), {value: text}))
area.select()
document.execCommand("copy")
area.remove()
"""
# After Enter, a number field ignores further typing until it has lost the focus and got it back.
REFOCUS = """
document.addEventListener("keyup", event => {
  const field = event.composedPath()[0]
  if (event.key == "Enter" && field.tagName == "INPUT" && field.closest(".MuiTextField-root")) {
    field.blur()
    field.focus()
  }
})
"""


# Panel drops what the server changes before the page is ready, so until then the page takes no clicks.
UNTIL_READY = {"pointer-events": "var(--ready, none)"}
READY = """
document.documentElement.style.setProperty("--ready", "auto")
document.getElementById("opening")?.remove()
"""


class Bridge:
    def __init__(self, document: Any) -> None:
        self._address, self._download, self._copy = sources = [ColumnDataSource() for _ in range(3)]
        for source, code in zip(sources, (ADDRESS, DOWNLOAD, COPY), strict=True):
            source.js_on_change("data", CustomJS(code=code))
        self._query: str | None = None
        self._serial = itertools.count()
        document.js_on_event("document_ready", CustomJS(code=REFOCUS + READY))
        self.view = pn.pane.Bokeh(Spacer(tags=sources, width=0, height=0), margin=0)

    def set_query(self, values: Mapping[str, Any]) -> None:
        query = urlencode(values, doseq=True, safe="(),:")
        if query != self._query:
            self._query, self._address.data = query, {"query": [query]}

    def download(self, name: str, content: bytes) -> None:
        self._download.data = {
            "name": [name],
            "bytes": [np.frombuffer(content, np.uint8)],
            "serial": [next(self._serial)],
        }

    def copy(self, text: str = "") -> None:
        """By default the page's address."""
        self._copy.data = {"text": [text], "serial": [next(self._serial)]}

"""What only the browser can do: change the address, save a file, copy text, keep a secret, hear keys."""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlencode

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, CustomJS, Spacer

from eventscope_app.state.links import WORK_KEY
from eventscope_app.text.markup import ASSETS

COOKIE = "eventscope-browser"
ADDRESS = """
const theme = new URLSearchParams(location.search).get("theme")
const parts = [cb_obj.data.query[0], theme && `theme=${encodeURIComponent(theme)}`].filter(Boolean)
const search = parts.length ? "?" + parts.join("&") : ""
const place = text => ["page", "tab", "lesson"].map(key => new URLSearchParams(text).get(key)).join()
// Back goes to the last page, tab or lesson.
const isMove = cb_obj.data.is_first[0] == 0 && place(search) != place(location.search)
history[isMove ? "pushState" : "replaceState"](history.state, "", location.pathname + search)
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
const address = location.href.replace(new RegExp(`[?&]${work_key}=\\\\w+`), "")
const text = cb_obj.data.text[0] || address
if (navigator.clipboard) return navigator.clipboard.writeText(text).catch(() => {})
const area = document.body.appendChild(Object.assign(document.createElement("textarea"), {value: text}))
area.select()
document.execCommand("copy")
area.remove()
"""
# The cookie comes with a reload's request. Reporting it again and again also uncovers a connection that died
# while the computer slept, which the browser only notices when it sends.
REPORT_SECRET = """
const read = () => document.cookie.match(new RegExp(`(?:^|; )${cookie}=([0-9a-f]{32})`))?.[1] ?? ""
const report = () => {
  if (document.documentElement.dataset.offline) return
  if (!read()) {
    const bytes = [...crypto.getRandomValues(new Uint8Array(16))]
    const secret = bytes.map(byte => byte.toString(16).padStart(2, "0")).join("")
    document.cookie = `${cookie}=${secret}; SameSite=Lax${location.protocol == "https:" ? "; Secure" : ""}`
  }
  source.data = {secret: [read()], time: [Date.now()]}
}
report()
setInterval(report, 30000)
addEventListener("online", report)
document.addEventListener("visibilitychange", () => document.hidden || report())
"""
GUARD = """
onbeforeunload = cb_obj.data.on[0] ? event => event.preventDefault() : null
"""
ACTIONS = (ASSETS / "actions.js").read_text(encoding="utf-8")
# Panel drops what the server changes before the page is ready, so until then the page takes no clicks.
UNTIL_READY = {"pointer-events": "var(--ready, none)"}


class BrowserActions:
    def __init__(self, document: Any) -> None:
        sources = [ColumnDataSource() for _ in range(4)]
        self._address, self._download, self._copy, self._guard = sources
        for source, code in zip(sources, (ADDRESS, DOWNLOAD, COPY, GUARD), strict=True):
            source.js_on_change("data", CustomJS(code=code, args={"work_key": WORK_KEY}))
        self._browser = ColumnDataSource(name=COOKIE)
        report = CustomJS(code=REPORT_SECRET, args={"source": self._browser, "cookie": COOKIE})
        self._query: str | None = None
        self._serial = itertools.count()
        asked, requests = ColumnDataSource(), deque[tuple[str, str]](maxlen=20)
        asked.on_change(
            "data", lambda attr, old, new: requests.append((str(new["kind"][0]), str(new["value"][0])))
        )
        self._requests = requests
        document.js_on_event("document_ready", CustomJS(code=ACTIONS, args={"asked": asked}), report)
        self.view = pn.pane.Bokeh(Spacer(tags=[*sources, self._browser, asked], width=0, height=0), margin=0)

    def take_requests(self) -> Iterator[tuple[str, str]]:
        """Each one's kind and value, as `actions.js` sends them."""
        while self._requests:
            yield self._requests.popleft()

    @property
    def secret(self) -> str | None:
        """The browser's own, once it has told it. Empty if it keeps no cookies."""
        return next(map(str, self._browser.data.get("secret", ())), None)

    def warn_before_leaving(self, on: bool) -> None:
        if self._guard.data.get("on", [False]) != [on]:
            self._guard.data = {"on": [on]}

    def set_query(self, values: Mapping[str, Any]) -> None:
        query = urlencode(values, doseq=True, safe="(),:")
        if query != self._query:
            self._query, self._address.data = (
                query,
                {"query": [query], "is_first": [int(self._query is None)]},
            )

    def download(self, name: str, content: bytes) -> None:
        self._download.data = {
            "name": [name],
            "bytes": [np.frombuffer(content, np.uint8)],
            "serial": [next(self._serial)],
        }

    def copy(self, text: str = "") -> None:
        """By default the page's address, without the name of this tab's work."""
        self._copy.data = {"text": [text], "serial": [next(self._serial)]}

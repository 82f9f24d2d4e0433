"""Handing out the page: what all tabs share at once, and then each tab's own part in turn."""

import asyncio
from typing import Any, ClassVar

from panel.io.server import DocHandler
from tornado.web import authenticated

# In `page.html`.
OWN_PART = "<!-- the tab's own -->"
# The thread that builds the page also serves the scripts.
SECONDS_FOR_SCRIPTS = 0.15
SECONDS_BETWEEN_TABS = 1.0


class Doorway(DocHandler):
    """The browser says that it is opening, and loads its scripts, while the server builds the page."""

    _shared: ClassVar[str] = ""

    def initialize(self, queue: asyncio.Lock, **_: Any) -> None:
        self._queue, self._has_begun = queue, False

    @property
    def _is_plain(self) -> bool:
        """Bokeh's own arguments let a request choose where scripts come from, which must not reach others."""
        names = (*self.request.arguments, *self.request.headers)
        return not any(name.lower().startswith("bokeh-") for name in names)

    @authenticated
    async def get(self) -> None:
        if self._shared and self._is_plain:
            self.set_header("Cache-Control", "no-store")
            super().write(self._shared)
            self._has_begun = True
            await self.flush()
            await asyncio.sleep(SECONDS_FOR_SCRIPTS)
        # Building a page holds up the server, and the tabs that are already in need it too.
        await self._queue.acquire()
        try:
            await super().get()
        finally:
            asyncio.get_running_loop().call_later(SECONDS_BETWEEN_TABS, self._queue.release)

    def write(self, chunk: Any) -> None:
        if self._is_plain and isinstance(chunk, str) and OWN_PART in chunk:
            Doorway._shared, own = chunk.split(OWN_PART)
            chunk = own if self._has_begun else chunk
        super().write(chunk)

"""Handing out the page: what all tabs share at once, and then each tab's own part in turn."""

import asyncio
import inspect
import logging
import time
from typing import Any, ClassVar

from tornado.web import RequestHandler, authenticated

# In `page.html`.
OWN_PART = "<!-- the tab's own -->"
# The thread that builds the page also serves the scripts.
SECONDS_FOR_SCRIPTS = 0.15


def install_page_handler(server: Any, prefix: str) -> None:
    """Put `PageHandler` before the server's own handler of the page.

    Bokeh has no public way to do that. Where this one fails, pages open as in any Panel app, a little later.
    """
    try:
        rules = server._tornado.wildcard_router.rules
        rule = next(each for each in rules if each.matcher.regex.match(f"{prefix}/"))
        if not inspect.iscoroutinefunction(inspect.unwrap(rule.target.get)):
            raise TypeError("its handler of pages is no coroutine")
        rule.target = type("PageHandler", (PageHandler, rule.target), {"_queue": asyncio.Lock()})
    except (AttributeError, TypeError, StopIteration) as error:
        logging.getLogger("eventscope").warning(f"With this Bokeh, pages may open more slowly: {error!r}")


class PageHandler(RequestHandler):
    """The browser says that it is opening, and loads its scripts, while the server builds the page."""

    _shared: ClassVar[str] = ""
    _queue: ClassVar[asyncio.Lock]
    _has_begun = False

    @property
    def _is_plain(self) -> bool:
        """Bokeh's own arguments let a request choose where scripts come from, which must not reach others."""
        names = (*self.request.arguments, *self.request.headers)
        return not any(name.lower().startswith("bokeh-") for name in names)

    async def get(self, *args: Any, **kwargs: Any) -> None:
        if not self.request.path.endswith("/"):
            # Before any log-in, whose address is relative to the prefix.
            self.redirect(f"./{self.request.path.rpartition('/')[2]}/?{self.request.query}".rstrip("?"))
        elif (sending := self._send_page(*args, **kwargs)) is not None:
            await sending

    @authenticated
    async def _send_page(self, *args: Any, **kwargs: Any) -> None:
        if self._shared and self._is_plain:
            self.set_header("Cache-Control", "no-store")
            super().write(self._shared)
            self._has_begun = True
            await self.flush()
            await asyncio.sleep(SECONDS_FOR_SCRIPTS)
        # Building a page holds up the server, and the tabs that are already in need it too.
        await self._queue.acquire()
        began = time.monotonic()
        try:
            await super().get(*args, **kwargs)  # type: ignore[misc]
        finally:
            asyncio.get_running_loop().call_later(min(time.monotonic() - began, 1), self._queue.release)

    def write(self, chunk: Any) -> None:
        if self._is_plain and isinstance(chunk, str) and OWN_PART in chunk:
            PageHandler._shared, own = chunk.split(OWN_PART)
            chunk = own if self._has_begun else chunk
        super().write(chunk)

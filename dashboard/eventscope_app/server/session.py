"""A browser tab's timer. It runs while something happens, and sleeps otherwise."""

import asyncio
import time
from contextlib import suppress
from contextvars import Context
from functools import cache, partial
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from eventscope_app.pages.shell import Shell
from eventscope_app.server.lifecycle import compile_in_background
from eventscope_app.state.tab_store import KEEP_HOURS, shared_store

FAST_SECONDS, SLOW_SECONDS = 0.04, 2.0
# Panel applies a change a little after it arrives, so a tab stays alert for this long.
ALERT_SECONDS = 0.3


@cache
def _floor(loop: asyncio.AbstractEventLoop) -> asyncio.Lock:
    """Tabs that nobody has just touched are refreshed one at a time, with pauses for clicks."""
    return asyncio.Lock()


class Session:
    def __init__(self, document: Any, shell: Shell) -> None:
        self._document, self._shell = document, shell
        # Changes sent while the browser is still building the page get lost.
        self._ready = False
        self._alert_until = 0.0
        self._touched = asyncio.Event()
        # From 3.10 on, Bokeh builds the page and calls back in worker threads.
        loop = document.session_context.server_context.application_context.io_loop.asyncio_loop
        self._loop, soon = loop, loop.call_soon_threadsafe
        document.on_event("document_ready", lambda _: soon(self._begin))
        document.on_change(lambda event: soon(self._touch) if event.setter is not None else None)
        document.on_message("bokeh_event", lambda _: soon(self._touch))
        document.on_session_destroyed(lambda _: self._end())
        self._loops = [
            asyncio.run_coroutine_threadsafe(each, loop) for each in (self._answer(), self._follow())
        ]

    @property
    def _is_gone(self) -> bool:
        # Bokeh takes the document apart a moment before it says so.
        context = self._document.session_context
        return context is None or (self._ready and not context.session.connection_count)

    def _begin(self) -> None:
        self._ready = True
        compile_in_background()
        self._touch()

    def _end(self) -> None:
        for loop in self._loops:
            loop.cancel()
        self._shell.close()
        # In a context of its own, since the present one refers to the document.
        later = partial(self._loop.call_later, KEEP_HOURS * 3600 + 1, shared_store().prune)
        self._loop.call_soon_threadsafe(later, context=Context())

    def _touch(self) -> None:
        self._alert_until = time.monotonic() + ALERT_SECONDS
        self._touched.set()

    async def _answer(self) -> None:
        """Right after the user has done something, without waiting for other tabs."""
        while await self._touched.wait():
            await asyncio.sleep(FAST_SECONDS / 4)
            # One more after the time is up, however late a busy server makes it.
            is_last = time.monotonic() > self._alert_until
            if is_last:
                self._touched.clear()
            await self._refresh()
            await asyncio.sleep(FAST_SECONDS * (not is_last))

    async def _follow(self) -> None:
        """While background work goes on."""
        while True:
            await asyncio.sleep(FAST_SECONDS)
            if self._is_gone:
                # Bokeh destroys a session half a minute after its tab closes, too late for a running fit.
                self._shell.stop()
                while self._is_gone:
                    await asyncio.sleep(SLOW_SECONDS)
            elif not self._ready or self._shell.is_busy:
                async with _floor(asyncio.get_running_loop()):
                    began = time.monotonic()
                    await self._refresh()
                    await asyncio.sleep(min(time.monotonic() - began, 1) / 2)
            else:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._touched.wait(), SLOW_SECONDS)

    async def _refresh(self) -> None:
        """Under the document's lock, which only its own callbacks get, and on the server's own thread."""
        if self._is_gone:
            return
        done = asyncio.Event()

        async def refresh() -> None:
            try:
                if not self._ready:
                    self._shell.paint_ahead()
                elif not self._is_gone:
                    # Bokeh names no current document for a coroutine, and Panel would then put changes off.
                    with set_curdoc(self._document), pn.io.hold(self._document):
                        self._shell.refresh()
            finally:
                done.set()

        self._document.add_next_tick_callback(refresh)
        with suppress(TimeoutError):
            await asyncio.wait_for(done.wait(), 5 * SLOW_SECONDS)

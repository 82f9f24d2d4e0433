"""A browser tab's timer. It runs fast while something happens, and nearly sleeps otherwise."""

import time
from typing import Any, ClassVar

import panel as pn

from eventscope_app.jobs import may_compile
from eventscope_app.shell import Shell

FAST_MS, SLOW_MS = 40, 2000
# Panel applies a change a little after it arrives, so a tab stays alert for this long.
ALERT_SECONDS = 0.6


class Session:
    _busy: ClassVar[set[int]] = set()

    def __init__(self, document: Any, shell: Shell) -> None:
        self._document, self._shell = document, shell
        # Changes sent while the browser is still building the page get lost.
        self._ready = False
        self._alert_until = 0.0
        self._timer: Any = None
        self._is_slow = False
        document.on_event("document_ready", self._begin)
        document.on_change(lambda event: self._wake() if event.setter is not None else None)
        document.on_message("bokeh_event", lambda _: self._wake())
        document.on_session_destroyed(lambda _: self._end())
        self._arm(FAST_MS)

    def _begin(self, _: Any) -> None:
        self._ready = True
        may_compile.set()
        self._wake()

    def _end(self) -> None:
        self._busy.discard(id(self))
        self._shell.close()

    def _wake(self) -> None:
        self._alert_until = time.monotonic() + ALERT_SECONDS
        if self._is_slow and self._timer is not None:
            self._document.remove_timeout_callback(self._timer)
            self._arm(FAST_MS // 4)

    def _arm(self, milliseconds: int) -> None:
        self._is_slow = milliseconds == SLOW_MS
        self._timer = self._document.add_timeout_callback(self._tick, milliseconds)

    def _tick(self) -> None:
        was_slow, self._timer = self._is_slow, None
        try:
            if not self._ready:
                self._shell.paint_ahead()
            elif not self._document.session_context.session.connection_count:
                # Bokeh destroys a session half a minute after its tab closes, too late for a running fit.
                self._shell.stop()
            elif not was_slow or self._shell.is_busy:
                with pn.io.hold(self._document):
                    self._shell.refresh()
        finally:
            self._arm(self._next_wait())

    def _next_wait(self) -> int:
        if self._ready and time.monotonic() < self._alert_until:
            return FAST_MS
        is_gone = self._ready and not self._document.session_context.session.connection_count
        if is_gone or (self._ready and not self._shell.is_busy):
            self._busy.discard(id(self))
            return SLOW_MS
        self._busy.add(id(self))
        # Among many tabs, each is refreshed less often, so that clicks still get through.
        return min(FAST_MS * max(1, len(self._busy) // 2), SLOW_MS // 2)

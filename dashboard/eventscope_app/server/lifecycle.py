"""What any server of the dashboard does before its first request, and after its last."""

import atexit
import gc
import importlib
import logging
import signal
import sys
from contextlib import suppress
from typing import Any

from tornado.websocket import WebSocketClosedError

from eventscope_app.server.compiling import rehearse_opening
from eventscope_app.state.jobs import shutting_down
from eventscope_app.state.tab_store import shared_store


def prepare_process() -> None:
    """Import all that the first page needs, so that no thread does while Bokeh lists its model classes."""
    shared_store()
    logging.getLogger("asyncio").addFilter(_is_news)
    importlib.import_module("eventscope_app.server.app")
    rehearse_opening()
    gc.collect()
    gc.freeze()  # Panel sweeps everything else each time that a tab closes


def _is_news(record: logging.LogRecord) -> bool:
    """Not that a tab has left while a frame was on its way, for which Panel leaves a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def stop_on_ctrl_c(loop: Any) -> None:
    """Between two callbacks of this Tornado loop. A `KeyboardInterrupt` would strike in the middle of one."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        loop.asyncio_loop.call_soon_threadsafe(loop.stop)

    with suppress(ValueError):  # off the main thread
        signal.signal(signal.SIGINT, stop)


def _halt_compiling() -> None:
    """A thread that is inside LLVM while the process exits aborts it. Every such call takes this lock."""
    with suppress(AttributeError):
        sys.modules["llvmlite.binding.ffi"].lib._lock.__enter__()


def wind_down() -> None:
    shutting_down.set()
    atexit.register(_halt_compiling)
    gc.freeze()  # or leaving would first sweep every tab's objects

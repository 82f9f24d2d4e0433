"""What any server of the dashboard does before its first request, and after its last."""

import gc
import importlib
import logging

from tornado.websocket import WebSocketClosedError

from eventscope_app.compiling import rehearse_opening
from eventscope_app.jobs import shutting_down
from eventscope_app.tab_store import shared_store


def prepare_process() -> None:
    """Import all that the first page needs, so that no thread does while Bokeh lists its model classes."""
    shared_store()
    logging.getLogger("asyncio").addFilter(_is_news)
    importlib.import_module("eventscope_app.app")
    rehearse_opening()
    gc.collect()
    gc.freeze()  # Panel sweeps everything else each time that a tab closes


def _is_news(record: logging.LogRecord) -> bool:
    """Not that a tab has left while a frame was on its way, for which Panel leaves a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def wind_down() -> None:
    shutting_down.set()
    gc.freeze()  # or leaving would first sweep every tab's objects

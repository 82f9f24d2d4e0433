"""A server's process: getting the opening page and then the other models ready, and ending cleanly."""

import atexit
import gc
import importlib
import logging
import signal
import sys
import time
from contextlib import suppress
from functools import cache
from typing import Any

from tornado.websocket import WebSocketClosedError

from eventscope.families import MODELS
from eventscope_app.pages.board import Board
from eventscope_app.plots.boards import BOARDS, RESIDUALS
from eventscope_app.plots.scene import Scene, suits_log_intensity
from eventscope_app.server.bokeh_shortcuts import take_shortcuts
from eventscope_app.server.precompile import compile_all, start_helper
from eventscope_app.state.datasets import load
from eventscope_app.state.jobs import (
    SECONDS_FOR_FIRST_PAGE,
    Task,
    first_plot_shown,
    shutting_down,
)
from eventscope_app.state.links import Setup
from eventscope_app.state.scheduler import PAINTING, Ticket
from eventscope_app.state.tab_store import shared_store
from eventscope_app.state.workspace import Workspace

# From a page's first plot until its other plots and its controls have been sent.
SECONDS_TO_FILL_A_PAGE = 1.5


def rehearse_opening() -> None:
    """Fit the opening sample and paint its first plots, which loads all that the first visitor needs.

    With an empty compile cache it only reads the sample: compiling takes so long that the page must say so.
    """
    load(Setup.of_sample().choice)
    if not start_helper():
        Board(BOARDS["Fit"]).paint(_opening_scene())


def _opening_scene() -> Scene:
    (workspace := Workspace()).finish()
    events = workspace.dataset.events
    return Scene(events, workspace.fit, log_intensity=suits_log_intensity(events))


@cache
def compile_in_background() -> Task[None]:
    """What a user may pick, and the kinds of figure on the other tabs. The first page goes before them."""

    def prepare_all() -> None:
        scene = _opening_scene()
        if first_plot_shown.wait(SECONDS_FOR_FIRST_PAGE):
            time.sleep(SECONDS_TO_FILL_A_PAGE)
        # Filling the cache in this process would make the page stutter for a minute.
        second = start_helper("backwards") if start_helper() else None
        for name in ("Fit", "Data", RESIDUALS, "Forecast"):
            board = Board(BOARDS[name])
            while board.needs_paint(scene):
                with Ticket(queue=PAINTING)():
                    board.paint(scene)
                board.scene = scene
        for helper in filter(None, (start_helper(), second)):
            helper.wait()
        compile_all(MODELS.values())

    return Task(prepare_all)


def prepare_process() -> None:
    """Import all that the first page needs, so that no thread does while Bokeh lists its model classes."""
    shared_store()
    take_shortcuts()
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

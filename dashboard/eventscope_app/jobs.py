"""Background work. Threads only publish results here; the tab's timer picks them up."""

import atexit
import logging
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from functools import cache
from typing import Generic, TypeVar

from eventscope import Fit, InputError
from eventscope.errors import Question
from eventscope.families import MODELS
from eventscope.inference.blas import single_threaded
from eventscope.samples import catalogue

Result = TypeVar("Result")
logger = logging.getLogger("eventscope")

# Compiling holds the GIL for long stretches, so it lets the server's first page load before it.
may_compile = threading.Event()
SECONDS_FOR_FIRST_PAGE = 10
# Loading a compiled model takes less than this, and compiling one more.
SECONDS_TO_LOAD = 8


def explain(error: Exception) -> str:
    """Why some work failed, for the page. A fault that is not the user's is logged too."""
    if isinstance(error, InputError):
        return error.for_page
    logger.error("Background work failed", exc_info=error)
    return f"Something went wrong inside eventscope ({type(error).__name__}: {error}). Try other settings."


class Task(Generic[Result]):
    """One call in a thread. Once `done`, it has a `result` or an `error`."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self.result: Result | None = None
        self.error = ""
        self.question: Question | None = None
        self.done = False
        self._thread = threading.Thread(target=self._run, args=(work,), name="eventscope-task", daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _run(self, work: Callable[[], Result]) -> None:
        try:
            with single_threaded():
                self.result = work()
        except Exception as error:
            self.error = explain(error)
            self.question = error.with_traceback(None) if isinstance(error, Question) else None
        self.done = True


class FitJob(Task[None]):
    """A running fit, of which `latest` is the best so far."""

    def __init__(self, start: Callable[[], Generator[Fit, None, None]]) -> None:
        self.latest: Fit | None = None
        self._stopping = False
        super().__init__(lambda: self._consume(start()))

    def stop(self) -> None:
        """Returns at once. The thread ends after its current round."""
        self._stopping = True

    def _consume(self, fits: Generator[Fit, None, None]) -> None:
        may_compile.wait(SECONDS_FOR_FIRST_PAGE)
        with closing(fits):
            for fit in fits:
                if self._stopping:
                    return
                self.latest = fit


@cache
def compile_in_background() -> Task[None]:
    """Once a process, compile what a user may pick, the opening sample's model first."""

    def compile_all() -> None:
        may_compile.wait(SECONDS_FOR_FIRST_PAGE)
        may_compile.set()
        began = time.monotonic()
        MODELS[next(iter(catalogue().values())).model].compile()
        if time.monotonic() - began > SECONDS_TO_LOAD:
            # The cache is empty. Filling it here would make the page stutter for a minute.
            helper = subprocess.Popen(
                [sys.executable, "-m", "eventscope_app.precompile"], stderr=subprocess.DEVNULL
            )
            atexit.register(helper.kill)
            helper.wait()
        for model in MODELS.values():
            model.compile()

    return Task(compile_all)

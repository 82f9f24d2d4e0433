"""Background work. Threads only publish results here; the tab's timer picks them up."""

import logging
import threading
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from typing import Generic, TypeVar

from eventscope import InputError
from eventscope.errors import Question
from eventscope.inference.chains import CHAINS
from eventscope.numerics.cores import single_threaded
from eventscope_app.state.scheduler import Ticket

Result = TypeVar("Result")
logger = logging.getLogger("eventscope")

# The other models wait until the first one has been drawn.
first_plot_shown = threading.Event()
SECONDS_FOR_FIRST_PAGE = 10
# On its way out Python closes the thread pools under any running fit, which is no fault.
shutting_down = threading.Event()


def explain(error: Exception) -> str:
    """Why some work failed, for the page. A fault that is not the user's is logged too."""
    if isinstance(error, InputError):
        return error.for_page
    if not shutting_down.is_set():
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

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _run(self, work: Callable[[], Result]) -> None:
        try:
            with single_threaded():
                self.result = work()
        except Exception as error:
            self.error = explain(error)
            self.question = error.with_traceback(None) if isinstance(error, Question) else None
        self.done = True


class Job(Task[None], Generic[Result]):
    """Work that yields ever better results, of which `latest` is the best. It takes turns by rounds."""

    def __init__(self, start: Callable[[], Generator[Result, None, None]], cores: int = CHAINS) -> None:
        """Work that takes its own turns needs no `cores`."""
        self.latest: Result | None = None
        self._stopping, self._ticket = False, Ticket(cores)
        super().__init__(lambda: self._consume(start()))

    @property
    def is_waiting(self) -> bool:
        return self._ticket.is_waiting

    def stop(self) -> None:
        """Returns at once. The thread ends after its current round."""
        self._stopping = True
        self._ticket.cancel()

    def _consume(self, results: Generator[Result, None, None]) -> None:
        with closing(results):
            while True:
                with self._ticket() if self._ticket.cores else nullcontext():
                    result = None if self._stopping else next(results, None)
                if result is None or self._stopping:
                    return
                self.latest = result

"""Fitting one window, and fitting many in local threads. `cluster.py` does the latter on Dask."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Any, NamedTuple

from eventscope.data import EventData
from eventscope.errors import InputError
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model

POLL_SECONDS = 0.25
Turn = Callable[[], AbstractContextManager[Any]]


class Failure(NamedTuple):
    """Why a window has no fit. It `is_lost` if the fault is not in its events, so that a rerun may help."""

    message: str
    is_lost: bool = False

    @classmethod
    def lost(cls, cause: BaseException | str) -> "Failure":
        words = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
        return cls(f"The fit broke off ({words}). Run the batch again to retry it.", True)


class Update(NamedTuple):
    """The windows that have just ended, by number, and anything that holds the others up."""

    results: Mapping[int, Fit | Failure]
    notice: str = ""


class WindowFitter(NamedTuple):
    """What is the same for all windows of a batch."""

    model: Model
    seed: int
    ess: int

    def fit(self, events: EventData, stop: Any = None, turn: Turn = nullcontext) -> Fit | Failure:
        """Bad input is returned and not raised, since a retry cannot mend it."""
        try:
            with closing(self.model.iter_fit(events, seed=self.seed, ess=self.ess, threads=1)) as fits:
                while stop is None or not stop.is_set():
                    with turn():
                        fit = next(fits)
                    if fit.progress.finished:
                        return fit
        except InputError as error:
            return Failure(error.for_page)
        return Failure("Stopped.")


def fit_in_threads(
    fitter: WindowFitter, windows: Mapping[int, EventData], threads: int, turns: Callable[[], Turn]
) -> Generator[Update, None, None]:
    waiting, stop, running = deque(windows), threading.Event(), dict[Future[Fit | Failure], int]()
    with ThreadPoolExecutor(threads, "eventscope-batch") as pool:
        try:
            while waiting or running:
                while waiting and len(running) < threads:
                    number = waiting.popleft()
                    running[pool.submit(fitter.fit, windows[number], stop, turns())] = number
                done = wait(running, POLL_SECONDS, FIRST_COMPLETED).done
                yield Update({running.pop(future): _result(future) for future in done})
        finally:
            stop.set()


def _result(future: Future[Fit | Failure]) -> Fit | Failure:
    return future.result() if (error := future.exception()) is None else Failure.lost(error)

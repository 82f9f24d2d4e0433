"""`batch`: fit every window, keep each result as it arrives, and resume where an earlier run stopped."""

import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eventscope.batches.executors import executor_for
from eventscope.batches.folder import Folder
from eventscope.batches.windows import Window, cut
from eventscope.data.events import EventData
from eventscope.errors import InputError
from eventscope.inference.fit import DEFAULT_ESS, SUMMARY_COLUMNS, Fit
from eventscope.inference.model import ESS_RANGE, Model
from eventscope.inference.settings import whole_number
from eventscope.loading import load_fit

COLUMNS = ["window", "start", "end", "n_events", "converged", "parameter", *SUMMARY_COLUMNS, "error"]
POLL_SECONDS = 0.25
Turn = Callable[[], AbstractContextManager[Any]]


class Outcome(NamedTuple):
    """One window's result. The fit stays on disk, at `path`; one that failed has an `error` instead."""

    number: int
    label: str
    start: Any
    end: Any
    n_events: int
    converged: bool = False
    summary: pd.DataFrame | None = None
    path: Path | None = None
    error: str = ""


@dataclass(frozen=True, eq=False)
class Batch:
    """The `outcomes` so far, in the order of the windows, out of `total`."""

    outcomes: tuple[Outcome, ...]
    total: int
    seed: int
    folder: Path

    def __repr__(self) -> str:
        return f"<Batch: {self.describe()}>"

    @property
    def finished(self) -> bool:
        return len(self.outcomes) == self.total

    def describe(self) -> str:
        failed, converged = (
            sum(bool(getattr(x, name)) for x in self.outcomes) for name in ("error", "converged")
        )
        done = f"{len(self.outcomes):,} of {self.total:,} windows done, {converged:,} converged"
        return done + f", {failed:,} failed" * bool(failed)

    def table(self) -> pd.DataFrame:
        """One row a window and parameter. A window that failed has one row, with its `error`."""
        rows: list[tuple[Any, ...]] = []
        for each in self.outcomes:
            about = (each.label, each.start, each.end, each.n_events, each.converged)
            values = [(None,) * 7] if each.summary is None else each.summary.itertuples()
            rows += [(*about, *row, each.error) for row in values]
        return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(SUMMARY_COLUMNS, float))

    def fit(self, label: object) -> Any:
        """The saved fit of the window with this label."""
        for each in self.outcomes:
            if each.label == str(label) and each.path is not None:
                return load_fit(each.path)
        raise InputError(f"The batch has no fit for the window {str(label)!r}. See its table.")


def batch(
    model: Model,
    events: EventData,
    folder: str | Path,
    *,
    by: str | None = None,
    every: float | str | None = None,
    seed: int | None = None,
    ess: int = DEFAULT_ESS,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Batch:
    """Fit the model to each window, and write the fits and `results.csv` to a folder. Run it again to resume.

    Args:
        model, events, folder: What to fit to what, and where the results go.
        by: A column, each value of which is a window.
        every: Or the length of a window: a number in the data's time unit, or text like "2h".
        seed, ess: As for `Model.fit`, the same for every window.
        threads: How many windows to fit at once. By default one a core.
        scheduler: The address of a Dask scheduler to fit them on. It does not change the results.
    """
    options: dict[str, Any] = {"seed": seed, "ess": ess, "threads": threads, "scheduler": scheduler}
    return deque(iter_batch(model, cut(events, by, every), Path(folder), **options), maxlen=1)[0]


def iter_batch(
    model: Model,
    windows: list[Window],
    path: Path,
    *,
    seed: int | None = None,
    ess: int = DEFAULT_ESS,
    threads: int | None = None,
    scheduler: str | None = None,
    turns: Callable[[], Turn] = lambda: nullcontext,
) -> Generator[Batch, None, None]:
    """Yield the batch so far, a few times a second. Each local fit gets its own of `turns()`."""
    ess = whole_number("ess", ess, *ESS_RANGE)
    threads = None if threads is None else whole_number("threads", threads, 1, 4096)
    _refuse_if_none_suits(model, windows)
    folder = Folder(path, model, windows, seed, ess)
    outcomes, waiting = dict[int, Outcome](), deque[int]()
    state = Batch((), len(windows), folder.seed, path)

    def so_far() -> Batch:
        return replace(state, outcomes=tuple(outcomes[number] for number in sorted(outcomes)))

    for number, window in enumerate(windows):
        if (fit := folder.finished_fit(number, window.label)) is None:
            waiting.append(number)
        else:
            outcomes[number] = _outcome(number, window, fit, folder)
    stop, running = threading.Event(), dict[Future[Fit | str], int]()
    work = partial(fit_window, model, seed=folder.seed, ess=ess)
    try:
        yield (state := so_far())
        with executor_for(scheduler if waiting else None, threads) as (executor, room):
            try:
                while waiting or running:
                    while waiting and len(running) < room:
                        number = waiting.popleft()
                        local = {} if scheduler else {"stop": stop, "turn": turns()}
                        running[executor.submit(work, windows[number].events, **local)] = number
                    for future in (done := wait(running, POLL_SECONDS, FIRST_COMPLETED).done):
                        number = running.pop(future)
                        outcomes[number] = _kept(number, windows[number], future, folder)
                    yield (state := so_far() if done else state)
            finally:
                stop.set()
    finally:
        folder.write_table(so_far().table())


def fit_window(
    model: Model, events: EventData, *, seed: int, ess: int, stop: Any = None, turn: Turn = nullcontext
) -> Fit | str:
    """The fit, or why there is none. Bad input is returned and not raised, since a retry cannot mend it."""
    try:
        with closing(model.iter_fit(events, seed=seed, ess=ess, threads=1)) as fits:
            while stop is None or not stop.is_set():
                with turn():
                    fit = next(fits)
                if fit.progress.finished:
                    return fit
    except InputError as error:
        return error.for_page
    return "Stopped."


def _refuse_if_none_suits(model: Model, windows: list[Window]) -> None:
    """Once, rather than for every window."""
    problem = InputError("No window holds 2 events. Choose longer windows.")
    for window in sorted(windows, key=lambda each: -len(each.events)):
        if len(window.events) < 2 or window.events.start == window.events.end:
            break
        try:
            return model.check(window.events)
        except InputError as error:
            problem = error
    raise problem


def _kept(number: int, window: Window, future: Future[Fit | str], folder: Folder) -> Outcome:
    try:
        result = future.result()
    except Exception as error:
        result = f"The fit broke off ({type(error).__name__}: {error}). Run the batch again to retry it."
    if isinstance(result, Fit):
        result.save(folder.fit_path(number, window.label))
    return _outcome(number, window, result, folder)


def _outcome(number: int, window: Window, result: Fit | str, folder: Folder) -> Outcome:
    events = window.events
    start, end = (
        x if events.origin is None else events.clock.to_dates(x) for x in (events.start, events.end)
    )
    outcome = Outcome(number, window.label, start, end, len(events))
    if isinstance(result, str):
        return outcome._replace(error=result)
    path = folder.fit_path(number, window.label)
    return outcome._replace(converged=result.converged, summary=result.summary(), path=path)

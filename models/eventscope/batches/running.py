"""`batch`: fit every window, keep each result as it arrives, and resume where an earlier run stopped."""

import logging
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eventscope.batches.cluster import fit_on_cluster
from eventscope.batches.digest import INTERVAL, LEVELS, Digest, background_ranges, classes, digest_of
from eventscope.batches.executors import Failure, Turn, WindowFitter, fit_in_threads
from eventscope.batches.folder import Folder
from eventscope.batches.signals import interrupting_on_termination
from eventscope.batches.windows import Window, cut
from eventscope.checks import warnings_of
from eventscope.data import EventData
from eventscope.data.marks import only_columns
from eventscope.errors import InputError, counted
from eventscope.inference.fit import DEFAULT_ESS, SUMMARY_COLUMNS, Fit
from eventscope.inference.model import ESS_RANGE, Model
from eventscope.inference.settings import whole_number
from eventscope.loading import load_fit
from eventscope.numerics.cores import usable_cores
from eventscope.storage.files import check_writable

COLUMNS = [
    "window",
    "start",
    "end",
    "n_events",
    "converged",
    "parameter",
    *SUMMARY_COLUMNS,
    "error",
    "warnings",
]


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
    # To a fault of the machine or the cluster, rather than to its own events.
    is_lost: bool = False
    warnings: tuple[str, ...] = ()
    digest: Digest | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """The `outcomes` so far, in the order of the windows, out of `total`."""

    outcomes: tuple[Outcome, ...]
    total: int
    seed: int
    folder: Path
    # What is wrong with the cluster just now.
    notice: str = ""
    # Each window's events, with all their columns.
    _windows: tuple[EventData, ...] = ()

    def __repr__(self) -> str:
        return f"<Batch: {self.describe()}>"

    @property
    def finished(self) -> bool:
        return len(self.outcomes) == self.total

    @property
    def fault(self) -> str:
        """Why the batch as a whole has failed, if it has."""
        if lost := [each for each in self.outcomes if each.is_lost]:
            return f"The batch lost {counted(len(lost), 'window')}. {lost[0].error}"
        if self.finished and all(each.error for each in self.outcomes):
            return f"No window could be fitted. {self.outcomes[0].error}"
        return ""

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
            rows += [(*about, *row, each.error, " ".join(each.warnings)) for row in values]
        return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(SUMMARY_COLUMNS, float))

    def derived(self) -> pd.DataFrame:
        """One row a window and derived quantity, such as the endogenous share, with any 95% interval."""
        rows = [(x.label, *row) for x, digest in self._digests for row in digest.derived.itertuples()]
        return pd.DataFrame(rows, columns=["window", "quantity", *INTERVAL])

    def residual_quantiles(self) -> pd.DataFrame:
        """The QQ plots of all windows: a column for each, by the quantile expected."""
        found = {x.label: digest.quantiles for x, digest in self._digests if digest.quantiles is not None}
        return pd.DataFrame(found, pd.Index(LEVELS, name="expected"))

    def background_ranges(self) -> pd.DataFrame:
        """For Hawkes with a varying background: its quantiles over the windows, by the time in the window."""
        curves = [digest.background for _, digest in self._with_backgrounds()]
        first, *later = self._windows
        if later and first.end == later[0].start and not self._with_backgrounds()[0][0].number:
            # Windows are cut at multiples of their length, so the first lacks its beginning.
            missing = max(each.support.span for each in self._windows) - first.support.span
            curves[0] = curves[0].set_axis(curves[0].index + missing)
        return background_ranges(curves)

    def against_constant(self, split: str | None = None) -> pd.DataFrame:
        """For Hawkes with a varying background, by window: its `score_difference` from a constant one.

        With it come the branching ratios of the `constant` and the `varying` model. A column to `split` by
        gives each window a `class`: its commonest text, or its lowest or highest quarter. "events" splits
        by their number.
        """
        found = self._with_backgrounds()
        table = pd.DataFrame(
            [x.rivalry for _, x in found], pd.Index([x.label for x, _ in found], name="window")
        )
        if split is not None:
            table["class"] = classes([self._windows[x.number] for x, _ in found], split)
        return table

    @property
    def _digests(self) -> list[tuple[Outcome, Any]]:
        return [(each, each.digest) for each in self.outcomes if each.digest is not None]

    def _with_backgrounds(self) -> list[tuple[Outcome, Any]]:
        if not (found := [each for each in self._digests if each[1].rivalry is not None]):
            raise InputError(
                "No window was fitted with a varying background. Run a batch of Hawkes with a spline."
            )
        return found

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
        model: What to fit.
        events: All the windows' events.
        folder: Where the results go.
        by: A column, each value of which is a window.
        every: Or the length of a window: a number in the data's time unit, or text like "2h".
        seed, ess: As for `Model.fit`, the same for every window.
        threads: How many windows to fit at once. By default one a core.
        scheduler: The address of a Dask scheduler to fit them on. It does not change the results.

    Example:
        >>> import eventscope as es
        >>> result = es.batch(es.Poisson(), es.sample("coal"), "windows", every=50, seed=1)
        >>> result.table()["n_events"].tolist()
        [135, 52, 4]
    """
    options: dict[str, Any] = {"seed": seed, "ess": ess, "threads": threads, "scheduler": scheduler}
    states = iter_batch(model, cut(events, by, every), Path(folder), **options)
    with interrupting_on_termination(), closing(states):
        result = deque(states, maxlen=1)[0]
    if result.fault:
        logging.getLogger("eventscope").warning(result.fault)
    return result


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
    whole = tuple(each.events for each in windows)
    windows = [each._replace(events=only_columns(each.events, model.mark_name)) for each in windows]
    ess = whole_number("ess", ess, *ESS_RANGE)
    threads = usable_cores() if threads is None else whole_number("threads", threads, 1, 4096)
    _refuse_if_none_suits(model, windows)
    folder = Folder(path, model, windows, seed, ess)
    outcomes, waiting = dict[int, Outcome](), dict[int, EventData]()
    state = Batch((), len(windows), folder.seed, path, _windows=whole)

    def so_far() -> Batch:
        return replace(state, outcomes=tuple(outcomes[number] for number in sorted(outcomes)))

    for number, window in enumerate(windows):
        if (fit := folder.finished_fit(number, window.label)) is None:
            waiting[number] = window.events
        else:
            outcomes[number] = _outcome(number, window, fit, folder)
    if waiting:
        check_writable(folder.fit_path(first := min(waiting), windows[first].label))
    fitter = WindowFitter(model, folder.seed, ess)
    if scheduler and waiting:
        updates = fit_on_cluster(fitter, waiting, scheduler)
    else:
        updates = fit_in_threads(fitter, waiting, threads, turns)
    # The table is written first, since running fits may be slower to stop than the system is patient.
    with closing(updates):
        try:
            yield (state := so_far())
            for results, notice in updates:
                for number, result in results.items():
                    if isinstance(result, Fit):
                        result.save(folder.fit_path(number, windows[number].label))
                    outcomes[number] = _outcome(number, windows[number], result, folder)
                yield (state := replace(so_far() if results else state, notice=notice))
        except BaseException as error:
            # A full disk fails the table too, and the first failure is the one to tell.
            with suppress(InputError) if isinstance(error, Exception) else nullcontext():
                folder.write_table(so_far().table())
            raise
        folder.write_table(so_far().table())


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


def _outcome(number: int, window: Window, result: Fit | Failure, folder: Folder) -> Outcome:
    events = window.events
    start, end = (
        x if events.origin is None else events.clock.to_dates(x) for x in (events.start, events.end)
    )
    outcome = Outcome(number, window.label, start, end, len(events))
    if isinstance(result, Failure):
        return outcome._replace(error=result.message, is_lost=result.is_lost)
    path = folder.fit_path(number, window.label)
    return outcome._replace(
        converged=result.converged,
        summary=result.summary(),
        path=path,
        warnings=warnings_of(result),
        digest=digest_of(result),
    )

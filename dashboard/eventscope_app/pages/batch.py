"""The Batch page: one model fitted to many windows, with the estimates plotted as they arrive."""

import time
from collections.abc import Generator
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from eventscope import EventData, InputError, Model, load_fit
from eventscope.batches.digest import EVENTS
from eventscope.batches.running import Batch, iter_batch
from eventscope.batches.windows import cut
from eventscope.exports.tables import to_csv
from eventscope.inference.parameters import Parameter
from eventscope.storage.files import WriteError
from eventscope_app.controls.fields import (
    WRAPPING,
    Field,
    button,
    column,
    inline_select,
    row,
    select,
    text_field,
)
from eventscope_app.controls.run import Footer
from eventscope_app.pages.board import Board, pane_of
from eventscope_app.pages.heading import DataHeading
from eventscope_app.pages.page import MAIN, SIDEBAR, Page, PageContext
from eventscope_app.pages.painter import Painter
from eventscope_app.pages.saving import zipped
from eventscope_app.plots import batch_views
from eventscope_app.plots.window_views import BATCH_VIEWS, has_backgrounds
from eventscope_app.state.datasets import Dataset, of_fit
from eventscope_app.state.jobs import Job, Task
from eventscope_app.state.links import Setup, last, write_setup
from eventscope_app.state.scheduler import Ticket
from eventscope_app.state.tab_store import PageState
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import parameter_labels, trial_noun, unit_phrase

NO_DISK = "The server cannot write to its temporary folder. Free some space on its disk, and try again."
BY_TIME = " time"  # no column can have this name
MAX_WINDOWS, MAX_COLUMNS = 1000, 200
FRAME_SECONDS = 4.0
INVITATION = "Choose how to cut the events into windows. Run batch, in the sidebar, fits the model to each."


class Run(NamedTuple):
    """The folder goes when the last of the page, the job and the tab store lets go of it."""

    request: Any
    setup: Setup
    labels: dict[str, str]
    parameters: tuple[Parameter, ...]
    folder: TemporaryDirectory[str]


class BatchPage(Page):
    sections = ("data", "model")

    def __init__(self, context: PageContext) -> None:
        self._context, self._workspace = context, context.workspace
        self._run: Run | None = None
        self._job: Job[Batch] | None = None
        self._batch: Batch | None = None
        self._taken_at = 0.0
        self._opening: Task[Dataset] | None = None
        self._packing: Task[bytes] | None = None
        self._opened: Dataset | None = None
        self._offered_for: Dataset | None = None
        self._asked = {name: last(context.query, name) for name in ("by", "every")}
        if (state := context.page_states.get("batch")) is not None:
            self._run, self._batch, self._opened = state.content
            self._asked = {name: value or "" for name, value in self._run.request[1].items()}
        self._problem, self._painter = "", Painter(context)
        self._board = Board(BATCH_VIEWS)
        self._by = Field(select(label="One window for"))
        self._every = text_field("Length")
        self._footer = Footer("Run batch", self._start, self.stop)
        self.sidebar = column(self._footer.view, styles=SIDEBAR)

        self._message = Text()
        self._group = Field(inline_select("Quantities shown", 240))
        self._split = Field(inline_select("Split the scores by", 180))
        self._results = row(
            self._group.widget,
            self._split.widget,
            button("Download the table", self._download_table, height=36),
            button("Download all fits", self._pack, height=36),
            margin=(4, 0, 12, 0),
            visible=False,
            styles=WRAPPING,
        )
        self.main = column(
            DataHeading(self._workspace, brief=True).view,
            row(self._by.widget, self._every.widget, max_width=560, margin=(6, 0)),
            self._message,
            self._results,
            pane_of(self._board),
            styles=MAIN,
        )

    @property
    def is_busy(self) -> bool:
        return self._painter.is_busy or any(x is not None for x in (self._job, self._opening, self._packing))

    def link(self) -> dict[str, Any]:
        query = write_setup(self._workspace.setup)
        return query and query | {name: value for name, value in self._cutting().items() if value}

    def state(self) -> PageState | None:
        if self._batch is None:
            return None
        paths, size = [each.path for each in self._batch.outcomes if each.path], 0
        with suppress(OSError, IndexError):
            size = len(paths) * paths[0].stat().st_size
        return PageState((self._run, self._batch, self._opened), size)

    def stop(self) -> None:
        job, self._job = self._job, None
        if job is not None:
            job.stop()
            self._batch = job.latest or self._batch

    def close(self) -> None:
        self.stop()
        self._run = self._batch = None

    def refresh(self) -> None:
        workspace = self._workspace
        if self._run is not None and self._opened is not None and self._opened is workspace.dataset:
            # Back from one window, to the events that the batch was cut from.
            workspace.open_setup(self._run.setup)
        self._opened = None
        self._offer_cuts()
        self._collect()
        batch, where = self._batch, f" on {self._context.scheduler}" * bool(self._context.scheduler)
        line = "No batch yet" if batch is None else batch.describe()
        if self._job is not None:
            line = f"{line}{where}…" if batch else "Cutting the windows…"
        elif batch is not None and not batch.finished:
            line += ". Run batch resumes."
        fraction = 0.0 if batch is None else len(batch.outcomes) / batch.total
        can_start = workspace.dataset is not None and not workspace.is_loading
        trouble = "" if batch is None else batch.notice if self._job else batch.fault
        self._footer.show(
            line, fraction, self._problem or trouble, can_start=can_start, is_running=self._job is not None
        )
        has_results = batch is not None and bool(batch.outcomes)
        self._results.visible = has_results
        self._board.set_visible(has_results)
        if batch is not None and has_results:
            self._draw(batch)
        doing = "Waiting for the cluster…" if trouble else "Fitting the first windows…"
        text = "" if has_results else doing if self._job else INVITATION
        if has_results and self._run is not None and self._run.request != self._request() and can_start:
            text = "These results are of earlier data or settings. Press Run batch to replace them."
        self._message.show(tag("p", text, cls="message") if (text := self._painter.error or text) else None)

    def _cutting(self) -> dict[str, Any]:
        by = self._by.widget.value
        return {"by": None, "every": self._every.widget.value} if by == BY_TIME else {"by": by, "every": None}

    def _request(self) -> Any:
        return self._workspace.setup, self._cutting()

    def _offer_cuts(self) -> None:
        self._every.widget.visible = self._by.widget.value == BY_TIME
        dataset, previous = self._workspace.dataset, self._offered_for
        if dataset is None or dataset is previous:
            return
        self._offered_for, events = dataset, dataset.events
        if previous is not None and previous.choice == dataset.choice:
            return
        names = [
            *(role for role in events.labels if events.n_labels(role) > 1),
            *list(events.others.columns)[:MAX_COLUMNS],
        ]
        asked, self._asked = self._asked, {}
        titles = (
            dict.fromkeys(events.trials.labels, trial_noun(events)) if len(events.trials.labels) == 1 else {}
        )
        options = {"Each stretch of time": BY_TIME} | {
            f"Each {titles.get(name, name)}": name for name in names
        }
        usual = names[0] if names and names[0] in events.labels and not asked.get("every") else BY_TIME
        self._by.show(options=options, value=asked["by"] if asked.get("by") in names else usual)
        length = asked.get("every") or f"{float(f'{events.support.span / 8:.1g}'):g}"
        label = f"Length ({unit_phrase(events.clock, 1)}{', or as in 2d' * bool(events.time_unit)})"
        self._every.show(label=label, value=length, visible=self._by.widget.value == BY_TIME)

    def _start(self) -> None:
        workspace = self._workspace
        try:
            model = workspace.entered_model()
        except InputError as error:
            self._problem = error.for_page
            return
        self.stop()
        events = workspace.dataset.events
        if self._run is None or self._run.request != self._request():
            try:
                folder = TemporaryDirectory(prefix="eventscope-batch-", ignore_cleanup_errors=True)
            except OSError:
                self._problem = NO_DISK
                return
            labels, parameters = parameter_labels(model, events), tuple(model.parameters())
            self._run = Run(self._request(), workspace.setup, labels, parameters, folder)
            self._batch = None
        work = partial(_fit_windows, self._run, model, events, self._cutting(), self._context.scheduler)
        self._problem, self._job = "", Job(work, cores=0)

    def _collect(self) -> None:
        if (job := self._job) is not None:
            # Drawing after every window would take the cores from the fits.
            is_done, pause = job.done, min(len(self._batch.outcomes) / 4, FRAME_SECONDS) if self._batch else 0
            if is_done or time.monotonic() > self._taken_at + pause:
                self._batch, self._taken_at = job.latest or self._batch, time.monotonic()
            if is_done:
                self._problem, self._job = job.error, None
        if (task := self._packing) is not None and task.done:
            self._problem, self._packing = task.error, None
            if task.result is not None:
                self._context.browser.download("batch.zip", task.result)
        if (opening := self._opening) is not None and opening.done:
            self._problem, self._opening = opening.error, None
            if (dataset := opening.result) is not None and (fit := dataset.saved_fit) is not None:
                self._workspace.open_saved(dataset, fit)
                self._opened = dataset
                self._context.go("explore")

    def _draw(self, batch: Batch) -> None:
        assert self._run is not None
        groups = batch_views.quantity_groups(batch, self._run.labels)
        picked = self._group.widget.value if self._group.widget.value in groups else next(iter(groups), "")
        self._group.show(options=list(groups), value=picked or None, visible=len(groups) > 1)
        columns = list(dict.fromkeys([EVENTS, *list(batch._windows[0].others.columns)[:MAX_COLUMNS]]))
        split = self._split.widget.value if self._split.widget.value in columns else EVENTS
        self._split.show(options=columns, value=split, visible=has_backgrounds(batch))
        scene = batch_views.BatchScene(batch, groups.get(picked, ()), split, self._run.parameters)
        self._painter.draw(self._board, scene)
        if number := self._board.take_click().get("window"):
            path = next((each.path for each in batch.outcomes if str(each.number) == number), None)
            if path is not None:
                self._opening = Task(lambda: of_fit(load_fit(path)))

    def _download_table(self) -> None:
        if self._batch is not None:
            self._context.browser.download("results.csv", to_csv(self._batch.table()))

    def _pack(self) -> None:
        if (batch := self._batch) is not None:
            paths = [batch.folder / "batch.json", *(each.path for each in batch.outcomes if each.path)]
            table = {"results.csv": to_csv(batch.table()), "derived.csv": to_csv(batch.derived())}
            self._packing = Task(lambda: zipped(table | {path.name: path.read_bytes() for path in paths}))


def _fit_windows(
    run: Run, model: Model, events: EventData, cutting: dict[str, Any], scheduler: str | None
) -> Generator[Batch, None, None]:
    if len(windows := cut(events, **cutting)) > MAX_WINDOWS:
        raise InputError(
            f"That makes {len(windows):,} windows, and this page takes {MAX_WINDOWS:,}. "
            "Choose fewer, or use 'eventscope batch'."
        )
    options: dict[str, Any] = {"seed": run.setup.seed, "ess": run.setup.ess, "scheduler": scheduler}
    try:
        yield from iter_batch(model, windows, Path(run.folder.name), turns=Ticket, **options)
    except WriteError:
        raise InputError(NO_DISK) from None

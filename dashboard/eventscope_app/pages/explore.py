"""The Explore page: choose events and a model on the left, and watch the fit fill in on the right."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.models import Column

from eventscope import Model
from eventscope.inference.capabilities import HasNetwork
from eventscope.inference.priors import Distribution
from eventscope.samples import catalogue
from eventscope_app.controls.data import DataControls
from eventscope_app.controls.fields import Field, column, row
from eventscope_app.controls.model import ModelControls
from eventscope_app.controls.priors import PriorControls
from eventscope_app.controls.run import RunControls, activity
from eventscope_app.jobs import Task
from eventscope_app.markup import Text, tag
from eventscope_app.pages.board import Board, Painted
from eventscope_app.pages.picks import Picks
from eventscope_app.pages.question import QuestionCard
from eventscope_app.pages.tabs import TABS
from eventscope_app.pages.time_range import TimeRange
from eventscope_app.plots.scene import Scene, suits_log_intensity
from eventscope_app.wording import COMPILING, events_line, pair_parameters
from eventscope_app.workspace import Workspace

TIME_TABS = ("Data", "Fit")
PARAMETERS_SHOWN = 6


class ExplorePage:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._time, self._picks = TimeRange(), Picks()
        self._boards = {name: Board(views) for name, views in TABS.items()}
        self._painting: tuple[Board, Scene, Task[list[Painted]]] | None = None
        self._paint_error = ""
        self._grouped_for: Model | None = None
        self._groups: dict[str, tuple[str, ...]] = {}
        self._run = RunControls(workspace)
        sections = (DataControls(workspace), ModelControls(workspace), PriorControls(workspace))
        controls = column(*(section.view for section in sections), styles={"padding": "0 16px 12px"})
        self.sidebar = column(controls, self._run.view, styles={"flex-grow": "1"})

        self._about, self._message, self._stale = Text(), Text(), Text(align="center")
        self._tabs = pmui.TabMenu(items=list(TABS), active=1, margin=0, width=380)
        small = {"size": "small", "margin": 0, "align": "center"}
        whole = pmui.Button(
            label="Whole window", variant="text", on_click=lambda _: self._time.show_whole(), **small
        )
        close = pmui.Button(
            label="Close-up", variant="text", on_click=lambda _: self._time.show_close_up(), **small
        )
        self._log = pmui.Switch(label="Log scale", **small)
        self._zoom_tools = pn.Row(whole, close, margin=0, align="center")
        self._group = Field(pmui.Select(label="Parameters shown", width=240, **small), lambda _: None)
        bar = row(
            self._tabs, self._stale, self._log, self._zoom_tools, self._group.widget, margin=(0, 0, 10, 0)
        )
        boards = Column(
            children=[board.model for board in self._boards.values()], sizing_mode="stretch_width"
        )
        self.main = column(
            QuestionCard(workspace).view,
            self._about,
            bar,
            self._picks.view,
            self._message,
            pn.pane.Bokeh(boards, margin=0),
            styles={"padding": "12px 16px 20px"},
        )
        workspace.param.watch(self._open_dataset, "dataset")

    def refresh(self) -> None:
        """Bring the page up to date. Nothing slow happens here."""
        workspace = self.workspace
        workspace.poll()
        self._run.refresh()
        self._offer_parameters()
        tab = list(TABS)[self._tabs.active or 0]
        fit_is_near = (workspace.is_loading or workspace.is_fitting) and not activity(workspace).startswith(
            COMPILING
        )
        # While there is no fit in sight, there are still the events to look at.
        shown = tab if workspace.fit is not None or fit_is_near else "Data"
        for name in TABS:
            self._boards[name].set_visible(name == shown)
        self._group.widget.visible = shown not in TIME_TABS and len(self._group.widget.options) > 1
        stale = workspace.is_stale and not workspace.awaits_first_fit and shown != "Data"
        self._stale.show(tag("span", "Settings changed: press Fit", cls="stale") if stale else None)
        self._collect_frame()
        board = self._boards[shown]
        self._zoom_tools.visible = shown in TIME_TABS and (board.scene is None or board.has_time_axis)
        self._log.visible = shown == "Fit" and self._zoom_tools.visible
        self._picks.offer(workspace.fit)
        if clicked := board.take_click():
            self._picks.pick(clicked)
        self._picks.view.visible = shown != "Data" and bool(self._picks.view.objects)
        if workspace.dataset is not None:
            scene = self._scene(shown)
            board.dim_unless_showing(scene)
            if board.scene is not None and board.scene.events is scene.events:
                board.link(self._time.model)
            if shown == "Data" or scene.fit is not None:
                self._request_frame(board, scene)
        self._show_message(tab != shown, board)

    def paint_ahead(self) -> None:
        """Build the first figures while the browser loads, without touching the page."""
        if self._painting is None and (fit := self.workspace.newest_fit) is not None:
            self._request_frame(self._boards["Fit"], replace(self._scene("Fit"), fit=fit))

    def _scene(self, tab: str) -> Scene:
        dataset, zoom = self.workspace.dataset, self._time.zoom()
        if tab == "Data":
            return Scene(dataset.events, zoom=zoom)
        picked = () if tab in TIME_TABS else self._groups.get(self._group.widget.value, ())
        if tab not in TIME_TABS and isinstance(self.workspace.fit, HasNetwork):
            picked = pair_parameters(self.workspace.fit, dict(self._picks.current))
        return Scene(
            dataset.events,
            self.workspace.fit,
            dataset.truth,
            zoom,
            self._log.value,
            picked,
            self._picks.current,
        )

    def _collect_frame(self) -> None:
        if self._painting is not None and self._painting[2].done:
            (board, scene, task), self._painting = self._painting, None
            self._paint_error = task.error
            board.show(scene, task.result or [])

    def _request_frame(self, board: Board, scene: Scene) -> None:
        if self._painting is None and board.needs_paint(scene):
            self._painting = board, scene, Task(partial(board.paint, scene))

    def _show_message(self, lacks_fit: bool, board: Board) -> None:
        workspace, text = self.workspace, ""
        if lacks_fit:
            text = (
                activity(workspace)
                or workspace.problem
                or workspace.fit_error
                or "Press Fit to fit the model."
            )
            if text.startswith(COMPILING):
                text += " This takes about half a minute on the very first start, and a moment after that."
        elif board.scene is None:
            text = activity(workspace) or "Drawing…"
        text = self._paint_error or text
        self._message.show(tag("p", text, cls="message") if text else None)

    def _open_dataset(self, *_: Any) -> None:
        dataset = self.workspace.dataset
        events, source = dataset.events, dataset.choice.source
        entry = catalogue()[source] if isinstance(source, str) else None
        self._time.follow(events, close_up=entry is not None and entry.close_up)
        self._log.value = suits_log_intensity(events)
        self._about.show(
            tag("header", tag("h1", events.name), tag("span", events_line(events), cls="badge")),
            tag("p", entry.about, " ", tag("span", f"Source: {entry.credit}.", cls="credit"), cls="about")
            if entry
            else None,
            tag("p", " ".join(events.notices), cls="hint") if events.notices else None,
        )

    def _offer_parameters(self) -> None:
        model = self.workspace.fit and self.workspace.fit.model
        if model is None or model is self._grouped_for:
            return
        # A network's parameters follow the picked pair.
        self._grouped_for = model
        self._groups = {} if isinstance(self.workspace.fit, HasNetwork) else parameter_groups(model)
        picked = self._group.widget.value
        self._group.show(
            options=list(self._groups),
            value=picked if picked in self._groups else next(iter(self._groups), None),
        )


def parameter_groups(model: Model) -> dict[str, tuple[str, ...]]:
    """The free parameters in batches that fit on a screen, by a title for each batch."""
    free = [name for name, prior in model.element_priors().items() if isinstance(prior, Distribution)]
    kinds = (
        [free]
        if len(free) <= PARAMETERS_SHOWN
        else [list(g) for _, g in groupby(free, lambda n: n.rpartition("[")[0])]
    )
    batches = [
        tuple(names[k : k + PARAMETERS_SHOWN])
        for names in kinds
        for k in range(0, len(names), PARAMETERS_SHOWN)
    ]
    return {f"{b[0]} to {b[-1]}" if "[" in b[0] and len(b) > 1 else ", ".join(b): b for b in batches}

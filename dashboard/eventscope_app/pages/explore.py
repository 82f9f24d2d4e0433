"""The Explore page: choose events and a model on the left, and watch the fit fill in on the right."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from eventscope import Model
from eventscope.errors import counted
from eventscope_app.controls.exclusion import ExclusionControls
from eventscope_app.controls.fields import (
    SMALL,
    WRAPPING,
    Field,
    button,
    column,
    inline_select,
    row,
    set_children,
)
from eventscope_app.controls.forecast import ForecastControls
from eventscope_app.controls.ghost import GhostControls
from eventscope_app.controls.line_up import LineUpControls
from eventscope_app.controls.run import Footer, activity, show_fit_progress
from eventscope_app.pages.advice import Advice
from eventscope_app.pages.board import Board, pane_of
from eventscope_app.pages.heading import DataHeading
from eventscope_app.pages.page import MAIN, SIDEBAR, Page, PageContext
from eventscope_app.pages.painter import Painter
from eventscope_app.pages.picks import Picks
from eventscope_app.pages.saving import SavePanel
from eventscope_app.pages.time_range import TimeRange
from eventscope_app.plots.boards import BOARDS, CHECKS, LINE_UP, PRIORS
from eventscope_app.plots.choices import first_picks, heeded_picks, parameter_groups
from eventscope_app.plots.forecast_views import forecast_type
from eventscope_app.plots.marking import Brush, Marked
from eventscope_app.plots.scene import Scene, suits_log_intensity, to_axis
from eventscope_app.plots.stretch_views import stretch_text
from eventscope_app.state.backtests import Backtest
from eventscope_app.state.links import Query, last, write_setup
from eventscope_app.state.observation import Observation
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import COMPILING

TABS = ("Data", "Fit", "Checks", "Sampler", "Forecast", "Save")
BY_PARAMETER = ("Sampler", PRIORS)
OVER_TIME = ("Data", "Fit", *CHECKS[:2], LINE_UP)
OWN_CONTROLS = {"Forecast": ForecastControls, LINE_UP: LineUpControls}


def _tab_in(query: Query) -> int:
    return TABS.index(tab if (tab := last(query, "tab").title()) in TABS else "Fit")


class ExplorePage(Page):
    sections = ("data", "model")

    def __init__(self, context: PageContext) -> None:
        self._context, workspace = context, context.workspace
        self.workspace = workspace
        self._time, self._picks, self._painter = TimeRange(), Picks(), Painter(context)
        self._boards = {name: Board(views) for name, views in BOARDS.items()}
        self._grouped_for: Model | None = None
        self._groups: dict[str, tuple[str, ...]] = {}
        hint = (
            "After a change, fit again without being asked. A model that takes over 3 seconds waits for Fit."
        )
        self._refits = pmui.Switch(label="Live", value=workspace.refits, description=hint, **SMALL)
        self._refits.link(workspace, value="refits")
        self._footer = Footer("Fit", workspace.start, workspace.stop, self._refits)
        self.sidebar = column(self._footer.view, styles=SIDEBAR)

        self._message, self._stale = Text(), Text(align="center")
        self._tabs = pmui.TabMenu(
            items=list(TABS),
            active=_tab_in(context.query),
            margin=0,
            styles={"width": "min(380px, 96vw)"},
            sx={"& .MuiTab-root": {"minWidth": 0, "padding": "12px min(14px, 2.4vw)"}},
        )
        self._log = pmui.Switch(label="Log scale", **SMALL)
        zooms = (("Whole window", self._time.show_whole), ("Close-up", self._time.show_close_up))
        self._exclusion = ExclusionControls(workspace)
        buttons = [button(*each, variant="text", align="center") for each in zooms]
        self._zoom_tools = pn.Row(*buttons, self._exclusion.opener, margin=0, align="center")
        # Each tab's own controls are made when it is first opened, since every widget slows the page's start.
        self._made: dict[str, Any] = {}
        self._tools, self._panel = row(margin=(0, 0, 10, 0), visible=False, styles=WRAPPING), column()
        self._ghost, self._unmark = GhostControls(workspace), row(sizing_mode=None, align="center")
        self._marked: Marked | None = None
        self._advice, self._backtest = column(visible=False), Backtest()
        self.main = column(
            DataHeading(workspace).view,
            row(
                self._tabs,
                self._stale,
                self._unmark,
                self._ghost.view,
                self._log,
                self._zoom_tools,
                margin=(0, 0, 10, 0),
                styles=WRAPPING,
            ),
            self._tools,
            self._exclusion.view,
            self._picks.view,
            self._message,
            self._advice,
            self._panel,
            pane_of(*self._boards.values()),
            styles=MAIN,
        )
        workspace.param.watch(self._open_dataset, "dataset")
        self._open_dataset()

    @property
    def is_busy(self) -> bool:
        is_saving = "save" in self._made and self._made["save"].is_busy
        return self._painter.is_busy or self._backtest.is_running or is_saving

    def stop(self) -> None:
        self._backtest.stop()

    def link(self) -> dict[str, Any]:
        return write_setup(self.workspace.setup) | ({} if self._tab == "Fit" else {"tab": self._tab.lower()})

    def go_back_to(self, query: Query) -> None:
        self._tabs.active = _tab_in(query)

    def show_priors(self) -> None:
        self._tabs.active, self._part.value = TABS.index("Checks"), PRIORS

    def refresh(self) -> None:
        workspace = self.workspace
        show_fit_progress(self._footer, workspace)
        self._painter.collect()
        wanted = self._part.value if self._tab == "Checks" else self._tab
        is_working = workspace.is_loading or workspace.is_fitting
        fit_is_near = is_working and not activity(workspace).startswith(COMPILING)
        # While there is no fit in sight, there are still the events to look at.
        shown = wanted if workspace.fit is not None or fit_is_near or wanted == PRIORS else "Data"
        for name, each in self._boards.items():
            each.set_visible(name == shown)
        board = self._boards.get(shown)
        # A slowly changing rate looks flat in a close-up.
        is_slow = workspace.fit is not None and workspace.fit.has_slow_rate
        self._time.suggest(whole=is_slow or shown in ("Data", CHECKS[0]) or self._marked is not None)
        self._show_tools(shown, board)
        if board is not None and workspace.dataset is not None:
            if clicked := board.take_click():
                self._picks.pick(clicked)
            if (brush := board.take_brush()) and brush.chart.drags:
                self._picks.drag(brush.chart.drags, stretch_text(workspace.dataset.events, brush.x))
            elif brush:
                self._mark(brush)
            scene = self._scene(shown)
            board.dim_unless_showing(scene)
            if not isinstance(board.scene, Scene) or board.scene.events is scene.events:
                board.link(self._time.model)
            if shown in ("Data", PRIORS) or scene.fit is not None:
                self._painter.request(board, scene)
        if shown != "Forecast":
            self._backtest.stop()
        self._show_message(wanted != shown, board)
        self._advice.visible = board is not None and board.needs_advice and not workspace.is_loading
        if self._advice.visible:
            advice = self._once("advice", lambda: Advice(self._context))
            advice.refresh()
            set_children(self._advice, [advice.view])

    def paint_ahead(self) -> None:
        if self._tab == "Fit" and (fit := self.workspace.newest_fit or self.workspace.fit):
            scene = replace(self._scene("Fit"), fit=fit, picks=tuple(first_picks(fit).items()))
            self._painter.request(self._boards["Fit"], scene)

    @property
    def _tab(self) -> str:
        return TABS[self._tabs.active or 0]

    def _once(self, name: str, make: Any) -> Any:
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]

    @property
    def _part(self) -> Any:
        return self._once(
            "part",
            lambda: pmui.RadioButtonGroup(
                options=[*CHECKS, LINE_UP], value=CHECKS[0], styles={"width": "min(430px, 94vw)"}, **SMALL
            ),
        )

    @property
    def _group(self) -> Field:
        return self._once("group", lambda: Field(inline_select("Parameters shown", 240)))

    def _show_tools(self, shown: str, board: Board | None) -> None:
        workspace = self.workspace
        stale = (
            workspace.is_stale
            and not (workspace.is_fitting_as_set or workspace.owes_refit)
            and shown != "Data"
        )
        self._stale.show(tag("span", "Settings changed: press Fit", cls="stale") if stale else None)
        self._ghost.refresh()
        self._zoom_tools.visible = board is not None and (
            board.has_time_axis or (board.scene is None and shown == "Fit")
        )
        self._log.visible = shown not in ("Data", CHECKS[1]) and self._zoom_tools.visible
        self._exclusion.show(self._time.zoom(), has_time_axis=self._zoom_tools.visible)
        events = workspace.dataset.events if workspace.dataset and shown in OVER_TIME else None
        self._picks.offer(events, None if shown == "Data" else workspace.fit)
        self._picks.show_only(heeded_picks(shown, workspace.fit))
        tools = [self._part] if self._tab == "Checks" else []
        if shown in BY_PARAMETER:
            self._offer_parameters()
            tools += [self._group.widget] * (len(self._groups) > 1)
        if shown in OWN_CONTROLS and workspace.fit is not None:
            controls = self._once(shown, OWN_CONTROLS[shown])
            controls.show(workspace.fit)
            tools += controls.widgets
        self._tools.visible = bool(tools)
        if tools:
            set_children(self._tools, tools)
        self._panel.visible = shown == "Save" and workspace.fit is not None
        if self._panel.visible:
            set_children(self._panel, [self._once("save", lambda: SavePanel(self._context)).view])
        if "save" in self._made:
            self._made["save"].refresh(self._panel.visible)

    def _scene(self, name: str) -> Scene:
        dataset, fit, zoom = self.workspace.dataset, self.workspace.fit, self._time.zoom()
        if name == "Data":
            return Scene(dataset.events, zoom=zoom, picks=self._picks.current, marked=self._marked)
        scene = Scene(dataset.events, fit, dataset.truth, zoom, self._log.value, picks=self._picks.current)
        is_by_hand = self.workspace.set_aside is not None
        scene = replace(scene, ghost=self.workspace.ghost_fit, is_by_hand=is_by_hand, marked=self._marked)
        if name in BY_PARAMETER:
            pair = fit.parameters_for(dict(scene.picks)) if fit is not None and scene.picks else ()
            scene = replace(scene, parameters=pair or self._groups.get(self._group.widget.value, ()))
        if name == PRIORS:
            scene = replace(scene, model=self.workspace.model)
        if name in OWN_CONTROLS and name in self._made:
            scene = replace(scene, **self._made[name].values)
        if name == "Forecast" and fit is not None:
            past = self._backtest.follow(fit, scene.horizon, forecast_type(scene))
            scene = replace(scene, past=past, is_testing=self._backtest.is_running)
        return scene

    def _mark(self, brush: Brush | None) -> None:
        self._marked = None
        if brush is not None and brush.chart.points:
            events = self.workspace.dataset.events
            found = Marked.by(
                brush, events.support.window, (to_axis(events, events.start), to_axis(events, events.end))
            )
            self._marked = found if len(found.times) else None
        self._unmark.visible = self._marked is not None
        if self._marked is not None:
            clear = self._once("unmark", lambda: button("", partial(self._mark, None), variant="text"))
            clear.label = f"Unmark {counted(len(self._marked.times), 'event')}"
            set_children(self._unmark, [clear])

    def _show_message(self, lacks_fit: bool, board: Board | None) -> None:
        workspace, text = self.workspace, ""
        if lacks_fit:
            problem = workspace.problem or workspace.fit_error
            text = activity(workspace) or problem or "Press Fit to fit the model."
            if text.startswith(COMPILING):
                text += " This takes up to a minute on the very first start, and a moment after that."
        elif workspace.fit is None if board is None else board.scene is None:
            text = activity(workspace) or "Drawing…"
        text = self._painter.error or text
        self._message.show(tag("p", text, cls="message") if text else None)

    def _open_dataset(self, *_: Any) -> None:
        if (dataset := self.workspace.dataset) is not None:
            # A close-up would hide what the user has just excluded.
            is_plain = dataset.sample is not None and dataset.choice.observation == Observation()
            # The whole of a rhythm is a solid block.
            is_rhythm = dataset.first_model == ("mtdpp", {}) and dataset.events.stretches is None
            self._time.follow(dataset.events, close_up=is_rhythm or (is_plain and dataset.sample.close_up))
            self._time.open_on(self._context.opening_zoom)
            self._context.opening_zoom = None
            self._mark(None)
            self._log.value = suits_log_intensity(dataset.events)

    def _offer_parameters(self) -> None:
        model = (fit := self.workspace.fit) and fit.model
        if model is None or model is self._grouped_for:
            return
        # If picks narrow the parameters down, these follow them.
        self._grouped_for = model
        self._groups = {} if fit.parameters_for(first_picks(fit)) else parameter_groups(model)
        picked = self._group.widget.value
        value = picked if picked in self._groups else next(iter(self._groups), None)
        self._group.show(options=list(self._groups), value=value)

"""The Compare page: rank models on held-out events, and look after the fits that this tab has kept."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from eventscope import EventData, InputError, Model
from eventscope.checks import Comparison, iter_compare
from eventscope.errors import counted
from eventscope.families import MODELS
from eventscope_app.controls.fields import (
    FIELD,
    SMALL,
    WRAPPING,
    Field,
    button,
    column,
    heading,
    row,
    select,
)
from eventscope_app.controls.kept import KeptControls
from eventscope_app.controls.run import Footer, waiting_line
from eventscope_app.pages.board import Board, pane_of
from eventscope_app.pages.heading import DataHeading
from eventscope_app.pages.page import CONTROLS, MAIN, SIDEBAR, Page, PageContext
from eventscope_app.pages.painter import Painter
from eventscope_app.pages.time_range import TimeRange
from eventscope_app.plots import comparison_views as views
from eventscope_app.plots.answer_views import AnswersScene, answers, evidence
from eventscope_app.plots.cards import View
from eventscope_app.plots.scene import Scene, suits_log_intensity
from eventscope_app.state.datasets import Dataset, part_of
from eventscope_app.state.fit_store import StoredFit, entries_of
from eventscope_app.state.jobs import Job
from eventscope_app.state.links import write_setup
from eventscope_app.text.markup import Text, tag, word_table
from eventscope_app.text.summaries import with_lags
from eventscope_app.text.wording import pauses_phrase, trial_noun

PARTS = ("Ranking", "Plots of the answers")
INVITATION = (
    "Press Try all in the sidebar to learn whether these events trigger one another, hold one another back, "
    "remember, repeat or drift. It then ranks the models by how well they predict the later events, and "
    "checks each."
)


class ComparePage(Page):
    sections = ("data",)

    def __init__(self, context: PageContext) -> None:
        self._context, self._workspace = context, context.workspace
        self._job: tuple[Dataset, Job[Comparison]] | None = None
        self._problem = ""
        self._ranked_for: Comparison | None = None
        self._painter, self._time = Painter(context), TimeRange()
        self._ranking = Board([View(views.ranking)])
        self._answers, self._evidence = Board([View(answers)]), Board([View(evidence)])
        self._overlays = Board([View(views.intensities), View(views.qq_plots)])
        self._followed: Dataset | None = None
        self._log = False

        self._lags = pmui.TextInput(label="Lag orders", value="1-6", **FIELD)
        self._lag_hint = Text()
        lags = row(self._lags, button("Try these lags", self._try_lags, width=130, height=36, align="center"))
        self._footer = Footer("Try all", lambda: self._start(None), self.stop)
        controls = column(heading("Lag order"), self._lag_hint, lags, styles=CONTROLS)
        self.sidebar = column(controls, self._footer.view, styles=SIDEBAR)

        self._message, self._list = Text(margin=(8, 0, 0, 0)), Text()
        self._winner = Field(select(label="Ranked model", margin=0, max_width=460))
        self._refit = row(
            self._winner.widget,
            button("Fit it to all events", self._fit_ranked, variant="contained", height=36),
            visible=False,
            styles=WRAPPING | {"flex": "1 1 480px"},
        )
        self._part = pmui.RadioButtonGroup(
            options=list(PARTS), value=PARTS[0], styles={"width": "340px"}, **SMALL
        )
        self._tools = row(self._part, self._refit, margin=(18, 0, 12, 0), visible=False, styles=WRAPPING)
        self._kept = KeptControls(self._workspace, partial(context.go, "explore"))
        self.main = column(
            DataHeading(self._workspace, brief=True).view,
            self._message,
            pane_of(self._answers),
            self._tools,
            pane_of(self._ranking, self._evidence),
            heading("Kept fits"),
            self._list,
            self._kept.view,
            pane_of(self._overlays),
            styles=MAIN,
        )

    @property
    def is_busy(self) -> bool:
        return self._job is not None or self._painter.is_busy

    def link(self) -> dict[str, Any]:
        return write_setup(self._workspace.setup)

    def stop(self) -> None:
        if self._job is not None:
            self._job[1].stop()
            self._finish()

    def refresh(self) -> None:
        workspace = self._workspace
        if self._job is not None and self._job[0] is not workspace.dataset:
            self.stop()
        if self._job is not None and self._job[1].done:
            self._finish()
        if workspace.owes_comparison:
            workspace.owes_comparison = False
            self._start(None)
        comparison = self._job[1].latest if self._job else workspace.comparison_of_dataset
        self._show_progress(comparison)
        lagged = re.sub(r"lags \d+", "lags as below", self._lagged().describe())
        self._lag_hint.show(tag("p", f"Ranks {lagged}. Explore sets the model and priors.", cls="hint"))
        if self._kept.refresh():
            self._list_kept()
        self._painter.collect()
        has_ranking = comparison is not None and not comparison.ranking.empty
        self._tools.visible, wants_evidence = comparison is not None, self._part.value == PARTS[1]
        self._ranking.set_visible(has_ranking and not wants_evidence)
        self._offer_ranked(comparison if has_ranking and self._job is None else None)
        self._answers.set_visible(comparison is not None)
        self._evidence.set_visible(comparison is not None and wants_evidence)
        if comparison is not None:
            shown = AnswersScene(tuple(comparison.answers.values()), comparison.earlier.n_labels("type") > 1)
            self._painter.request(self._answers, shown)
            if has_ranking and not self._shows(comparison):
                self._painter.request(self._ranking, views.RankingScene(comparison))
            if wants_evidence:
                self._painter.request(self._evidence, shown)
        self._draw_overlays()
        doing = "Fitting the first model…" if comparison else "Asking five questions of the events…"
        text = self._painter.error or ("" if has_ranking else doing if self._job else INVITATION)
        self._message.show(tag("p", text, cls="message") if text else None)

    def _shows(self, comparison: Comparison) -> bool:
        """A new round of a fit leaves the ranking as it is."""
        shown = getattr(self._ranking.scene, "comparison", None)
        return bool(shown and shown.ranking is comparison.ranking and shown.finished == comparison.finished)

    def _lagged(self) -> Model:
        """The model in Explore if it has lags, else the first that has."""
        model = self._workspace.model
        if model is not None and "lags" in model.param:
            return model
        return next(each for each in MODELS.values() if "lags" in each.param)()

    def _try_lags(self) -> None:
        try:
            self._start(with_lags(self._lagged(), self._lags.value))
        except InputError as error:
            self._problem = error.for_page

    def _start(self, models: list[Model] | None) -> None:
        if (dataset := self._workspace.dataset) is not None:
            self.stop()
            own = self._workspace.model if models is None else None
            start = partial(iter_compare, dataset.events, models, seed=self._workspace.options.seed, also=own)
            self._problem, self._job = "", (dataset, Job(start))

    def _finish(self) -> None:
        assert self._job is not None
        (dataset, job), self._job = self._job, None
        self._problem = job.error
        if job.latest is None or job.latest.ranking.empty:
            return
        self._workspace.comparison = dataset, replace(job.latest, running="")
        part = part_of(dataset, job.latest.earlier)
        for fit, model in reversed(list(zip(job.latest.fits, job.latest.models, strict=True))):
            if fit is not None and model is not None:
                name = f"{fit.model.describe()}, first 80%"
                self._workspace.fit_store.add(StoredFit(name, fit, part, *entries_of(model), is_ranked=True))

    def _show_progress(self, comparison: Comparison | None) -> None:
        line = f"Ranked {len(comparison.ranking)} models" if comparison else "Nothing ranked yet"
        fraction = comparison.fraction if comparison else 0.0
        if self._job is not None:
            line = f"Fitting {comparison.running}" if comparison else "Starting…"
            line += waiting_line()
        can_start, is_running = self._workspace.dataset is not None, self._job is not None
        self._footer.show(line, fraction, self._problem, can_start=can_start, is_running=is_running)

    def _offer_ranked(self, comparison: Comparison | None) -> None:
        names = [] if comparison is None else zip(comparison.ranking["name"], comparison.models, strict=True)
        options = {name: place for place, (name, model) in enumerate(names) if model is not None}
        self._refit.visible = bool(options)
        if comparison is not None and options and comparison is not self._ranked_for:
            self._ranked_for = comparison
            self._winner.show(
                options=options,
                value=comparison.advised if comparison.models[comparison.advised] else min(options.values()),
            )

    def _fit_ranked(self) -> None:
        self._context.go("explore")
        self._workspace.fit_ranked(self._winner.widget.value)

    def _list_kept(self) -> None:
        fit_store = self._workspace.fit_store
        rows = [
            (
                f"{each.number}. {each.name}",
                f"{len(each.fit.events):,}",
                each.fit.progress.stage,
                _data(each.dataset.events),
                _settings(each),
            )
            for each in reversed(fit_store.fits)
        ]
        table = pd.DataFrame(rows, columns=["Fit", "Events", "State", "Data", "Settings"])
        dropped = f" Newer fits have pushed out {fit_store.dropped}." * bool(fit_store.dropped)
        keeping = "Fits stay through a reload, for a time. Explore's Save tab keeps one for good."
        hint = tag("p", keeping, dropped, cls="caption")
        self._list.show(hint, word_table(table, words=3) if rows else tag("p", "None yet.", cls="finding"))

    def _draw_overlays(self) -> None:
        chosen = self._kept.overlaid
        self._overlays.set_visible(bool(chosen))
        if not chosen:
            return
        widest = max(chosen, key=lambda each: (each.fit.events.support.span, each.fit.events.exposure))
        if self._followed is not widest.dataset:
            self._followed, self._log = widest.dataset, suits_log_intensity(widest.fit.events)
            self._events = widest.fit.events
            is_one_stream = self._events.n_labels("day") < 2 and self._events.n_trials == 1
            self._time.follow(self._events, close_up=len(self._events) > 200 and is_one_stream)
        time = Scene(self._events, zoom=self._time.zoom(), log_intensity=self._log)
        scene = views.OverlayScene(time, tuple((f"{each.number}. {each.name}", each.fit) for each in chosen))
        if self._overlays.scene is not None and self._overlays.scene.subject is scene.subject:
            self._overlays.link(self._time.model)
        self._painter.request(self._overlays, scene)


def _data(events: EventData) -> str:
    trials = f"in {counted(events.n_trials, trial_noun(events))}" * (events.n_trials > 1)
    return ", ".join(filter(None, (events.name, trials, pauses_phrase(events))))


def _settings(kept: StoredFit) -> str:
    model = kept.fit.model
    priors = [f"{name} {text}" for name, text in kept.priors.items() if name in model.priors]
    priors = priors or ["default priors"] * bool(model.priors)
    return "; ".join([model.describe(), *priors, f"seed {kept.fit.seed}"])

"""The state of one browser tab: its data, its model, its fit and those it has kept. It knows no widgets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import param

from eventscope import EventData, Fit, InputError, Model
from eventscope.checks import Comparison, SuggestedPause
from eventscope.data.marks import AUTO
from eventscope.families import MODELS
from eventscope.inference.settings import Column, Names, split_names
from eventscope.samples import catalogue
from eventscope_app.state import sharing
from eventscope_app.state.datasets import DataChoice, Dataset, load, load_again
from eventscope_app.state.fit_store import FitStore, StoredFit, entries_of
from eventscope_app.state.jobs import Job, Task
from eventscope_app.state.links import Query, Setup, read_setup
from eventscope_app.state.observation import Observation, Span
from eventscope_app.state.pace import Pace
from eventscope_app.state.snapshot import RunOptions, Snapshot, values_of
from eventscope_app.state.uploads import Upload


class Workspace(param.Parameterized):
    choice = param.Parameter(doc="The `DataChoice` last asked for, which may have failed to load.")
    dataset = param.Parameter(doc="The `Dataset` that last loaded.")
    data_error = param.String()
    question = param.Parameter(doc="The `Question` behind the `data_error`, if it is one.")
    model_key = param.String()
    settings = param.Dict({}, doc="The model's settings as entered.")
    priors = param.Dict(
        {}, doc="Priors as typed. Those of parameters that are not in use are kept for later."
    )
    model = param.Parameter(doc="The `Model` for these entries, or None if they have a `problem`.")
    problem = param.String(doc="Why Fit cannot be pressed.")
    fit = param.Parameter(doc="The latest `Fit` to the dataset.")
    fit_error = param.String()
    declined = param.Parameter(frozenset(), doc="The suggested pauses that the user says are none.")
    refits = param.Boolean(True, doc="Whether a change starts a quick fit by itself.")
    kept = param.Parameter(doc="The last `StoredFit` that came to an end on these events.")
    ghost = param.Parameter(doc="The `StoredFit` from before the last change, or one that `is_pinned`.")
    is_pinned = param.Boolean()
    set_aside = param.Parameter(doc="The priors to come back to, while the parameters are set by hand.")
    suggested = param.Parameter(doc="The model's entries, as long as they are not the user's own choice.")

    def __init__(self, start: Setup | Snapshot | Query | None = None) -> None:
        super().__init__()
        self.options, self.fit_store, self.pace = RunOptions(), FitStore(), Pace()
        self.options.param.watch(lambda *_: self.pace.note_change(), ["ess", "seed"])
        self.job: Job[Fit] | None = None
        self.comparison: tuple[Dataset, Comparison] | None = None
        # Off while another page is open. The fit is then owed until Explore is.
        self.fits_on_load, self._owes_fit = True, False
        self.owes_comparison = False
        self._loading: Task[Dataset] | None = None
        self._fitted_with: Any = None
        self._running_with: Any = None
        self._running_entries: tuple[Any, Any] = {}, {}
        self._is_draft = False
        self._is_first = True
        if isinstance(start, Snapshot):
            self._resume(start)
            return
        try:
            self.open_setup(start if isinstance(start, Setup) else read_setup(start or {}))
        except InputError as error:
            self.open_setup(Setup.of_sample())
            self.data_error = error.for_page

    @property
    def setup(self) -> Setup:
        choice = self.dataset.choice if self.data_error and self.dataset is not None else self.choice
        return Setup(choice, self.model_key, self.settings, self.priors, self.options.ess, self.options.seed)

    @property
    def is_loading(self) -> bool:
        return self._loading is not None

    @property
    def is_fitting(self) -> bool:
        return self.job is not None

    @property
    def newest_fit(self) -> Fit | None:
        """What the running fit has published, which `poll` may not have taken in yet."""
        return None if self.job is None else self.job.latest

    @property
    def awaits_first_fit(self) -> bool:
        return self.is_fitting and self.newest_fit is None

    @property
    def is_stale(self) -> bool:
        """Whether the settings have changed since the fit on show was started."""
        return self.fit is not None and self._fitted_with != self._request()

    @property
    def owes_refit(self) -> bool:
        is_ready = self.model is not None and self.dataset is not None and not self.is_loading
        is_new = self._request() != self._running_with and (self.is_stale or self.is_fitting or not self.fit)
        if not (self.refits and self.fits_on_load and is_ready and is_new):
            return False
        return self.set_aside is not None or self.pace.is_quick(self.model_key, self.dataset.events)

    @property
    def ghost_fit(self) -> Fit | None:
        return None if self.ghost is None or self.ghost.fit is self.fit else self.ghost.fit

    @property
    def comparison_of_dataset(self) -> Comparison | None:
        return self.comparison[1] if self.comparison and self.comparison[0] is self.dataset else None

    @property
    def is_fitting_as_set(self) -> bool:
        return self.is_fitting and self._running_with == self._request()

    def snapshot(self) -> Snapshot:
        return Snapshot(
            values_of(self),
            values_of(self.options),
            self.fit_store,
            self.comparison,
            self._fitted_with,
            self.is_loading,
            self._owes_fit or self.is_fitting_as_set,
        )

    def interrupt(self) -> None:
        """Stop because the tab has gone. The fit starts again in a workspace that goes on from this one."""
        self._owes_fit |= self.is_fitting_as_set
        self.stop()

    def _resume(self, snapshot: Snapshot) -> None:
        self.options.param.update(snapshot.options)
        self.param.update(snapshot.values)
        self.fit = self.fit and self.fit.stopped()
        self.fit_store, self.comparison = snapshot.fit_store.copy(), snapshot.comparison
        self._fitted_with, self._owes_fit = snapshot.fitted_with, snapshot.owes_fit
        self._is_first = self.dataset is None
        # A sample's link is fitted on opening, whether or not there is work behind it.
        self._owes_fit |= self.is_stale and self.dataset.choice.is_public
        if snapshot.is_loading:
            self.choose_data(self.choice)

    def open_setup(self, setup: Setup) -> None:
        self.options.param.update(ess=setup.ess, seed=setup.seed)
        entries = {"model_key": setup.model, "settings": dict(setup.settings), "priors": dict(setup.priors)}
        self.choose_data(setup.choice)
        self.param.update(**entries, set_aside=None)
        usual = Setup.of_sample(source) if isinstance(source := setup.choice.source, str) else None
        is_usual = usual is not None and (usual.model, usual.settings, usual.priors) == self._entries
        self.suggested = self._entries if is_usual else None

    def open_sample(self, name: str) -> None:
        self.open_setup(replace(Setup.of_sample(name), ess=self.options.ess, seed=self.options.seed))

    def open_own(self, events: Upload | EventData) -> None:
        # The user's own priors stay, but those that came with a sample suit only that sample.
        source = self.choice.source
        borrowed = catalogue()[source].priors if isinstance(source, str) else {}
        self.end_by_hand()
        if self.suggested != self._entries:
            self.priors = {name: text for name, text in self.priors.items() if borrowed.get(name) != text}
        self.choose_data(DataChoice(events))

    def reread(self, changes: Mapping[str, Any]) -> None:
        """Read the same file with other options. None puts one back to automatic."""
        reading = {name: x for name, x in {**self.choice.reading, **changes}.items() if x is not None}
        choice, last = DataChoice(self.choice.source, reading), self.dataset
        if last is None or last.choice.source is not choice.source or "sheet" in changes:
            self.choose_data(choice)
        else:
            choice = replace(choice, observation=last.choice.observation.for_other_times())
            self.choose_data(choice, partial(load_again, last))

    def observe(self, observation: Observation) -> None:
        """Of the events on show, whatever has failed to load since."""
        self.choose_data(replace(self._standing_choice, observation=observation))

    @property
    def observation(self) -> Observation:
        return self._standing_choice.observation

    @property
    def _standing_choice(self) -> DataChoice:
        """Edits in quick succession build on one another, and none on one that failed."""
        return self.choice if self.is_loading or self.dataset is None else self.dataset.choice

    def exclude(self, spans: Iterable[Span]) -> None:
        self.observe(self.observation.excluding((*self.observation.excluded_in_view, *spans)))

    @property
    def suggested_pause(self) -> SuggestedPause | None:
        if self.dataset is None or not MODELS[self.model_key].takes_segments:
            return None
        return next((each for each in self.dataset.pauses if each not in self.declined), None)

    def decline_pause(self, pause: SuggestedPause) -> None:
        self.declined |= {pause}

    def accept_pause(self, pause: SuggestedPause) -> None:
        self.choose_data(self.dataset.choice.without(pause))

    def choose_data(self, choice: DataChoice, loader: Callable[[DataChoice], Dataset] = load) -> None:
        """Load in the background. The present data stays until the new data has been read."""
        self._loading = Task(partial(loader, choice))
        self.param.update(choice=choice, data_error="", question=None)

    def wait_for_data(self, seconds: float) -> None:
        if self._loading is not None:
            self._loading.wait(seconds)

    def finish(self) -> None:
        """Load and fit without a page, so that the tabs that ask for the same find it done."""
        while (task := self._loading or self.job) is not None:
            task.wait()
            self.poll()

    def choose_model(self, key: str) -> None:
        """By its key, or by the name of a preset."""
        found = [(each.key, dict(each.presets[key])) for each in MODELS.values() if key in each.presets]
        key, settings = found[0] if found else (key, {})
        self.param.update(model_key=key, settings=settings, priors={}, set_aside=None)

    def pin(self, kept: StoredFit | None) -> None:
        """Keep this ghost through all changes. With None, it goes with the next."""
        if kept is not None:
            kept.is_draft, self.ghost = False, kept
        self.is_pinned = kept is not None

    def undo(self) -> None:
        """Back to the ghost. Unless that is pinned, the fit on show takes its place."""
        if (ghost := self.ghost) is not None:
            shown = self.kept
            self.reopen(ghost)
            self.ghost = ghost if self.is_pinned else shown

    def end_by_hand(self) -> None:
        if self.set_aside is not None:
            self.param.update(priors=self.set_aside, set_aside=None, is_pinned=False)

    def fit_ranked(self, place: int) -> None:
        """Fit a model of the comparison to all the events, jittered if they were for the ranking."""
        if (comparison := self.comparison_of_dataset) is None or (model := comparison.models[place]) is None:
            return
        settings, priors = entries_of(model)
        self.param.update(model_key=model.key, settings=settings, priors=priors, set_aside=None)
        if comparison.is_jittered:
            self.choose_data(replace(self.dataset.choice, jitter=True))
        else:
            self.start()

    def open_saved(self, dataset: Dataset, fit: Fit) -> None:
        self.fit_store.add(kept := StoredFit(fit.model.describe(), fit, dataset, *entries_of(fit.model)))
        self.reopen(kept)

    def reopen(self, kept: StoredFit) -> None:
        """Show a fit with the data and settings that made it."""
        self.stop()
        self._loading, self._owes_fit = None, False
        self.options.param.update(ess=kept.fit.target_ess, seed=kept.fit.seed)
        entries = {
            "model_key": kept.fit.model.key,
            "settings": dict(kept.settings),
            "priors": dict(kept.priors),
        }
        errors = {"data_error": "", "question": None, "fit_error": ""}
        if kept.dataset is not self.dataset:
            self._forget_fits()
        shown = {"choice": kept.dataset.choice, "dataset": kept.dataset, "fit": kept.fit, "kept": kept}
        self.param.update(**shown, **entries, **errors, set_aside=None)
        self._fitted_with = self._running_with = self._request()

    def bare_model(self) -> Model:
        """The model with its settings and default priors. Raises `InputError` for a bad setting."""
        model = MODELS[self.model_key](**self.settings)
        return model if self.dataset is None else model.sized_for(self.dataset.events)

    def entered_model(self) -> Model:
        """With the priors too. Raises `InputError` for a bad one."""
        bare = self.bare_model()
        names = {parameter.name for parameter in bare.parameters()}
        return type(bare)(
            priors={x: text for x, text in self.priors.items() if x in names}, **bare.settings()
        )

    def start(self, *, is_draft: bool = False) -> None:
        """A draft is a fit that a change has started by itself."""
        self._owes_fit = False
        if self.model is None or self.dataset is None:
            return
        self.stop(keep=False)
        is_new = self.pace.is_new_gesture or not is_draft or self.ghost is None
        if self.is_stale and is_new and not self.is_pinned:
            self.ghost = self.kept
        self._is_draft = is_draft
        self.pace.note_start(is_draft=is_draft)
        self.fit_error, self._running_with = "", self._request()
        self._running_entries = self.settings, self.priors
        fits = partial(self.model.iter_fit, self.dataset.events, seed=self.options.seed, ess=self.options.ess)
        is_shared = self.dataset.choice.is_public and not (is_draft and self.priors)
        key = repr((self.dataset.choice, self._running_with)) if is_shared else None
        self.job = sharing.join(key, fits)

    def stop(self, *, keep: bool = True) -> None:
        """End the fit, and go on showing what it has drawn."""
        job, self.job = self.job, None
        if job is None:
            return
        sharing.leave(job)
        if (fit := job.latest) is not None:
            self.pace.note_end(fit)
            if not (keep or fit.progress.finished) and self.fit is not None and self.fit.progress.finished:
                return
            self.fit, self._fitted_with = fit.stopped(), self._running_with
            if (keep or fit.progress.finished) and not job.error:
                entries = self._running_entries
                self.kept = StoredFit(fit.model.describe(), self.fit, self.dataset, *entries, self._is_draft)
                self.fit_store.add(self.kept)

    def poll(self) -> None:
        """Take in what the background threads have published."""
        if self._loading is not None and self._loading.done:
            loaded, self._loading = self._loading, None
            self._take_in(loaded)
        if self._owes_fit and self.fits_on_load:
            self.start()
        elif self.owes_refit and self.pace.may_start:
            self.start(is_draft=True)
        if self.job is None:
            return
        if self.job.done:
            self.fit_error = self.job.error
            self.stop()
        elif (fit := self.job.latest) and self.pace.take_frame(fit):
            self.fit, self._fitted_with = fit, self._running_with

    def _take_in(self, loaded: Task[Dataset]) -> None:
        dataset, is_first, self._is_first = loaded.result, self._is_first, False
        if dataset is None:
            if is_first and isinstance(self.choice.source, str):
                # A link's window or filter is at fault, and there are no earlier events to stay with.
                self.choose_data(DataChoice.of_sample(self.choice.source))
            self.param.update(data_error=loaded.error, question=loaded.question)
        elif dataset.saved_fit is not None:
            self.open_saved(dataset, dataset.saved_fit)
        else:
            self.stop(keep=False)
            self.end_by_hand()
            self._forget_fits()
            entries = {"settings": self._settings_for(dataset)}
            if self.suggested == self._entries and dataset.first_model is not None:
                self.suggested = (*dataset.first_model, {})
                entries = dict(zip(("model_key", "settings", "priors"), self.suggested, strict=True))
            self.param.update(choice=dataset.choice, dataset=dataset, fit=None, fit_error="", **entries)
            self._owes_fit = True

    def _forget_fits(self) -> None:
        self.pace.seconds = {}
        self.param.update(kept=None, ghost=None, is_pinned=False)

    @property
    def _entries(self) -> tuple[str, Any, Any]:
        return self.model_key, self.settings, self.priors

    def _settings_for(self, dataset: Dataset) -> dict[str, Any]:
        """Without the covariates that leave with the present events. A name that is just wrong stays."""
        gone = set(self.dataset.events.covariates if self.dataset else ()) - set(dataset.events.covariates)
        declared = MODELS[self.model_key].declared_settings()
        return {
            name: ",".join(x for x in split_names(value) if x not in gone)
            if isinstance(declared.get(name), Names)
            else value
            for name, value in self.settings.items()
            if not isinstance(declared.get(name), Column) or value in (AUTO, *dataset.events.others.columns)
        }

    @param.depends("dataset", "model_key", "settings", "priors", watch=True)
    def _build_model(self) -> None:
        self.pace.note_change()
        try:
            model = self.entered_model()
            if self.dataset is not None:
                model.check(self.dataset.events)
        except InputError as error:
            self.param.update(model=None, problem=error.for_page)
        else:
            self.param.update(model=model, problem="")

    def _request(self) -> Any:
        return self.model and (self.model.key, self.model.settings(), self.options.ess, self.options.seed)

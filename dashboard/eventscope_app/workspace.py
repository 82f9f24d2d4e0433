"""The state of one browser tab: its data, its model and its fit. It knows no widgets."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import param

from eventscope import EventData, Fit, InputError, Model
from eventscope.families import MODELS
from eventscope.inference.model import DEFAULT_ESS, ESS_RANGE, MAX_SEED
from eventscope.samples import catalogue
from eventscope_app.datasets import DataChoice, Dataset, Upload, load
from eventscope_app.jobs import FitJob, Task

# Showing every round of a running fit would take the cores from the chains and the browser.
FRAME_SECONDS = 0.25


class RunOptions(param.Parameterized):
    ess = param.Integer(
        DEFAULT_ESS,
        bounds=ESS_RANGE,
        step=100,
        label="Target ESS",
        doc="Sampling goes on until every parameter has this many effectively independent draws.",
    )
    seed = param.Integer(1, bounds=(0, MAX_SEED), label="Seed", doc="The same seed gives the same draws.")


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

    def __init__(self) -> None:
        super().__init__()
        self.options = RunOptions()
        self._loading: Task[Dataset] | None = None
        self._job: FitJob | None = None
        self._fitted_with: Any = None
        self._running_with: Any = None
        self._next_frame = 0.0
        self.open_sample(next(iter(catalogue())))

    @property
    def is_loading(self) -> bool:
        return self._loading is not None

    @property
    def is_fitting(self) -> bool:
        return self._job is not None

    @property
    def newest_fit(self) -> Fit | None:
        """What the running fit has published, which `poll` may not have taken in yet."""
        return None if self._job is None else self._job.latest

    @property
    def awaits_first_fit(self) -> bool:
        return self.is_fitting and self.newest_fit is None

    @property
    def is_stale(self) -> bool:
        """Whether the settings have changed since the fit on show was started."""
        return self.fit is not None and self._fitted_with != self._request()

    def open_sample(self, name: str) -> None:
        entry = catalogue()[name]
        self.param.update(model_key=entry.model, settings=dict(entry.settings), priors=dict(entry.priors))
        self.choose_data(DataChoice.of_sample(name))

    def open_own(self, events: Upload | EventData) -> None:
        # The user's own priors stay, but those that came with a sample suit only that sample.
        source = self.choice.source
        borrowed = catalogue()[source].priors if isinstance(source, str) else {}
        self.priors = {name: text for name, text in self.priors.items() if borrowed.get(name) != text}
        self.choose_data(DataChoice(events))

    def reread(self, changes: Mapping[str, Any]) -> None:
        """Read the same file with other options. None puts one back to automatic."""
        reading = {
            name: value for name, value in {**self.choice.reading, **changes}.items() if value is not None
        }
        self.choose_data(DataChoice(self.choice.source, reading))

    def choose_data(self, choice: DataChoice) -> None:
        """Load in the background. The present data stays until the new data has been read."""
        self._loading = Task(partial(load, choice))
        self.param.update(choice=choice, data_error="", question=None)

    def wait_for_data(self, seconds: float) -> None:
        if self._loading is not None:
            self._loading.wait(seconds)

    def choose_model(self, key: str) -> None:
        self.param.update(model_key=key, settings={}, priors={})

    def bare_model(self) -> Model:
        """The model with its settings and default priors. Raises `InputError` for a bad setting."""
        model = MODELS[self.model_key](**self.settings)
        return model if self.dataset is None else model.sized_for(self.dataset.events)

    def start(self) -> None:
        if self.model is None or self.dataset is None:
            return
        self.stop()
        self.fit_error, self._running_with = "", self._request()
        options = {"seed": self.options.seed, "ess": self.options.ess}
        self._job = FitJob(partial(self.model.iter_fit, self.dataset.events, **options))

    def stop(self) -> None:
        """End the fit and keep what it has drawn."""
        job, self._job = self._job, None
        if job is not None:
            job.stop()
            if job.latest is not None:
                self.fit, self._fitted_with = job.latest.stopped(), self._running_with

    def poll(self) -> None:
        """Take in what the background threads have published."""
        if self._loading is not None and self._loading.done:
            loaded, self._loading = self._loading, None
            if loaded.error:
                self.param.update(data_error=loaded.error, question=loaded.question)
            else:
                self.stop()
                self.param.update(dataset=loaded.result, fit=None, fit_error="")
                self.start()
        if self._job is None:
            return
        if self._job.done:
            self.fit_error = self._job.error
            self.stop()
        elif self._job.latest is not None and time.monotonic() >= self._next_frame:
            self._next_frame = time.monotonic() + FRAME_SECONDS
            self.fit, self._fitted_with = self._job.latest, self._running_with

    @param.depends("dataset", "model_key", "settings", "priors", watch=True)
    def _build_model(self) -> None:
        try:
            bare = self.bare_model()
            names = {parameter.name for parameter in bare.parameters()}
            priors = {name: text for name, text in self.priors.items() if name in names}
            model = type(bare)(priors=priors, **bare.settings())
            if self.dataset is not None:
                model.check(self.dataset.events)
        except InputError as error:
            self.param.update(model=None, problem=error.for_page)
        else:
            self.param.update(model=model, problem="")

    def _request(self) -> Any:
        return self.model and (self.model.key, self.model.settings(), self.options.ess, self.options.seed)

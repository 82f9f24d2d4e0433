"""`Fit`: an immutable result, of which a running fit yields many."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.errors import InputError
from eventscope.inference import storage
from eventscope.inference.run import Progress, Timing
from eventscope.process.arrivals import Future

if TYPE_CHECKING:
    from eventscope.inference.model import Model

SUMMARY_COLUMNS = ("mean", "sd", "lower", "upper", "ess", "rhat")
DEFAULT_ESS = 400
STOPPED = "stopped"
Z_95 = 1.959964


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(ABC):
    """What is known so far about a model's parameters, given some events.

    `model` has every prior resolved, and `events` are as fitted (ties separated, if the model
    needs that). What else a fit can show is told by the protocols in `capabilities`.
    """

    # What a reader of the residuals should know about how they were made.
    residual_caveat: ClassVar[str] = ""
    # How it predicts past its window, in a sentence.
    prediction_method: ClassVar[str] = "Each gap is predicted from the ones before it, over the posterior."

    model: "Model"
    events: EventData
    seed: int
    progress: Progress
    timing: Timing = field(default_factory=Timing)
    target_ess: int = DEFAULT_ESS

    def __repr__(self) -> str:
        return f"<{self.model.title} fit to {self.events.name!r}: {self.progress.stage}>"

    @property
    def converged(self) -> bool:
        return self.progress.converged

    @property
    def notices(self) -> tuple[str, ...]:
        """What the user should know about the data, the model and the fit."""
        return self.events.notices

    @property
    def scores(self) -> dict[str, float]:
        """Measures of the whole fit, if the family has any."""
        return {}

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """One row a parameter: mean, sd, lower and upper (95%), ess and rhat; NaN where meaningless."""

    def meanings(self) -> dict[str, str]:
        """A few words on each row of the summary that is not one of the model's `parameters`."""
        return {}

    @abstractmethod
    def expected_events(self) -> float:
        """The intensity's integral over the window."""

    @abstractmethod
    def results(self) -> dict[str, Any]:
        """The arrays to save, as group → variable → (dimensions, values)."""

    def _later_log_densities(self, events: EventData) -> Floats:
        """`events` are the fitted ones and more. Each later one's log density, given only its past."""
        raise InputError(f"{self.model.title} cannot score later events. Compare other models.")

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """About `runs` continuations of the events, under plausible parameters."""
        raise InputError(f"{self.model.title} cannot simulate onward. Fit another model to forecast.")

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """The window simulated afresh, under plausible parameters; none if that has no meaning."""
        return iter(())

    def _inside(self, times: Any) -> Floats:
        """Numbers or dates as times in the window."""
        events = self.events
        times = events.clock.to_times(times)
        if times.ndim != 1 or not ((times >= events.start) & (times <= events.end)).all():
            raise InputError(
                "The intensity is known only inside the window. "
                f"Give a flat list of times from {events.describe_window()}."
            )
        return times

    def stopped(self) -> Self:
        """This fit as the last word of a run that was cut short."""
        if self.progress.finished:
            return self
        stage = f"{STOPPED} while {self.progress.stage}"
        return replace(self, progress=self.progress._replace(stage=stage, finished=True))

    def save(self, path: str | Path) -> None:
        """Write the fit with its events, settings and seed as NetCDF. `load_fit` reads it back."""
        fit = self.stopped()
        stored = storage.Stored(
            fit.model.key,
            fit.model.settings(),
            fit.events,
            fit.seed,
            fit.progress,
            fit.timing,
            fit.results(),
            fit.target_ess,
        )
        storage.write(stored, Path(path))

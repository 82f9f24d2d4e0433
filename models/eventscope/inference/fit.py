"""`Fit`: an immutable result, of which a running fit yields many."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.errors import InputError
from eventscope.inference import storage
from eventscope.inference.run import Progress, Timing

if TYPE_CHECKING:
    from eventscope.inference.model import Model

SUMMARY_COLUMNS = ("mean", "sd", "lower", "upper", "ess", "rhat")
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

    model: "Model"
    events: EventData
    seed: int
    progress: Progress
    timing: Timing = field(default_factory=Timing)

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
            fit.model.key, fit.model.settings(), fit.events, fit.seed, fit.progress, fit.timing, fit.results()
        )
        storage.write(stored, Path(path))

"""The past forecasts of the fit on show, which take some refits and so come in the background."""

from contextlib import suppress
from functools import partial
from typing import Any

from eventscope import Fit
from eventscope.checks.backtest import PastForecast, iter_past_forecasts
from eventscope.checks.forecasting import is_of_trials
from eventscope_app.state.jobs import Job


class Backtest:
    def __init__(self) -> None:
        self._subject: Any = None
        self._job: Job[tuple[PastForecast, ...]] | None = None
        self.is_running = False

    def follow(self, fit: Fit, horizon: str, label: str | None) -> tuple[PastForecast, ...] | None:
        """Those so far; None if there will be none."""
        if (fit, horizon, label) != self._subject:
            self.stop()
            self._subject, self._job = (fit, horizon, label), None
            # The forecast itself says what is wrong with a horizon.
            with suppress(ValueError):
                if fit.progress.finished and not is_of_trials(fit):
                    self._job = Job(
                        partial(iter_past_forecasts, fit, float(horizon) if horizon else None, type=label)
                    )
        self.is_running = self._job is not None and not self._job.done
        return None if self._job is None or self._job.error else self._job.latest or ()

    def stop(self) -> None:
        if self._job is not None and self.is_running:
            self._job.stop()
            self._subject, self._job, self.is_running = None, None, False

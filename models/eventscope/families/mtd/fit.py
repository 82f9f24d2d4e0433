"""What an MTD fit can show."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.errors import InputError
from eventscope.families.mtd.likelihood import Series
from eventscope.families.mtd.process import MTDProcess
from eventscope.families.mtd.season import phases_of
from eventscope.families.mtd.stationary import stationary_law
from eventscope.inference.gap_fit import GapFit
from eventscope.inference.priors import Fixed
from eventscope.inference.sampled import band
from eventscope.process.arrivals import Future

if TYPE_CHECKING:
    from eventscope.families.mtd.model import MTDModel

RUNS_A_DRAW = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MTDFit(GapFit):
    model: "MTDModel"

    def lag_weights(self) -> pd.DataFrame:
        """By lag: the weight's `mean`, `lower` and `upper` (95%), and its `prior` mean."""
        lags = self._series.lags
        table = band(self.samples[:, :, -lags:].reshape(-1, lags), pd.RangeIndex(1, lags + 1, name="lag"))
        prior = self.model.weight_prior()
        sizes = prior.spread(lags) if isinstance(prior, Fixed) else prior.shapes(lags)
        return table.assign(prior=sizes / sizes.sum())

    @cached_property
    def _series(self) -> Series:
        return self.model.series(self.events)

    def _process(self, values: Floats) -> MTDProcess:
        return MTDProcess(self._series.family, self._series.lags, self._series.season, values)

    def _history(self, process: MTDProcess) -> tuple[Floats, Floats]:
        series = self._series
        return process.adjust(series.phases[:-1], series.phases[1:], series.gaps)

    def _intensity_at(self, times: Floats) -> Callable[[Floats], Floats]:
        series, arrivals = self._series, self.events.arrivals
        seen = np.searchsorted(arrivals, times)
        waits = times - np.concatenate([[self.events.start], arrivals])[seen]
        starts = series.phases[seen]
        # The paper's form holds the factor at its value at the gap's end throughout the gap.
        ends = series.phases[seen + 1] if series.season.at_end else phases_of(series.season, times)

        def intensity(values: Floats) -> Floats:
            process = self._process(values)
            adjusted, speeds = process.adjust(starts, ends, waits)
            log_density, log_survival = process.terms(self._history(process)[0], seen, adjusted)
            return np.exp(log_density - log_survival) * speeds

        return intensity

    def _gap_terms(self, process: MTDProcess) -> tuple[Floats, Floats]:
        history = self._history(process)[0]
        return process.terms(history, np.arange(len(history)), history)

    def _integrated_hazards(self, values: Floats) -> Floats:
        return -self._gap_terms(self._process(values))[1]

    def _later_log_densities(self, events: EventData) -> Floats:
        if len(self._series.season.waves) and self._series.season.at_end:
            raise InputError("The seasonal form 'end' looks at the end of a gap to predict it. Use 'clock'.")
        return super()._later_log_densities(events)

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        series, end = self._series, self.events.end
        gaps, phases = series.gaps[-series.lags - 1 :], series.phases[-series.lags - 2 :]
        for process in map(self._process, self._rows_for(runs // RUNS_A_DRAW)):
            adjusted = process.adjust(phases[:-1], phases[1:], gaps)[0]
            yield from process.futures(
                adjusted, self.events.times[-1], (end, end + horizon), RUNS_A_DRAW, limit, rng
            )

    def _stationary_terms(self, values: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        return stationary_law(self._process(values).law).terms(gaps)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeasonalFit(MTDFit):
    @property
    def period(self) -> float:
        return self.model.period

    def season(self, times: Any) -> pd.DataFrame:
        """The factor μ(t) by which the season stretches gaps, with its 95% band."""
        times = self.events.clock.to_times(times)
        phases = phases_of(self._series.season, times)
        waits = np.zeros(len(times))
        speeds = [
            self._process(values).adjust(phases, phases, waits)[1] for values in self._thinned(len(times))
        ]
        return band(1 / np.array(speeds), pd.Index(times, name="time"))

    def adjusted_gaps(self) -> Floats:
        return self._history(self._process(self.samples.mean(axis=(0, 1))))[0][:-1]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClusterFit(MTDFit):
    def endogenous_share(self) -> pd.Series:
        """The share of gaps that the process's own past drives, 1 − π₀: `mean`, `lower`, `upper`."""
        return band(1 - self.draws["pi0"].reshape(-1, 1), ["endogenous_share"]).iloc[0]

    def endogenous_probability(self) -> pd.Series:
        """Each gap's posterior probability of coming from the self-exciting part, by the gap's end."""
        rows, gaps = self._thinned(len(self.events)), self._series.gaps
        outside = np.zeros(len(gaps))
        for process in map(self._process, rows):
            pi0, mu = process.law.pi0, process.law.mu
            if pi0 > 0:
                outside += np.exp(np.log(pi0 * mu) - mu * gaps - self._gap_terms(process)[0]) / len(rows)
        outside[0] = 1.0  # by the model's definition
        index = pd.Index(self.events.arrivals, name="time")
        return pd.Series((1 - outside[:-1]).clip(0, 1), index=index, name="endogenous")

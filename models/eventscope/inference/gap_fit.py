"""Fits of processes that are told gap by gap: a family gives hazards, and the curves follow."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.errors import InputError
from eventscope.inference.sampled import SampledFit, band, log_mean
from eventscope.process.rescaling import rescale


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GapFit(SampledFit):
    """In the methods that a family supplies, `values` is one row of draws."""

    @abstractmethod
    def _intensity_at(self, times: Floats) -> Callable[[Floats], Floats]:
        """A function from `values` to the conditional intensity at these times."""

    @abstractmethod
    def _integrated_hazards(self, values: Floats) -> Floats:
        """The intensity's integral over each gap, and then over the open one at the window's end."""

    @abstractmethod
    def _stationary_terms(self, values: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """The log density and log survival of the stationary law of one gap."""

    def intensity(self, times: Any) -> pd.DataFrame:
        """The conditional intensity, in events per time unit: `mean`, `lower` and `upper` (95%).

        At an event's own time this is the value just before it. Dated events also take dates.
        """
        times = self._inside(times)
        intensity_for = self._intensity_at(times)
        curves = [intensity_for(values) for values in self._thinned(len(times) + len(self.events))]
        return band(np.array(curves), pd.Index(times, name="time"))

    def residuals(self) -> pd.Series:
        """Each gap's time-rescaling residual, 1 − exp(−∫λ), as a posterior mean, by the gap's end.

        Under the right model they are independent and uniform between 0 and 1.
        """
        index = pd.Index(self.events.arrivals, name="time")
        return pd.Series(self._rescaled[0], index=index, name="residual", copy=True)

    def residual_quantiles(self) -> pd.DataFrame:
        """The sorted `residuals` and the 95% band of each draw's sorted ones, by the quantile expected."""
        return self._rescaled[1].copy()

    def expected_events(self) -> float:
        return self._rescaled[2]

    def gap_density(self, gaps: Any) -> pd.DataFrame:
        """The stationary density of a gap, whatever came before it, with its 95% band."""
        return self._stationary_band(gaps, lambda log_density, log_survival: log_density)

    def gap_hazard(self, gaps: Any) -> pd.DataFrame:
        """The hazard of the stationary gap distribution, with its 95% band."""
        return self._stationary_band(gaps, np.subtract)

    def median_gap(self) -> float:
        """The stationary median gap, at the posterior medians. A mean gap need not exist."""
        values = np.median(self.samples, axis=(0, 1))
        typical = np.log((self.events.end - self.events.start) / len(self.events))

        def excess(log_gap: float) -> float:
            return float(np.exp(self._stationary_terms(values, np.exp([log_gap]))[1][0]) - 0.5)

        if excess(typical + 200) > 0:
            return np.inf
        if excess(typical - 200) < 0:
            return 0.0
        return float(np.exp(optimize.brentq(excess, typical - 200, typical + 200, xtol=1e-9)))

    def adjusted_gaps(self) -> Floats:
        """The observed gaps that `gap_density` describes: with any seasonal factor taken out."""
        return self.events.gaps

    def _later_log_densities(self, events: EventData) -> Floats:
        whole, later = replace(self, events=events), events.times[len(self.events) :]
        intensity_for = whole._intensity_at(later)
        with np.errstate(divide="ignore"):
            return log_mean(
                [
                    np.log(intensity_for(values)) - whole._integrated_hazards(values)[-len(later) - 1 : -1]
                    for values in self._thinned(len(self.events))
                ]
            )

    @cached_property
    def _rescaled(self) -> tuple[Floats, pd.DataFrame, float]:
        hazards = np.array([self._integrated_hazards(values) for values in self._thinned(len(self.events))])
        return *rescale(hazards[:, :-1]), float(hazards.sum(axis=1).mean())

    def _stationary_band(self, gaps: Any, log_curve: Callable[[Floats, Floats], Floats]) -> pd.DataFrame:
        gaps = np.array(gaps, dtype=np.float64, ndmin=1)
        if gaps.ndim != 1 or not (np.isfinite(gaps) & (gaps >= 0)).all():
            raise InputError("Gaps cannot be negative or missing. Give a flat list of lengths.")
        curves = [
            np.exp(log_curve(*self._stationary_terms(values, gaps))) for values in self._thinned(len(gaps))
        ]
        return band(np.array(curves), pd.Index(gaps, name="gap"))

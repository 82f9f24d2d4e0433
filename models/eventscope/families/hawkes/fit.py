"""What a Hawkes fit can show. Intervals and bands come from the curvature at the peak."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.data.truth import Curve
from eventscope.errors import InputError
from eventscope.families.hawkes import onward
from eventscope.families.hawkes.backgrounds import Background, ConstantBackground, KnownBackground
from eventscope.families.hawkes.designs import edge_gaps
from eventscope.families.hawkes.estimation import Estimate
from eventscope.families.hawkes.excitation import Memory, memory_at, memory_before
from eventscope.families.hawkes.notices import kernel_notices, progress_notices
from eventscope.families.hawkes.simulation import with_offspring
from eventscope.families.hawkes.unknowns import ALPHA, BETA, to_values
from eventscope.inference.fit import SUMMARY_COLUMNS, Z_95, Fit
from eventscope.inference.priors import Fixed
from eventscope.inference.sampled import log_mean
from eventscope.process.arrivals import Future, curve_arrivals
from eventscope.process.rescaling import Rescaled, rescale

if TYPE_CHECKING:
    from eventscope.families.hawkes.model import Hawkes

# Beyond this many log units a normal approximation says nothing, and would only overflow.
MAX_LOG_SPREAD = 7.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HawkesFit(Fit):
    """`heights` is the optimiser's objective at each step, and `rounding` the times' step before jitter."""

    prediction_method = "The constant background goes on, and every event adds its kernel."

    model: "Hawkes"
    estimate: Estimate
    heights: tuple[float, ...] = ()
    rounding: float = 0.0

    @property
    def notices(self) -> tuple[str, ...]:
        found = kernel_notices(self) if self.progress.finished else []
        return (*super().notices, *found, *progress_notices(self.progress))

    @property
    def scores(self) -> dict[str, float]:
        """`score` is the log-likelihood less the number of estimated parameters."""
        height = self.estimate.log_likelihood
        return {"log_likelihood": height, "score": height - self._estimated}

    def summary(self) -> pd.DataFrame:
        """`mean` is the point estimate. One on the edge of its range has no interval."""
        rows: dict[str, tuple[float, ...]] = {}
        values, errors = self._values, np.sqrt(self.estimate.covariance.diagonal())
        for k, (name, prior) in enumerate(self.model.resolved_priors().items()):
            value, error = values[k], errors[k] or np.nan
            if isinstance(prior, Fixed):
                rows[name] = (prior.values[0], 0.0, prior.values[0], prior.values[0])
            elif k == ALPHA:
                low, high = getattr(prior, "support", (0, np.inf))
                rows[name] = (value, error, *np.clip([value - Z_95 * error, value + Z_95 * error], low, high))
            elif k == BETA and not values[ALPHA]:
                rows[name] = (np.nan,) * 4
            else:
                ends = value * np.exp(np.array([-1, 1]) * np.minimum(Z_95 * error, 100))
                rows[name] = (value, value * error, *np.clip(ends, *getattr(prior, "support", (0, np.inf))))
        table = pd.DataFrame.from_dict(rows, orient="index", columns=SUMMARY_COLUMNS[:4])
        return table.reindex(columns=SUMMARY_COLUMNS).rename_axis("parameter")

    def intensity(self, times: Any) -> pd.DataFrame:
        """The conditional intensity, in events per time unit: `mean`, `lower` and `upper` (95%).

        At an event's own time this is the value just before it. Dated events also take dates.
        """
        times = self._inside(times)
        alpha, beta = self._values[[ALPHA, BETA]]
        excitation, slope = memory_at(times, self.events.times, self._memory, beta).excitation(beta)
        rates, (variances, responses) = self._background.rates(times), self._background.log_spread(times)
        total = rates + alpha * excitation
        gradients = rates[:, None] * responses
        gradients[:, ALPHA] += excitation
        gradients[:, BETA] += alpha * slope
        sizes = np.where(total > 0, total, 1.0)
        return self._band(total, gradients / sizes[:, None], variances * (rates / sizes) ** 2, times, "time")

    def background_rate(self, times: Any) -> pd.DataFrame:
        """The part of the intensity that no earlier event causes, with its 95% band."""
        return self._background_band(self._inside(times))

    def background_probability(self) -> pd.Series:
        """Each event's probability of being background rather than triggered, by its time."""
        return self._chances.copy(deep=False)

    def intensity_at_events(self) -> pd.DataFrame:
        """The intensity just `before` and just `after` each event: its troughs and its spikes."""
        return self._spikes.copy(deep=False)

    def kernel(self, lags: Any) -> pd.DataFrame:
        """The rate that one event adds at these later times, αβ·exp(−β·lag), with its 95% band."""
        lags = np.array(lags, dtype=np.float64, ndmin=1)
        if lags.ndim != 1 or not (np.isfinite(lags) & (lags >= 0)).all():
            raise InputError("Lags cannot be negative or missing. Give a flat list of lengths.")
        alpha, beta = self._values[[ALPHA, BETA]]
        gradients = np.zeros((len(lags), len(self._values)))
        gradients[:, ALPHA], gradients[:, BETA] = 1 / (alpha or np.inf), 1 - beta * lags
        return self._band(self._jump * np.exp(-beta * lags), gradients, 0.0, lags, "lag")

    def half_life(self) -> pd.Series:
        """The time in which an event's effect halves, ln 2 / β: `mean`, `lower` and `upper`."""
        beta = self.summary().loc["beta", ["mean", "upper", "lower"]].to_numpy()
        return pd.Series(math.log(2) / beta, index=["mean", "lower", "upper"], name="half_life")

    def residuals(self) -> pd.Series:
        """Each gap's time-rescaling residual, 1 − exp(−∫λ), at the estimate and by the gap's end.

        Under the right model they are independent and uniform between 0 and 1.
        """
        index = pd.Index(self.events.arrivals, name="time")
        return pd.Series(-np.expm1(-self._hazards[:-1]), index=index, name="residual")

    def residual_quantiles(self) -> pd.DataFrame:
        """The sorted `residuals` with a 95% band for the estimate's error, by the quantile expected."""
        return self._rescaled.quantiles.copy()

    def expected_events(self) -> float:
        return float(self._hazards.sum())

    def climb(self) -> pd.Series:
        """What the optimiser maximises, at each of its steps."""
        name = "log evidence" if len(self.estimate.shape) else "log-likelihood"
        return pd.Series(self.heights, index=pd.RangeIndex(len(self.heights), name="step"), name=name)

    def results(self) -> dict[str, Any]:
        extras = {"heights": ("step", np.array(self.heights)), "rounding": ((), self.rounding)}
        return {"estimate": self.estimate.to_variables() | extras}

    @cached_property
    def _background(self) -> Background:
        return ConstantBackground(self.events, self._values[0])

    @cached_property
    def _values(self) -> Floats:
        return to_values(self.estimate.position)

    @property
    def _jump(self) -> float:
        return self._values[ALPHA] * self._values[BETA]

    @property
    def _estimated(self) -> int:
        return sum(not isinstance(prior, Fixed) for prior in self.model.resolved_priors().values())

    @cached_property
    def _memory(self) -> Memory:
        return memory_before(edge_gaps(self.events), self._values[BETA])

    @cached_property
    def _chances(self) -> pd.Series:
        rates = self._background.event_rates()
        chances = rates / (rates + self._jump * self._memory.level[:-1])
        return pd.Series(chances, index=pd.Index(self.events.times, name="time"), name="background")

    @cached_property
    def _spikes(self) -> pd.DataFrame:
        times, triggered = self.events.times, self._jump * self._memory.level[:-1]
        before = self._background.rates(times) + triggered
        after = self._background.event_rates() + triggered + self._jump
        return pd.DataFrame({"before": before, "after": after}, index=pd.Index(times, name="time"))

    @cached_property
    def _hazards(self) -> Floats:
        return self._integrated(self._background, self._values)

    @cached_property
    def _rescaled(self) -> Rescaled:
        count = int(np.clip(5 * 10**6 // len(self.events), 20, 200 if self.progress.finished else 40))
        draws = (
            self._integrated(*each)[:-1] for each in self._laplace_draws(count, np.random.default_rng(0))
        )
        return rescale(draws, self._hazards[:-1])

    def _laplace_draws(self, count: int, rng: Generator) -> Iterator[tuple[Background, Floats]]:
        """Backgrounds and parameter values from the normal approximation at the peak."""
        position, covariance = self.estimate[:2]
        moves = rng.multivariate_normal(0 * position, covariance, count, check_valid="ignore", method="eigh")
        moves = moves.clip(-3, 3)
        moves[:, ALPHA] = np.maximum(moves[:, ALPHA], -position[ALPHA])
        return ((self._background.redrawn(moved, rng), to_values(position + moved)) for moved in moves)

    def _carried(self, background: Background) -> onward.Carried:
        return onward.Carried(background.rates(np.array([self.events.end])))

    def _later_log_densities(self, events: EventData) -> Floats:
        count = int(np.clip(5 * 10**6 // len(self.events), 20, 200))
        return log_mean(
            [
                onward.gap_log_densities(
                    events, len(self.events), self._carried(background), *values[[ALPHA, BETA]]
                )
                for background, values in self._laplace_draws(count, np.random.default_rng(0))
            ]
        )

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        end, count = self.events.end, int(np.clip(2 * 10**7 // len(self.events), 20, max(runs // 5, 20)))
        for background, values in self._laplace_draws(count, rng):
            kernel, carried = values[[ALPHA, BETA]], self._carried(background)
            owed = kernel[0] * np.exp(-kernel[1] * (end - self.events.times)).sum()
            for _ in range(max(runs // count, 1)):
                yield onward.future(end, owed, carried, kernel, horizon, limit, rng)

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        start, length = self.events.start, self.events.end - self.events.start
        # Where events crowd, the background changes fastest.
        corners = np.union1d(
            np.linspace(0, length, 4000), self.events.times[:: 1 + len(self.events) // 4000] - start
        )
        for background, values in self._laplace_draws(runs, rng):
            curve = Curve(corners, background.rates(np.minimum(start + corners, self.events.end)))
            if np.trapezoid(curve.values, corners) > limit:
                yield Future(np.empty(0), complete=False)
                continue
            times = with_offspring(
                curve_arrivals(curve, rng), values[ALPHA], values[BETA], length, rng, limit
            )
            yield Future(times, len(times) <= limit)

    def _integrated(self, background: Background, values: Floats) -> Floats:
        """The intensity's integral up to each arrival, and then to the window's end."""
        gaps, hazards = edge_gaps(self.events), background.gap_integrals()
        carried = memory_before(gaps, values[BETA]).level[:-1] + 1
        hazards[1:] -= values[ALPHA] * carried * np.expm1(-values[BETA] * gaps[1:])
        return hazards[len(self.events) - len(self.events.arrivals) :]

    def _background_band(self, times: Floats) -> pd.DataFrame:
        variances, responses = self._background.log_spread(times)
        return self._band(self._background.rates(times), responses, variances, times, "time")

    def _band(self, curve: Floats, gradients: Floats, variances: Any, at: Floats, name: str) -> pd.DataFrame:
        """By the delta method, from the gradients of the curve's log and any variance beside theirs."""
        variances = variances + np.einsum("ij,jk,ik->i", gradients, self.estimate.covariance, gradients)
        factors = np.exp(np.minimum(Z_95 * np.sqrt(np.maximum(variances, 0)), MAX_LOG_SPREAD))
        columns = {"mean": curve, "lower": curve / factors, "upper": curve * factors}
        return pd.DataFrame(columns, index=pd.Index(at, name=name))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrueFit(HawkesFit):
    """The process behind events that were simulated under a varying background."""

    def summary(self) -> pd.DataFrame:
        fixed = [name for name, prior in self.model.resolved_priors().items() if isinstance(prior, Fixed)]
        return super().summary().loc[fixed]

    @cached_property
    def _background(self) -> Background:
        assert self.events.truth is not None
        return KnownBackground(self.events, self.events.truth.curves["background"], len(self._values))

"""What an MR-PP fit can show."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.errors import InputError, listed, quoted
from eventscope.families.mrpp import effects, integrals, simulation
from eventscope.families.mrpp.likelihood import edges_of
from eventscope.families.mrpp.rates import factors
from eventscope.families.mrpp.streams import Streams, arrivals_of
from eventscope.families.mrpp.typed import continued, streams_of, type_labels
from eventscope.families.mrpp.values import split
from eventscope.inference.chains import WARMING_UP
from eventscope.inference.column_diagnostics import column_mixing, spaced
from eventscope.inference.fit import SUMMARY_COLUMNS
from eventscope.inference.sampled import SampledFit, band, log_mean
from eventscope.process.arrivals import Future
from eventscope.process.rescaling import Rescaled, rescale

if TYPE_CHECKING:
    from eventscope.families.mrpp.model import MRPP

# Decaying sums that one result may evaluate, at about 3 ns each: while running, and when finished.
LIVE_SUMS = 7_000_000
FINAL_SUMS = 400_000_000
MIN_CURVES = 2
# Draws × columns that a table may use.
LIVE_CELLS = 100_000
FINAL_EFFECT_CELLS = 4_000_000
LAG_POINTS = 200
RUNS_A_DRAW = 10
# Events of each type that a forecast starts from.
REMEMBERED = 5000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MRPPFit(SampledFit):
    """Types are named by label. While a fit runs, its results come from fewer draws."""

    prediction_method = "Each type's rate follows from all earlier events, over the posterior."

    model: "MRPP"

    @cached_property
    def types(self) -> tuple[str, ...]:
        """The labels, in the order of the parameters' indices."""
        return type_labels(self.events)

    @property
    def draws(self) -> Mapping[str, Floats]:
        return dict(zip(self._names, self.samples.transpose(2, 0, 1), strict=True))

    @property
    def notices(self) -> tuple[str, ...]:
        if self.converged or not self.progress.finished or not self._settled:
            return super().notices
        trusted = self._effects["trusted"]
        rough = [f"{source} → {target}" for source, target in trusted.index[~trusted]]
        rule = f"an ESS of at least {effects.TRUSTED_ESS} and an R-hat of at most {effects.TRUSTED_RHAT}"
        notice = f"{trusted.sum()} of {len(trusted)} net effects can be trusted, with {rule} of their own."
        # The advice on what to do next stays last.
        *earlier, advice = super().notices
        return (*earlier, notice + (f" Still rough: {listed(rough, 4)}." if rough else ""), advice)

    def intensity(self, times: Any, type: str | None = None) -> pd.DataFrame:
        """One type's rate given the past, or the sum over types: `mean`, `lower` and `upper` (95%).

        At an event's own time this is the value just before it. Dated events also take dates.
        """
        return self._curve(times, self._targets(type), np.multiply)

    def hawkes_factor(self, times: Any, type: str) -> pd.DataFrame:
        """The type's rate before thinning: its baseline and all excitation."""
        return self._curve(times, [self._index(type)], lambda hawkes, kept: hawkes)

    def thinning_probability(self, times: Any, type: str) -> pd.DataFrame:
        """The probability that thinning keeps a point. Times `hawkes_factor`, it is the intensity."""
        return self._curve(times, [self._index(type)], lambda hawkes, kept: kept)

    def residuals(self, type: str | None = None) -> pd.Series:
        """1 − exp(−∫λ) from one event of a type to its next, as a posterior mean, by the later's time.

        Under the right model they are independent and uniform. Without a type, all types' in time order.
        """
        targets = self._targets(type)
        times = np.concatenate([arrivals_of(self._streams, target) for target in targets])
        residuals = pd.Series(
            self._rescaled(targets).residuals, pd.Index(times, name="time"), name="residual"
        )
        return residuals.sort_index(kind="stable")

    def residual_quantiles(self, type: str | None = None) -> pd.DataFrame:
        """The sorted `residuals` and the 95% band of each draw's sorted ones, by the quantile expected."""
        return self._rescaled(self._targets(type)).quantiles

    def expected_events(self) -> float:
        return float(sum(hazards.sum(axis=1).mean() for hazards in self._hazards))

    def resting_rates(self) -> pd.DataFrame:
        """By type, the rate long after any event, baseline × sigmoid(b), with its 95% interval."""
        parts = split(self._table_draws(2 * len(self.types)), len(self.types))
        rates = parts["baseline"] * special.expit(parts["b"])
        return band(rates.reshape(-1, len(self.types)), pd.Index(self.types, name="type"))

    def net_effects(self) -> pd.DataFrame:
        """By (source, target): the target events that one source event directly adds, starting from rest.

        `mean`, `lower` and `upper` are of the area under `effect`. `excites` and `inhibits` are the
        probabilities that it is more than negligibly above or below 0, and `verdict` names one that
        reaches 95%, or is "unclear". `trusted` tells whether the effect's own `ess` and `rhat` suffice.
        """
        return self._effects.copy()

    def effect(self, source: str, target: str, lags: Any = None) -> pd.DataFrame:
        """By lag, how one source event changes the rate of a target at rest, with its 95% band.

        The default lags run until the effect has died away, and are closer together near 0.
        """
        pair, rows = (self._index(source), self._index(target)), self._thinned()
        if lags is None:
            parts = split(np.median(rows, axis=0), len(self.types))
            slowest = min(parts["delta"][pair], parts["gamma"]) if parts["alpha"][pair] else parts["gamma"]
            lags = 6 / slowest * np.linspace(0, 1, LAG_POINTS) ** 2
        try:
            lags = np.array(lags, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError):
            lags = np.array([np.nan])
        if lags.ndim != 1 or not (np.isfinite(lags) & (lags >= 0)).all():
            raise InputError("Lags cannot be negative or missing. Give a flat list of lengths.")
        return band(effects.effect_curves(rows, len(self.types), pair, lags), pd.Index(lags, name="lag"))

    def held_out_log_likelihood(self, events: EventData) -> pd.DataFrame:
        """By type, how well the fit predicts those `events` that come after its window, given the past.

        `log_likelihood` is the log of the likelihood's posterior mean. `poisson` is that of a constant
        rate learnt from the fitted events, and `events` is how many were scored.
        """
        streams, split_at = continued(self.events, events, self.types), self.events.end
        edges = edges_of(streams)
        edges = np.concatenate([[split_at], edges[edges > split_at]])
        rows = self._rows(5 * len(edges) * len(self.types))
        nodes = integrals.nodes_for(streams, rows, edges)
        totals = integrals.integrate(streams, rows, nodes, [np.empty(0)] * len(self.types))
        share, table = (streams.end - split_at) / (split_at - streams.start), []
        for target, total in enumerate(totals):
            times = arrivals_of(streams, target)
            later = times[times > split_at]
            heights = integrals.log_rates(streams, rows, target, later).sum(axis=1) - total[:, 0]
            # Half an event keeps a type that was silent so far from having no chance at all.
            expected = max(len(times) - len(later), 0.5) * share
            poisson = len(later) * np.log(expected / (streams.end - split_at)) - expected
            table.append((len(later), special.logsumexp(heights) - np.log(len(rows)), poisson))
        return pd.DataFrame(table, pd.Index(self.types, name="type"), ["events", "log_likelihood", "poisson"])

    def results(self) -> dict[str, Any]:
        axes = {2: (), 3: ("target",), 4: ("source", "target")}
        parts = split(self.samples, len(self.types))
        return {"posterior": {name: (("chain", "draw", *axes[x.ndim]), x) for name, x in parts.items()}}

    def _later_log_densities(self, events: EventData) -> Floats:
        """Of each event's time and its type."""
        streams, first = streams_of(events, len(self.types)), len(self.events)
        edges, rows = events.times[first - 1 :], self._rows(2 * len(self.events) * len(self.types))
        nodes = integrals.nodes_for(streams, rows, edges)
        logs = -sum(integrals.integrate(streams, rows, nodes, [edges[1:-1]] * len(self.types)))
        for target in range(len(self.types)):
            own = np.isin(edges[1:], arrivals_of(streams, target))
            logs[:, own] += integrals.log_rates(streams, rows, target, edges[1:][own])  # type: ignore[index]
        return log_mean(logs)

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        streams = self._streams
        ages = [streams.end - streams.times[a:b][-REMEMBERED:] for a, b in pairwise(streams.bounds[:-1])]
        for values in self._rows_for(runs // RUNS_A_DRAW):
            state = simulation.state_after(values, ages)
            for _ in range(RUNS_A_DRAW):
                yield simulation.simulate(values, streams.types, horizon, rng, limit, state)

    @cached_property
    def _names(self) -> list[str]:
        return [name for parameter in self.model.parameters() for name in parameter.names]

    @property
    def _settled(self) -> bool:
        return not self.progress.stage.endswith(WARMING_UP)

    @property
    def _streams(self) -> Streams:
        return streams_of(self.events, self.model.types)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        samples = self._table_draws(self.samples.shape[2])
        flat = np.ascontiguousarray(samples.reshape(-1, samples.shape[2]).T)
        lower, upper = np.quantile(flat, [0.025, 0.975], axis=1)
        varies = np.ptp(flat, axis=1) > 0
        mean, sd = (
            np.where(varies, flat.mean(axis=1), lower),
            flat.std(axis=1, ddof=min(1, flat.shape[1] - 1)),
        )
        columns = (
            mean,
            sd * varies,
            lower,
            upper,
            *column_mixing(samples if self._settled else samples[:, :0]),
        )
        return pd.DataFrame(np.transpose(columns), pd.Index(self._names, name="parameter"), SUMMARY_COLUMNS)

    @cached_property
    def _effects(self) -> pd.DataFrame:
        pairs = len(self.types) ** 2
        samples = spaced(self._table_draws(pairs), FINAL_EFFECT_CELLS // (len(self.samples) * pairs))
        return effects.effect_table(samples, self.types, np.diff(self._streams.bounds)[:-1], self._settled)

    @cached_property
    def _hazards(self) -> list[Floats]:
        """For each type, by draw: the rate's integral over each of its gaps, and over the open one."""
        streams = self._streams
        nodes = integrals.nodes_for(
            streams, self._thinned(), edges_of(streams), rough=not self.progress.finished
        )
        cuts = [arrivals_of(streams, target) for target in range(streams.types)]
        return integrals.integrate(streams, self._rows(len(nodes.times) * streams.types), nodes, cuts)

    def _rescaled(self, targets: list[int]) -> Rescaled:
        hazards = np.hstack([self._hazards[target][:, :-1] for target in targets])
        if not hazards.size:
            return Rescaled(np.empty(0), band(hazards, pd.Index([], dtype=float, name="expected")))
        return rescale(hazards)

    def _table_draws(self, columns: int) -> Floats:
        if self.progress.finished:
            return self.samples
        return spaced(self.samples, max(LIVE_CELLS // (len(self.samples) * columns), 16))

    def _rows(self, points: int) -> Floats:
        """As many draws as there is time to evaluate a rate for, at this many points."""
        rows, budget = self._thinned(), FINAL_SUMS if self.progress.finished else LIVE_SUMS
        count = min(max(budget // (max(points, 1) * (len(self.types) + 2)), MIN_CURVES), len(rows))
        return rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]

    def _curve(
        self, times: Any, targets: list[int], combine: Callable[[Floats, Floats], Floats]
    ) -> pd.DataFrame:
        times, streams = self._inside(times), self._streams
        rows = self._rows((len(times) + len(self.events) // streams.types) * len(targets))
        curves = np.zeros((len(rows), len(times)))
        for part, history in integrals.pieces(streams, times):
            for curve, values in zip(curves, rows, strict=True):
                for target in targets:
                    curve[part] += combine(*factors(streams, values, target, history))
        return band(curves, pd.Index(times, name="time"))

    def _targets(self, label: str | None) -> list[int]:
        return list(range(len(self.types))) if label is None else [self._index(label)]

    def _index(self, label: str) -> int:
        if str(label) not in self.types:
            raise InputError(f"This fit has no type {quoted(label)}. Choose from {listed(self.types)}.")
        return self.types.index(str(label))

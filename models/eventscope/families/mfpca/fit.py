"""What follows from an MFPCA fit's scores: intensities, divergences and residuals."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.errors import InputError, listed, quoted
from eventscope.families.mfpca import bandwidths
from eventscope.families.mfpca.benchmarks import BENCHMARKS, Benchmark, has_benchmarks
from eventscope.families.mfpca.components import ComponentFit, by_component
from eventscope.families.mfpca.covariances import Components, decompose
from eventscope.families.mfpca.divergence import Tally, mean_rate, quantile_edges
from eventscope.families.mfpca.estimation import JUDGED
from eventscope.families.mfpca.layout import arrange
from eventscope.families.mfpca.likelihood import ConditionalLikelihood
from eventscope.families.mfpca.prediction import FreshDays
from eventscope.families.mfpca.process import Intensities
from eventscope.families.mfpca.results import describe, level_name
from eventscope.inference.fit import Z_95, Picks, memoised
from eventscope.process import Future, uniform

MAX_SIMULATED_CELLS = 2_000_000


class MFPCAFit(ComponentFit):
    summary_note = "Values refer to a day that runs from 0 to 1. Errors come from resampling units or days."
    residual_caveat = "In-sample: the intensities were fitted to these same events."
    prediction_method = (
        "Each unit keeps its fitted pattern, and a new day's or trial's scores are drawn afresh."
    )

    @property
    def scored_levels(self) -> tuple[str, ...]:
        """Those whose `component_scores` have been predicted so far."""
        return tuple(name for name, level in self.found.items() if level.scores is not None)

    def labels(self, role: str) -> tuple[str, ...]:
        """The units, days or groups, those without events included."""
        return tuple(self.layout.names[role])

    def component_scores(self, level: str, type: str | None = None) -> pd.DataFrame:
        """For each group, unit or day, a column for each component."""
        scores = self._scores(level, self._kind(type))
        return by_component(scores, pd.Index(self.layout.names[level], name=level))

    def residual_scores(self, unit: Any, type: str | None = None) -> pd.DataFrame:
        """One unit's scores at the residual level, by day (Appendix B). Few events make them rough."""
        self._level("residual")
        fitted = self._intensities(self._kind(type))
        scores = fitted.residual_scores(*fitted.cells(np.array([self._row("unit", unit)])))[0]
        return by_component(scores, pd.Index(self.layout.names["day"], name="day"))

    def baseline(self, type: str | None = None) -> pd.Series:
        """λ₀ by time: the rate of a unit on a day when every score is 0, per time unit."""
        kind = self._kind(type)
        variance = sum(self._components(name, kind).variance for name in self.levels)
        rates = self._intensities(kind).rate * np.exp(-variance / 2) / self._length
        return pd.Series(rates, self._times, name="baseline")

    def intensity(
        self, times: Any, *, unit: Any = None, day: Any = None, type: str | None = None
    ) -> pd.DataFrame:
        """The rate of one unit on one day, averaged over whichever of the two is not named.

        The 95% band holds the eigenfunctions fixed.
        """
        times, kind, layout = self._inside(times), self._kind(type), self.layout
        fitted = self._intensities(kind)
        rows = {role: self._row(role, x) for role, x in (("unit", unit), ("day", day)) if x is not None}
        if "unit" in rows:
            rows["group"] = layout.group_of[rows["unit"]]
        bumps, counts = layout.grid.bumps(self._rate_bandwidth), layout.histogram("group", kind).sum(axis=0)
        curve, variance = fitted.rate, bumps**2 @ counts / np.maximum(bumps @ counts, 1e-9) ** 2
        for level, row in rows.items():
            curve = curve * fitted.factor(level, np.array([row]))[0]
            variance = variance + fitted.log_variance(level, row)
        if "unit" in rows and "day" in rows and "residual" in self.levels:
            cells, found = fitted.cells(np.array([rows["unit"]])), self._components("residual", kind)
            curve = cells[0][rows["day"]] * np.exp(
                found.functions @ fitted.residual_scores(*cells)[0][rows["day"]]
            )
            variance = variance + fitted.spread((curve * layout.grid.weights)[None], found)
        mean, error = (
            np.interp(times, self._times, each) for each in (curve / self._length, np.sqrt(variance))
        )
        columns = {"mean": mean, "lower": mean * np.exp(-Z_95 * error), "upper": mean * np.exp(Z_95 * error)}
        return pd.DataFrame(columns, pd.Index(times, name="time"))

    def event_times(self, role: str, label: Any, type: str | None = None) -> Floats:
        """Those of one unit or day."""
        stream = self.layout.streams[self._kind(type)]
        own = self.layout.rows_of(role, stream)[0] == self._row(role, label)
        return self._at(stream.places[own])

    def divergence(self, level: str, type: str | None = None) -> pd.DataFrame:
        """The Kullback–Leibler divergence (18) of units or days, by the interval from `start` to `end`.

        Columns 1, 2… use that many components. `single_level` is the model (24), `unit-hawkes` and
        `unit-lgcp` are the benchmarks, and `noise` is what sampling alone would give if the fitted shares
        were true.
        """
        return self._divergence(level, self._kind(type)).copy()

    @memoised
    def _divergence(self, level: str, kind: int) -> pd.DataFrame:
        tally, expected = self._tally(level, kind)
        found = self._components(level, kind)
        likelihood = ConditionalLikelihood(self.layout, level, kind)
        rate = mean_rate(self.layout, kind, self.found[level].bandwidth)

        def judged(components: Components) -> Floats:
            return tally.divergence(tally.expected(components, likelihood.scores(components), rate))

        columns: dict[Any, Floats] = {k: judged(found.leading(k)) for k in range(1, len(found.values))}
        columns[len(found.values)] = tally.divergence(expected)
        if (single := self.found[level].single_level) is not None:
            columns["single_level"] = judged(decompose(single[kind], self.layout.grid, self.model.components))
        elif level == "day" and "unit" in self.found:
            columns["single_level"] = tally.divergence(tally.share_out(np.ones(expected.shape)))
        for each in self._benchmarks(kind) if self.progress.finished else ():
            # Neither benchmark tells one day from another.
            sizes = tally.integrals(each.mean_rates()[:-1]) if level == "unit" else np.ones(expected.shape)
            columns[each.key] = tally.divergence(tally.share_out(sizes))
        return self._by_interval(tally, columns | {"noise": tally.noise(expected)})

    def shares(self, level: str, label: Any, type: str | None = None) -> pd.DataFrame:
        """One unit's or day's `observed` (15) and `fitted` (17) share of all events, by interval."""
        (tally, expected), row = self._tally(level, self._kind(type)), self._row(level, label)
        return self._by_interval(
            tally, {"observed": tally.observed[row] / tally.totals, "fitted": expected[row] / tally.totals}
        )

    def expected_events(self) -> float:
        rates = sum(self._intensities(kind).rate for kind in range(len(self.types)))
        return float(self.layout.grid.weights @ rates) * self.layout.count("unit") * self.layout.count("day")

    describe_results = describe

    def choices(self) -> dict[str, Sequence[str]]:
        rows: dict[str, Any] = {role: self.labels(role) for role in ("unit", "day") if role in self.levels}
        count = len(self._components("unit", 0).values) if "unit" in rows else 0
        pairs = [f"{k} and {other}" for k, other in combinations(range(1, count + 1), 2)]
        return {"type": self.types, "level": tuple(map(level_name, self.levels)), **rows, "scores": pairs}

    def parameters_for(self, picks: Picks) -> tuple[str, ...]:
        names = self.summary().index
        return tuple(
            x for x in names if level_name(x.partition("[")[0].partition("_")[2]) == picks.get("level")
        )

    @property
    def _repeats(self) -> int:
        return self.layout.count("day" if self.layout.count("day") > 1 else "unit")

    def _later_log_densities(self, events: EventData) -> Floats:
        """`events` are only the later days, or trials. Each of these gets one value."""
        later = arrange(events, self.layout.grid, {})
        if tuple(later.names["type"]) != self.types:
            raise InputError("A type has no events in the fitted or the held-out days. Pool the types.")
        role = "day" if self.layout.count("day") > 1 else "unit"
        totals = np.zeros(later.count(role))
        for kind, stream in enumerate(later.streams):
            counts = np.bincount(later.rows_of(role, stream)[0], minlength=len(totals))
            fresh = FreshDays(self._intensities(kind))
            totals += fresh.log_likelihoods(later, kind) - counts * np.log(self._length)
        return totals

    @memoised
    def _benchmarks(self, kind: int) -> list[Benchmark]:
        return [each(self.layout, kind) for each in BENCHMARKS if has_benchmarks(self.layout)]

    def _benchmark_scores(self, events: EventData) -> Iterator[tuple[str, str, str, Floats]]:
        later = arrange(events, self.layout.grid, {})
        counts = sum(np.bincount(each.days, minlength=later.count("day")) for each in later.streams)
        for by_type in zip(*map(self._benchmarks, range(len(self.types))), strict=True):
            logs = sum(each.later_log_likelihoods(later) for each in by_type) - counts * np.log(self._length)
            yield by_type[0].key, by_type[0].title, by_type[0].method, logs

    def _simulated(self, rng: Generator) -> EventData:
        """The units keep their scores, and the other levels' are drawn afresh."""
        layout = self.layout
        if layout.count("unit") * layout.count("day") > MAX_SIMULATED_CELLS:
            raise InputError(
                f"A fit simulates up to {MAX_SIMULATED_CELLS:,} units × days. Fit fewer of them."
            )
        parts = [FreshDays(self._intensities(kind)).all_cells(rng) for kind in range(len(self.types))]
        places, units, days = map(np.concatenate, zip(*parts, strict=True))
        kinds, order = np.repeat(range(len(parts)), [len(each[0]) for each in parts]), np.argsort(places)
        codes = {"type": kinds, "unit": units, "day": days, "group": layout.group_of[units]}
        labels = {
            role: replace(each, names=tuple(layout.names[role]), codes=codes[role][order])
            for role, each in self.events.labels.items()
            if layout.count(role) > 1
        }
        times = np.minimum(self._at(places[order]), self.events.end)
        return EventData(times, *self.events.support.window, self.events.clock, labels, "simulation")

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        return self._fresh_days(None, horizon, runs, rng)

    def _futures_of(self, unit: str, horizon: float, runs: int, rng: Generator) -> Iterator[Future]:
        if "day" not in self.levels:
            return super()._futures_of(unit, horizon, runs, rng)
        if unit not in (names := list(self.labels("unit"))):
            raise InputError(f"This fit has no unit {quoted(unit)}. Choose from {listed(names)}.")
        return self._fresh_days(names.index(unit), horizon, runs, rng)

    def _fresh_days(self, unit: int | None, horizon: float, runs: int, rng: Generator) -> Iterator[Future]:
        """From the start of a new day or trial. Two types are drawn apart."""
        days = [FreshDays(self._intensities(kind)) for kind in range(len(self.types))]
        for parts in zip(*(each.simulate(runs, rng, unit) for each in days), strict=True):
            times = self._length * np.concatenate(parts)
            kinds = np.repeat(range(len(parts)), list(map(len, parts)))
            order = np.argsort(times)[: np.count_nonzero(times <= horizon)]
            yield Future(times[order], True, kinds[order])

    def _at(self, places: Floats) -> Floats:
        return self.events.start + self._length * places

    @property
    def _rate_bandwidth(self) -> float:
        return min((self.found[name].bandwidth for name in self.levels), default=bandwidths.USUAL)

    def _scores(self, level: str, kind: int) -> Floats:
        if (scores := self._level(level).scores) is None:
            raise InputError(
                f"The fit has no scores at the level {quoted(level)}. A finished fit has them for groups, "
                "units and days, and residual_scores(unit) gives those of the residual level."
            )
        return scores[kind, :, : len(self._components(level, kind).values)]

    @memoised
    def _intensities(self, kind: int) -> Intensities:
        rate = mean_rate(self.layout, kind, self._rate_bandwidth)
        scores = {name: self._scores(name, kind) for name in self.scored_levels}
        components = {name: self._components(name, kind) for name in self.levels}
        return Intensities(self.layout, kind, rate, components, scores)

    @memoised
    def _tally(self, level: str, kind: int) -> tuple[Tally, Floats]:
        if level not in JUDGED:
            raise InputError(f"Shares are judged for 'unit' and 'day', and not for {quoted(level)}.")
        found, scores = self._components(level, kind), self._scores(level, kind)
        tally = Tally(self.layout, level, kind, quantile_edges(self.layout.streams[kind].places))
        rate = mean_rate(self.layout, kind, self.found[level].bandwidth)
        return tally, tally.expected(found, scores, rate)

    def _by_interval(self, tally: Tally, columns: dict[Any, Floats]) -> pd.DataFrame:
        edges = self._at(tally.edges)
        return pd.DataFrame({"start": edges[:-1], "end": edges[1:], **columns})

    def _residual_draws(self, kind: int) -> tuple[Floats, Iterable[Floats], Floats]:
        """Unit after unit and day after day. Past 25,000 cells, only evenly picked units are used."""
        events, draws = self._intensities(kind).rescaled_gaps(np.random.default_rng(self.seed))
        return self._at(self.layout.streams[kind].places[events]), map(uniform, draws), uniform(draws[-1])

"""What an MR-PP fit can show."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from eventscope.answers import checked_links
from eventscope.data import EventData, Floats, Labels
from eventscope.errors import InputError, listed, quoted
from eventscope.families.mrpp import effects
from eventscope.families.mrpp.process import MutualRegression, panels_for
from eventscope.families.mrpp.results import describe
from eventscope.families.mrpp.streams import streams_of
from eventscope.families.mrpp.values import split
from eventscope.inference.bayesian import BayesianFit
from eventscope.inference.fit import Picks, band, lengths_of, log_mean
from eventscope.inference.process_fit import type_labels
from eventscope.numerics import Panels, spaced
from eventscope.process import Gaps, History, Quadrature

# Decaying sums that one result may evaluate, at about 3 ns each: while running, and when finished.
LIVE_SUMS = 7_000_000
FINAL_SUMS = 400_000_000
MIN_CURVES = 2
# Draws × pairs that the net effects may use.
FINAL_EFFECT_CELLS = 4_000_000
LAG_POINTS = 200


class MRPPFit(BayesianFit):
    """Types are named by label. While a fit runs, its results come from fewer draws."""

    prediction_method = "Each type's rate follows from all earlier events, over the posterior."

    @property
    def notices(self) -> tuple[str, ...]:
        if self.converged or not self.progress.finished or not self._is_warm:
            return super().notices
        trusted = self._effects["trusted"]
        rough = [f"{source} → {target}" for source, target in trusted.index[~trusted]]
        rule = f"an ESS of at least {effects.TRUSTED_ESS} and an R-hat of at most {effects.TRUSTED_RHAT}"
        notice = f"{trusted.sum()} of {len(trusted)} net effects have settled, with {rule} of their own."
        # The advice on what to do next stays last.
        *earlier, advice = super().notices
        return (*earlier, notice + (f" Still rough: {listed(rough, 4)}." if rough else ""), advice)

    def hawkes_factor(self, times: Any, type: str) -> pd.DataFrame:
        """The type's rate before thinning: its baseline and all excitation."""
        return self._factor(0, times, type)

    def thinning_probability(self, times: Any, type: str) -> pd.DataFrame:
        """The probability that thinning keeps a point. Times `hawkes_factor`, it is the intensity."""
        return self._factor(1, times, type)

    def resting_rates(self) -> pd.DataFrame:
        """By type, the rate long after any event, baseline × sigmoid(b), with its 95% interval."""
        parts = split(self._table_draws(2 * len(self.types)), len(self.types))
        rates = parts["baseline"] * special.expit(parts["b"])
        return band(rates.reshape(-1, len(self.types)), pd.Index(self.types, name="type"))

    def net_effects(self) -> pd.DataFrame:
        """By (source, target): the target events that one source event directly adds, starting from rest.

        `mean`, `lower` and `upper` are of the area under `effect`. `excites` and `inhibits` are the
        probabilities that it is more than negligibly above or below 0, and `under_model` names one that
        reaches 95%, or is "unclear". The `verdict` keeps that word only if shared changes slower than the
        `time_scale` cannot explain the link. `trusted` tells if the effect's own `ess` and `rhat` suffice.
        """
        return self._effects.copy()

    def effect(self, source: str, target: str, lags: Any = None) -> pd.DataFrame:
        """By lag, how one source event changes the rate of a target at rest, with its 95% band.

        The default lags run until the effect has died away, and are closer together near 0.
        """
        lags = self._lags(source, target) if lags is None else lengths_of(lags, "Lags")
        curves = effects.effect_curves(self._thinned(), len(self.types), self._pair(source, target), lags)
        return band(curves, pd.Index(lags, name="lag"))

    def held_out_log_likelihood(self, events: EventData) -> pd.DataFrame:
        """By type, how well the fit predicts those `events` that come after its window, given the past.

        `log_likelihood` is the log of the likelihood's posterior mean. `poisson` is that of a constant
        rate learnt from the fitted events, and `events` is how many were scored.
        """
        past, whole = self.events, self._continued(events)
        gaps, so_far = (
            Gaps(whole, len(past)),
            History(whole, np.array([past.end]), np.array([len(past)]), past.segments.locate([past.end])),
        )
        # All that the curves may use, whatever the cost: a mean of few draws' likelihoods is too low.
        processes = list(map(self._process, self._thinned()))
        length, table = whole.exposure - past.exposure, []
        for target in range(len(self.types)):
            arrivals = gaps.closed_by(target)[1]
            logs = [
                np.log(part.intensity(arrivals)).sum()
                - part.compensator_increments(gaps).sum()
                + part.compensator_increments(so_far).sum()
                for part in (process.of_type(target) for process in processes)
            ]
            # Half an event keeps a type that was silent so far from having no chance at all.
            count, seen = len(arrivals.now), len(Gaps(whole).closed_by(target)[0]) - len(arrivals.now)
            rate = max(seen, 0.5) / past.support.length
            table.append((count, log_mean(logs), count * np.log(rate) - rate * length))
        return pd.DataFrame(table, pd.Index(self.types, name="type"), ["events", "log_likelihood", "poisson"])

    describe_results = describe

    def choices(self) -> dict[str, Sequence[str]]:
        return {"source": self.types, "target": self.types}

    def parameters_for(self, picks: Picks) -> tuple[str, ...]:
        """Those of the picked source and target, and those that all pairs share."""
        source, target = (self.types.index(picks[end]) + 1 for end in ("source", "target"))
        endings = (f"[{source},{target}]", f"[{target}]")
        effects = self._coefficient_names(target - 1)
        names = (
            name for name in self.model.element_names() if name in effects or not name.startswith("coef[")
        )
        return tuple(name for name in names if name.endswith(endings) or "[" not in name or name in effects)

    def _coefficient_names(self, target: int) -> tuple[str, ...]:
        return tuple(each.names[target] for each in self.model.parameters() if each.name.startswith("coef["))

    def results(self) -> dict[str, Any]:
        axes = {2: (), 3: ("target",), 4: ("source", "target")}
        parts = split(self.samples, len(self.types))
        names = {
            name: ("covariate", "target") if name == "coef" else axes[x.ndim] for name, x in parts.items()
        }
        return {"posterior": {name: (("chain", "draw", *names[name]), x) for name, x in parts.items()}}

    @cached_property
    def _effects(self) -> pd.DataFrame:
        pairs = len(self.types) ** 2
        samples = spaced(self._table_draws(pairs), FINAL_EFFECT_CELLS // (len(self.samples) * pairs))
        counts = np.diff(streams_of(self.events, len(self.types)).bounds)[:-1]
        table = effects.effect_table(samples, self.types, counts, self._is_warm)
        return checked_links(table, self._as_given, is_settled=self._is_warm)

    @cached_property
    def _panels(self) -> Panels:
        return panels_for(self._thinned(), self.model.types, rough=not self.progress.finished)

    @cached_property
    def _nodes_per_event(self) -> float:
        return len(
            Quadrature.of(Gaps(self.events), self._panels, self.model.covariate_names).nodes.times
        ) / len(self.events)

    def _process(self, values: Floats) -> MutualRegression:
        return MutualRegression(
            values, self.model.types, panels=self._panels, names=self.model.covariate_names
        )

    def _processes(self, times: int = 0, gaps: int = 0) -> Iterable[MutualRegression]:
        types, rows = len(self.types), self._thinned()
        points = round(gaps * self._nodes_per_event) * types if gaps else times + len(self.events) // types
        budget = FINAL_SUMS if self.progress.finished else LIVE_SUMS
        count = min(max(budget // (max(points, 1) * (types + 2)), MIN_CURVES), len(rows))
        return map(self._process, rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)])

    def _pair(self, source: str, target: str) -> Any:
        return self._kind(str(source)), self._kind(str(target))

    def _lags(self, source: str, target: str) -> Floats:
        pair, parts = self._pair(source, target), split(np.median(self._thinned(), axis=0), len(self.types))
        slowest = min(parts["delta"][pair], parts["gamma"]) if parts["alpha"][pair] else parts["gamma"]
        return 6 / slowest * np.linspace(0, 1, LAG_POINTS) ** 2

    def _forecast_draws(self, runs: int) -> int:
        return runs // 10

    def _factor(self, which: int, times: Any, label: str) -> pd.DataFrame:
        times, target = self._inside(times), self._kind(str(label)) or 0
        history, averaged = self._history_at(times, None)
        curves = [
            averaged(each.factors(history, target)[which]) for each in self._processes(len(history.now))
        ]
        return band(np.array(curves), pd.Index(times, name="time"))

    def _continued(self, events: EventData) -> EventData:
        """The fitted events, followed by those of `events` that come after their window."""
        past = self.events
        if not isinstance(events, EventData):
            raise InputError("Held-out events must be EventData. Pass your times through read_events first.")
        if max(past.n_trials, events.n_trials) > 1:
            raise InputError("Trials do not carry on from one another. Score held-out ones with compare.")
        if events.clock != past.clock:
            raise InputError(
                "The held-out events have another time unit or origin than the fitted ones. "
                "Read all events at once, fit a window of them, and pass the whole."
            )
        if not events.start <= past.end < events.end:
            raise InputError(
                f"The held-out window, {events.describe_window()}, does not carry on from the fitted one. "
                f"Give one that starts by {past.clock.describe(past.end)} and ends after it."
            )
        later, own = events.times > past.end, events.labels.get("type")
        places = pd.Index(self.types).get_indexer(type_labels(events))
        codes = places[own.codes[later]] if own else np.full(later.sum(), -(len(self.types) > 1))
        if (codes < 0).any():
            unknown = next(name for name in (own.present if own else ["all"]) if name not in self.types)
            raise InputError(
                f"This fit has no type {quoted(unknown)}. Keep the events of {listed(self.types)}."
            )
        earlier = past.labels["type"].codes if "type" in past.labels else np.zeros(len(past), np.int64)
        labels = {"type": Labels("type", self.types, np.append(earlier, codes))}
        edges = np.append(past.support.stretches, events.support.between(past.end, events.end).stretches)
        if events.support.starts[events.support.locate(past.end)] < edges[
            2 * len(past.segments)
        ] == past.end or (events.stretches is None):
            # The fitted window ended inside a stretch, which goes on.
            edges = np.delete(edges, [2 * len(past.segments) - 1, 2 * len(past.segments)])
        times, covariates = (
            np.append(past.times, events.times[later]),
            {**past.covariates, **events.covariates},
        )
        return EventData(times, past.start, events.end, labels=labels, stretches=edges, covariates=covariates)

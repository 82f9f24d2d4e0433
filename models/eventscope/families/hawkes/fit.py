"""What a Hawkes fit can show."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from eventscope.answers import checked_links
from eventscope.data import EventData, Floats
from eventscope.data.marks import magnitude_column, marks_of
from eventscope.errors import InputError
from eventscope.families.hawkes import offspring
from eventscope.families.hawkes.backgrounds import Background, ConstantBackground
from eventscope.families.hawkes.branching import MarkLaw
from eventscope.families.hawkes.notices import kernel_notices
from eventscope.families.hawkes.parameters import MU, NOTHING, Structure
from eventscope.families.hawkes.parents import genealogy
from eventscope.families.hawkes.power_law import P_RANGE
from eventscope.families.hawkes.process import HawkesProcess
from eventscope.families.hawkes.results import describe
from eventscope.families.hawkes.sources import sources_of
from eventscope.families.hawkes.triggering import Triggering, longest_lag
from eventscope.inference.fit import Z_95, Picks, Results, lengths_of
from eventscope.inference.maximum_likelihood import MAX_MOVE, MaximumLikelihoodFit
from eventscope.inference.model import choose_seed
from eventscope.inference.optimisation import Scales
from eventscope.process import Process

# Beyond this many log units a normal approximation says nothing, and would only overflow.
MAX_LOG_SPREAD = 7.0
INTERVAL_DRAWS = 1000
# The chance of calling any pair excitatory when none is. Each pair's search over β counts as so many tests.
LEVEL, TESTS_PER_PAIR = 0.05, 5
ENDS = ["mean", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HawkesFit(MaximumLikelihoodFit):
    """`rounding` is the times' step before jitter. With several types, they are named by label."""

    background_outlook = "The constant background goes on"
    has_slow_rate = True

    rounding: float = 0.0

    @property
    def prediction_method(self) -> str:  # type: ignore[override]
        method, law = f"{self.background_outlook}, and every event adds its kernel.", self._law
        if law.share == 1:
            return method + " Marks are drawn from those that were seen." * bool(self._structure.mark)
        return (
            f"{method} Magnitudes follow a b-value of {law.rate / math.log(10):.2f}, up to {law.high:.3g}. "
            "This is no official hazard forecast."
        )

    @property
    def types(self) -> tuple[str, ...]:
        return super().types if self._structure.types > 1 else ()

    @property
    def notices(self) -> tuple[str, ...]:
        found, count = super().notices, len(self.events.notices)
        return (*found[:count], *self._own_notices, *found[count:]) if self.progress.finished else found

    def summary(self) -> pd.DataFrame:
        """A kernel without height has no shape."""
        table, places = super().summary(), self._structure.table(self._structure.columns)
        is_absent = self._values[places[:, :1]] <= 2 * NOTHING
        rows = places[:, 1:][np.broadcast_to(is_absent, places[:, 1:].shape)]
        table.iloc[rows[table["sd"].to_numpy()[rows] != 0]] = np.nan
        return table

    def intensity(self, times: Any, type: str | None = None, trial: Any = None) -> pd.DataFrame:
        """For one plain stretch by the delta method, which takes one pass in place of one for each draw."""
        structure, kind = self._structure, self._kind(type)
        if (
            len(self.events.segments) > 1
            or structure.names
            or trial is not None
            or (self.types and kind is None)
        ):
            return super().intensity(times, type, trial)
        times, background = self._inside(times), self._backgrounds[kind := kind or 0]
        order = np.argsort(times)
        excited = Triggering(self.events, structure, times[order], np.zeros(len(times), np.int64)).at(
            self._own[kind]
        )
        back = np.argsort(order)
        rates, (variances, responses) = background.rates(times), background.log_spread(times)
        total, gradients = rates + excited.values[back], rates[:, None] * responses
        gradients[:, structure.kernel] += excited.slopes(np.ones(len(times))).T[back]
        sizes = np.where(total > 0, total, 1.0)
        return self._delta_band(
            total, gradients / sizes[:, None], variances * (rates / sizes) ** 2, times, kind
        )

    def background_rate(self, times: Any, type: str | None = None) -> pd.DataFrame:
        """The part of the intensity that no earlier event causes, with its 95% band.

        By default it is the first type's. It includes the covariates' factor, as a mean over any trials.
        In a pause it is NaN.
        """
        times, names, kind = self._inside(times), self.model.covariate_names, self._kind(type) or 0
        (history, averaged), background = self._history_at(times, None), self._backgrounds[kind]
        factors = self._estimated.factors(history, kind) * np.ones(len(history.now))
        (variances, responses), mean = background.log_spread(times), averaged(factors)
        if names:
            steps = self.events.covariate_steps(names)
            for k, values in enumerate(steps.offsets[steps.locate(history.now, history.segment)].T):
                responses[:, k - len(names)] += averaged(factors * values) / mean
        return self._delta_band(background.rates(times) * mean, responses, variances, times, kind)

    def background_probability(self) -> pd.Series:
        """Each event's probability of being background rather than triggered, by its time."""
        return self._at_events["background"].copy()

    def intensity_at_events(self) -> pd.DataFrame:
        """The intensity of its own type just `before` and just `after` each event: its troughs and spikes."""
        return self._at_events[["before", "after"]]

    def parents(self) -> pd.DataFrame:
        """Each event's chance of being `background`, and its likeliest `parent` with its `probability`.

        A parent is given by its time, which is NaN if no one event is likelier than the background.
        """
        return self._at_events[["background", "parent", "probability"]]

    def declustered(self, seed: int | None = 0) -> EventData:
        """Each event, kept with its chance of being background.

        Unlike a cut at one half, that keeps the background's rate (Zhuang, Ogata and Vere-Jones, 2002).
        """
        draws = np.random.default_rng(choose_seed(seed)).random(len(self.events))
        kept = self.events._take(draws < self._at_events["background"].to_numpy())
        notice = f"Declustered: kept {len(kept):,} of {len(self.events):,} events, at random."
        return replace(kept, earlier=None, truth=None, steps=()).noting(notice)

    def kernel(self, lags: Any, source: str | None = None, target: str | None = None) -> pd.DataFrame:
        """The rate that one event, at any reference mark, adds at these later times, with its 95% band."""
        lags, source_kind, kind = lengths_of(lags, "Lags"), self._kind(source) or 0, self._kind(target) or 0
        structure, own, step = self._structure, self._own[kind], 1e-6
        curve = offspring.kernels(structure, own[None], source_kind, lags)[0]
        nudged = own + step * np.diag(np.where(structure.scales.logged, own, 1))
        changes = offspring.kernels(structure, nudged, source_kind, lags) - curve
        gradients = (changes / step / np.where(curve > 0, curve, np.inf)).T
        return self._delta_band(curve, gradients, 0.0, lags, kind).rename_axis("lag")

    def half_life(self, source: str | None = None, target: str | None = None) -> pd.Series:
        """The time in which an event's effect halves, ln 2 / β for one term: `mean`, `lower` and `upper`."""
        structure, source_kind, kind = self._structure, self._kind(source) or 0, self._kind(target) or 0
        if structure.terms == 1 and not structure.is_power_law:
            place = structure.table(structure.columns[kind])[1, source_kind]
            beta = self.summary().loc[self.model.element_names()[place]]
            return pd.Series(
                math.log(2) / beta[["mean", "upper", "lower"]].to_numpy(), ENDS, name="half_life"
            )
        lags = np.append(0, np.geomspace(1e-15, 100, 400) * longest_lag(self.events))
        curves = offspring.kernels(structure, self._rows[:200, kind], source_kind, lags)
        halves = [np.interp(-each[0] / 2, -each, lags) if each[0] > 0 else np.nan for each in curves]
        return _interval(np.array(halves), "half_life")

    def branching_ratio(self) -> pd.Series:
        """The offspring of an event over all time: `mean`, `lower` and `upper`. It is infinite if p ≤ 1.

        With marks it is the mean over their law. With several types it is the matrix's spectral radius.
        """
        if self._structure.is_plain:
            return self.summary().loc["alpha", ENDS].rename("branching_ratio")
        return _interval(offspring.spectral_radius(self._in_all), "branching_ratio")

    def offspring_in_window(self) -> pd.Series:
        """The mean number of events that one event triggered in the window, which is always finite."""
        counts = np.array([len(each.times) for each in sources_of(self.events, self._structure).by_type])
        return _interval(self._in_window.sum(axis=2) @ counts / counts.sum(), "offspring_in_window")

    def net_effects(self) -> pd.DataFrame:
        """By (source, target): the target events that one source event triggers.

        If any of these has no limit, all count only the offspring within the window.
        `under_model` is "excites" if that stands clear of 0, allowing for the number of pairs. The `verdict`
        keeps that word only if shared changes slower than the `time_scale` cannot explain the link.
        """
        labels = self.types or ("all",)
        rows = (self._in_all if np.isfinite(self._in_all).all() else self._in_window).reshape(
            len(self._rows), -1
        )
        table = pd.DataFrame([_interval(each, "") for each in rows.T])
        logs = np.log(np.maximum(rows[1:], NOTHING)).std(axis=0)
        errors = logs * rows[0] if self._structure.has_logged_heights else rows[1:].std(axis=0)
        scores = np.divide(
            rows[0],
            errors,
            out=np.where(rows[0] > 2 * NOTHING, np.inf, -np.inf),
            where=errors > 1e-9 * rows[0],
        )
        is_clear = scores > -special.ndtri(LEVEL / TESTS_PER_PAIR / len(table))
        table = table.assign(
            excites=special.ndtr(scores),
            inhibits=0.0,
            verdict=np.where(is_clear, "excites", "unclear"),
            trusted=self.converged,
        ).set_axis(pd.MultiIndex.from_product([labels, labels], names=["source", "target"]))
        return checked_links(table, self._as_given, is_settled=self.progress.finished)

    def describe_results(self, picks: Picks) -> Results:
        yield from describe(self, picks)
        yield from super().describe_results(picks)

    def choices(self) -> dict[str, Sequence[str]]:
        return {"source": self.types, "target": self.types} if self.types else {}

    def parameters_for(self, picks: Picks) -> tuple[str, ...]:
        if not self.types:
            return ()
        structure, names, source = (
            self._structure,
            self.model.element_names(),
            self.types.index(picks["source"]),
        )
        columns = structure.columns[self.types.index(picks["target"])]
        others = np.delete(
            structure.table(columns), np.arange(structure.terms) + source * structure.terms, axis=1
        )
        return tuple(names[k] for k in columns if k not in others)

    def results(self) -> dict[str, Any]:
        return {"estimate": super().results()["estimate"] | {"rounding": ((), self.rounding)}}

    @cached_property
    def _structure(self) -> Structure:
        return self.model._structure()

    @cached_property
    def _scales(self) -> Scales:
        return self._structure.all_scales

    @cached_property
    def _own(self) -> Floats:
        """The estimate, with a row for each target."""
        return self._values[self._structure.columns]

    @cached_property
    def _backgrounds(self) -> list[Background]:
        return [ConstantBackground(own[MU], len(own)) for own in self._own]

    @cached_property
    def _law(self) -> MarkLaw:
        mark, events = self._structure.mark, self.events
        if not mark:
            return MarkLaw()
        with suppress(InputError):
            if magnitude_column(events) == mark:
                return MarkLaw.of_magnitudes(
                    marks_of(events, mark), marks_of(events._with_earlier, mark).max()
                )
        return MarkLaw(np.array(marks_of(events, mark)))

    @cached_property
    def _own_notices(self) -> list[str]:
        return list(kernel_notices(self))

    @cached_property
    def _at_events(self) -> pd.DataFrame:
        return genealogy(self._estimated, self.events)

    @cached_property
    def _estimated(self) -> HawkesProcess:
        return HawkesProcess(self._structure, self._own, self._backgrounds, self._law)

    @cached_property
    def _rows(self) -> Floats:
        """The estimate and then plausible values, each with a row for each target."""
        count = INTERVAL_DRAWS if self.progress.finished and not self.types else INTERVAL_DRAWS // 5
        return np.concatenate([self._own[None], self._draws(count, np.random.default_rng(0))[0]])

    @cached_property
    def _in_all(self) -> Floats:
        return offspring.in_all(self._structure, self._rows, self._law)

    @cached_property
    def _in_window(self) -> Floats:
        return offspring.in_window(self._structure, self._rows, sources_of(self.events, self._structure))

    def _draws(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Values from the normal approximation at the peak, and the moves in the coordinates behind them."""
        structure, (position, covariance) = self._structure, self.estimate[:2]
        if not structure.has_logged_heights:
            values = self._laplace_draws(count, rng)
            moves = np.array(
                [
                    self._scales.to_position(np.maximum(x, NOTHING * np.array(self._scales.logged)))
                    for x in values
                ]
            )
            return values[:, structure.columns], (moves - position)[:, structure.columns]
        moves = rng.multivariate_normal(0 * position, covariance, count, check_valid="ignore", method="eigh")
        moves, sources = moves[:, structure.columns], sources_of(self.events, structure)

        def moved(by: Floats) -> Floats:
            values = np.where(
                structure.scales.logged, self._own * np.exp(by.clip(-MAX_MOVE, MAX_MOVE)), self._own + by
            )
            if structure.is_power_law:
                structure.table(values)[..., 2, :] = structure.table(values)[..., 2, :].clip(*P_RANGE)
            return values

        # The events fix a kernel's area, around which its height bends with its shape. So the area is drawn.
        values, step = moved(moves), 1e-5
        first, near, far = (
            np.log(offspring.unit_areas(structure, x, sources) + NOTHING)
            for x in (self._own[None], moved(step * moves), values)
        )
        rises = (structure.table(moves)[..., 0, :] + (near - first) / step).clip(-MAX_MOVE, MAX_MOVE)
        is_free = structure.table(covariance.diagonal()[structure.columns])[:, 0] > 0
        structure.table(values)[..., 0, :] = structure.table(self._own)[:, 0] * np.exp(
            (rises + first - far) * is_free
        )
        return values, moves.clip(-30, 30)

    def _processes(self, times: int = 0, gaps: int = 0) -> Iterable[Process]:
        cost = (
            self._structure.types * self._structure.components * (10 if self._structure.is_power_law else 1)
        )
        return super()._processes((times + len(self.events)) * cost - len(self.events), gaps)

    def _processes_to_simulate(self, count: int, rng: Generator) -> Iterator[HawkesProcess]:
        law, above = self._law, max(round(len(self.events) * (1 - self._law.share)), 1)
        for values, moves in zip(*self._draws(count, rng), strict=True):
            backgrounds = [
                each.redrawn(moved, rng) for each, moved in zip(self._backgrounds, moves, strict=True)
            ]
            # The b-value is uncertain too.
            drawn = law if law.share == 1 else law._replace(rate=law.rate * rng.gamma(above) / above)
            yield HawkesProcess(self._structure, values, backgrounds, drawn)

    def _forecast_draws(self, runs: int) -> int:
        cost = len(self.events) * (1 if self._structure.is_plain else 10 * self._structure.components)
        return int(np.clip(2 * 10**7 // cost, 20, max(runs // 5, 20)))

    def _delta_band(
        self, curve: Floats, gradients: Floats, variances: Any, at: Floats, kind: int
    ) -> pd.DataFrame:
        """By the delta method, from the gradients of the curve's log and any variance beside theirs."""
        covariance = self.estimate.covariance[np.ix_(*[self._structure.columns[kind]] * 2)]
        variances = variances + np.einsum("ij,ij->i", gradients @ covariance, gradients)
        factors = np.exp(np.minimum(Z_95 * np.sqrt(np.maximum(variances, 0)), MAX_LOG_SPREAD))
        columns = {"mean": curve, "lower": curve / factors, "upper": curve * factors}
        return pd.DataFrame(columns, index=pd.Index(at, name="time"))


def _interval(values: Floats, name: str) -> pd.Series:
    """The first is the estimate's. Without interpolation, an infinite draw spoils no neighbour."""
    return pd.Series(
        [values[0], *np.quantile(values[1:], [0.025, 0.975], method="inverted_cdf")], ENDS, name=name
    )

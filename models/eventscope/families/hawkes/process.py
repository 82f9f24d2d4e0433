"""λₙ(t) = μₙ(t)·exp(coef·x(t)) + Σ exp(a·(mᵢ − m₀))·g(t − tᵢ), over the stretch's earlier events and history.

The kernel g is Σ αβ·exp(−βx) over its terms, or K/(x + c)^p, for each pair of a source and a target n.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline
from eventscope.families.hawkes import branching, exponential, power_law
from eventscope.families.hawkes.backgrounds import Background
from eventscope.families.hawkes.branching import Kernels, MarkLaw
from eventscope.families.hawkes.parameters import ALPHA, BETA, Structure
from eventscope.families.hawkes.simulation import with_offspring
from eventscope.families.hawkes.sources import Located, sources_of
from eventscope.families.hawkes.triggering import longest_lag
from eventscope.process import (
    Future,
    History,
    Process,
    clocked_waits,
    curve_arrivals,
    speeds_of,
    steps_ahead,
    waits_of,
)


@dataclass
class HawkesProcess(Process):
    """`values` has a row for each target. The `law` of the marks serves only to simulate."""

    structure: Structure
    values: Floats
    backgrounds: Sequence[Background]
    law: MarkLaw = field(default_factory=MarkLaw)
    target: int | None = None
    spans_segments = True

    def __post_init__(self) -> None:
        self.types = self.structure.types

    def of_type(self, kind: int | None) -> "HawkesProcess":
        return replace(self, target=kind)

    @property
    def _targets(self) -> Sequence[int]:
        return range(self.types) if self.target is None else [self.target]

    def intensity(self, history: History) -> Any:
        return sum(
            self.backgrounds[n].rates(history.now) * self.factors(history, n) + self.triggered(history, n)
            for n in self._targets
        )

    def factors(self, history: History, target: int) -> Floats | float:
        """exp(coef·x)."""
        if not self.structure.names:
            return 1.0
        steps, spans = history.derived(waits_of, self.structure.names)
        return speeds_of(steps, self.structure.coefficients(self.values[target]))[spans.last]

    def triggered(self, history: History, target: int, *, over_waits: bool = False) -> Floats:
        """The kernels' sum at each time, or its integral over each wait."""
        structure, table = self.structure, self.structure.table(self.values[target])
        sources, total = sources_of(history.events, structure).by_type, np.zeros(len(history.now))
        for k in np.flatnonzero(table[0]):
            source, at = (
                sources[k // structure.terms],
                history.derived(_locate, structure, over_waits)[k // structure.terms],
            )
            weights = source.weights(structure.effect(self.values[target]))
            if structure.is_power_law:
                waits = history.waited if over_waits else power_law.NO_WAITS
                reach = max(
                    longest_lag(history.events), history.now.max(initial=-np.inf) - history.events.start
                )
                total += table[0, k] * power_law.sums(source, weights, table[1:, k], reach, at, waits)
            else:
                rise = -np.expm1(-table[1, k] * history.waited) if over_waits else table[1, k]
                total += table[0, k] * rise * exponential.decayed(source.gaps, weights, table[1, k], at)
        return total

    def compensator_increments(self, history: History) -> Any:
        return sum(
            self.background_integrals(history, n) + self.triggered(history, n, over_waits=True)
            for n in self._targets
        )

    def background_integrals(self, history: History, target: int) -> Floats:
        names, measure = self.structure.names, self.backgrounds[target].integrals
        coefficients = self.structure.coefficients(self.values[target])
        return clocked_waits(history, names, coefficients, measure)[0] if names else measure(history)

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        structure, sources = self.structure, sources_of(past, self.structure).by_type
        curves = [
            self._background_ahead(past, horizon, n) if structure.names else None for n in range(self.types)
        ]
        ages = past.end - np.concatenate([each.times for each in sources])
        if structure.is_plain:
            owed = self.values[0, ALPHA] * np.exp(-self.values[0, BETA] * ages).sum()
        else:
            kinds = np.repeat(np.arange(self.types), [len(each.times) for each in sources])
            marks = np.concatenate([each.marks for each in sources])
            owed = branching.owed_by(self._kernels, ages, kinds, marks, horizon)
        for _ in range(runs):
            arrivals = [
                each.arrivals(past.end, horizon, limit, rng)
                if curve is None
                else curve_arrivals(curve, rng, limit)
                for each, curve in zip(self.backgrounds, curves, strict=True)
            ]
            if structure.is_plain:
                times = with_offspring(
                    arrivals[0], self.values[0, ALPHA], self.values[0, BETA], horizon, rng, limit, owed
                )
                yield Future(times, len(times) <= limit)
            else:
                yield self._cascade(arrivals, (ages, kinds, owed), horizon, limit, rng)

    def _cascade(
        self, arrivals: list[Floats], past: Any, horizon: float, limit: int, rng: Generator
    ) -> Future:
        first = np.concatenate(arrivals), np.repeat(np.arange(self.types), list(map(len, arrivals)))
        times, kinds, marks, complete = branching.cascade(
            self._kernels, self.law, first, past, horizon, limit, rng
        )
        return Future(
            times, complete, kinds if self.types > 1 else None, marks if self.structure.mark else None
        )

    @property
    def _kernels(self) -> Kernels:
        structure = self.structure
        effects = np.array([structure.effect(own) for own in self.values])
        return Kernels(
            structure.table(self.values).copy(), effects, float(structure.reference), structure.terms
        )

    def _background_ahead(self, past: EventData, horizon: float, target: int) -> Polyline:
        """With the covariates' factor, by the time since the past's end."""
        steps, start, end = steps_ahead(past, horizon, self.structure.names), past.end, past.end + horizon
        background = self.backgrounds[target]
        cuts = np.union1d(background.corners(start, end), [start, end, *steps.starts[steps.starts > start]])
        factors = speeds_of(steps, self.structure.coefficients(self.values[target]))[steps.locate(cuts[:-1])]
        # Just inside each piece, where the background has no jump.
        inner = cuts[:-1, None] + np.diff(cuts)[:, None] * [1e-6, 1 - 1e-6]
        return Polyline(np.repeat(cuts - start, 2)[1:-1], background.rates(inner.ravel()) * factors.repeat(2))


def _locate(history: History, structure: Structure, at_last: bool) -> list[Located]:
    return sources_of(history.events, structure).locate(
        history.now, history.segment, history.last if at_last else None
    )

"""A smoothly changing clock, for a process of gaps whose pace drifts.

Its log speed is Σₖ trend[k]·cos(kπu), where u runs from 0 to 1 over the fitted window. The cosines are flat
at both ends, and after the window the last speed holds. They enter as covariates, in many small steps.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Self

import numpy as np
import param
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline
from eventscope.data.covariates import Computed, Covariate
from eventscope.inference.bayesian import BayesianModel
from eventscope.inference.coefficients import coefficient
from eventscope.inference.fit import Fit
from eventscope.inference.model import Clues, Simulated
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Prior

STEPS, TRIED_WAVES = 200, 4


def trend_setting() -> param.Integer:
    doc = "Cosines in a smooth change of pace over the window; 0 for none. More follow faster changes."
    return param.Integer(0, bounds=(0, 20), precedence=1, label="Trend waves", doc=doc)


@lru_cache
def _waves(count: int, start: float, end: float) -> tuple[Computed, ...]:
    times = np.append(-math.inf, np.linspace(start, end, STEPS + 1)[1:-1])
    angles = (np.arange(STEPS) + 0.5) / STEPS * np.pi
    return tuple(
        Computed.of(f"cosine {k} from {start!r} to {end!r}", Covariate(times, np.cos(k * angles)))
        for k in range(1, count + 1)
    )


class ClockedModel(BayesianModel):
    """Its process runs on a clock that its `covariates` and its `trend` speed up or slow down."""

    # A fit settles it, so that later events are predicted by the same curve.
    _window = (0.0, 1.0)

    @property
    def _waves(self) -> tuple[Computed, ...]:
        return _waves(getattr(self, "trend", 0), *self._window)

    @property
    def _clock_names(self) -> tuple[str, ...]:
        return *self.covariate_names, *self._waves

    def _clock_parameters(self) -> list[Parameter]:
        effects = [coefficient(name, "Effect on the log pace") for name in self.covariate_names]
        names = tuple(f"trend[{k + 1}]" for k in range(len(self._waves)))
        waves = Parameter(
            "waves", "Cosines in the log pace", "normal(0,0.5)", lower=-math.inf, elements=names
        )
        return [*effects, waves] if names else effects

    def _pace(self, values: Floats, times: Floats) -> Floats:
        """The trend's factor on the clock's speed, for rows of values."""
        columns = [k for k, name in enumerate(self.element_names()) if name.startswith("trend[")]
        return np.exp(values[..., columns] @ np.array([each.covariate.at(times) for each in self._waves]))

    def _variants(self, clues: Clues) -> list[Self]:
        is_worth_it = clues.drifts and "trend" in self.param and not self._waves
        return [self._changed(trend=TRIED_WAVES)] if is_worth_it else []

    def _over(self, start: float, end: float) -> Self:
        model = self._changed()
        model._window = float(start), float(end)
        return model

    def frozen(self, priors: Mapping[str, Prior] | None = None) -> Self:
        model = super().frozen(priors)
        model._window = self._window
        return model

    def _settled_for(self, events: EventData) -> Self:
        return self._over(*events.support.window).frozen(self.resolved_priors(events))

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        self._window = tuple(map(float, common["events"].support.window))  # type: ignore[assignment]
        return super()._restore(results, **common)

    def _simulate(self, values: Floats, end: float, rng: Generator, limit: int) -> Simulated:
        return self._with_pace(BayesianModel._simulate, 0.0, end, values, end, rng, limit)

    def _simulate_in(self, values: Floats, layout: EventData, rng: Generator, limit: int) -> Simulated:
        return self._with_pace(
            BayesianModel._simulate_in, layout.start, layout.end, values, layout, rng, limit
        )

    def _with_pace(
        self, simulate: Callable[..., Simulated], start: float, end: float, *given: Any
    ) -> Simulated:
        if not self._waves:
            return simulate(self, *given)
        model, times = self._over(start, end), np.linspace(start, end, STEPS)
        return simulate(model, *given)._replace(
            curves={"pace": Polyline(times, model._pace(given[0], times))}
        )

    def _true_fit(self, events: EventData) -> Fit | None:
        """In a narrower window the same values would mean another trend."""
        curves = events.truth.curves.values() if events.truth else ()
        is_narrowed = any(tuple(each.times[[0, -1]]) != events.support.window for each in curves)
        return None if is_narrowed else super()._true_fit(events)

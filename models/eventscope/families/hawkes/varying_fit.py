"""Hawkes fits whose background varies: estimated with splines, or known from a simulation."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.families.hawkes.backgrounds import Background, KnownBackground, SplineBackground
from eventscope.families.hawkes.designs import Design
from eventscope.families.hawkes.evidence import Posterior
from eventscope.families.hawkes.fit import HawkesFit
from eventscope.families.hawkes.notices import NO_VARIATION
from eventscope.families.hawkes.parameters import MU
from eventscope.families.hawkes.targets import Target
from eventscope.inference.priors import Fixed
from eventscope.numerics.splines import PIECES

POINTS_PER_CELL = 8


def background_name(kind: int) -> str:
    """Of a type's true curve."""
    return f"background_{kind + 1}" if kind else "background"


class TrueFit(HawkesFit):
    """The process behind events that were simulated under a varying background."""

    def summary(self) -> pd.DataFrame:
        fixed = [name for name, prior in self.model.element_priors().items() if isinstance(prior, Fixed)]
        return super().summary().loc[fixed]

    @cached_property
    def _backgrounds(self) -> list[Background]:
        assert self.events.truth is not None
        curves = self.events.truth.curves
        return [
            KnownBackground(curves[background_name(kind)], len(own)) for kind, own in enumerate(self._own)
        ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VaryingFit(HawkesFit):
    """`constant_fit` is the same model with a constant background, to compare with."""

    background_outlook = "The background is held at its last fitted level"

    constant_fit: HawkesFit
    targets: tuple[Target, ...]

    @property
    def notices(self) -> tuple[str, ...]:
        is_free = not isinstance(self.model.resolved_priors()["V"], Fixed)
        if self.converged and is_free and self.scores["score"] <= self.constant_fit.scores["score"]:
            return (*super().notices, NO_VARIATION)
        return super().notices

    @property
    def n_basis(self) -> int:
        return len(self.estimate.shape)

    def basis(
        self, start: Any = None, end: Any = None, *, at_most: int = 200, type: str | None = None
    ) -> pd.DataFrame:
        """Points on the basis functions between two times: `function` (from 1), `time` and `value`.

        If there are more than `at_most` bumps, evenly spaced ones are picked.
        """
        events, design = self.events, self._designs[self._kind(type) or 0]
        asked = zip((start, end), events.support.window, strict=True)
        low, high = (edge if time is None else self._inside([time])[0] for time, edge in asked)
        first, last = math.floor(design.knot_at(low)) - 3, math.ceil(design.knot_at(high))
        starts = np.arange(first, last, math.ceil((last - first) / max(at_most, 1)))
        fractions = np.arange(POINTS_PER_CELL) / POINTS_PER_CELL
        bump = np.append(PIECES[::-1] @ fractions ** np.arange(4)[:, None], 0.0)
        knots = starts[:, None] + np.arange(len(bump)) / POINTS_PER_CELL
        functions = np.repeat((starts + 3) % design.splines.size + 1, len(bump))
        times, values = design.time_at(knots.ravel()), np.tile(bump, len(starts))
        table = pd.DataFrame({"function": functions, "time": times, "value": values})
        return table[table["time"].between(*events.support.window)].reset_index(drop=True)

    def results(self) -> dict[str, Any]:
        return super().results() | {"constant_estimate": self.constant_fit.results()["estimate"]}

    @property
    def _designs(self) -> list[Design]:
        return [each.design for each in self.targets if each.design is not None]

    @cached_property
    def _backgrounds(self) -> list[Background]:
        shapes = np.split(self.estimate.shape, np.cumsum([each.splines.size for each in self._designs])[:-1])
        positions, found = self.estimate.position[self._structure.columns], list[Background]()
        for target, design, position, shape in zip(
            self.targets, self._designs, positions, shapes, strict=True
        ):
            posterior = Posterior(target, position)
            mode = posterior.find_mode(shape)
            assert mode is not None, "the estimate is a mode"
            found.append(SplineBackground(design, shape + position[MU], posterior.laplace(*mode)[0]))
        return found


class PeriodicFit(VaryingFit):
    background_outlook = "The background's cycle repeats"

    def background_cycle(self, type: str | None = None) -> pd.DataFrame:
        """The background rate over one period from time 0, without any covariates, with its 95% band."""
        phases, kind = np.linspace(0, self.model.period, 600), self._kind(type) or 0
        variances, responses = self._backgrounds[kind].log_spread(phases)
        return self._delta_band(self._backgrounds[kind].rates(phases), responses, variances, phases, kind)

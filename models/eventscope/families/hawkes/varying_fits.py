"""Fits with a spline or a periodic background."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data.support import support_of
from eventscope.families.hawkes.backgrounds import Background, SplineBackground
from eventscope.families.hawkes.designs import Design, edge_gaps
from eventscope.families.hawkes.evidence import Posterior
from eventscope.families.hawkes.fit import HawkesFit
from eventscope.families.hawkes.parameters import MU
from eventscope.families.hawkes.results import NO_VARIATION
from eventscope.inference.priors import Fixed
from eventscope.numerics.splines import PIECES

POINTS_PER_CELL = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VaryingFit(HawkesFit):
    """`constant_fit` is the same model with a constant background, to compare with."""

    prediction_method = "The background is held at its last fitted level, and every event adds its kernel."

    constant_fit: HawkesFit
    design: Design

    @property
    def notices(self) -> tuple[str, ...]:
        is_free = not isinstance(self.model.resolved_priors()["V"], Fixed)
        if self.converged and is_free and self.scores["score"] <= self.constant_fit.scores["score"]:
            return (*super().notices, NO_VARIATION)
        return super().notices

    @property
    def n_basis(self) -> int:
        return self.design.splines.size

    def basis(self, start: Any = None, end: Any = None, *, at_most: int = 200) -> pd.DataFrame:
        """Points on the basis functions between two times: `function` (from 1), `time` and `value`.

        If there are more than `at_most` bumps, evenly spaced ones are picked.
        """
        events, design = self.events, self.design
        asked = zip((start, end), support_of(events).window, strict=True)
        low, high = (edge if time is None else self._inside([time])[0] for time, edge in asked)
        first, last = math.floor(design.knot_at(low)) - 3, math.ceil(design.knot_at(high))
        starts = np.arange(first, last, math.ceil((last - first) / max(at_most, 1)))
        fractions = np.arange(POINTS_PER_CELL) / POINTS_PER_CELL
        bump = np.append(PIECES[::-1] @ fractions ** np.arange(4)[:, None], 0.0)
        knots = starts[:, None] + np.arange(len(bump)) / POINTS_PER_CELL
        table = pd.DataFrame(
            {
                "function": np.repeat((starts + 3) % design.splines.size + 1, len(bump)),
                "time": design.time_at(knots.ravel()),
                "value": np.tile(bump, len(starts)),
            }
        )
        return table[support_of(events).contains(table["time"].to_numpy())].reset_index(drop=True)

    def results(self) -> dict[str, Any]:
        return super().results() | {"constant_estimate": self.constant_fit.results()["estimate"]}

    @cached_property
    def _background(self) -> Background:
        position, shape = self.estimate.position, self.estimate.shape
        posterior = Posterior(self.design, edge_gaps(self.events), position)
        found = posterior.find_mode(shape)
        assert found is not None, "the estimate is a mode"
        return SplineBackground(self.design, shape + position[MU], posterior.laplace(*found)[0])


class PeriodicFit(VaryingFit):
    prediction_method = "The background's cycle repeats, and every event adds its kernel."

    def background_cycle(self) -> pd.DataFrame:
        """The background rate over one period from time 0, with its 95% band."""
        return self._background_band(np.linspace(0, self.model.period, 600))

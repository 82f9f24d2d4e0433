"""Each type's rate is a Hawkes factor times the chance that thinning keeps a point."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.families.mrpp import simulation
from eventscope.families.mrpp.likelihood import factors
from eventscope.families.mrpp.streams import locate, on_axis, streams_of
from eventscope.families.mrpp.values import split
from eventscope.numerics import Panels
from eventscope.process import Future, History, Process, Quadrature, steps_ahead

# Events of each type that a forecast starts from.
REMEMBERED = 5000


@dataclass
class MutualRegression(Process):
    """The processes of a fit share their `panels`, and so their nodes."""

    values: Floats
    types: int
    target: int | None = None
    panels: Panels | None = None
    names: tuple[str, ...] = ()
    spans_segments = True

    def of_type(self, kind: int | None) -> "MutualRegression":
        return replace(self, target=kind)

    def factors(self, history: History, target: int) -> tuple[Floats, Floats]:
        streams, located = history.derived(_locate, self.types, self.names)
        return factors(streams, self.values, target, located)

    def intensity(self, history: History) -> Any:
        targets = range(self.types) if self.target is None else [self.target]
        return sum(np.multiply(*self.factors(history, target)) for target in targets)

    def compensator_increments(self, history: History) -> Floats:
        panels = self.panels or panels_for(self.values[None], self.types)
        quadrature = history.derived(Quadrature.of, panels, self.names)
        return quadrature.integrals(self.intensity(quadrature.at_nodes))

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        streams = streams_of(past, self.types)
        ages = [past.end - streams.times[a:b][-REMEMBERED:] for a, b in pairwise(streams.bounds[:-1])]
        state = simulation.state_after(self.values, ages)
        pushes = None
        if self.names:
            steps = steps_ahead(past, horizon, self.names)
            pushes = steps.starts - past.end, steps.offsets @ split(self.values, self.types)["coef"]
        for _ in range(runs):
            yield simulation.simulate(self.values, self.types, horizon, rng, limit, state, pushes)


def panels_for(rows: Floats, types: int, rough: bool = False) -> Panels:
    """Fine enough for the decays that matter in these draws. `rough` ones are for a live view."""
    parts = split(rows, types)
    # Where a kernel has next to no area, its decay follows the prior and may be anything.
    decays = np.where(parts["alpha"] > 0.01 * parts["delta"], parts["delta"], 0).max(axis=(1, 2))
    first = 3 / np.quantile(np.maximum(decays, parts["gamma"]), 0.75)
    # In a network, the other types' events already cut each gap into many short pieces.
    return Panels(first, splits=1, order=4 if types < 5 else 2) if rough else Panels(first, splits=2)


def _locate(history: History, types: int, names: tuple[str, ...]) -> tuple[Any, Any]:
    streams = streams_of(history.events, types, names)
    return streams, locate(streams, on_axis(history.events, history.now, history.segment), 0)

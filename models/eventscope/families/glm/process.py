"""The GLM at one set of weights, as a process."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints
from eventscope.families.glm import simulation
from eventscope.families.glm.basis import Basis
from eventscope.families.glm.design import Design, design_at, nodes_of, owners_of
from eventscope.families.glm.features import Features
from eventscope.numerics import Nodes
from eventscope.numerics.jit import jit
from eventscope.process import Future, History, Process


@dataclass(eq=False)
class LogLinear(Process):
    """`weights` has a row for each type. With a `target`, it brings only the events of that one."""

    basis: Basis
    weights: Floats
    splits: int = 1
    target: int | None = None
    spans_segments = True

    def __post_init__(self) -> None:
        self.types = self.basis.types

    def of_type(self, kind: int | None) -> "LogLinear":
        return replace(self, target=kind)

    def intensity(self, history: History) -> Floats:
        return history.derived(_design, self.basis).rates(self._own)

    def compensator_increments(self, history: History) -> Floats:
        order, carries, nodes, design = history.derived(_integration, self.basis, self.splits)
        found = np.empty(len(order))
        found[order] = _carried(nodes.integrals(design.rates(self._own)), carries)
        return found

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        return simulation.futures(self.basis, self.weights, past, horizon, runs, limit, rng)

    @property
    def _own(self) -> Floats:
        return self.weights if self.target is None else self.weights[self.target : self.target + 1]


def _design(history: History, basis: Basis) -> Design:
    return design_at(Features(basis, history.events), history)


def _integration(history: History, basis: Basis, splits: int) -> tuple[Ints, Ints, Nodes, Design]:
    """Each time carries on from the one before it in its gap, so that no piece is integrated twice."""
    order = np.lexsort((history.now, history.count, history.segment))
    ordered, features = history.at(order), Features(basis, history.events)
    carries = (np.diff(ordered.count, prepend=-1) == 0) & (np.diff(ordered.segment, prepend=-1) == 0)
    nodes = nodes_of(features, ordered, np.where(carries, np.roll(ordered.now, 1), ordered.last), splits)
    return order, np.flatnonzero(carries), nodes, Design(features, nodes.times, ordered, owners_of(nodes))


@jit
def _carried(pieces: Floats, carries: Ints) -> Floats:
    for row in carries:
        pieces[row] += pieces[row - 1]
    return pieces

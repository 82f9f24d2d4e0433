"""What earlier events add to one target type's intensity, with its exact first and second derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eventscope.data import EventData, Floats, Ints
from eventscope.families.hawkes import exponential, power_law
from eventscope.families.hawkes.parameters import Structure
from eventscope.families.hawkes.sources import Located, sources_of


def longest_lag(events: EventData) -> float:
    """The length of the longest stretch, with any history."""
    return float(np.diff(events._with_earlier.support.stretches).max())


@dataclass(frozen=True, eq=False)
class Excited:
    """Derivatives are in the optimiser's coordinates, of the kernels' table and any a.

    Attributes:
        heights: α or K by component.
        jets: By component, at a height of 1: rows for the sum at each event, its derivatives in the
            component's shape and any a, and its second derivatives.
        areas: The same for the integral over the scored time.
    """

    structure: Structure
    heights: Floats
    jets: Floats
    areas: Floats

    @cached_property
    def values(self) -> Floats:
        return np.einsum("c,ci->i", self.heights, self.jets[:, 0])

    @property
    def area(self) -> float:
        return float(self.heights @ self.areas[:, 0])

    def slopes(self, weights: Floats, found: Floats | None = None) -> Floats:
        """A row for each coordinate, with each event's derivative times its weight."""
        return self._gradient(self.jets, weights, found)

    @property
    def area_slopes(self) -> Floats:
        return self._gradient(self.areas[..., None], np.ones(1))[:, 0]

    def bend(self, weights: Floats) -> Floats:
        """The Hessian of Σ weight·value − area."""
        structure, sums = self.structure, self.jets @ weights - self.areas
        count, size = structure.components, structure.kernel.stop - 1
        # By component, the coordinates of its height, its shape and any a.
        places = np.minimum(np.arange(count)[:, None] + count * np.arange(1 + self._shapes), size - 1)
        blocks = np.zeros((count, 1 + self._shapes, 1 + self._shapes))
        blocks[:, 0, 0] = sums[:, 0] * self.heights * structure.has_logged_heights
        blocks[:, 0, 1:] = blocks[:, 1:, 0] = sums[:, 1 : 1 + self._shapes] * self._by_height[:, None]
        rows, columns = np.add(np.triu_indices(self._shapes), 1)
        blocks[:, rows, columns] = blocks[:, columns, rows] = (
            sums[:, 1 + self._shapes :] * self.heights[:, None]
        )
        cells = places[:, :, None] * size + places[:, None, :]
        return np.bincount(cells.ravel(), blocks.ravel(), size * size).reshape(size, size).astype(float)

    @property
    def _shapes(self) -> int:
        return self.structure.rows - 1 + bool(self.structure.mark)

    @property
    def _by_height(self) -> Floats:
        return self.heights if self.structure.has_logged_heights else np.ones(len(self.heights))

    def _gradient(self, jets: Floats, weights: Floats, found: Floats | None = None) -> Floats:
        structure, count = self.structure, self.structure.components
        found = np.empty((structure.kernel.stop - 1, jets.shape[2])) if found is None else found
        for row in range(structure.rows):
            factors = self.heights if row else self._by_height
            np.multiply(jets[:, row], factors[:, None], out=found[row * count : (row + 1) * count])
        if structure.mark:
            found[-1] = self.heights @ jets[:, structure.rows]
        found *= weights
        return found


class Triggering:
    """At some times in their segments, which are in order."""

    def __init__(self, events: EventData, structure: Structure, times: Floats, segments: Ints) -> None:
        sources = sources_of(events, structure)
        self.structure, self.sources, self.reach = structure, sources.by_type, longest_lag(events)
        self.located, self.count = sources.locate(times, segments), len(times)

    def at(self, values: Floats) -> Excited:
        structure, table = self.structure, self.structure.table(values)
        shapes = structure.rows - 1 + bool(structure.mark)
        rows = (shapes + 1) * (shapes + 2) // 2
        jets, areas = (
            np.empty((structure.components, rows, self.count)),
            np.empty((structure.components, rows)),
        )
        for kind, (source, at) in enumerate(zip(self.sources, self.located, strict=True)):
            weights = source.weights(structure.effect(values))
            for k in range(kind * structure.terms, (kind + 1) * structure.terms):
                if structure.is_power_law:
                    power_law.fill_jet(source, weights, table[1:, k], self.reach, at, jets[k], areas[k])
                else:
                    exponential.fill_jet(source, weights, table[1, k], at, jets[k], areas[k])
        return Excited(structure, table[0], jets, areas)

    def column(self, kind: int, weights: Floats, shape: Floats, at: Located) -> tuple[Floats, float]:
        """One component at a height of 1: its sum at some of the events, and its whole area."""
        source = self.sources[kind]
        if self.structure.is_power_law:
            return power_law.sums(source, weights, shape, self.reach, at), power_law.total_area(
                source, weights, shape
            )
        sums = shape[0] * exponential.decayed(source.gaps, weights, shape[0], at)
        return sums, float(exponential.areas(source, weights, shape[0])[0])

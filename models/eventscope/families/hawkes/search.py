"""Where to start climbing when there are many components: each in turn tries every time scale."""

import math

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.parameters import MU, NOTHING
from eventscope.families.hawkes.scan import best_share
from eventscope.families.hawkes.sources import PAUSE, Located
from eventscope.families.hawkes.triggering import Triggering
from eventscope.numerics import sum_log

STEPS_PER_DECADE = 1.5
# The search looks at so many of the target's events, evenly spread.
MAX_EVENTS = 3000
POWERS = (1.1, 2.5)
# Past so many sources a pass is costly, and the climb finds a larger p by itself.
MAX_SOURCES_FOR_POWERS = 10_000
# A component is moved only for this gain in log-likelihood, and only so far in the log of its time scale.
MIN_GAIN, MIN_MOVE = 0.3, 1.0
MIN_SHARE = 1e-3
ONES = np.ones(MAX_EVENTS)


class Search:
    def __init__(self, triggering: Triggering) -> None:
        self._triggering, structure = triggering, triggering.structure
        self._rows = slice(None, None, 1 + triggering.count // MAX_EVENTS)
        self._located = [
            Located(x.counts[self._rows].copy(), x.lags[self._rows].copy()) for x in triggering.located
        ]
        lags = np.min([each.lags for each in self._located], axis=0)
        lags = lags[(lags > 0) & (lags < PAUSE)]
        longest = triggering.reach / (10 if structure.is_power_law else 2)
        shortest = min(float(np.quantile(lags, 0.005)), longest) if len(lags) else longest
        steps = STEPS_PER_DECADE / (2 if structure.is_power_law else 1)
        scales = np.geomspace(shortest, longest, 2 + math.ceil(steps * math.log10(longest / shortest)))
        is_large = sum(len(each.times) for each in triggering.sources) > MAX_SOURCES_FOR_POWERS
        powers = POWERS[: 1 if is_large else None]
        self._shapes = (
            np.array([(x, p) for x in scales for p in powers])
            if structure.is_power_law
            else 1 / scales[:, None]
        )
        self._columns: dict[tuple[int, float], list[tuple[Floats, float]]] = {}
        self._weights = (-1, 0.0), np.empty(0)

    def improve(
        self, values: Floats, backgrounds: Floats, expected: float, *, is_fresh: bool
    ) -> Floats | None:
        """Better values, or None if no component is worth moving.

        `backgrounds` is the background under `values` at each event, and `expected` its integral. At its best
        the intensity integrates to the count, so a component needs only its share of the events.
        """
        triggering, structure, values = self._triggering, self._triggering.structure, values.copy()
        table, effect, has_moved = structure.table(values), structure.effect(values), False
        backgrounds = backgrounds[self._rows]
        parts, areas = np.zeros((structure.components, len(backgrounds))), np.zeros(structure.components)
        for k in np.flatnonzero(table[0] > NOTHING).tolist():
            parts[k], areas[k] = self._column(k // structure.terms, effect, table[1:, k])
        for k in range(structure.components):
            others = np.where(np.arange(len(areas)) == k, 0.0, table[0])
            total = expected + float(others @ areas)
            sparseness = total / np.maximum(backgrounds + others @ parts, NOTHING)
            columns = self._candidates(k // structure.terms, effect)
            gains, shares = np.transpose([_best(each, sparseness) for each in columns])
            best = int(gains.argmax())
            if not is_fresh:
                is_far = abs(math.log(self._shapes[best, 0] / table[1, k])) > MIN_MOVE or not areas[k]
                if not (is_far and gains[best] > MIN_GAIN + _best((parts[k], areas[k]), sparseness)[0]):
                    continue
            share, has_moved = max(shares[best], MIN_SHARE * structure.has_logged_heights), True
            factor = float(1 - share) * triggering.count / total
            values[MU], backgrounds, expected = factor * values[MU], factor * backgrounds, factor * expected
            table[0], table[1:, k], (parts[k], areas[k]) = factor * others, self._shapes[best], columns[best]
            table[0, k] = share * triggering.count / max(areas[k], NOTHING)
        return values if has_moved else None

    def _candidates(self, kind: int, effect: float) -> list[tuple[Floats, float]]:
        if (kind, effect) not in self._columns:
            self._columns[kind, effect] = [self._column(kind, effect, shape) for shape in self._shapes]
        return self._columns[kind, effect]

    def _column(self, kind: int, effect: float, shape: Floats) -> tuple[Floats, float]:
        if self._weights[0] != (kind, effect):
            self._weights = (kind, effect), self._triggering.sources[kind].weights(effect)
        return self._triggering.column(kind, self._weights[1], shape, self._located[kind])


def _best(column: tuple[Floats, float], sparseness: Floats) -> tuple[float, float]:
    """The gain in log-likelihood at the best share, and that share."""
    if not column[1] > 0:
        return 0.0, 0.0
    excess = column[0] * (sparseness / column[1]) - 1
    share = best_share(excess)
    return (sum_log(ONES[: len(excess)], share, excess), share) if share else (0.0, 0.0)

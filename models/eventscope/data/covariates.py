"""`Covariate`: something that was measured beside the events, as a step function of time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data.arrays import Floats, Ints, pairs
from eventscope.data.labels import Labels


@dataclass(frozen=True, eq=False)
class Covariate:
    """A row's value holds from its time until the next row's. Build one with `of`.

    Attributes:
        times, values: The rows. A missing value is NaN.
        labels: By role, the unit or day that each row belongs to. Without any, rows apply to every trial.
        column: The column that it was read from, which gives several covariates if it holds text.
        reference: The value at which a model's baseline holds. It is 0, unless the values lie far from 0.
        spread: The values' standard deviation, which default priors follow.
    """

    times: Floats
    values: Floats
    labels: Mapping[str, Labels] = field(default_factory=dict)
    column: str = ""
    reference: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, times: Floats, values: Floats, labels: Mapping[str, Labels], column: str) -> "Covariate":
        """From rows in any order. Those that repeat the value before them are left out."""
        keys = cls(times, values, labels).keys
        order = np.lexsort((times, keys))
        order = order[np.append(True, (np.diff(values[order]) != 0) | (np.diff(keys[order]) != 0))]
        known = values[order][np.isfinite(values[order])]
        spread = float(known.std()) if len(known) else 0.0
        labels = {role: each.take(order) for role, each in labels.items()}
        return cls(times[order], values[order], labels, column, _reference(known), spread or 1.0)

    @cached_property
    def keys(self) -> Ints:
        """Each row's combination of labels as one number."""
        found = np.zeros(len(self.times), dtype=np.int64)
        for each in self.labels.values():
            found = found * len(each.names) + each.codes
        return found

    def keys_of(self, labels: Mapping[str, Labels], count: int) -> Ints:
        """The `keys` for so many things with these labels. A code of -1, or a name without rows, gives -1."""
        found, is_known = np.zeros(count, dtype=np.int64), np.ones(count, dtype=bool)
        for role, each in self.labels.items():
            places = np.append(pd.Index(each.names).get_indexer(pd.Index(labels[role].names)), -1)
            codes = places[labels[role].codes]
            found, is_known = found * len(each.names) + codes, is_known & (codes >= 0)
        return np.where(is_known, found, -1)

    def rows_at(self, times: Any, keys: Any = 0) -> Ints:
        """The row that holds at each time, or -1 if there is none."""
        if not self.labels:
            return np.searchsorted(self.times, times, "right") - 1
        rows = np.searchsorted(self._pairs, pairs(keys, times), "right") - 1
        return np.where((rows >= 0) & (self.keys[rows] == keys), rows, -1)

    def at(self, times: Any, keys: Any = 0) -> Floats:
        """NaN where no row holds."""
        rows = self.rows_at(times, keys)
        return np.where(rows >= 0, self.values[rows], np.nan)

    def of_key(self, key: int) -> "Covariate":
        """The rows of one unit or day, without their labels."""
        if not self.labels:
            return self
        rows = slice(*np.searchsorted(self.keys, [key, key + 1]))
        return replace(self, times=self.times[rows], values=self.values[rows], labels={})

    @cached_property
    def _pairs(self) -> Any:
        return pairs(self.keys, self.times)


class Computed(str):
    """The name of a covariate that no file holds, and which brings its own values."""

    covariate: Covariate

    @classmethod
    def of(cls, name: str, covariate: Covariate) -> "Computed":
        found = cls(name)
        found.covariate = covariate
        return found


def _reference(values: Floats) -> float:
    """A baseline at a temperature of 0 K, or in the year 0, would be far outside its prior."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if high == low or max(low, -high) <= (high - low) / 2:
        return 0.0
    return round((low + high) / 2, -math.floor(math.log10((high - low) / 2)))

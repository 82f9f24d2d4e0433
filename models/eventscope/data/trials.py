"""Which units and days are trials: repeats of one process that share the window."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eventscope.data.arrays import Ints
from eventscope.data.labels import Labels

# Days vary slowest, so that the last trials are the last days.
TRIAL_ROLES = ("day", "unit")


@dataclass(frozen=True, eq=False)
class Trials:
    """Each combination of these labels is a trial, with events or without. No labels make one trial."""

    labels: Mapping[str, Labels]
    n_events: int

    @classmethod
    def of(cls, labels: Mapping[str, Labels], n_events: int) -> "Trials":
        found = {
            role: each
            for role in TRIAL_ROLES
            if (each := labels.get(role))
            and len(each.present if n_events else each.names) > 1
            and not follow_one_another(each)
        }
        if len(found) == 2:
            # Trials that are numbered on from day to day do not each happen on every day.
            met = len(np.unique(cls(found, n_events).codes))
            for role, each in found.items():
                if met == len(each.present) and n_events >= 2 * met:
                    return cls({role: each}, n_events)
        return cls(found, n_events)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each.names) for each in self.labels.values())

    def __len__(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def codes(self) -> Ints:
        """Each event's trial."""
        if not self.labels:
            return np.zeros(self.n_events, dtype=np.int64)
        return np.ravel_multi_index(tuple(each.codes for each in self.labels.values()), self.shape)

    def places(self, role: str, trials: Ints) -> Ints:
        """Of these trials' labels among the role's names."""
        return np.unravel_index(trials, self.shape)[list(self.labels).index(role)]

    def name(self, trial: int) -> str:
        return " / ".join(
            each.names[self.places(role, np.array(trial))] for role, each in self.labels.items()
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        if len(self.labels) == 1:
            return next(iter(self.labels.values())).names
        return tuple(map(self.name, range(len(self))))


def follow_one_another(labels: Labels) -> bool:
    """Whether each label's events end before the next one's begin, as sessions on one clock do."""
    count = len(labels.present)
    # With hardly more events than labels, trials would do so by chance.
    return len(labels.codes) >= 2 * count + 6 and np.count_nonzero(np.diff(labels.codes)) == count - 1

"""The type, unit, day or group that each event belongs to."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from eventscope.data.arrays import Ints

ROLES = ("type", "unit", "day", "group")
BLANK = "(blank)"


def natural_order(label: str) -> tuple[Any, ...]:
    """A sort key that puts -1 before 0.5, and 'cell 2' before 'cell 10'."""
    if re.fullmatch(r"[-+]?\d+(\.\d+)?", label):
        return (0, float(label), label)
    parts = re.split(r"(\d{1,18})", label.casefold())
    return (1, [int(part) if index % 2 else part for index, part in enumerate(parts)], label)


@dataclass(frozen=True, eq=False)
class Labels:
    """Event `i` carries the label `names[codes[i]]`. A name may have no events."""

    column: str
    names: tuple[str, ...]
    codes: Ints

    def __post_init__(self) -> None:
        self.codes.flags.writeable = False

    @cached_property
    def present(self) -> tuple[str, ...]:
        """The names that have events."""
        return tuple(self.names[code] for code in np.flatnonzero(np.bincount(self.codes)))

    def only(self, names: Collection[str]) -> "Labels":
        """Without the other names, which must have no events."""
        kept = np.array([name in names for name in self.names])
        return Labels(self.column, tuple(compress(self.names, kept)), (np.cumsum(kept) - 1)[self.codes])

    def take(self, rows: Any) -> "Labels":
        return replace(self, codes=self.codes[rows])

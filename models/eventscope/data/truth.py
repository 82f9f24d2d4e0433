"""What simulated events remember of the process that made them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eventscope.data.arrays import Floats


class Polyline(NamedTuple):
    """Straight lines between points in time order. A time that is given twice makes a jump."""

    times: Floats
    values: Floats

    def at(self, times: Any) -> Floats:
        return np.interp(times, self.times, self.values)


@dataclass(frozen=True, eq=False)
class Truth:
    """A model's key, settings that fix its parameters, and by name the curves and values that they do not."""

    model: str
    settings: dict[str, Any]
    curves: Mapping[str, Polyline] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)

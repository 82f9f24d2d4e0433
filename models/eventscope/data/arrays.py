"""Array type names, and two ways to work on many runs of an array at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ranges(lows: Ints, highs: Ints) -> tuple[Ints, Ints]:
    """The whole numbers from each low to before its high, in one array, and the range that each came from."""
    sizes = np.maximum(highs - lows, 0)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owners)) + (lows - (np.cumsum(sizes) - sizes))[owners], owners


def pairs(keys: Any, times: Any) -> Any:
    """Complex numbers, which NumPy sorts and searches by key and then by time, without rounding either."""
    found = np.empty(np.broadcast(keys, times).shape, complex)
    found.real, found.imag = keys, times
    return found

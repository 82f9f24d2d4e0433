"""Measuring the memory that a tab's data holds."""

import gc
import sys
from types import FrameType, ModuleType

import numpy as np
import pandas as pd

# Of a longer container, only so many members are measured.
SAMPLED = 200


def footprint(root: object) -> int:
    """An estimate in bytes, in which a shared part counts once. Code, and what it refers to, is left out."""
    total, seen, pending = 0.0, set[int](), [(root, 1.0)]
    while pending:
        each, weight = pending.pop()
        while isinstance(each, np.ndarray) and isinstance(each.base, np.ndarray):
            each = each.base
        if id(each) in seen or callable(each) or isinstance(each, ModuleType | FrameType):
            continue
        seen.add(id(each))
        total += weight * (each.nbytes if isinstance(each, np.ndarray) else sys.getsizeof(each))
        members: list[object] | np.ndarray
        if isinstance(each, np.ndarray):
            members = each.ravel() if each.dtype == object else []
        else:
            # pandas' own size includes its members.
            members = [] if isinstance(each, pd.DataFrame | pd.Series | pd.Index) else gc.get_referents(each)
        sample = members[:: len(members) // SAMPLED + 1]
        pending += [(member, weight * len(members) / len(sample)) for member in sample]
    return round(total)

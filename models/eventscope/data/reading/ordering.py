"""Whether numbers run one way, as times do, or scatter, as gaps and measurements do."""

from enum import IntEnum

import numpy as np

from eventscope.data.arrays import Flags, Floats

FEW = 10


class Order(IntEnum):
    NONE = 0
    ROUGH = 1  # like the ends of overlapping spells, or a drifting price
    RUNS = 2  # but for starting over, as with each neuron
    STRICT = 3


def is_monotone(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def order_of(values: Floats, same_label: Flags | None = None) -> Order:
    """`same_label` marks the steps from one row to the next that stay within one stream."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return Order.NONE
    if is_monotone(known):
        return Order.STRICT
    one_way = _one_way(np.diff(known))
    if same_label is not None and same_label.sum() >= len(same_label) / 3:
        one_way = max(one_way, _one_way(np.diff(values)[same_label]))
    if one_way >= 0.9:
        return Order.RUNS
    ranks = known.argsort(kind="stable").argsort()
    is_rough = one_way >= 0.75 or abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]) > 0.9
    return Order.ROUGH if is_rough and len(known) >= FEW else Order.NONE


def _one_way(steps: Floats) -> float:
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return max(up, down) / max(up + down, 1)


def is_narrow(values: Floats) -> bool:
    low, high = np.nanquantile(values, (0.05, 0.95))
    return bool(high < 2 * low)


def could_be_gaps(values: Floats, same_label: Flags | None = None) -> bool:
    """Shuffled times spread evenly from near 0. Gaps keep to a narrow range, or crowd near 0 with a tail."""
    known = values[np.isfinite(values)]
    if len(known) < 5 or known.min() < 0 or order_of(values, same_label) >= Order.RUNS:
        return False
    if is_narrow(known):
        return True  # even with a trend, as when a heart speeds up
    if len(known) < FEW:
        return False
    low, middle, high = np.quantile(known, (0.01, 0.5, 0.99))
    # A few times that start from 0 may all miss its neighbourhood by chance.
    avoids_zero = high < low * min(10, len(known) / 4)
    # The median of evenly spread times is within 1.5 / √n of the middle.
    is_skewed = middle < known.max() * min(0.35, 0.5 - 1.5 / np.sqrt(len(known)))
    return bool((avoids_zero or is_skewed) and order_of(values, same_label) == Order.NONE)

"""Types that share a wandering input, with or without a link from the first to the second."""

import numpy as np
import pandas as pd

import eventscope as es
from tests.answers.streams import poisson, wandering_rate


def _driven(rng, types, duration, n):
    rate = wandering_rate(rng, n, duration, duration)
    return [poisson(rng, n, rate) for _ in range(types)]


def _joined(trains, n):
    rows = [(time, f"cell {k}") for k, train in enumerate(trains) for time in train if time < n]
    return es.read_events(pd.DataFrame(sorted(rows), columns=["time", "type"]), start=0, end=n)


def shared_input(seed, types=2, duration=5, n=1000):
    """The input's `duration` is in mean gaps of one type."""
    return _joined(_driven(np.random.default_rng(seed), types, duration, n), n)


def delayed_copies(seed, n=1000):
    """A fifth of the first type's events bring one of the second, a tenth of a gap later."""
    rng = np.random.default_rng(seed)
    first, second = _driven(rng, 2, 5, n)
    parents = first[rng.random(len(first)) < 0.2]
    return _joined([first, np.append(second, parents + rng.exponential(0.1, len(parents)))], n)


def suppressed(seed, n=1000):
    """The second type loses four fifths of its events for a fifth of a gap after the first."""
    rng = np.random.default_rng(seed)
    first, second = _driven(rng, 2, 5, n)
    since = second - np.append(-np.inf, first)[np.searchsorted(first, second)]
    return _joined([first, second[(since > 0.2) | (rng.random(len(second)) < 0.2)]], n)

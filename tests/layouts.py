"""Pauses and covariates for a window from 0 to 8, which several test files share."""

from dataclasses import replace

import numpy as np

from eventscope.data import Labels

OBSERVATION = {
    "intervals": [(0, 3), (3.5, 8)],
    "covariates": {"time": [0, 1, 2.5, 4, 6, 7], "x": [0, 1, -1, 0.5, 0, 1], "y": [1, 1, 0, 0, -1, 2]},
}


def with_events(layout, found, types=0):
    """Simulated events in their layout. Silent trials count, even if all but one are silent."""
    order = np.argsort(found.times, kind="stable")
    trials = found.segments // layout.segments.per_trial
    labels = {role: replace(each, codes=trials[order]) for role, each in layout.labels.items()}
    kinds = {"type": Labels("type", tuple(map(str, range(types))), found.kinds[order])} if types else {}
    events = replace(layout, times=found.times[order], labels=labels | kinds)
    events.__dict__["trials"] = replace(layout.trials, labels=labels, n_events=len(events))
    return events

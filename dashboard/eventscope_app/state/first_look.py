"""The model that a user's own events open on. It is a quick guess, which the verdict then judges."""

from typing import Any

import numpy as np

from eventscope import EventData, InputError
from eventscope.data.marks import magnitude_column
from eventscope.families import MODELS
from eventscope.inference.model import usable_covariates

# The gaps' relative steps have a median of 1/2 by chance, and are smaller in a rhythm.
RHYTHM, MAX_GAPS, MANY_TYPES = 0.4, 100_000, 8


def first_model(events: EventData) -> tuple[str, dict[str, Any]]:
    """Its key and settings."""
    for key, settings in _guesses(events):
        try:
            MODELS[key](**settings).sized_for(events).check(events)
        except InputError:
            continue
        return key, settings
    return "hawkes", {}


def _guesses(events: EventData) -> list[tuple[str, dict[str, Any]]]:
    if events.edges is not None:
        return [("ddcp", {"link": "cdf"})]
    found: list[tuple[str, dict[str, Any]]] = []
    if events.n_labels("unit") > 1 and (events.n_labels("day") > 1 or events.origin is not None):
        found.append(("mfpca", {}))
    if names := usable_covariates(events):
        found.append(("glm", {"covariates": ",".join(names)}))
    if (types := events.n_labels("type")) > 1:
        return [*found, ("glm", {}) if types <= MANY_TYPES else ("hawkes", {"background": "constant"})]
    if magnitude_column(events):
        found.append(("hawkes", dict(MODELS["hawkes"].presets["ETAS"])))
    gaps = np.diff(events.stream_times[:MAX_GAPS])
    steps = np.abs(np.diff(gaps)) / np.maximum(gaps[1:] + gaps[:-1], 1e-300)
    is_rhythm = len(steps) > 0 and np.median(steps) < RHYTHM
    return [*found, ("mtdpp" if is_rhythm else "hawkes", {}), ("poisson", {})]

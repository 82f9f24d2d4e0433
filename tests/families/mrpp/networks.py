"""Random sparse networks, and how often a fit's verdicts match them."""

from collections import Counter

import numpy as np

from eventscope.families.mrpp.model import MRPP
from tests.twins.mrpp import Twin


def random_network(types, rng):
    """Each type gets one strong exciter and one strong inhibitor. Rates and time scales differ."""
    signs = np.array([rng.permutation([1, -1] + [0] * (types - 2)) for _ in range(types)]).T
    delta = rng.uniform(2, 10, signs.shape)
    alpha = (signs > 0) * delta * rng.uniform(0.3, 0.5, signs.shape)
    w = (signs < 0) * rng.uniform(-6, -3, signs.shape)
    return Twin(
        rng.uniform(0.6, 1.6, types), rng.uniform(1, 3, types), alpha, delta, w, 1.0, rng.uniform(2, 5)
    )


def fit_until(model, events, draws, **options):
    for fit in model.iter_fit(events, **options):
        if fit.progress.stage != "warming up" and fit.samples.shape[1] >= draws:
            break
    return fit.stopped()


def verdict_counts(seed, end, draws):
    """By (column, truth, verdict), the pairs of one five-type network under the default model."""
    truth = random_network(5, np.random.default_rng(seed))
    events = MRPP.from_settings(truth.settings()).simulate(end, seed=seed)
    table = fit_until(MRPP(), events, draws, seed=seed, threads=1).net_effects()
    true = np.select([truth.alpha > 0, truth.w < 0], ["excites", "inhibits"], "none").ravel().tolist()
    return Counter(
        (x, *pair) for x in ("under_model", "verdict") for pair in zip(true, table[x], strict=True)
    )

"""Which parameters the prior drives, rather than the data.

On the scale where a prior is standard normal, the posterior has some mean m and variance v. The prior
then supplies the share v of the precision, and has moved the estimate by m√v / (1 − v) posterior SDs.
"""

import numpy as np
from scipy import special

from eventscope.errors import listed
from eventscope.inference.fit import Z_95, Fit
from eventscope.inference.priors import Distribution

MAX_SHARE, MAX_PULL = 0.5, 1.0
NEGLIGIBLE_WEIGHT = 0.02


def prior_driven(fit: Fit) -> dict[str, str]:
    """By parameter, a few words on why."""
    summary, found = fit.summary(), {}
    weights = {name for each in fit.model.parameters() if each.weights for name in each.names}
    skipped = {name for each in fit.model.parameters() if each.conditional for name in each.names}
    rows = dict(zip(summary.index, summary[["mean", "lower", "upper"]].to_numpy(), strict=True))
    for name, prior in fit.model.element_priors().items():
        if name in skipped or not isinstance(prior, Distribution) or not rows[name][1] < rows[name][2]:
            continue
        if name in weights and rows[name][0] < NEGLIGIBLE_WEIGHT:
            continue
        low, high = special.ndtri(np.clip(prior.share_below(rows[name][1:]), 1e-300, 1 - 1e-16))
        mean, share = (low + high) / 2, ((high - low) / (2 * Z_95)) ** 2
        if share > MAX_SHARE:
            found[name] = "the data say less than the prior"
        elif name in weights or _welcomes_the_end(prior, rows[name][0], is_upper=mean > 0):
            continue
        elif abs(mean) * share**0.5 / (1 - share) > MAX_PULL or high > 8:
            found[name] = f"the prior holds the estimate {'down' if mean > 0 else 'up'}, against the data"
    return found


def _welcomes_the_end(prior: Distribution, estimate: float, *, is_upper: bool) -> bool:
    """A prior that is as dense at an end of the parameter's range holds no estimate back from that end."""
    end = np.nextafter(prior.upper if is_upper else prior.lower, estimate)
    at_end, at_estimate = prior.density(np.array([end, estimate]))
    return bool(at_end >= at_estimate > 0)


def prior_sentences(driven: dict[str, str]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name, why in driven.items():
        groups.setdefault(why, []).append(name)
    return [
        f"For the parameter{'s' * (len(names) > 1)} {listed(names, 6)}, {why}."
        for why, names in groups.items()
    ]

"""The paper's estimators as printed, with its misprints mended: sums over every pair of events."""

import numpy as np
from scipy import optimize, special


def kernel(points, times, bandwidth):
    return 0.75 * np.maximum(1 - ((points[:, None] - times) / bandwidth) ** 2, 0) / bandwidth


def pair_means(first, second, sizes, days, points, bandwidth):
    """A to D₂ of Appendix C, from tables of `time`, `unit`, `day` and `group`. The edge terms cancel."""
    b, m = len(sizes), days
    other = {name: second[name].to_numpy() for name in ("unit", "day", "group")}
    right = kernel(points, second["time"].to_numpy(), bandwidth)
    sums = dict.fromkeys(("A", "B", "C1", "C2", "D1", "D2"), 0.0)
    for start in range(0, len(first), 500):
        own = first.iloc[start : start + 500]
        unit, day, group = (own[name].to_numpy()[:, None] == other[name] for name in other)
        n, n_other = sizes[own["group"]][:, None], sizes[other["group"]]
        distinct = own.index.to_numpy()[:, None] != second.index.to_numpy()
        terms = {
            "A": (unit & day & distinct, b * n * m),
            "B": (unit & ~day, b * n * m * (m - 1)),
            "C1": (group & ~unit & day, b * n * m * (n - 1)),
            "D1": (group & ~unit & ~day, b * n * m * (n - 1) * (m - 1)),
            "C2": (~group & day, b * (b - 1) * n * m * n_other),
            "D2": (~group & ~day, b * (b - 1) * n * m * n_other * (m - 1)),
        }
        left = kernel(points, own["time"].to_numpy(), bandwidth)
        for name, (counted, divisor) in terms.items():
            if divisor.all():
                sums[name] = sums[name] + left @ (counted / divisor) @ right.T
    return sums


def covariances(first, second, sizes, days, points, bandwidth):
    a, b, c1, c2, d1, d2 = pair_means(first, second, sizes, days, points, bandwidth).values()
    if days == 1:
        return {"unit": np.log(a / c1)} | ({"group": np.log(c1 / c2)} if len(sizes) > 1 else {})
    found = {"unit": np.log(b / d1), "residual": np.log(a * d1 / (b * c1))}
    if len(sizes) == 1:
        return found | {"day": np.log(c1 / d1)}
    return found | {
        "day": np.log(c2 / d2),
        "group": np.log(d1 / d2),
        "group_day": np.log(c1 * d2 / (c2 * d1)),
    }


def conditional_scores(own, functions, variance, rivals, eigenvalues):
    """(13), with the scores' normal law. `functions` and `variance` are at every event; `own` marks some."""

    def loss(scores):
        odds = functions @ scores - np.log(rivals) - variance / 2
        return scores**2 @ (0.5 / eigenvalues) - special.log_expit(np.where(own, odds, -odds)).sum()

    return optimize.minimize(loss, np.zeros(len(eigenvalues))).x

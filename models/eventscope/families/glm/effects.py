"""What one event of a source does to a target, and whether that is more than chance.

The model's own standard errors are too small when it misses something, such as a slow change in the rates:
cells that were shifted apart in time then still seem coupled. So a verdict rests on the larger of that error
and a jackknife's over parts of the recording, and allows for the number of pairs.
"""

import numpy as np
import pandas as pd
from scipy import special

from eventscope.data import Floats
from eventscope.families.glm.basis import Basis, Term
from eventscope.families.glm.design import rates_of
from eventscope.families.glm.estimation import PARTS, Estimate
from eventscope.numerics import Panels, panel_nodes

# The share of the clear effects that may be false, on average.
FALSE_SHARE = 0.05
# After so many of its longest time scales a filter has died away.
LIFETIMES = 25


def term_between(basis: Basis, source: int, target: int) -> Term | None:
    return next(iter(basis.of_kind("own" if source == target else "cross")), None)


def effect_table(basis: Basis, estimate: Estimate, labels: tuple[str, ...], rates: Floats) -> pd.DataFrame:
    """`rates` are the types' mean rates."""
    index = pd.MultiIndex.from_product([labels, labels], names=["source", "target"])
    scales = np.append(basis.scales, basis.extents[:2])
    nodes = panel_nodes(np.zeros(1), LIFETIMES * scales.max(keepdims=True), Panels(scales.min() / 4, 8))
    (added, errors, scores), is_own = np.zeros((3, len(index))), np.eye(len(labels), dtype=bool).ravel()
    for row, (source, target) in enumerate(np.ndindex(len(labels), len(labels))):
        if (term := term_between(basis, source, target)) is None or not rates[source]:
            continue
        columns, taus = basis.columns(term, source), basis.scales_of(term)
        weights, decays = estimate.weights[target, columns], np.exp(-nodes.times[:, None] / taus)
        factors = rates_of(decays @ weights)
        # The events added, and the area of the log filter, which is linear and so has the safer error.
        values = np.array([nodes.weights @ (factors - 1), taus @ weights])
        slopes = np.array([(nodes.weights * factors) @ decays, taus])
        variances = (slopes @ estimate.covariance[target][np.ix_(columns, columns)] * slopes).sum(axis=1)
        if estimate.deletions is not None:
            moves = estimate.deletions[:, target, columns] @ slopes.T
            variances = np.maximum(variances, (PARTS - 1) * moves.var(axis=0))
        sizes = np.sqrt(variances.clip(0))
        added[row], errors[row] = rates[target] * values[0], rates[target] * sizes[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            both = (
                np.nan_to_num(values / sizes) if sizes.any() else np.where(values[0], values[0] * np.inf, 0)
            )
        scores[row] = np.abs(both).min() * np.sign(both).mean().astype(int) * bool(rates[target])
    confidence, chances = np.zeros(len(index)), 2 * special.stdtr(PARTS - 1, -np.abs(scores))
    # A type's effect on itself is nearly always clear, which must not lower the bar for the couplings.
    for family in (is_own, ~is_own):
        # Short of the peak there is no jackknife, and so no verdict.
        confidence[family] = (1 - q_values(chances[family])) * estimate.converged
    reach, is_clear = special.stdtrit(PARTS - 1, 0.975) * errors, confidence >= 1 - FALSE_SHARE
    table = {
        "mean": added,
        "lower": added - reach,
        "upper": added + reach,
        "excites": confidence * (scores > 0),
        "inhibits": confidence * (scores < 0),
        "verdict": np.where(is_clear, np.where(scores > 0, "excites", "inhibits"), "unclear"),
        "trusted": estimate.converged,
    }
    return pd.DataFrame(table, index)


def q_values(chances: Floats) -> Floats:
    """For each p-value, the least share of false findings at which Benjamini and Hochberg's rule takes it."""
    order, found = np.argsort(chances)[::-1], np.empty(len(chances))
    found[order] = np.minimum.accumulate(chances[order] * len(order) / np.arange(len(order), 0, -1))
    return found

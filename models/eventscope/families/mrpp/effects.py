"""What one event of a source type does to a target at rest. The data fix this better than alpha and w."""

import numpy as np
import pandas as pd
from scipy import special

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.likelihood import sigmoid
from eventscope.families.mrpp.values import GAMMA, C, split
from eventscope.inference.fit import band
from eventscope.numerics import ess_rhat, vector_exp
from eventscope.numerics.jit import reduction_jit

# An effect is negligible if it is under this share of both the source's and the target's events.
NEGLIGIBLE = 0.01
CONFIDENCE = 0.95
TRUSTED_ESS = 100
TRUSTED_RHAT = 1.05

# Gauss–Legendre in exp(−gamma·lag/4), on which even a deep, sharp-edged pause is smooth.
_POWER = 4
_roots, _weights = special.roots_sh_legendre(32)
_LAGS = -_POWER * np.log(_roots)
_FADES = _roots**_POWER
_WIDTHS = _POWER * _weights / _roots


def effect_curves(rows: Floats, types: int, pair: tuple[int, int], lags: Floats) -> Floats:
    """By draw and lag: the target's rate after one source event, less its resting rate."""
    parts = split(rows[:, None], types)
    baseline, b = (parts[name][..., pair[1]] for name in ("baseline", "b"))
    alpha, delta, w = (parts[name][..., pair[0], pair[1]] for name in ("alpha", "delta", "w"))
    kept = special.expit(b + parts["c"] * w * np.exp(-parts["gamma"] * lags))
    return (baseline + alpha * np.exp(-delta * lags)) * kept - baseline * special.expit(b)


@reduction_jit
def net_effects(rows: Floats, types: int) -> Floats:
    """By draw and pair: the integral of `effect_curves` over all lags."""
    pairs = types * types
    effects, changes = np.empty((len(rows), pairs)), np.empty(len(_LAGS))
    for row in range(len(rows)):
        values = rows[row]
        for pair in range(pairs):
            baseline, b = values[pair % types], values[types + pair % types]
            alpha, delta = values[2 * types + pair], values[2 * types + pairs + pair]
            push, gamma = values[C] * values[2 * types + 2 * pairs + pair], values[GAMMA]
            rest, ratio = sigmoid(b), delta / gamma
            for k in range(len(changes)):
                changes[k] = _WIDTHS[k] * (sigmoid(b + push * _FADES[k]) - rest)
            plain = excited = missed = 0.0
            for k in range(len(changes)):
                decay = vector_exp(-ratio * _LAGS[k])
                plain += changes[k]
                excited += changes[k] * decay
                missed -= _WIDTHS[k] * _FADES[k] * decay
            # What the nodes miss of a very fast kernel lies at lag 0.
            excited += (missed + 1.0 / (1.0 + ratio)) * (sigmoid(b + push) - rest)
            effects[row, pair] = alpha * rest / delta + (baseline * plain + alpha * excited) / gamma
    return effects


def effect_table(samples: Floats, labels: tuple[str, ...], counts: Ints, settled: bool) -> pd.DataFrame:
    """`counts` are the events of each type. Draws that are not `settled` are never trusted."""
    chains, draws, _ = samples.shape
    effects = net_effects(samples.reshape(chains * draws, -1).copy(), len(labels))
    table = band(effects, pd.MultiIndex.from_product([labels, labels], names=["source", "target"]))
    sizes = np.maximum(counts, 1)
    floor = NEGLIGIBLE * np.minimum(1, sizes / sizes[:, None]).ravel()
    excites, inhibits = (effects > floor).mean(axis=0), (effects < -floor).mean(axis=0)
    verdict = np.select([excites >= CONFIDENCE, inhibits >= CONFIDENCE], ["excites", "inhibits"], "unclear")
    # A source without events says nothing, whatever the prior leans to.
    verdict[np.repeat(counts == 0, len(labels))] = "unclear"
    ess, rhat = ess_rhat(effects.reshape(chains, draws, -1)[:, : draws if settled else 0])
    exact = (np.ptp(effects, axis=0) == 0) & (chains == 1 or draws > 1)
    trusted = settled & (exact | ((ess >= TRUSTED_ESS) & (rhat <= TRUSTED_RHAT)))
    return table.assign(
        excites=excites, inhibits=inhibits, verdict=verdict, ess=ess, rhat=rhat, trusted=trusted
    )

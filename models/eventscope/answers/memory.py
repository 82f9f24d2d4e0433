"""Do gaps depend on earlier gaps? The correlation of their ranks at short lags, beyond what a drift gives.

Ranks make the shape of the gaps irrelevant. A drifting rate correlates gaps too, but fades slowly, so its
part at short lags is bounded from two bands of longer ones.
"""

import numpy as np
from scipy import special, stats

from eventscope.answers.answer import LEVEL, MORE_EVENTS, Answer, Size
from eventscope.answers.baseline import Baseline
from eventscope.answers.charts import extent, level_line, observed
from eventscope.data import Floats
from eventscope.inference.fit import Z_95
from eventscope.results.chart import TRUTH, Axis, Chart, Layer

SHORT, NEAR, FAR = slice(0, 3), slice(4, 9), slice(9, 18)
# The rise from the near band to lag 1, over that from the far to the near, for a drift that lasts ten gaps.
STEEPEST = 1.7
BATCHES, MAX_GAPS = 40, 200_000
MIN_PER_SEGMENT = 30
RULED_OUT = 0.15


def answer_memory(baseline: Baseline, step: float) -> Answer:
    events = baseline.events
    if len(events) < MIN_PER_SEGMENT * len(events.segments):
        evidence = (
            "The stretches hold too few gaps to tell memory from differences between them. Longer ones would."
        )
        return Answer("memory", "unclear", evidence)
    gaps = np.diff(baseline.at_events)[:MAX_GAPS]
    products = _lagged_products(special.ndtri(stats.rankdata(gaps) / (len(gaps) + 1)))
    near, far = products[NEAR].mean(axis=0), products[FAR].mean(axis=0)
    most = near + STEEPEST * (near - far)
    # A drift adds nothing negative, and rounding one time lengthens one gap as it shortens the next.
    drift, spread = (most if most.mean() > 0 else 0 * most), stats.iqr(gaps) / 1.35
    rounding = np.array([(step * len(events) / events.exposure / max(spread, 1e-12)) ** 2 / 6, 0, 0])
    plain, plain_errors = _mean_and_error(products)
    above, above_errors = _mean_and_error(products[SHORT] - drift)
    rises = np.minimum(above / above_errors, (plain / plain_errors)[SHORT])
    falls = -(plain[SHORT] + rounding) / plain_errors[SHORT]
    lag = int(np.maximum(rises, falls).argmax())
    is_clear = special.ndtr(-max(rises[lag], falls[lag])) < LEVEL / 3
    lag = lag if is_clear else int(np.abs(plain[SHORT]).argmax())
    room = Z_95 * plain_errors[lag]
    size = Size(f"Rank correlation at lag {lag + 1}", plain[lag], plain[lag] - room, plain[lag] + room)
    chart = _chart(plain, plain_errors, max(most.mean(), 0))
    if is_clear:
        how = (
            "resembles the one {} more than a drifting rate explains"
            if plain[lag] > 0
            else "makes up for the one {}"
        )
        which = "before it" if lag == 0 else f"{lag + 1} gaps before it"
        return Answer("memory", "yes", f"A gap {how.format(which)}.", size, chart)
    if (np.abs(plain) + Z_95 * plain_errors)[: NEAR.start + 1].max() < RULED_OUT and np.abs(
        plain / plain_errors
    ).max() < 3:
        evidence = (
            f"Gaps look independent, which rules out a correlation of {RULED_OUT} with any of the last five."
        )
        return Answer("memory", "no", evidence, size, chart)
    if size.lower > 0 and most.mean() > plain_errors[lag]:
        evidence = (
            "Gaps resemble earlier ones, as both a long memory and a drifting rate make them. "
            "A covariate for the rate would tell."
        )
    elif size.upper < 0 and rounding[lag] > plain_errors[lag]:
        evidence = (
            "Gaps make up for one another, as both memory and rounding make them. Finer times would tell."
        )
    else:
        evidence = f"No dependence stands out, but a weak one may hide. {MORE_EVENTS}"
    return Answer("memory", "unclear", evidence, size, chart)


def _lagged_products(scores: Floats) -> Floats:
    """By lag and gap."""
    scores = (scores - scores.mean()) / max(scores.std(), 1e-12)
    padded = np.append(np.zeros(FAR.stop), scores)
    return np.array([scores * padded[FAR.stop - lag : -lag] for lag in range(1, FAR.stop + 1)])


def _mean_and_error(products: Floats) -> tuple[Floats, Floats]:
    """The larger of the errors from batches and from independent gaps."""
    count = products.shape[1]
    firsts = np.linspace(0, count, min(BATCHES, count // 5), endpoint=False).astype(int)
    sums = np.add.reduceat(products - products.mean(axis=1, keepdims=True), firsts, axis=1)
    return products.mean(axis=1), np.sqrt(np.maximum((sums**2).sum(axis=1), count)) / count


def _chart(correlations: Floats, errors: Floats, drift: float) -> Chart:
    lags = np.arange(1.0, len(correlations) + 1)
    bound = Layer(
        "line", {"x": np.array([0.5, SHORT.stop + 0.5]), "y": np.full(2, drift)}, TRUTH, "Most from a drift"
    )
    return Chart(
        "Correlation with earlier gaps",
        "Memory stands out at the first lags. A drift fades slowly over all of them.",
        Axis("Lag (gaps back)", (0.5, len(lags) + 0.5), "whole"),
        Axis(
            "Rank correlation",
            extent(-0.1, drift, correlations - Z_95 * errors, correlations + Z_95 * errors),
        ),
        [
            level_line(np.array([0, len(lags) + 1]), 0),
            bound,
            *observed(lags, correlations, Z_95 * errors, ("Lag", "Correlation")),
        ],
    )

"""Does an event hold the next back? Fewer close pairs than any changing rate or triggering can give.

Let D(r) be the density of pairs of events at lags x under r, weighted by 1 − x/r. For a Poisson process it is
flat. A hidden rate or triggering adds a positive spectrum, and then D(r) ≥ D(4r) at every r.
"""

import numpy as np
from scipy import special

from eventscope.answers.answer import LEVEL, MORE_EVENTS, Answer, Size
from eventscope.answers.charts import extent, level_line, observed
from eventscope.data import EventData, Floats, Ints
from eventscope.data.arrays import ranges
from eventscope.inference.fit import Z_95
from eventscope.results.chart import Axis, Chart

WIDER, MIN_PAIRS, MAX_PAIRS = 4, 25, 2_000_000
# In mean gaps: the longest lag of a pair, and the shortest dip that a no rules out.
REACH, SHORTEST_DIP = 8, 0.1
RULED_OUT = 0.6
# Of D(r) / D(4r), times the number of pairs under 4r.
VARIANCE = 4 / 3 * (WIDER - 1) ** 2 / WIDER


def close_lags(times: Floats, owners: Ints, reach: float) -> tuple[Floats, float]:
    """Sorted, between events of one segment. The reach is cut short if there would be too many."""
    lasts, nexts = np.searchsorted(owners, owners, "right"), np.arange(1, len(times) + 1)
    for _ in range(60):
        ends = np.minimum(np.searchsorted(times, times + reach, "right"), lasts)
        if (ends - nexts).sum() <= MAX_PAIRS:
            later, earlier = ranges(nexts, ends)
            return np.sort(times[later] - times[earlier]), reach
        reach /= 2
    return np.empty(0), reach


def answer_regulation(rounded: EventData, jittered: EventData, step: float) -> Answer:
    """A recorder may drop ties, so lags past the rounding `step` count. All lags must then agree."""
    gap, unit = rounded.exposure / len(rounded), f"{rounded.clock.unit_name}s"
    lags, reach = close_lags(rounded.segments.joined, rounded.segments.owners, max(REACH * gap, 4.5 * step))
    lags = lags[lags > step / 2] - step / 2
    widths = step * 2.0 ** np.arange(60) if step else reach / WIDER / 2.0 ** np.arange(30)
    widths = widths[(WIDER * widths <= reach) & (np.searchsorted(lags, WIDER * widths) >= MIN_PAIRS)]
    if not len(widths):
        return Answer("regulation", "unclear", f"Too few events lie close together. {MORE_EVENTS}")
    ratios, errors = _ratios(lags, widths)
    scores = (ratios - 1) / errors
    # Equal strengths go to the shortest lag, where the dip is deepest.
    best, chart = int(scores.argmin()), _chart(lags, widths, unit)
    size = _size(ratios[best], errors[best])
    within = f"within {rounded.clock.duration(widths[best] + step / 2, 2)}"
    if special.ndtr(scores[best]) < 2 * LEVEL / len(widths):
        everything = (
            close_lags(jittered.segments.joined, jittered.segments.owners, reach)[0] if step else lags
        )
        ratio, error = _ratios(everything, widths[best : best + 1])
        if ratio + Z_95 * error < 1:
            evidence = f"Events {within} of one another are rarer than any changing rate can make them."
            return Answer("regulation", "yes", evidence, size, chart)
        evidence = (
            f"Events {within} of one another are rare, but ties make up for it. Finer times would tell."
        )
        return Answer("regulation", "unclear", evidence, size, chart)
    is_long = widths >= SHORTEST_DIP * gap
    if (
        is_long.any()
        and (ratios - Z_95 * errors)[is_long].min() > RULED_OUT
        and scores[best] > -2
        and step < gap / 4
    ):
        shortest = rounded.clock.duration(widths[is_long].min() + step / 2, 2)
        evidence = (
            f"Close pairs are not rare, which rules out a dip of {1 - RULED_OUT:.0%} that lasts {shortest}."
        )
        lowest = np.where(is_long, ratios - Z_95 * errors, np.inf).argmin()
        return Answer("regulation", "no", evidence, _size(ratios[lowest], errors[lowest]), chart)
    remedy = MORE_EVENTS if step < gap / 4 else "The rounding hides short lags, and finer times would tell."
    return Answer(
        "regulation", "unclear", f"Close pairs are no rarer than chance allows. {remedy}", size, chart
    )


def _size(ratio: float, error: float) -> Size:
    room = Z_95 * error * np.sqrt(np.clip(ratio, error**2, 1))
    return Size("Close pairs as a share of wider ones", ratio, max(ratio - room, 0), ratio + room)


def _ratios(lags: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """D(r) / D(4r), and its standard error for a Poisson process."""
    totals = np.append(0, np.cumsum(lags))

    def density(r: Floats) -> Floats:
        counts = np.searchsorted(lags, r)
        return (counts - totals[counts] / r) / r

    counts = np.searchsorted(lags, WIDER * widths).clip(1)
    return density(widths) / density(WIDER * widths).clip(1e-300), np.sqrt(VARIANCE / counts)


def _chart(lags: Floats, widths: Floats, unit: str) -> Chart:
    ratios, errors = _ratios(lags, widths)
    return Chart(
        "Close pairs against wider ones",
        (
            "The density of pairs within each lag, over that within four times the lag. "
            "Only regulation goes below 1."
        ),
        Axis(f"Lag ({unit})", (widths.min() / 1.3, widths.max() * 1.3), "log"),
        Axis("Ratio", extent(0, 1.2, ratios + Z_95 * errors)),
        [
            level_line(np.outer(widths, [0.5, 2]), 1),
            *observed(widths, ratios, Z_95 * errors, ("Lag", "Ratio")),
        ],
    )

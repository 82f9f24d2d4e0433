"""Does the rate change over the window? Its slowest cosines against the next ones.

Bursts that are short beside the window give all of these the same variance, so their ratio has an F law. The
test takes the gaps' ranks in their order, which heavy tails do not touch. The size comes from the events'
times.
"""

import numpy as np
from scipy import fft, special, stats

from eventscope.answers.answer import LEVEL, MORE_EVENTS, Answer, Size
from eventscope.answers.baseline import Baseline
from eventscope.answers.charts import extent, level_line
from eventscope.answers.stories import Stories
from eventscope.data import Floats
from eventscope.results.chart import FIT, Axis, Chart, Layer

SLOWEST, MAX_COSINES, GAPS_A_COSINE = 3, 30, 12
IN_TRIAL, MIN_TRIALS = 8, 5
RULED_OUT = 0.15
# In log-likelihood. A kernel as long as the window mimics a trend, and may beat it by chance.
TREND_ROOM = 3.0
SIZE = "SD of the slow change, as a share of the mean rate"


def answer_drift(baseline: Baseline, stories: Stories) -> Answer:
    """The `baseline` leaves the time in the trial out."""
    events = baseline.events
    along = _along_the_recording(baseline, stories)
    if events.n_trials == 1 or along.answer == "yes":
        return along
    if events.n_trials < MIN_TRIALS:
        return Answer(
            "drift",
            "unclear",
            f"A change within the trial takes {MIN_TRIALS} trials to tell.",
            chart=along.chart,
        )
    within = _within_trials(baseline)
    return along if within.answer == "no" else within


def _along_the_recording(baseline: Baseline, stories: Stories) -> Answer:
    events, gaps = baseline.events, np.diff(baseline.at_events)
    count = int(np.clip(len(gaps) // GAPS_A_COSINE, SLOWEST + 5, MAX_COSINES))
    powers = fft.dct(-np.log1p(-stats.rankdata(gaps) / (len(gaps) + 1)))[1:] ** 2
    chance = min(_stands_out(powers[:k], powers[k:count]) for k in (1, SLOWEST)) * 2
    counts = np.histogram(baseline.at_events, 40 * MAX_COSINES, (0, len(events)))[0]
    amplitudes = fft.dct(counts * 1.0)[1 : count + 1] / len(events) / np.sqrt(2)
    size = _size(amplitudes[:SLOWEST], np.mean(amplitudes[SLOWEST:] ** 2), count - SLOWEST)
    chart = _rate_chart(baseline, by_trial=events.n_trials > 1)
    where = "from the first trials to the last" if events.n_trials > 1 else "over the window"
    if chance < LEVEL and not _bursts_explain_more(stories):
        evidence = f"The gaps change {where} by more than bursts or heavy tails explain."
        return Answer("drift", "yes", evidence, size, chart)
    has_swings = (
        _stands_out(powers[:count], powers[max(count, len(gaps) // 10) : len(gaps) // 3 + count]) < LEVEL
    )
    if size.upper < RULED_OUT and chance > 5 * LEVEL and not has_swings:
        evidence = f"The rate is steady {where}, which rules out a slow change of {RULED_OUT:.0%}."
        return Answer("drift", "no", evidence, size, chart)
    if has_swings or chance < LEVEL:
        evidence = (
            "The rate swings, as both long bursts and a wandering rate make it. "
            "A longer window or a covariate would tell."
        )
    else:
        evidence = f"No slow change stands out, but a modest one may hide. {MORE_EVENTS}"
    return Answer("drift", "unclear", evidence, size, chart)


def _bursts_explain_more(stories: Stories) -> bool:
    rivals = stories.hidden.gain, stories.both.gain - 1, stories.trend + TREND_ROOM
    return stories.triggering.gain > max(rivals)


def _stands_out(slow: Floats, fast: Floats) -> float:
    return float(special.fdtrc(len(slow), len(fast), slow.mean() / max(fast.mean(), 1e-300)))


def _size(amplitudes: Floats, variance: float, freedom: int) -> Size:
    length, room = np.sqrt(amplitudes @ amplitudes), special.stdtrit(freedom, 0.975) * np.sqrt(variance)
    mean = np.sqrt(max(length**2 - len(amplitudes) * variance, 0))
    return Size(SIZE, mean, max(mean - room, 0), length + room)


def _within_trials(baseline: Baseline) -> Answer:
    """Trials are independent repeats, so their spread is the error."""
    events, support = baseline.events, baseline.events.support
    trials = np.append(events.segments.owners, baseline.owners) // events.segments.per_trial
    expected, places = baseline.rates * baseline.lengths, np.arange(1, IN_TRIAL + 1) * np.pi / support.length
    at_events, low, high = (
        support.observed_by(x) for x in (events.segments.times, baseline.starts, baseline.ends)
    )

    def excess(k: float) -> Floats:
        """By trial: the cosine's sum over the events, less its mean."""
        means = np.cos(k * (low + high) / 2) * np.sinc(k * (high - low) / 2 / np.pi)
        return np.bincount(
            trials, np.append(np.cos(k * at_events), -expected * means), events.n_trials
        ).astype(float)

    sums = np.array(list(map(excess, places))) * np.sqrt(2) * events.n_trials / len(events)
    means, variances = sums.mean(axis=1), sums.var(axis=1, ddof=1).clip(1e-300) / events.n_trials
    chance = 2 * IN_TRIAL * special.stdtr(events.n_trials - 1, -np.abs(means / np.sqrt(variances)).max())
    size, chart = _size(means, variances.mean(), events.n_trials - 1), _rate_chart(baseline, by_trial=False)
    if chance < LEVEL:
        return Answer(
            "drift", "yes", "The rate changes with the time in the trial, alike in all trials.", size, chart
        )
    if size.upper < RULED_OUT:
        return Answer(
            "drift",
            "no",
            f"The rate is steady within the trial, which rules out a change of {RULED_OUT:.0%}.",
            size,
            chart,
        )
    return Answer(
        "drift", "unclear", "No change within the trial stands out. More trials would tell.", size, chart
    )


def _rate_chart(baseline: Baseline, *, by_trial: bool) -> Chart:
    events, bins = baseline.events, int(np.clip(len(baseline.events) // 25, 8, 40))
    if by_trial:
        label, edges = "Trial, in order", np.unique(np.linspace(0, events.n_trials, bins + 1).round()) + 0.5
        own, pieces = (x // events.segments.per_trial + 1 for x in (events.segments.owners, baseline.owners))
        counts, expected = (
            np.histogram(own, edges)[0],
            np.histogram(pieces, edges, weights=baseline.rates * baseline.lengths)[0],
        )
    else:
        edges = np.linspace(events.start, events.end, bins + 1)
        counts, expected = np.histogram(events.times, edges)[0], np.diff(baseline.expected_by(edges))
        since = " from the start" * (events.origin is not None)
        label, edges = f"Time ({events.clock.unit_name}s{since})", edges - events.start * bool(since)
    ratios = counts / np.where(expected > 0.5, expected, np.inf)
    return Chart(
        "Rate against its mean",
        "Events in each stretch of time, over what a steady rate with any cycle and covariates gives.",
        Axis(label, (edges[0], edges[-1])),
        Axis("Ratio", extent(0, 1.2, ratios)),
        [
            Layer("bars", {"left": edges[:-1], "right": edges[1:], "y": ratios}, FIT, hover={"Ratio": "y"}),
            level_line(edges, 1),
        ],
    )

"""Does an event make the next likelier? The best story with triggering against the best one without."""

import numpy as np

from eventscope.answers.answer import MORE_EVENTS, Answer, Size, Word
from eventscope.answers.baseline import Baseline
from eventscope.answers.charts import extent, observed
from eventscope.answers.regulation import close_lags
from eventscope.answers.stories import Stories, Story
from eventscope.inference.fit import Z_95
from eventscope.results.chart import TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import number

# In log-likelihood: the lead over a slow rate that a yes needs, and what three more parameters cost.
CLEAR_LEAD, EXTRA_COST = 4.0, 2.0
RULED_OUT, RULING_LEAD = 0.2, 2.5
# In log-likelihood an event. A hidden rate that gains more could be the slow aftermath of a few events.
STEADY_GAIN = 0.02
OFFSPRING = "Events that one triggers"


def best_triggering(stories: Stories) -> tuple[Story, float]:
    """With its gain, less the cost of any hidden rate."""
    alone, both = stories.triggering, stories.both
    return (alone, alone.gain) if alone.gain > both.gain - EXTRA_COST else (both, both.gain - EXTRA_COST)


def shows_triggering(stories: Stories) -> bool:
    gain = best_triggering(stories)[1]
    return gain > stories.best_slow_gain + CLEAR_LEAD and gain > stories.hidden.gain


def answer_excitation(
    baseline: Baseline, stories: Stories, sized: Story | None, *, needs_ties: bool
) -> Answer:
    """It `needs_ties` if the triggering is gone once tied events count as one.

    In the `sized` story, larger events trigger more.
    """
    if (
        sized is not None
        and (lead := sized.gain - max(stories.hidden.gain, stories.best_slow_gain)) > CLEAR_LEAD
        and sized.gain > stories.triggering.gain
    ):
        room = Z_95 * sized.offspring_error
        evidence = (
            "Larger events are followed by more, which explains the events better than any rate that "
            f"changes by itself, by {number(lead, 2)} in log-likelihood."
        )
        size = Size(OFFSPRING, sized.offspring, max(sized.offspring - room, 0), sized.offspring + room)
        return Answer("excitation", "yes", evidence, size, _chart(baseline, stories))
    (story, gain), clock = best_triggering(stories), baseline.events.clock
    lead, word = gain - stories.best_slow_gain, _word(stories, needs_ties)
    story = stories.both if word == "no" or lead < 0 else story
    room = Z_95 * story.offspring_error if story.offspring else _room_above_none(stories)
    lower = max(story.offspring - room, 0) if word == "yes" else 0.0
    within = f" within {clock.duration(stories.prompt, 2)}" * (story is stories.both)
    size = Size(OFFSPRING + within, story.offspring, lower, story.offspring + room)
    if word == "yes":
        evidence = (
            f"Triggering over about {clock.duration(story.delay, 2)} explains the events better than a "
            "rate that "
            f"changes by itself, by {number(lead, 2)} in log-likelihood over a slow one."
        )
    elif word == "no":
        evidence = (
            "Events cluster no more than their rate explains, "
            f"which rules out {RULED_OUT} offspring an event "
            f"within {clock.duration(stories.prompt, 2)}."
        )
    elif needs_ties:
        evidence = (
            "Triggering stands out only through the ties, which duplicated rows make too. "
            "Any other clustering could be a rate that changes by itself. Finer times would tell."
        )
    elif _rules_out_prompt_triggering(stories):
        evidence = (
            f"An event has under {RULED_OUT} offspring within {clock.duration(stories.prompt, 2)}. But "
            "the rate changes, and the slow aftermath of a few large events would look the same. "
            "A covariate for the rate, or more such sequences, would tell."
        )
    elif max(gain, stories.hidden.gain) > CLEAR_LEAD:
        evidence = (
            "Events cluster, and a rate that changes by itself explains that about as well as "
            "triggering, or better. "
            "A covariate for the rate, or repeated trials, would tell."
        )
    else:
        evidence = f"No clustering stands out, but weak triggering may hide. {MORE_EVENTS}"
    if len(baseline.events) > len(stories.waits):
        evidence += f" That is from the first {len(stories.waits):,} gaps."
    return Answer("excitation", word, evidence, size, _chart(baseline, stories))


def _word(stories: Stories, needs_ties: bool) -> Word:
    if shows_triggering(stories):
        return "unclear" if needs_ties else "yes"
    is_steady = stories.best_slow_gain < max(CLEAR_LEAD, STEADY_GAIN * len(stories.waits))
    return "no" if is_steady and _rules_out_prompt_triggering(stories) else "unclear"


def _rules_out_prompt_triggering(stories: Stories) -> bool:
    best = max(stories.slow.gain, stories.both.gain)
    rivals = best_triggering(stories)[1], stories.both.gain - 1, stories.hidden.gain - 1
    has_hint = max(rivals) > stories.best_slow_gain + 1
    is_small = stories.both.offspring < RULED_OUT and stories.holding(RULED_OUT).gain < best - RULING_LEAD
    return is_small and not has_hint


def _room_above_none(stories: Stories) -> float:
    """An estimate on its bound has no curvature, so a parabola goes through the profile at one more size."""
    fall = max(stories.slow.gain, stories.both.gain) - stories.holding(RULED_OUT).gain
    return min(RULED_OUT * Z_95 / np.sqrt(2 * max(fall, 1e-6)), 1.0)


def _chart(baseline: Baseline, stories: Stories) -> Chart | None:
    events, count = baseline.events, min(len(baseline.events), len(stories.waits))
    clock, owners = baseline.at_events[:count], events.segments.owners[:count]
    lengths = np.bincount(baseline.owners, baseline.rates * baseline.lengths)[: owners[-1] + 1]
    lengths[-1] = min(lengths[-1], clock[-1] - lengths[:-1].sum() + 1)
    lags, reach = close_lags(clock, owners, min(30, lengths.max() / 2))
    if len(lags) < 50:
        return None
    edges = np.geomspace(max(lags[20], reach * 1e-6), reach, 15)
    counts, middles = np.histogram(lags, edges)[0], np.sqrt(edges[1:] * edges[:-1])
    # Pairs at a lag fit only into the segments that are longer.
    expected = (
        np.diff(edges) * (lengths[:, None] - middles).clip(0).sum(axis=0) * (count / lengths.sum()) ** 2
    )
    ratios, errors, slow = counts / expected, Z_95 * np.sqrt(counts) / expected, stories.slow
    rival, x = slow.kind(slow.position).pair_correlation(middles), middles * stories.gap
    return Chart(
        "Pairs of events by lag",
        "Triggering adds close pairs beyond those that a slowly changing rate gives.",
        Axis(f"Lag ({events.clock.unit_name}s)", (x[0] / 1.4, x[-1] * 1.4), "log"),
        Axis("Pairs against chance", extent(0, ratios + errors, np.minimum(rival, 2 * ratios.max()))),
        [
            Layer("line", {"x": x, "y": rival}, TRUTH, "Best slow rate"),
            *observed(x, ratios, errors, ("Lag", "Ratio")),
        ],
    )

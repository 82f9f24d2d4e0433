"""Does one type act on another, or do they only share a changing rate? Interval jitter tells.

Time is cut into windows, and each event is thought of as placed afresh in its own. That keeps every change
that is slow beside a window (Amarasingham, Harrison, Hatsopoulos and Geman, 2012). With n and m events of two
types in a window, the pairs within a share s of its length number n·m·(s − s²/2) on average, and those across
its end add s²/2 for each pair with the next window. So no surrogates need be drawn.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eventscope.answers.asking import ask
from eventscope.data import EventData, Floats, Ints, heaping, rounding
from eventscope.inference.fit import memoised
from eventscope.numerics.jit import jit

# The chance of any false link, over all pairs and windows.
LEVEL = 0.05
SHARE, BLOCKS, MIN_PAIRS = 0.25, 50, 5
# In a pair's mean gaps: the longest window, and the fastest shared change that is allowed for.
LONGEST, FASTEST_SHARED = 16, 2
WINDOWS, OWN_GAPS = 10, 3000


class Standing(NamedTuple):
    """By source and target, the shortest window where an `excess` or a `lack` of close pairs stands out."""

    excess: Floats
    lack: Floats


def checked_links(table: pd.DataFrame, events: EventData, *, is_settled: bool) -> pd.DataFrame:
    """A model's net effects, whose `verdict` then stands only where the events themselves bear it out.

    Its own verdict stays as `under_model`. `time_scale` is the window that rules out slower shared changes.
    """
    claims, scales = table["verdict"].to_numpy(object), np.full(len(table), np.nan)
    types = math.isqrt(len(table))
    for row in np.flatnonzero((claims != "unclear") & is_settled):
        source, target = divmod(int(row), types)
        scales[row] = standing_out(events)[claims[row] == "inhibits"][source, target]
        if source == target and claims[row] == "excites" and np.isnan(scales[row]):
            scales[row] = _own_triggering(events, source)
    verdicts = np.where(np.isnan(scales), "unclear", claims)
    return table.assign(verdict=verdicts, under_model=claims if is_settled else "unclear", time_scale=scales)


def links_sentence(table: pd.DataFrame, events: EventData, noun: str = "effects") -> str:
    """How many of the `checked_links` are clear, the strongest of each sign, and what was ruled out."""
    parts = []
    for verdict, kind in (("excites", "excitatory"), ("inhibits", "inhibitory")):
        sizes = table.loc[table["verdict"] == verdict, "mean"].abs()
        strongest = f" ({'strongest ' * (len(sizes) > 1)}{' → '.join(sizes.idxmax())})" if len(sizes) else ""
        parts.append(f"{len(sizes)} {kind}{strongest}")
    sentence = f"Clear {noun}, out of {len(table)}: {' and '.join(parts)}."
    if np.isfinite(slowest := table["time_scale"].max()):
        sentence += f" Shared changes slower than {events.clock.duration(slowest, 2)} cannot explain them."
    if doubtful := int((table["verdict"] != table["under_model"]).sum()):
        more = " more" * bool(np.isfinite(slowest))
        sentence += (
            f" This model finds {doubtful}{more} that a shared change in the rates could give as well."
        )
    return sentence


def compile_answers() -> None:
    events = EventData(np.sort(np.random.default_rng(0).random(200)), 0.0, 1.0)
    ask(events, "excitation")
    standing_out(events)


@memoised
def _own_triggering(events: EventData, kind: int) -> float:
    """Jitter cannot tell a type's slow triggering of itself from a changing rate."""
    own = events._of_type(kind) if "type" in events.labels else events
    is_shown = ask(own, "excitation", OWN_GAPS).answer == "yes"
    return FASTEST_SHARED * own.exposure / len(own) if is_shown else math.nan


@memoised
def standing_out(events: EventData) -> Standing:
    events = heaping.levelled(events)[0]
    step = rounding.resolution(events.times) or 0.0
    segments = (events.jitter() if step else events).segments
    times, kinds = segments.joined - segments.joined[0], segments.kinds
    types = len(events.labels["type"].names) if "type" in events.labels else 1
    own_gaps = np.array([_busy_gap(times[kinds == kind], times[-1]) for kind in range(types)])
    gaps, is_own = np.sqrt(np.outer(own_gaps, own_gaps)), np.eye(types, dtype=bool)
    bar = -special.ndtri(LEVEL / 2 / WINDOWS / types**2)
    found = Standing(np.full((types, types), np.nan), np.full((types, types), np.nan))
    longest = min(LONGEST * gaps.max(), times[-1] / BLOCKS)
    for window in longest / 2.0 ** np.arange(60):
        if window * SHARE < 2 * step or window < gaps.min() * LONGEST / 2**WINDOWS:
            break
        seen, expected = close_pairs(times / window, kinds, types)
        # Under an exponential correlation, this is the most that a shared change adds to close pairs.
        leak = (1 / 3 - SHARE / 2) * window / (FASTEST_SHARED * gaps)
        # A shared change adds as many pairs before an event as after it, however fast it is.
        lead = _lead(seen, expected)
        is_tried = (window <= LONGEST * gaps) & (window >= gaps * LONGEST / 2**WINDOWS)
        for sign, scales in zip((1, -1), found, strict=True):
            # No change in its own rate can make a type's close pairs rare.
            allowed = 1 + sign * np.minimum(leak, 1) * (~is_own | (sign > 0))
            is_sharp = (sign * _scores(seen, expected * allowed) > bar) & ((window <= gaps) | (allowed == 1))
            is_one_way = (sign * lead > bar) & (sign * _scores(seen, expected) > -special.ndtri(LEVEL))
            scales[is_tried & (is_sharp | is_one_way)] = window
    return found


def _busy_gap(times: Floats, length: float) -> float:
    """The mean gap while a type is active, which nights and silences do not lengthen."""
    spans = (times[10:] - times[:-10]) / 10
    return float(np.median(spans) or spans.mean() or length) if len(spans) else length


def _scores(seen: Floats, expected: Floats) -> Floats:
    """Signed roots of the Poisson deviance. Bursts bring pairs in lumps, which the blocks' spread shows."""
    count, mean = seen.sum(axis=0), np.maximum(expected.sum(axis=0), 1e-12)
    spread = ((seen - expected * count / mean) ** 2).sum(axis=0) / np.maximum(count, mean)
    deviance = 2 * (special.xlogy(count, count / mean) - count + mean).clip(0) / np.maximum(spread, 1)
    return np.sign(count - mean) * np.sqrt(deviance) * (np.maximum(count, mean) >= MIN_PAIRS)


def _lead(seen: Floats, expected: Floats) -> Floats:
    """The excess of pairs in one order over that in the other, in standard errors."""
    excess = seen - expected
    differences, counts = excess - excess.transpose(0, 2, 1), seen.sum(axis=0)
    variances = np.maximum(differences.var(axis=0, ddof=1) * len(seen), counts + counts.T)
    return differences.sum(axis=0) / np.sqrt(np.maximum(variances, MIN_PAIRS))


@jit
def close_pairs(times: Floats, kinds: Ints, types: int) -> tuple[Floats, Floats]:
    """By block, source and target: the pairs within `SHARE`, and their mean under jitter in windows of 1."""
    seen, expected = np.zeros((BLOCKS, types, types)), np.zeros((BLOCKS, types, types))
    close, here, before = np.zeros(types), np.zeros(types), np.zeros(types)
    oldest, window, windows = 0, 0, int(times[-1]) + 1
    for i in range(len(times)):
        reached = int(times[i])
        if reached > window:
            for m in range(types):
                before[m], here[m] = here[m] * (reached == window + 1), 0.0
            window = reached
        while times[oldest] < times[i] - SHARE:
            close[kinds[oldest]] -= 1
            oldest += 1
        block, n = int(window / windows * BLOCKS), kinds[i]
        for m in range(types):
            seen[block, m, n] += close[m]
            expected[block, m, n] += here[m] * (SHARE - SHARE**2 / 2) + before[m] * SHARE**2 / 2
            expected[block, n, m] += here[m] * (SHARE - SHARE**2 / 2)
        close[n] += 1
        here[n] += 1
    return seen, expected

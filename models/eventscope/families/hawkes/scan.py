"""Where to start climbing. The likelihood can peak at several β, so every time scale is tried first."""

import math
from typing import Any, NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.excitation import fill_decays
from eventscope.numerics import sum_log
from eventscope.numerics.jit import jit, reduction_jit

STEPS_PER_DECADE = 2.5
STRETCHES, STRETCH_EVENTS = 16, 250
# A smaller gain on the stretches could be chance, and then all events are scanned.
DECISIVE_GAIN = 30.0
MAX_PEAKS = 3


class Excerpt(NamedTuple):
    """Gaps in order, `added` events at the start of each. The last runs to the window's end.

    The likelihood counts those that are `scored`; `events` indexes the event that ends each of them.
    """

    gaps: Floats
    added: Floats
    scored: Any
    events: Any


class Shape(NamedTuple):
    """A background up to a factor: its value at each event, and its integral over each gap."""

    rates: Floats
    integrals: Floats


class Profile(NamedTuple):
    """For each β: the best factor on the background, the best α, and the gain in log-likelihood."""

    betas: Floats
    factors: Floats
    alphas: Floats
    gains: Floats
    margin: float


def scan(times: Floats, gaps: Floats, betas: tuple[float, float], shape: Shape | None = None) -> Profile:
    """The profile likelihood over this range of β. Without a `shape` the background is constant."""
    if len(times) > 4 * STRETCHES * STRETCH_EVENTS:
        profile = _profile(_stretches(times, gaps), betas, shape)
        if (best := profile.gains.max()) > DECISIVE_GAIN:
            # Bursts make the stretches a noisy sample, so a much lower peak may yet be the highest.
            return profile._replace(margin=0.7 * best)
    added = np.minimum(np.arange(len(gaps), dtype=float), 1)
    return _profile(Excerpt(gaps, added, np.ones(len(gaps), bool), slice(None)), betas, shape)


def peaks(heights: Floats, margin: float) -> list[int]:
    """The highest local maxima that are within `margin` of the top, highest first."""
    padded = np.concatenate([[-np.inf], heights, [-np.inf]])
    found = np.flatnonzero(
        (heights > padded[:-2]) & (heights >= padded[2:]) & (heights >= heights.max() - margin)
    )
    return sorted(found.tolist(), key=lambda index: -heights[index])[:MAX_PEAKS]


def _stretches(times: Floats, gaps: Floats) -> Excerpt:
    """Evenly spaced runs of events. Those between them act as history, merged more the older they are."""
    stride = len(times) // STRETCHES
    back = np.unique(np.geomspace(1, stride - STRETCH_EVENTS, 80).round().astype(int))
    pattern = np.concatenate([-back[::-1], np.arange(STRETCH_EVENTS)]) - STRETCH_EVENTS
    firsts = (len(times) - stride * np.arange(STRETCHES)[::-1, None] + pattern).ravel()
    sizes = np.diff(firsts, append=len(times))
    scored = np.append(np.tile(pattern >= -STRETCH_EVENTS, STRETCHES), True)
    middles = (times[firsts + (sizes - 1) // 2] + times[firsts + sizes // 2]) / 2
    merged = np.append(np.diff(middles, prepend=middles[0]), gaps[-1])
    return Excerpt(merged, np.append(0.0, sizes), scored, firsts[scored[:-1]])


def _profile(excerpt: Excerpt, limits: tuple[float, float], shape: Shape | None) -> Profile:
    gaps = excerpt.gaps[excerpt.scored]
    if shape is None:
        rates, integral = np.ones(len(gaps) - 1), gaps.sum()
    else:
        rates = shape.rates[excerpt.events]
        integral = shape.integrals[:-1][excerpt.events].sum() + shape.integrals[-1]
    low, high = limits[0], float(np.clip(1 / max(gaps[1:-1].min(), 1e-300), *limits))
    betas = np.geomspace(low, high, 1 + math.ceil(STEPS_PER_DECADE * math.log10(high / low)))
    shares, offspring, gains = _best_shares(
        excerpt.gaps, excerpt.added, excerpt.scored, integral / rates, betas
    )
    # The grid is coarse, so a peak may be somewhat higher than it looks.
    margin = 3 + 0.05 * gains.max()
    return Profile(
        betas, (1 - shares) * len(rates) / integral, shares * len(rates) / offspring, gains, margin
    )


@jit
def _best_shares(
    gaps: Floats, added: Floats, scored: Any, sparseness: Floats, betas: Floats
) -> tuple[Floats, Floats, Floats]:
    """At its best the intensity integrates to the count, which leaves one unknown: the triggered share."""
    shares, offspring, gains = np.zeros(len(betas)), np.zeros(len(betas)), np.zeros(len(betas))
    ages, decays = np.empty(len(gaps)), np.empty(len(gaps))
    levels, ones = np.empty(len(sparseness) + 1), np.ones(len(sparseness))
    for b in range(len(betas)):
        fill_decays(gaps, betas[b], ages, decays)
        level, spent, row = 0.0, 1e-300, 0
        for i in range(len(gaps)):
            carried = level + added[i]
            level = carried * decays[i]
            if scored[i]:
                levels[row], spent, row = level, spent + (carried - level), row + 1
        excess, scale = levels[:-1], betas[b] / spent
        for i in range(len(excess)):
            excess[i] = excess[i] * scale * sparseness[i] - 1.0
        shares[b], offspring[b] = _best_share(excess), spent
        gains[b] = sum_log(ones, shares[b], excess)
    return shares, offspring, gains


@reduction_jit
def _best_share(excess: Floats) -> float:
    """The z in [0, 1) that maximises Σ log(1 + z·excess)."""
    low, high, share = 0.0, 1.0 - 1e-6, 0.0
    for attempt in range(40):
        slope = bend = 0.0
        for i in range(len(excess)):
            term = excess[i] / (1.0 + share * excess[i])
            slope, bend = slope + term, bend + term * term
        if (slope <= 0 and share == 0) or (attempt and slope * slope < 1e-3 * bend):
            break
        low, high = (share, high) if slope > 0 else (low, share)
        # Newton creeps away from 0, where a few large terms rule the curvature.
        share = share + slope / bend if attempt else 0.3
        if not low < share < high:
            share = 0.5 * (low + high) if low else high / 5
    return share

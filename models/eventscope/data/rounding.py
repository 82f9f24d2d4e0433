"""Rounded times: how coarse they are, and how to separate the ties that rounding makes."""

import numpy as np

from eventscope.data.arrays import Flags, Floats, Ints

# Not the fit's seed: every model must see the same events, or their fits could not be compared.
JITTER_SEED = 0
# Rounding shows in any few thousand gaps, and sorting a million would cost more than some fits.
MAX_EXAMINED, MAX_FRAMES = 5000, 60


def float_noise(times: Floats) -> float:
    """Gaps that differ by less than this are equal but for floating-point error."""
    return 8 * float(np.spacing(max(abs(times[0]), abs(times[-1]))))


def _sorted_gaps(times: Floats) -> Floats:
    stride = 1 + len(times) // MAX_EXAMINED
    return np.sort(times[1::stride] - times[:-1:stride])


def resolution(times: Floats) -> float | None:
    """The step that sorted times are rounded to, or None if they show none."""
    noise = float_noise(times)
    gaps = _sorted_gaps(times)
    if (gaps > noise).sum() < MAX_EXAMINED / 10:  # nearly all are ties
        gaps = _sorted_gaps(np.unique(times))
    gaps = gaps[gaps > noise]
    if len(gaps) < 5:
        return None
    steps = np.diff(gaps, prepend=0.0)
    # The shortest gap goes first, averaged: minutes written as decimal hours lie on its grid only roughly.
    for step in (gaps[gaps < 1.03 * gaps[0]].mean(), steps[steps > noise].min()):
        multiples = (gaps[gaps < gaps[0] + 30 * step] - gaps[0]) / step
        if len(multiples) >= 5 and np.abs(multiples - np.round(multiples)).max() < 0.03:
            return _frame(gaps, float(step)) or float(step)
    return None


def _frame(gaps: Floats, digit: float) -> float | None:
    """A step that too few digits were written for: 30 frames a second give gaps of 0.033, 0.034 and 0.067."""
    groups = np.split(gaps, np.flatnonzero(np.diff(gaps) > 1.5 * digit)[:MAX_FRAMES] + 1)[:MAX_FRAMES]
    if len(groups) < 4:
        return None
    means, sizes = np.array([each.mean() for each in groups]), np.array([len(each) for each in groups])
    frame, counts = np.quantile(np.diff(means, prepend=0), 0.25, method="lower"), np.zeros(len(groups))
    # The short gaps fix the frame well enough to count the frames in the longer ones.
    for index, mean in enumerate(means):
        counts[index] = max(round(mean / frame), 1)
        frame = (sizes * counts) @ means / (sizes @ counts**2)
    worst = np.abs(np.concatenate(groups) - np.repeat(counts, sizes) * frame).max()
    # By chance, a gap is this near a whole number of frames with a probability of 2 digit / frame.
    return float(frame) if worst < 1.1 * digit and sizes.sum() * np.log(frame / 2 / digit) > 25 else None


def on_their_step(times: Floats, step: float) -> Floats:
    """Sorted times without the error of their last written digit, if they keep to one grid throughout."""
    counts = np.cumsum(np.round(np.diff(times, prepend=times[0]) / step))
    exact = np.polynomial.Polynomial.fit(counts, times, 1)(counts)
    return exact if step / 100 < np.abs(exact - times).max() < step / 4 else times


def commonest_gap(times: Floats) -> tuple[float, float]:
    """The gap that occurs most often, and its share of the gaps."""
    gaps = _sorted_gaps(times)
    firsts = np.flatnonzero(np.diff(gaps, prepend=-np.inf) > float_noise(times))
    counts = np.diff(firsts, append=len(gaps))
    return float(gaps[firsts[counts.argmax()]]), float(counts.max() / len(gaps))


def is_coarse(times: Floats) -> bool:
    """Whether so many gaps are exactly equal that no model in continuous time can describe them."""
    return commonest_gap(times)[1] >= max(5 / (len(times) - 1), 0.1)


def jitter_width(times: Floats) -> float:
    gaps = np.diff(times)
    return resolution(times) or float(gaps[gaps > 0].min())


def tied(times: Floats, segments: Ints) -> Flags:
    tie = (np.diff(times) == 0) & (np.diff(segments) == 0)
    return np.append(tie, False) | np.insert(tie, 0, False)


def jitter(times: Floats, which: Flags, start: Floats, end: Floats) -> Floats:
    """Move some times at random within their rounding step, each staying in its stretch. Not sorted."""
    half = jitter_width(times) / 2
    moved = times.copy()
    moved[which] = np.random.default_rng(JITTER_SEED).uniform(
        np.maximum(times[which] - half, start), np.minimum(times[which] + half, end)
    )
    return moved

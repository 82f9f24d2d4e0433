"""Observed against expected events, in bins of time, of a covariate, or of trials.

Under the right model the count in a bin, less the intensity's integral over it, has the mean 0 and that
integral as its variance, whatever memory the process has. So a missed influence shows as a trend.
"""

import numpy as np
import pandas as pd
from scipy import special

from eventscope.data import EventData, Floats, Ints
from eventscope.data.arrays import ranges
from eventscope.inference.fit import Fit, memoised
from eventscope.process import History

COVARIATE_BINS, TEST_BINS = 12, 8
# The compensator is worked out wherever the bin changes. Past so many changes, the rest is left out.
MAX_CHANGES = 150_000
MIN_EXPECTED = 5


def psth(events: EventData, bins: int, type: str | None = None) -> pd.DataFrame:
    """By equal bins of the window: their `left` and `right` edges, `exposure` and `observed` events."""
    edges = np.linspace(events.start, events.end, bins + 1)
    exposure = np.diff(events.support.observed_by(edges)) * events.n_trials
    observed = np.bincount(_bin_of(edges, events._times_of(type)), minlength=bins)
    return pd.DataFrame({"left": edges[:-1], "right": edges[1:], "exposure": exposure, "observed": observed})


def _bin_of(edges: Floats, values: Floats) -> Ints:
    # Rounded times that lie on an edge must not fall on either side by chance.
    return np.searchsorted(edges[1:-1], values + 1e-9 * (edges[-1] - edges[0]) / len(edges), "right")


@memoised
def by_time(fit: Fit, bins: int, type: str | None) -> pd.DataFrame:
    """The `psth` with the `expected` events, over all trials."""
    segments = fit.events.segments
    edges = np.linspace(fit.events.start, fit.events.end, bins + 1)
    places, owners = ranges(
        _bin_of(edges, segments.starts), np.searchsorted(edges, segments.ends).clip(1, bins)
    )
    table = _tally(fit, np.maximum(edges[places], segments.starts[owners]), owners, places, bins, type)
    return table.assign(left=edges[:-1], right=edges[1:])


@memoised
def by_covariate(fit: Fit, name: str, type: str | None) -> pd.DataFrame:
    """A row for each of a few levels, or else for bins of about equal exposure, with their mean `value`."""
    steps = fit.events.covariate_steps((name,))
    values, lengths = steps.values[:, 0], steps.lengths
    if len(cuts := np.unique(values)) > COVARIATE_BINS:
        order = np.argsort(values)
        shares = np.arange(COVARIATE_BINS) / COVARIATE_BINS * lengths.sum()
        cuts = np.unique(values[order][np.searchsorted(np.cumsum(lengths[order]), shares)])
    places = np.searchsorted(cuts, values, "right") - 1
    changes = np.append(True, (np.diff(places) != 0) | (np.diff(steps.owners) != 0))
    table = _tally(fit, steps.starts[changes], steps.owners[changes], places[changes], len(cuts), type)
    with np.errstate(invalid="ignore"):
        means = np.bincount(places, lengths * values) / np.bincount(places, lengths)
    return table.assign(value=means).query("exposure > 0").reset_index(drop=True)


@memoised
def by_trial(fit: Fit, type: str | None) -> pd.DataFrame:
    segments = fit.events.segments
    owners = np.arange(len(segments))
    table = _tally(fit, segments.starts, owners, owners // segments.per_trial, fit.events.n_trials, type)
    return table.query("exposure > 0")


def _tally(
    fit: Fit, starts: Floats, owners: Ints, places: Ints, bins: int, label: str | None
) -> pd.DataFrame:
    """Pieces of time begin at `starts` in their segments, run to the next, and belong to bins."""
    events, segments, kind = fit.events, fit.events.segments, fit._kind(label)
    is_last = np.append(np.diff(owners) != 0, True)
    ends = np.where(is_last, segments.ends[owners], np.roll(starts, -1))
    if len(starts) > MAX_CHANGES:
        starts, ends, is_last = starts[:MAX_CHANGES], ends[:MAX_CHANGES], is_last[:MAX_CHANGES]
        owners, places = owners[:MAX_CHANGES], places[:MAX_CHANGES]
    history = History(events, ends, segment=owners)
    counts = np.where(is_last, segments.bounds[owners + 1], history.count)
    counted = segments.is_arrival if kind is None else segments.is_arrival & (segments.kinds == kind)
    columns = {
        "exposure": ends - starts,
        "observed": np.diff(np.append(0, np.cumsum(counted))[counts], prepend=0),
        "expected": np.diff(fit._compensator(history, kind), prepend=0).clip(0),
    }
    return pd.DataFrame({name: np.bincount(places, values, bins) for name, values in columns.items()})


def agreement(table: pd.DataFrame) -> tuple[float, int, float] | None:
    """The p-value of Pearson's test, the row that strays most, and the share of events that are misplaced.

    Bins that expect few events are judged together, since one event there would decide the test.
    """
    observed, expected = table["observed"].to_numpy(), table["expected"].to_numpy()
    is_thin = expected < MIN_EXPECTED
    if (~is_thin).sum() + is_thin.any() < 2:
        return None
    scores = np.where(is_thin, 0, observed - expected) / np.sqrt(expected.clip(MIN_EXPECTED))
    if is_thin.any():
        worst = np.flatnonzero(is_thin)[np.abs(observed - expected)[is_thin].argmax()]
        scores[worst] = (observed - expected)[is_thin].sum() / np.sqrt(
            max(expected[is_thin].sum(), MIN_EXPECTED)
        )
    # The fit has matched the total, which takes up one degree of freedom.
    statistic = scores @ scores - (observed - expected).sum() ** 2 / expected.clip(MIN_EXPECTED).sum()
    p = float(special.chdtrc((~is_thin).sum() + is_thin.any() - 1, max(statistic, 0)))
    return (
        p,
        int(np.abs(scores).argmax()),
        float(np.abs(observed - expected).sum() / max(observed.sum(), 1) / 2),
    )


def overdispersion(table: pd.DataFrame) -> float:
    """The p-value for counts that stray further from what is expected than chance allows."""
    observed, expected = table["observed"].to_numpy(), table["expected"].to_numpy()
    if expected.min() >= 2 * MIN_EXPECTED:
        return float(special.chdtrc(len(table) - 1, ((observed - expected) ** 2 / expected).sum()))
    # Each term has the mean 0, however few the events.
    excess = (observed - expected) ** 2 - observed
    return float(special.ndtr(-excess.sum() / max(np.sqrt(excess @ excess), 1e-12)))

"""The events against simulated ones: their gaps, the gaps' autocorrelation, and the Fano factor."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from eventscope.checks.residuals import autocorrelation
from eventscope.data import EventData, Floats
from eventscope.errors import InputError, listed
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model, choose_seed
from eventscope.inference.priors import Flat
from eventscope.process import Future

MIN_EVENTS = 20
RUNS, FEWEST_RUNS = 200, 20
# Events to simulate in all.
BUDGET = 2_000_000
# A run stops at this many times the observed events.
LIMIT = 30
# Starting a stretch or a trial costs as much as simulating so many events.
SEGMENT_COST, MAX_SEGMENTS = 300, 5000


class PredictiveChecks(NamedTuple):
    """Each table has the `observed` value, and the `median`, `lower` and `upper` (95%) of the simulations.

    `gaps` is the share of gaps that are longer than each length. `counts` holds each run's number of
    events, which is infinite if it ran away.
    """

    gaps: pd.DataFrame
    autocorrelation: pd.DataFrame
    fano: pd.DataFrame
    counts: Floats


def posterior_predictive(fit: Fit, *, seed: int | None = 0) -> PredictiveChecks:
    """Compare the events with the window simulated afresh from the fit. Several types count as one stream.

    Args:
        fit: What to simulate from.
        seed: The same seed gives the same simulations, and None gives fresh ones.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> fano = es.posterior_predictive(fit).fano
        >>> bool((fano["observed"] > fano["upper"]).any())  # the counts vary more than Poisson's
        True
    """
    _check(fit.events)
    runs = _runs(fit.events) if not fit.model.compares_replicates and fit.progress.finished else FEWEST_RUNS
    rng = np.random.default_rng(choose_seed(seed))
    return _summarise(fit.events, fit._replicates(runs, LIMIT * len(fit.events), rng), fit.model.title)


def prior_predictive(model: Model, events: EventData, *, seed: int | None = 0) -> PredictiveChecks:
    """Compare the events with what the priors expect, before any fit.

    Args:
        model: The model whose priors are simulated.
        events: They give the window, and the scale of the default priors.
        seed: The same seed gives the same simulations, and None gives fresh ones.

    Example:
        >>> import eventscope as es
        >>> checks = es.prior_predictive(es.Poisson(priors={"rate": 10}), es.sample("coal"))
        >>> bool(checks.counts.min() > 191)  # this rate is far too high for 191 disasters
        True
    """
    _check(events)
    model.check(events)
    model = model._settled_for(events)
    if flat := [name for name, prior in model.resolved_priors().items() if isinstance(prior, Flat)]:
        raise InputError(f"Nothing can be drawn from the flat priors of {listed(flat)}. Set them to preview.")
    rng = np.random.default_rng(choose_seed(seed))
    runs = range(max(_runs(events) // 2, FEWEST_RUNS) if model.parameters() else 0)
    futures = (model._replicate_in(model._draw_values(rng), events, LIMIT * len(events), rng) for _ in runs)
    return _summarise(events, futures, model.title)


def fano_factors(times: Floats, length: float, bins: Iterable[int]) -> Floats:
    """The variance of counts over their mean, with the window from 0 to `length` cut into so many bins."""
    counts = (np.diff(np.searchsorted(times, np.linspace(0, length, each + 1), "right")) for each in bins)
    return np.array([each.var(ddof=1) / each.mean() if each.any() else np.nan for each in counts])


def _check(events: EventData) -> None:
    events.require_times("A predictive check")
    if len(np.unique(events.times[:100_000])) < MIN_EVENTS:
        raise InputError(f"Predictive checks need at least {MIN_EVENTS} distinct times. Widen the window.")


def _runs(events: EventData) -> int:
    if (count := len(events.segments)) > MAX_SEGMENTS:
        raise InputError(f"Predictive checks take at most {MAX_SEGMENTS:,} stretches and trials. Keep fewer.")
    return int(np.clip(BUDGET // (len(events) + SEGMENT_COST * (count - 1)), FEWEST_RUNS, RUNS))


def _summarise(events: EventData, futures: Iterator[Future], title: str) -> PredictiveChecks:
    """Stretches and trials are laid end to end, in the events and in the simulations alike."""
    if (first := next(futures, None)) is None:
        raise InputError(f"{title} has no predictive checks, since it describes many streams at once.")
    joined = events.segments.joined - events.start
    length, gaps = events.exposure, np.diff(joined)
    low, high = np.quantile(gaps[gaps > 0], [0.01, 1])
    lengths, lags = np.geomspace(0.8 * low, 1.25 * high, 60), min(15, len(gaps) // 4)
    bins = np.unique(np.geomspace(5, min(5 * len(events), 20_000), 18).astype(int))[::-1]

    def measure(times: Floats) -> list[Floats]:
        waits = np.diff(times)
        longer = 1 - np.searchsorted(np.sort(waits), lengths, "right") / len(waits)
        # Of logs, since heavy-tailed gaps may have no variance.
        logs = np.log(waits + lengths[0])
        return [longer, autocorrelation(logs, lags), fano_factors(times, length, bins)]

    counts, measured = [], []
    for future in chain([first], futures):
        counts.append(len(future.times) if future.complete else np.inf)
        if future.complete and len(future.times) > lags + 2:
            measured.append(measure(future.times))
    if len(measured) < 5:
        raise InputError(
            "Nearly all simulations ran away or held hardly any events. Check the priors and their time unit."
        )
    indices = (
        pd.Index(lengths, name="gap"),
        pd.RangeIndex(1, lags + 1, name="lag"),
        pd.Index(length / bins, name="scale"),
    )
    tables = []
    for index, observed, rows in zip(indices, measure(joined), zip(*measured, strict=True), strict=True):
        median, lower, upper = np.quantile(rows, [0.5, 0.025, 0.975], axis=0)
        tables.append(
            pd.DataFrame({"observed": observed, "median": median, "lower": lower, "upper": upper}, index)
        )
    return PredictiveChecks(tables[0], tables[1], tables[2], np.array(counts, dtype=np.float64))

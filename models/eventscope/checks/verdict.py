"""Does a model fit? Tests on its residuals, and what to try if one fails."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eventscope.checks import binned
from eventscope.checks import residuals as tests
from eventscope.checks.influence import prior_driven
from eventscope.data import Floats, rounding
from eventscope.errors import InputError, counted, quoted
from eventscope.inference.fit import Fit, memoised
from eventscope.inference.process_fit import ProcessFit
from eventscope.process import Gaps
from eventscope.results.kinds import number

# The chance of a false alarm that all the tests share.
LEVEL = 0.05
# Residuals of fitted curves are only roughly uniform: at 5%, the true model failed one time in seven.
IN_SAMPLE_LEVEL = 0.005
MIN_RESIDUALS, MAX_PAIRS, MAX_COVARIATES = 20, 20_000, 12
# Among many events, a misfit this small is significant and yet seldom matters.
SLIGHT, GROSS = 0.02, 0.1


# The residuals alone cannot tell which other model would pass, so none is named untried.
TRY_ALL = "Compare the models, with Try all or compare, to see which pass."
TRIAL_SPLINE = "Try the GLM with a spline of time in the trial."
BY_TRIAL = "Try a covariate that tells the trials apart."
MEND_FIRST = {"covariate": 0, "time": 1, "steadiness": 2, "trials": 3}
SHAPES = {
    "short+": "Short gaps are commoner than this model expects",
    "short-": "Short gaps are rarer than this model expects",
    "long+": "Long gaps are commoner than this model expects",
    "long-": "Long gaps are rarer than this model expects",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """`fits` is None if that cannot be told. `tests` has each test's `p`, and whether it `failed`.

    `misfit` is the size of the worst failure: a distance between shares, or a correlation.
    """

    fits: bool | None
    headline: str
    findings: tuple[str, ...]
    next_step: str
    tests: pd.DataFrame
    prior_driven: dict[str, str]
    misfit: float = 0.0

    @property
    def is_slight(self) -> bool:
        return self.misfit < SLIGHT

    @property
    def how_badly(self) -> str:
        return "slight" if self.is_slight else "moderate" if self.misfit < GROSS else "gross"

    def __str__(self) -> str:
        return " ".join(filter(None, (self.headline, *self.findings, self.next_step)))

    def __repr__(self) -> str:
        return f"<Verdict: {self}>"


class Test(NamedTuple):
    name: str
    type: str
    p: float
    finding: str
    remedy: str
    size: float


def check_fit(fit: Fit) -> Verdict:
    """A verdict in plain words, from the shape, the serial correlation and the drift of the residuals.

    With trials or covariates, the observed and expected counts are compared along those too.

    A model that is right fails at most about one time in twenty.

    Args:
        fit: The fit to judge. The result prints as its words, and `fits` is None if it cannot tell.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> es.check_fit(fit).fits  # the disasters grew rarer, so no constant rate fits
        False
    """
    return _verdict(fit)


@memoised
def _verdict(fit: Fit) -> Verdict:
    driven = prior_driven(fit)
    try:
        series = {label: fit.residuals(label) for label in fit.types} or {"": fit.residuals()}
    except InputError as error:
        return Verdict(None, "The fit cannot be judged.", (error.for_page,), "", _table([], 0), driven)
    found = [test for label, each in series.items() for test in _tests(fit, label, each)]
    if isinstance(fit, ProcessFit) and len(fit.types) > 1:
        found += _order_of_types(fit)
    if found and fit.model.takes_segments and fit.events.edges is None:
        found += [test for label in series for test in _design_tests(fit, label)]
    if not found:
        headline = f"There are too few events to judge the fit: that takes {MIN_RESIDUALS}."
        return Verdict(None, headline, (), "Widen the window.", _table([], 0), driven)
    level = (IN_SAMPLE_LEVEL if fit.model.compares_replicates else LEVEL) / len(found)
    failed = sorted((test for test in found if test.p < level), key=lambda test: test.p)
    caveats = (fit.residual_caveat,) * bool(fit.residual_caveat)
    if fit.progress.finished and not fit.converged:
        caveats += ("The fit has not converged, so this may change.",)
    verdict = partial(Verdict, tests=_table(found, level), prior_driven=driven)
    if not failed:
        step = "Other models may pass too: compare them."
        finding = "The residuals look uniform, independent and steady."
        return verdict(True, "No sign of misfit.", (finding, *caveats), step)
    misfit = max(test.size for test in failed)
    verdict = partial(verdict, misfit=float(misfit))
    excused, rounded = _rounding_explains(fit, failed)
    caveats, failed = (*[rounded] * bool(excused), *caveats), [test for test in failed if test not in excused]
    if not failed:
        step = "Jitter all times, under Filter or jitter or with --jitter, and fit again."
        return verdict(False, "The rounding of the times spoils the check.", caveats, step)
    close = "The model is close, but so many events show a slight misfit."
    headline = close if misfit < SLIGHT else "The model does not fit."
    findings = [
        f"{test.finding}{f' (type {quoted(test.type)})' * bool(len(series) > 1 and test.type)}."
        for test in failed[:3]
    ]
    if len(failed) > 3:
        findings.append(f"In all, {len(failed) + len(excused)} of {len(found)} tests fail.")
    return verdict(False, headline, (*findings, *caveats), _next_step(fit, failed))


def _table(found: list[Test], level: float) -> pd.DataFrame:
    rows = [(test.name, test.type, test.p, test.p < level) for test in found]
    return pd.DataFrame(rows, columns=["test", "type", "p", "failed"])


def _tests(fit: Fit, label: str, series: pd.Series) -> list[Test]:
    if len(series) < MIN_RESIDUALS:
        return []
    values, are_counts = series.to_numpy(), fit.events.edges is not None
    finding = SHAPES[_worst_tail(values)]
    if are_counts:
        finding = finding.replace("Short gaps", "Low counts").replace("Long gaps", "High counts")
    shape = Test("shape", label, tests.uniformity(values), finding, TRY_ALL, tests.ks_distance(values))
    p, lag, correlation = tests.independence(values)
    things, extremes = ("Counts", "High and low counts") if are_counts else ("Gaps", "Long and short gaps")
    pattern = f"{things} resemble earlier ones" if correlation > 0 else f"{extremes} alternate"
    finding = f"{pattern} more than this model expects, most at lag {lag}"
    found = [shape, Test("independence", label, p, finding, TRY_ALL, abs(correlation))]
    if fit.model.compares_replicates:
        return found  # its residuals are in order of cells, and not of time
    p, turn, drift = tests.steadiness(values)
    pace = "slower" if (drift > 0) != are_counts else "faster"
    when = fit.events.describe_roughly(series.index[turn])
    if (events := fit.events).n_trials > 1:
        gaps = Gaps(events)
        segment = gaps.closed_by(fit._kind(label) if len(fit.types) > 1 else None)[1].segment[turn]
        when = f"trial {quoted(events.trials.name(segment // events.segments.per_trial))}"
    finding = f"Relative to this model, events come {pace} before {when} than after"
    remedy = BY_TRIAL if events.n_trials > 1 else TRY_ALL
    return [*found, Test("steadiness", label, p, finding, remedy, abs(drift))]


def _design_tests(fit: Fit, label: str) -> Iterator[Test]:
    """Whether the counts follow the time in the trial, the trials and the covariates as the model says."""
    events, kind = fit.events, label if len(fit.types) > 1 else None
    if events.n_trials > 1:
        table = binned.by_time(fit, binned.TEST_BINS, kind)
        if found := binned.agreement(table):
            row = table.iloc[found[1]]
            when = " to ".join(map(events.describe_roughly, row[["left", "right"]]))
            finding = f"From {when} in the trial, {_against(row)}"
            yield Test("time in trial", label, found[0], finding, TRIAL_SPLINE, found[2])
        table = binned.by_trial(fit, kind)
        finding = "The trials' counts differ more than this model expects"
        size = np.abs(table["observed"] - table["expected"]).sum() / max(table["observed"].sum(), 1) / 2
        yield Test("trials alike", label, binned.overdispersion(table), finding, BY_TRIAL, size)
    for name in list(events.covariates)[:MAX_COVARIATES]:
        with suppress(InputError):
            if found := binned.agreement(table := binned.by_covariate(fit, name, kind)):
                row, is_used = table.iloc[found[1]], name in fit.model.covariate_names
                finding = f"Where {quoted(name)} is about {number(row['value'])}, {_against(row)}"
                advice = (
                    "the GLM with a tuning curve or a lagged filter of {}"
                    if is_used
                    else "adding the covariate {}"
                )
                remedy = f"Try {advice.format(quoted(name))}."
                yield Test(f"covariate {name}", label, found[0], finding, remedy, found[2])


def _against(row: pd.Series) -> str:
    return (
        f"there are {counted(int(row['observed']), 'event')} and this model expects {number(row['expected'])}"
    )


def _worst_tail(values: Floats) -> str:
    """Which end of the residuals departs most from its share, and in which direction."""
    scores = {
        (name, share): (np.mean(tail < share) - share) / math.sqrt(share * (1 - share))
        for share in (0.02, 0.1, 0.3)
        for name, tail in (("short", values), ("long", 1 - values))
    }
    worst = max(scores, key=lambda each: abs(scores[each]))
    return worst[0] + ("+" if scores[worst] > 0 else "-")


def _order_of_types(fit: Any) -> list[Test]:
    """Each type's own residuals hardly show a missed effect of one type on another. Which comes next does."""
    gaps, count = Gaps(fit.events), len(fit.types)
    picked = np.flatnonzero(gaps.closed & (gaps.depth > 0) & (gaps.waited > 0))[
        :: 1 + len(gaps.now) // MAX_PAIRS
    ]
    if len(picked) < MIN_RESIDUALS:
        return []
    history, codes = gaps.at(picked), fit.events.segments.kinds
    rates = np.column_stack([fit._mean_intensity(history, kind) for kind in range(count)])
    # A row for each type just before, and for whether the wait since was short.
    rows = 2 * codes[history.count - 1] + (history.waited < np.median(history.waited))
    (seen, expected) = np.zeros((2, 2 * count, count))
    np.add.at(seen, (rows, codes[history.count]), 1)
    np.add.at(expected, rows, rates / rates.sum(axis=1, keepdims=True))
    judged = expected >= 5
    scores = np.where(judged, seen - expected, 0) / np.sqrt(expected.clip(5))
    freedom = max(judged.sum() - judged.all(axis=1).sum(), 1)
    row, after = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    how, when = "more" if scores[row, after] > 0 else "less", "Soon" if row % 2 else "Long"
    finding = f"{when} after {quoted(fit.types[row // 2])}, {quoted(fit.types[after])} comes {how} often"
    size = np.abs(seen - expected).sum() / len(picked) / 2
    p = float(special.chdtrc(freedom, (scores**2).sum()))
    return [Test("order of types", "", p, f"{finding} than expected", TRY_ALL, size)]


def _rounding_explains(fit: Fit, failed: list[Test]) -> tuple[list[Test], str]:
    """The failures that rounding alone could cause, and a sentence that says so.

    The largest step in the residuals bounds how far rounding moves the QQ plot. Coarse rounding also
    correlates the gaps, since those within a step come in runs.
    """
    events = fit._as_given
    if (
        events.edges is not None
        or fit.model.compares_replicates
        or not tests.rounding_shows(events.stream_times)
    ):
        return [], ""
    gap, share = rounding.commonest_gap(events.stream_times)
    reach = {
        "shape": tests.ks_envelope(len(events)) + share,
        "independence": share * rounding.is_coarse(events.stream_times),
    }
    return [test for test in failed if test.size <= reach.get(test.name, -1)], (
        f"{share:.0%} of the gaps are exactly {events.clock.duration(gap, 4)}, which no model in continuous "
        "time gives. That alone can fail the tests of the gaps."
    )


def _next_step(fit: Fit, failed: list[Test]) -> str:
    # A missed covariate also shows as a drift, and a drift as correlation and in the shape.
    used = {f"covariate {name}" for name in fit.model.covariate_names}
    first = min(
        failed, key=lambda x: (x.name in used, MEND_FIRST.get(x.name.split()[0], len(MEND_FIRST)), x.p)
    )
    is_special = (
        fit.model.compares_replicates or fit.events.edges is not None or fit.events.n_labels("type") > 1
    )
    if is_special and not first.name.startswith("covariate"):
        return fit.model.misfit_advice
    return first.remedy

"""What stands between a fit and its story: every page, file and forecast carries these warnings."""

from collections.abc import Iterator

from eventscope.answers.asking import ask, heaps_in
from eventscope.checks.influence import prior_sentences
from eventscope.checks.verdict import check_fit
from eventscope.inference.fit import Fit, memoised
from eventscope.results.kinds import Finding

FEATURES = {
    "excitation": "triggering",
    "regulation": "a holding back",
    "memory": "memory in the gaps",
    "cycle": "a cycle",
    "drift": "a changing rate",
}
NO_TRIGGERING = "no excitation"
UNPROVEN = "Take this with care, since the events alone do not establish it"
CONTRADICTED = "Do not rely on this, since the events speak against it"
AT_MOST_WEAK = "a direct test finds at most a weak effect"
PRIOR_MATTERS = "The prior matters."


@memoised
def warnings_of(fit: Fit) -> tuple[str, ...]:
    """Why its results may mislead, the gravest first."""
    if not fit.progress.finished:
        return ("The fit is still running.",)
    verdict = check_fit(fit)
    claims = dict.fromkeys(each.claim for each in fit.describe_results({}) if isinstance(each, Finding))
    found = ["The fit has not converged, so its figures are rough."] * (not fit.converged)
    found += [f"{verdict.headline} {verdict.findings[0]}"] if verdict.fits is False else []
    found += [*filter(None, (_doubt(fit, claim) for claim in claims)), *_missed_cycle(fit), *_heaped(fit)]
    driven = " ".join(prior_sentences(verdict.prior_driven))
    return (*found, *[f"{PRIOR_MATTERS} {driven}"] * bool(driven))


def stated(fit: Fit, finding: Finding) -> str:
    """Its sentence, which gives way if the model does not fit or a rival explains as much."""
    if not (finding.claim and fit.progress.finished):
        return finding.sentence
    verdict = check_fit(fit)
    if _doubt(fit, finding.claim):
        if finding.claim == NO_TRIGGERING:
            return f"{CONTRADICTED}. {finding.sentence}"
        if ask(fit._as_given, finding.claim).answer == "unclear":
            return f"{UNPROVEN}. {finding.sentence}"
        return f"Do not rely on this, since {AT_MOST_WEAK}. {finding.sentence}"
    if verdict.fits is False and not verdict.is_slight:
        return f"Do not rely on these figures, since the model does not fit. {finding.sentence}"
    return finding.sentence


def _doubt(fit: Fit, claim: str) -> str:
    if claim == NO_TRIGGERING and (found := ask(fit._as_given, "excitation")).answer == "yes":
        return f"This model has no triggering, and the events show some. {found.evidence}"
    if claim not in FEATURES or (found := ask(fit._as_given, claim)).answer == "yes":
        return ""
    how = AT_MOST_WEAK if found.answer == "no" else "the events do not establish that"
    return f"This model tells of {FEATURES[claim]}, but {how}. {found.evidence}"


def _heaped(fit: Fit) -> Iterator[str]:
    events = fit._as_given
    heaps = [] if fit.model.compares_replicates else heaps_in(events)
    if heaps := [each for each in heaps if each.step > events.exposure / len(events) / 100]:
        heap = max(heaps, key=lambda each: each.share)
        yield (
            f"{heap.describe(events.clock)}, as if they had been rounded more coarsely than the rest. "
            "The model takes them as exact, so distrust what it says of shorter lags."
        )


def _missed_cycle(fit: Fit) -> Iterator[str]:
    model, events = fit.model, fit._as_given
    has_period = "period" in model.active_settings() and model.period
    if has_period or model.compares_replicates or events.n_trials > 1:
        return
    if period := ask(events, "cycle").period:
        yield (
            f"The rate repeats every {events.clock.duration(period, 4)}. "
            "This model has no cycle, so it may take that for clustering, and its forecasts miss it."
        )

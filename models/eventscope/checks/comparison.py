"""Which model? Each is fitted to the earlier events, and scored by how well it predicts the later ones."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from eventscope.answers import Answer, answer_questions
from eventscope.checks.holdout import (
    MIN_REPLICATES,
    Holdout,
    describe,
    hold_out,
    needs_jitter,
    quick_fits,
    rolling,
)
from eventscope.checks.ranking import COLUMNS, Score, per_event, ranking_of
from eventscope.checks.verdict import Verdict, check_fit
from eventscope.data import EventData, Floats
from eventscope.data.marks import AUTO, magnitude_column
from eventscope.errors import InputError
from eventscope.families import MODELS
from eventscope.inference.fit import Fit
from eventscope.inference.model import Clues, Model, choose_seed

MAX_TRIED, MAX_CELLS_TRIED = 20_000, 1000
# After so many rounds a slow model is scored as it stands. It is stopped if it is behind the best by so many
# standard errors, and by so much for each event.
SECOND_LOOKS, FAR_ERRORS, FAR_BEHIND = (15, 45), 2.5, 0.1


@dataclass(frozen=True, eq=False)
class Comparison:
    """Models ranked by their held-out log-likelihood per event, each event predicted from its past alone.

    Attributes:
        ranking: Best first. `gain` is over a Poisson process, in nats per event, with the standard error
            `se`. `behind` and `behind_se` are the paired difference from the best, and `tied` tells whether
            that is within noise. The column `fits` is the verdict of `check_fit`, or None. A model
            that was far behind is `stopped_early`.
        answers: By key, what the events say to five questions, whichever model is best.
        verdicts: Those behind the rows.
        is_jittered: Whether all times were first moved within their rounding.
        fits: Those behind the rows, fitted to the `earlier` events only; None for a baseline.
        models: The same as they were given, with default priors still open.
        skipped: By name, why a model was not ranked.
        held_out: The events that were scored, in words.
        running: The model being fitted, while the comparison is not `finished`.
    """

    ranking: pd.DataFrame
    fits: tuple[Fit | None, ...]
    models: tuple[Model | None, ...]
    earlier: EventData
    held_out: str
    seed: int
    skipped: dict[str, str] = field(default_factory=dict)
    running: str = ""
    fraction: float = 0.0
    answers: dict[str, Answer] = field(default_factory=dict)
    verdicts: tuple[Verdict | None, ...] = ()
    is_jittered: bool = False

    @property
    def finished(self) -> bool:
        return not self.running

    def __repr__(self) -> str:
        table = self.ranking[["name", "gain", "se", "tied", "fits"]].round(4).to_string(index=False)
        return "\n".join([*map(str, self.answers.values()), self.conclusion(), table])

    @property
    def advised(self) -> int:
        """The place of the best model that passes its checks, or else of the best."""
        return next((k for k, fits in enumerate(self.ranking["fits"]) if fits and self.models[k]), 0)

    def conclusion(self) -> str:
        if self.ranking.empty:
            return "No model has been scored."
        best, *others = self.ranking.query("tied")["name"]
        opening = f"{best} predicts {self.held_out} best{'' if self.finished else ' so far'}"
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        ties = f", but is tied within noise with {'; '.join(others[:3])}{more}" * bool(others)
        return " ".join([f"{opening}{ties}.", *(self._on_the_checks() if self.finished else ())])

    def _on_the_checks(self) -> Iterator[str]:
        best, advised = self.verdicts[0], self.ranking.iloc[self.advised]
        if best is None or best.fits is None:
            yield "Its fit has not been judged."
        elif best.fits:
            yield "It passes its checks."
        else:
            yield f"It fails its checks, by a {best.how_badly} misfit. {best.findings[0]}"
            if advised["fits"]:
                yield (
                    f"{advised['name']} passes, {'and is tied' if advised['tied'] else 'but predicts worse'}."
                )
            else:
                yield (
                    "No model that was tried passes, so take their parameters and forecasts as rough. "
                    "The five answers do not rest on any of them, and still stand."
                )
        if not self.ranking["converged"].iloc[0]:
            yield "The quick fit behind its score did not converge, so its place is not firm."
        if self.is_jittered:
            yield "The times are rounded, so all were first jittered within their step."


def compare(
    events: EventData, models: Iterable[Model] | None = None, *, seed: int | None = None
) -> Comparison:
    """Rank `models`, by default every one that suits the events, by how they predict the later events.

    Args:
        events: One stream, several types, or trials.
        models: The candidates. Poisson is always added as the baseline.
        seed: The same seed gives the same ranking.

    Example:
        >>> import eventscope as es
        >>> result = es.compare(es.sample("coal"), [es.Hawkes()], seed=1)
        >>> result.answers["drift"].answer
        'yes'
    """
    return deque(iter_compare(events, models, seed=seed), maxlen=1)[0]


def iter_compare(
    events: EventData,
    models: Iterable[Model] | None = None,
    *,
    seed: int | None = None,
    also: Model | None = None,
) -> Generator[Comparison, None, None]:
    """Yield the ranking so far after every round of every fit. Stop whenever you like.

    `also` is one more model to rank, such as the one that the user is working with.
    """
    if not isinstance(events, EventData):
        raise InputError("Models are compared on EventData. Pass your times through read_events first.")
    chosen = [] if models is None else list(models)
    if not all(isinstance(model, Model) for model in chosen):
        raise InputError("Give the models to compare as a list, like [es.Hawkes(), es.MTDPP(lags=5)].")
    holdout = hold_out(events, by_days=models is None or any(model.compares_replicates for model in chosen))
    if models is None:
        chosen = [each for family in MODELS.values() for each in _candidates(family, holdout)]
    if also is not None and not any(_is_same(also, each, events) for each in chosen):
        chosen.insert(0, also)
    if not chosen:
        raise InputError("No model takes these events as they are. Keep fewer types, or pool them.")
    return _Contest(events, holdout, choose_seed(seed)).run(chosen, follows_clues=models is None)


def _candidates(family: type[Model], holdout: Holdout) -> Sequence[Model]:
    # Many days of many units are MFPCA's ground, where trying every other model would take very long.
    is_large = len(holdout.whole) > MAX_TRIED or holdout.whole.n_trials > MAX_CELLS_TRIED
    if len(holdout.whole.trials.labels) > 1 and is_large and not family.compares_replicates:
        return []
    try:
        _check(family(), holdout, shape_only=True)
    except InputError:
        return []
    except Exception:
        return [family()]  # a plug-in's fault, which its turn reports
    return family.candidates_for(holdout.whole)


def _check(model: Model, holdout: Holdout, *, shape_only: bool = False) -> None:
    if model.compares_replicates and holdout.by_time:
        why = f"that takes {MIN_REPLICATES} of them" if holdout.first_trial else "these events are one stream"
        raise InputError(f"{model.title} is scored on whole days or trials, and {why}.")
    if holdout.first_trial and not (model.compares_replicates or model.takes_segments):
        raise InputError(f"{model.title} takes one stream. Keep one unit and day, or pool them.")
    (model.check_shape if shape_only else model.check)(holdout.earlier)


class _Contest:
    def __init__(self, events: EventData, holdout: Holdout, seed: int) -> None:
        self._events, self._holdout, self._seed, self._stretches = events, holdout, seed, rolling(holdout)
        self._poisson = np.concatenate([each.poisson for each in self._stretches[::-1]])
        self._counts = np.concatenate([each.counts for each in self._stretches[::-1]])
        self._scores: list[Score] = []
        empty = pd.DataFrame(columns=COLUMNS)
        self._state = Comparison(empty, (), (), holdout.earlier, describe(self._stretches), seed)

    def run(self, models: list[Model], *, follows_clues: bool) -> Generator[Comparison, None, None]:
        answers, is_jittered = answer_questions(self._events), needs_jitter(self._events)
        self._state = replace(self._state, answers=answers, is_jittered=is_jittered)
        if not any(map(_is_plain_poisson, models)) or _is_labelled(self._holdout):
            self._scores.append(Score(None, self._poisson, None, self._baseline_verdict()))
        # Slow models come last, so that rows appear at once and there is a best to fall behind.
        quick = sorted((x for x in models if not x._is_slow), key=lambda model: not model.is_compiled())
        yield from self._try(quick, 0, 0.4, is_alone=len(models) == 1)
        yield from self._try(self._follow_ups(models) if follows_clues else [], 0.4, 0.55)
        yield from self._try([x for x in models if x._is_slow], 0.55, 0.85, is_alone=len(models) == 1)
        if follows_clues:
            self._add_benchmarks()
        yield from self._check_on_all_events(0.85)
        yield replace(self._state, running="", fraction=1.0)

    def _try(
        self, models: list[Model], low: float, high: float, *, is_alone: bool = False
    ) -> Iterator[Comparison]:
        for model, fraction in zip(models, np.linspace(low, high, len(models), endpoint=False), strict=True):
            self._state = replace(self._state, running=model.describe(), fraction=float(fraction))
            yield self._state
            if _is_plain_poisson(model) and _is_labelled(self._holdout):
                continue
            try:
                self._scores.append((yield from self._score(model)))
            except Exception as error:
                if is_alone or not (isinstance(error, InputError) or model._is_plug_in()):
                    raise
                why = error.for_page if isinstance(error, InputError) else f"Its plug-in failed: {error!r}"
                self._state = replace(self._state, skipped=self._state.skipped | {model.describe(): why})
            else:
                self._rank()

    def _score(self, model: Model) -> Generator[Comparison, None, Score]:
        logs: list[Floats] = []
        is_behind = False
        for stretch in self._stretches[::-1]:
            _check(model, stretch)
            for rounds, fit in enumerate(quick_fits(model, stretch.earlier, self._seed)):
                yield self._state
                if model._is_slow and rounds in SECOND_LOOKS and not fit.progress.finished:
                    is_behind = is_behind or self._is_far_behind(
                        [*logs, stretch.log_densities(fit.stopped())]
                    )
                    if is_behind:
                        fit = fit.stopped()
                        break
            is_baseline = _is_plain_poisson(model) and not model.priors
            logs.append(stretch.poisson if is_baseline else stretch.log_densities(fit))
            if not np.isfinite(logs[-1]).all():
                raise InputError("It gives some held-out event no chance at all. Loosen its priors.")
        return Score(fit, np.concatenate(logs), model, None if is_behind else check_fit(fit), is_behind)

    def _is_far_behind(self, logs: list[Floats]) -> bool:
        """On the stretches so far."""
        own = np.concatenate(logs)
        if not (self._scores and np.isfinite(own).all()):
            return False
        counts = self._counts[: len(own)]
        behind, error = per_event(self._scores[0].logs[: len(own)] - own, counts)
        return behind > max(FAR_ERRORS * error, FAR_BEHIND)

    def _fit(self, model: Model, events: EventData) -> Generator[Comparison, None, Fit]:
        for fit in quick_fits(model, events, self._seed):  # noqa: B007
            yield self._state
        return fit

    def _follow_ups(self, tried: list[Model]) -> list[Model]:
        """Each family's best model, with what the answers or its own residuals say that it lacks."""
        found, families, answers = [], set(), self._state.answers
        for _, _, model, verdict, *_ in self._scores:
            if model is not None and verdict is not None and model.key not in families:
                families.add(model.key)
                failed = set(verdict.tests.query("failed")["test"]) if len(verdict.tests) else set()
                drifts = answers["drift"].answer == "yes" or bool(failed & {"steadiness", "independence"})
                found += model._variants(
                    Clues(answers["cycle"].period, drifts, answers["regulation"].answer == "yes")
                )
        return [each for each in found if not any(_is_same(each, other, self._events) for other in tried)]

    def _add_benchmarks(self) -> None:
        """Those that the paper of a model of whole days compares it with."""
        fits = [each.fit for each in self._scores if each.fit and each.fit.model.compares_replicates]
        for key, name, method, logs in fits[0]._benchmark_scores(self._holdout.scored) if fits else ():
            self._scores.append(Score(None, logs, None, baseline=(key, name, method)))
        if fits:
            self._rank()

    def _check_on_all_events(self, done: float) -> Iterator[Comparison]:
        """A pass on the earlier events is not enough. A worse model that failed on them stays failed."""
        tied = self._state.ranking["tied"]
        for place, score in enumerate(self._scores if len(tied) else ()):
            if (model := score.model) is None or model.compares_replicates or score.verdict is None:
                continue
            # A slow model that has failed is not worth a second fit once a better one passes.
            is_settled = model._is_slow and any(x.verdict and x.verdict.fits for x in self._scores[:place])
            if (tied[place] and not is_settled) or score.verdict.fits is not False:
                fraction = done + (1 - done) * place / len(tied)
                self._state = replace(
                    self._state, running=f"{model.describe()} to all events", fraction=fraction
                )
                with suppress(InputError):
                    fit = yield from self._fit(model, self._holdout.whole)
                    self._scores[place] = score._replace(verdict=check_fit(fit))
        if len(tied):
            self._rank()

    def _baseline_verdict(self) -> Verdict | None:
        whole = self._holdout.whole
        if _is_labelled(self._holdout) or (whole.n_trials > 1 and len(whole) > MAX_TRIED):
            return None
        try:
            return check_fit(MODELS["poisson"]().fit(whole, seed=self._seed))
        except InputError:
            return None

    def _rank(self) -> None:
        self._scores.sort(key=lambda each: -each.logs.sum())
        fits, _, models, verdicts, *_ = zip(*self._scores, strict=True)
        ranking = ranking_of(self._scores, self._poisson, self._counts)
        self._state = replace(self._state, ranking=ranking, fits=fits, models=models, verdicts=verdicts)


def _is_same(model: Model, other: Model, events: EventData) -> bool:
    """Settings that a model does not use are no difference, and neither is how its mark was named."""

    def in_use(each: Model) -> tuple[str, dict[str, object]]:
        unused = set(each.declared_settings()) - set(each.active_settings())
        settings = {name: value for name, value in each.settings().items() if name not in unused}
        return each.key, settings | ({"mark": magnitude_column(events)} if each.mark_name == AUTO else {})

    return in_use(model) == in_use(other)


def _is_plain_poisson(model: Model) -> bool:
    return model.key == "poisson" and not model.covariate_names


def _is_labelled(holdout: Holdout) -> bool:
    """Then the baseline has a rate for each type, or pools the groups, which the Poisson model does not."""
    return max(holdout.earlier.n_labels("type"), holdout.earlier.n_labels("group")) > 1

"""Which model? Each is fitted to the earlier events, and scored by how well it predicts the later ones."""

import math
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eventscope.checks.holdout import MIN_REPLICATES, Holdout, hold_out
from eventscope.data import EventData, Floats
from eventscope.errors import InputError
from eventscope.families import MODELS
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model, choose_seed
from eventscope.inference.sampled import SampledFit

# A predictive score averages over the posterior, and so settles long before the parameters do.
ESS, MAX_DRAWS = 100, 1000
# Rounds are of equal work, so this bounds the wait without letting a clock decide the result.
MAX_ROUNDS = 200
# The chance of calling a model worse than the best when all are equally good.
LEVEL = 0.05
MAX_TRIED = 20_000
COLUMNS = ["model", "name", "settings", "gain", "se", "behind", "behind_se", "tied", "converged", "method"]


class Score(NamedTuple):
    fit: Fit | None
    logs: Floats
    model: Model | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """Models ranked by their held-out log-likelihood per event, each event predicted from its past alone.

    Attributes:
        ranking: Best first. `gain` is over a Poisson process, in nats per event, with the standard error
            `se`. `behind` and `behind_se` are the paired difference from the best, and `tied` tells whether
            that is within noise.
        fits: Those behind the rows, fitted to the `earlier` events only; None for the bare Poisson baseline.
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

    @property
    def finished(self) -> bool:
        return not self.running

    def __repr__(self) -> str:
        table = self.ranking[["name", "gain", "se", "tied"]].round(4)
        return f"{self.conclusion()}\n{table.to_string(index=False)}"

    def conclusion(self) -> str:
        if self.ranking.empty:
            return "No model has been scored."
        best, *others = self.ranking.query("tied")["name"]
        opening = f"{best} predicts {self.held_out} best{'' if self.finished else ' so far'}"
        if not others:
            return f"{opening}."
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        return f"{opening}, but is tied within noise with {'; '.join(others[:3])}{more}."


def compare(
    events: EventData, models: Iterable[Model] | None = None, *, seed: int | None = None
) -> Comparison:
    """Rank `models`, by default every one that suits the events, on the last fifth of the events."""
    return deque(iter_compare(events, models, seed=seed), maxlen=1)[0]


def iter_compare(
    events: EventData, models: Iterable[Model] | None = None, *, seed: int | None = None
) -> Generator[Comparison, None, None]:
    """Yield the ranking so far after every round of every fit. Stop whenever you like."""
    if not isinstance(events, EventData):
        raise InputError("Models are compared on EventData. Pass your times through read_events first.")
    chosen = [] if models is None else list(models)
    if not all(isinstance(model, Model) for model in chosen):
        raise InputError("Give the models to compare as a list, like [es.Hawkes(), es.MTDPP(lags=5)].")
    holdout = hold_out(events, by_days=models is None or any(model.compares_replicates for model in chosen))
    if models is None:
        chosen = [each for family in MODELS.values() for each in _candidates(family, holdout)]
    if not chosen:
        raise InputError("No model takes these events as they are. Keep fewer types, or pool them.")
    return _run(holdout, chosen, choose_seed(seed))


def _candidates(family: type[Model], holdout: Holdout) -> Sequence[Model]:
    # Many days of many units are MFPCA's ground, where trying every other model would take very long.
    if (
        len(holdout.whole.trials.labels) > 1
        and len(holdout.whole) > MAX_TRIED
        and not family.compares_replicates
    ):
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


def _run(holdout: Holdout, models: list[Model], seed: int) -> Generator[Comparison, None, None]:
    scores: list[Score] = []
    if not any(map(_is_plain_poisson, models)) or _is_labelled(holdout):
        scores.append(Score(None, holdout.poisson, None))
    state = Comparison(pd.DataFrame(columns=COLUMNS), (), (), holdout.earlier, holdout.description, seed)
    for number, model in enumerate(models):
        state = replace(state, running=model.describe(), fraction=number / len(models))
        yield state
        if _is_plain_poisson(model) and _is_labelled(holdout):
            continue
        try:
            _check(model, holdout)
            with closing(model.iter_fit(holdout.earlier, seed=seed, ess=ESS)) as fits:
                for fit in islice(fits, MAX_ROUNDS):
                    if isinstance(fit, SampledFit) and fit.samples.shape[1] >= MAX_DRAWS:
                        break
                    yield replace(state, fraction=(number + fit.progress.fraction) / len(models))
            fit = fit.stopped()
            is_baseline = _is_plain_poisson(model) and not model.priors
            logs = holdout.poisson if is_baseline else holdout.log_densities(fit)
            if not np.isfinite(logs).all():
                raise InputError("It gives some held-out event no chance at all. Loosen its priors.")
        except Exception as error:
            if len(models) == 1 or not (isinstance(error, InputError) or model._is_plug_in()):
                raise
            why = error.for_page if isinstance(error, InputError) else f"Its plug-in failed: {error!r}"
            state = replace(state, skipped=state.skipped | {model.describe(): why})
            continue
        scores.append(Score(fit, logs, model))
        state = _ranked(state, scores, holdout)
    yield replace(state, running="", fraction=1.0)


def _is_plain_poisson(model: Model) -> bool:
    return model.key == "poisson" and not model.covariate_names


def _is_labelled(holdout: Holdout) -> bool:
    """Then the baseline has a rate for each type, or pools the groups, which the Poisson model does not."""
    return max(holdout.earlier.n_labels("type"), holdout.earlier.n_labels("group")) > 1


def _ranked(state: Comparison, scores: list[Score], holdout: Holdout) -> Comparison:
    scores = sorted(scores, key=lambda each: -each.logs.sum())
    # The best is the best of several, so a tie needs more room than one pair would.
    critical = special.stdtrit(len(holdout.counts) - 1, 1 - LEVEL / max(len(scores) - 1, 1))
    rows = []
    for fit, logs, _ in scores:
        behind, error = per_event(scores[0].logs - logs, holdout.counts)
        model = fit and fit.model
        about = (model.key, model.describe(), model.settings()) if model else ("poisson", "Poisson", {})
        method = "The constant rate of each type goes on." if fit is None else fit.prediction_method
        gain = per_event(logs - holdout.poisson, holdout.counts)
        rows.append(
            (*about, *gain, behind, error, behind <= critical * error, fit is None or fit.converged, method)
        )
    fits, _, models = zip(*scores, strict=True)
    return replace(state, ranking=pd.DataFrame(rows, columns=COLUMNS), fits=fits, models=models)


def per_event(differences: Floats, counts: Floats) -> tuple[float, float]:
    """Their sum for each event, and its standard error with Newey and West's allowance for correlation."""
    mean = differences.sum() / counts.sum()
    errors, lags = differences - mean * counts, int(len(counts) ** (1 / 3))
    plain = errors @ errors
    carried = sum(2 * (1 - lag / (lags + 1)) * errors[lag:] @ errors[:-lag] for lag in range(1, lags + 1))
    variance = (plain + max(carried, 0)) * len(counts) / (len(counts) - 1)
    return float(mean), math.sqrt(variance) / counts.sum()

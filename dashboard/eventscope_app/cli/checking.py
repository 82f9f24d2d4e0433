"""What the commands that judge, compare and forecast do."""

import re
from pathlib import Path
from typing import Any

import eventscope as es
from eventscope import EventData, Fit, InputError, Model
from eventscope.checks.comparison import iter_compare
from eventscope.errors import quoted
from eventscope.exports.tables import to_csv, with_dates
from eventscope.families import MODELS
from eventscope.storage.files import write_file
from eventscope_app.cli import printing, records
from eventscope_app.cli.actions import choose_model, saved_first
from eventscope_app.cli.progress import follow
from eventscope_app.text import summaries


def check(fit: Fit, as_json: bool) -> None:
    verdict = es.check_fit(fit)
    try:
        predictive = es.posterior_predictive(fit)
    except InputError:
        predictive = None
    if as_json:
        printing.print_json(records.check_record(verdict, predictive))
        return
    print(fit.model.describe(), verdict, *summaries.prior_sentences(verdict), sep="\n")
    if len(verdict.tests):
        print("", verdict.tests.to_string(index=False, float_format="{:.2g}".format), sep="\n")
    if predictive is not None:
        print("", summaries.predictive_sentence(predictive), sep="\n")


def preview(model: Model, events: EventData, seed: int | None, as_json: bool) -> None:
    checks = es.prior_predictive(model, events, seed=seed)
    if as_json:
        printing.print_json(records.predictive_record(checks))
    else:
        print(summaries.expectation_sentence(checks, events), summaries.predictive_sentence(checks), sep="\n")


def models_to_compare(texts: list[str] | None, lags: str | None) -> list[Model] | None:
    """A bare name stands for all of that family's usual variants."""
    models: list[Model] = []
    for text in texts or []:
        key, *settings = re.split(r"[:,]\s*(?=[\w.]+=)", text)
        is_bare = not settings and lags is None and key.lower() in MODELS
        models += MODELS[key.lower()].candidates() if is_bare else [choose_model(key, settings)]
    if lags is None:
        return models or None
    bases = models or [next(model() for model in MODELS.values() if "lags" in model.param)]
    varied = [summaries.with_lags(model, lags) if "lags" in model.param else [model] for model in bases]
    if not any("lags" in model.param for model in bases):
        raise InputError(f"--lags {quoted(lags)} suits none of these models. Name one that has lags.")
    return [model for group in varied for model in group]


def compare(
    events: EventData, models: list[Model] | None, seed: int | None, out: Path | None, as_json: bool
) -> None:
    result = follow(
        iter_compare(events, models, seed=seed),
        lambda each: (each.running and f"Fitting {each.running}", each.fraction),
    )
    with saved_first(out, lambda path: write_file(path, to_csv(result.ranking))):
        if as_json:
            printing.print_json(records.comparison_record(result))
        else:
            ranking = summaries.ranking_cells(result).to_string(index=False)
            print(result.conclusion(), "", ranking, "", sep="\n")
            print(summaries.READING_THE_RANKING, f"Seed {result.seed}.")
            printing.print_notices([f"{name} was not ranked. {why}" for name, why in result.skipped.items()])


def forecast(fit: Fit, at_least: list[int] | None, out: Path | None, as_json: bool, **options: Any) -> None:
    ahead = es.forecast(fit, **options)
    counts = at_least or [1, summaries.notable_count(ahead)]
    with saved_first(out, lambda path: write_file(path, to_csv(with_dates(ahead.counts, fit.events)))):
        if as_json:
            printing.print_json(records.forecast_record(ahead, counts))
        else:
            print(*summaries.forecast_sentences(fit, ahead, counts), ahead.method, sep="\n")

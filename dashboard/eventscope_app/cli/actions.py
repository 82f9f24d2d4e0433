"""What the commands do."""

import gzip
import logging
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

import eventscope as es
import eventscope_app
from eventscope import EventData, InputError, Model, read_events
from eventscope.batches.running import iter_batch
from eventscope.batches.windows import cut
from eventscope.checks import iter_compare, warnings_of
from eventscope.checks.backtest import ORIGINS, iter_past_forecasts
from eventscope.errors import quoted
from eventscope.exports.tables import to_csv, with_dates
from eventscope.families import MODELS, build_model
from eventscope.inference.model import choose_seed
from eventscope.storage.files import check_writable, write_file
from eventscope_app.cli import printing, records
from eventscope_app.cli.progress import follow
from eventscope_app.text import summaries
from eventscope_app.text.wording import progress_line


def read(file: Path, flags: Mapping[str, Any]) -> EventData:
    options = {name: value for name, value in flags.items() if name not in ("where", "jitter", "exclude")}
    if excluded := flags["exclude"]:
        spans = [text.split("..") for text in excluded]
        if not all(len(span) == 2 and not os.path.exists("..".join(span)) for span in spans) and excluded[1:]:
            raise InputError(
                "Give --exclude one file, or else stretches like --exclude 10..12 --exclude 30..35."
            )
        options["exclude"] = spans if len(spans[0]) == 2 and not os.path.exists(excluded[0]) else excluded[0]
    events = read_events(sys.stdin.buffer if str(file) == "-" else file, **options).where(
        *flags["where"] or []
    )
    return events.jitter() if flags["jitter"] else events


def choose_model(key: str, settings: list[str] | None) -> Model:
    return build_model(key, dict(_pairs("--set", settings, "lags=3")))


def check_output(out: Path | None, source: Path) -> None:
    """Refuse before the fit, so that none is lost to a mistyped path."""
    if out is None:
        return
    check_writable(out)
    if os.path.isfile(out) and os.path.isfile(source) and out.samefile(source):
        raise InputError("--out names the file that is read, which would be lost. Choose another name.")


@contextmanager
def saved_first(out: Path | None, save: Callable[[Path], None]) -> Iterator[None]:
    """Around printing. A closed pipe then cannot lose the file, nor a full disk the printed result."""
    try:
        if out is not None:
            save(out)
    except InputError:
        yield
        raise
    yield


def inspect(events: EventData, as_json: bool) -> None:
    if as_json:
        printing.print_json(records.events_record(events))
    else:
        printing.print_events(events)


def fit(model: Model, events: EventData, out: Path | None, as_json: bool, **options: Any) -> None:
    fits = model.iter_fit(events, **options)
    result = follow(fits, lambda each: (progress_line(each.progress), each.progress.fraction)).stopped()
    with saved_first(out, result.save):
        if as_json:
            printing.print_json(records.fit_record(result))
        else:
            printing.print_fit(result)


def simulate(model: Model, end: float, seed: int | None, out: Path, as_json: bool, **layout: Any) -> None:
    check_writable(out)
    seed = choose_seed(seed)
    given = {name: value for name, value in layout.items() if value is not None}
    events = model.simulate(end, seed=seed, **given)
    table = events.to_frame()
    if "trials" in given and "unit" in table:
        # A row without a time declares a silent trial.
        silent = table["unit"].cat.categories.difference(table["unit"])
        table = pd.concat([table, pd.DataFrame({"unit": silent})]).rename(columns={"unit": "trial"})
    content = table.to_csv(index=False).encode()
    write_file(out, gzip.compress(content) if out.suffix == ".gz" else content)
    record = records.simulation_record(events, seed)
    if as_json:
        printing.print_json(record)
    else:
        printing.print_simulation(record, out)


def batch(
    model: Model, events: EventData, out: Path, by: Any, every: Any, as_json: bool, **options: Any
) -> None:
    # Dask logs tracebacks when it loses its scheduler, which the batch reports in a line.
    logging.getLogger("distributed.client").disabled = True
    result = follow(
        iter_batch(model, cut(events, by, every), out, **options),
        lambda each: (each.describe(), len(each.outcomes) / each.total),
    )
    if as_json:
        printing.print_json(records.batch_record(result, model))
    else:
        printing.print_batch(result)
    if not result.finished:
        raise SystemExit(130)
    if result.fault:
        print(f"eventscope: {result.fault}", file=sys.stderr)
        raise SystemExit(1)


def _pairs(flag: str, items: list[str] | None, example: str) -> list[tuple[str, str]]:
    pairs = []
    for item in items or []:
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} {quoted(item)} has no '='. Write it like {flag} {example}.")
        pairs.append((key.strip(), value.strip()))
    return pairs


def check(saved: Path, as_json: bool) -> None:
    verdict = es.check_fit(fit := es.load_fit(saved))
    try:
        predictive = es.posterior_predictive(fit)
    except InputError:
        predictive = None
    if as_json:
        printing.print_json(records.check_record(verdict, predictive) | {"warnings": warnings_of(fit)})
        return
    print(fit.model.describe(), verdict, sep="\n")
    printing.print_warnings(each for each in warnings_of(fit) if not each.startswith(verdict.headline))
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


def models_to_compare(texts: list[str] | None, lags: str | None, events: EventData) -> list[Model] | None:
    """A bare name stands for all of that family's usual variants."""
    models: list[Model] = []
    for text in texts or []:
        key, *settings = re.split(r"[:,]\s*(?=[\w.]+(?:\[[^]]*\])?=)", text)
        is_bare = not settings and lags is None and key.lower() in MODELS
        models += MODELS[key.lower()].candidates_for(events) if is_bare else [choose_model(key, settings)]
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
            print(*result.answers.values(), "", result.conclusion(), "", ranking, "", sep="\n")
            print(summaries.READING_THE_RANKING, f"Seed {result.seed}.")
            printing.print_notices([f"{name} was not ranked. {why}" for name, why in result.skipped.items()])


def forecast(
    saved: Path,
    at_least: list[int] | None,
    above: list[float] | None,
    out: Path | None,
    as_json: bool,
    past: bool,
    **options: Any,
) -> None:
    ahead = es.forecast(fit := es.load_fit(saved), **options)
    tests = iter_past_forecasts(fit, ahead.horizon, type=options["type"])
    earlier = (
        list(follow(tests, lambda done: ("Testing past forecasts", len(done) / ORIGINS))) if past else None
    )
    counts = at_least or [1, summaries.notable_count(ahead)]
    sizes = above or ([] if ahead.largest is None else [summaries.notable_size(ahead)])
    with saved_first(out, lambda path: write_file(path, to_csv(with_dates(ahead.counts, fit.events)))):
        if as_json:
            printing.print_json(records.forecast_record(ahead, counts, sizes, earlier))
        else:
            print(*summaries.forecast_sentences(fit, ahead, counts, sizes), ahead.method, sep="\n")
            printing.print_warnings(ahead.warnings)
            if earlier is not None:
                print(summaries.past_forecasts_sentence(earlier))


def report(saved: Path, out: Path) -> None:
    check_output(out, saved)
    eventscope_app.report(es.load_fit(saved), out)
    print(f"Wrote {out}")


def export(saved: Path, out: Path) -> None:
    print(*es.export(es.load_fit(saved), out), sep="\n")

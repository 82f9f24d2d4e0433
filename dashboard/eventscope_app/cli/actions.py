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
from eventscope.batches.digest import EVENTS
from eventscope.batches.running import iter_batch
from eventscope.batches.windows import cut
from eventscope.checks import iter_compare, warnings_of
from eventscope.checks.backtest import ORIGINS, iter_past_forecasts
from eventscope.data.selection import column_named
from eventscope.errors import quoted
from eventscope.exports.tables import to_csv, with_dates
from eventscope.families import MODELS, build_model
from eventscope.inference.model import choose_seed
from eventscope.results.kinds import number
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
            printing.print_fit(result, out)


def simulate(
    saved: Path | None,
    model: str | None,
    settings: list[str] | None,
    end: float | None,
    seed: int | None,
    out: Path,
    as_json: bool,
    **layout: Any,
) -> None:
    seed, given = choose_seed(seed), {name: value for name, value in layout.items() if value is not None}
    if saved is None and model is not None and end is not None:
        chosen = choose_model(model, settings)
        check_writable(out)
        events = chosen.simulate(end, seed=seed, **given)
        record = records.simulation_record(events, events.truth.model, events.truth.settings, seed)  # type: ignore[union-attr]
    elif saved is not None and not (model or settings or given or end is not None):
        check_output(out, saved)
        events = (fit := es.load_fit(saved)).simulate(seed=seed)
        record = records.simulation_record(events, fit.model.key, fit.model.settings(), seed)
    else:
        raise InputError(
            "Give either --model and --end, or else --from FIT.nc, whose window and settings then hold."
        )
    table = events.to_frame()
    if "unit" in table and events.labels["unit"].column == "trial":
        # A row without a time declares a silent trial.
        silent = table["unit"].cat.categories.difference(table["unit"])
        table = pd.concat([table, pd.DataFrame({"unit": silent})]).rename(columns={"unit": "trial"})
    # A fit's labels are the user's own text.
    content = table.to_csv(index=False).encode() if saved is None else to_csv(table)
    write_file(out, gzip.compress(content) if out.suffix == ".gz" else content)
    if as_json:
        printing.print_json(record)
    else:
        printing.print_simulation(record, out, saved)


def batch(
    model: Model,
    events: EventData,
    out: Path,
    by: Any,
    every: Any,
    as_json: bool,
    report: Path | None,
    split: str,
    **options: Any,
) -> None:
    if split != EVENTS:
        column_named(events, split)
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
    if report is not None and result.outcomes:
        from eventscope_app.plots.reporting import batch_report_html

        write_file(report, batch_report_html(result, model, split).encode())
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


def functionals(saved: Path, stretch: str, out: Path | None, as_json: bool, **options: Any) -> None:
    if not hasattr(fit := es.load_fit(saved), "functionals"):
        raise InputError(
            f"{fit.model.title} has no hidden rate to measure. Fit --model ddcp, or use forecast."
        )
    summary, draws = fit.functionals(stretch, **options)
    with saved_first(out, lambda path: write_file(path, to_csv(draws))):
        if as_json:
            printing.print_json(records.functionals_record(summary, warnings_of(fit)))
        else:
            print(summary.map(number).rename_axis(None).to_string())
            print(f"Posterior medians and 95% intervals, from {len(draws)} paths.")
            printing.print_warnings(warnings_of(fit))


def report(saved: Path, out: Path) -> None:
    check_output(out, saved)
    eventscope_app.report(es.load_fit(saved), out)
    print(f"Wrote {out}")


def export(saved: Path, out: Path) -> None:
    print(*es.export(es.load_fit(saved), out), sep="\n")

"""Results as text for the terminal. Users' text is printed plainly, never as rich markup."""

import json
import math
import shlex
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import param

from eventscope import EventData, Fit, Model, check_fit
from eventscope.batches.running import Batch
from eventscope.checks import suggest_pauses, warnings_of
from eventscope.errors import counted, listed, quoted
from eventscope.families import MODELS
from eventscope.inference.parameters import DataScale
from eventscope.inference.priors import FORMS
from eventscope.inference.settings import allowed_values
from eventscope.results.kinds import number
from eventscope_app.text.summaries import batch_warning
from eventscope_app.text.wording import events_line, findings, progress_line, scores_line, summary_cells


def print_json(record: dict[str, Any]) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def print_events(events: EventData) -> None:
    print(events_line(events))
    for role, labels in events.labels.items():
        print(f"{counted(len(labels.present), role)}: {listed(labels.present)}")
    if events.covariates:
        print(f"Covariates, for --set covariates=NAMES: {listed(events.covariates, 20)}")
    if events.others.columns:
        print(f"Other columns, for --where: {listed(events.others.columns, 20)}")
    print_notices(events.notices)
    for pause in suggest_pauses(events):
        print(f"Possible pause: {pause.finding} If nothing could be recorded then, add {pause.flags}")


def print_fit(fit: Fit, saved: Path | None) -> None:
    """The verdict and the next step come last, where the eye rests."""
    print(fit.model.describe(), events_line(fit.events), sep="\n")
    print(f"{progress_line(fit.progress)} · {fit.timing.wall:.1f} s · seed {fit.seed}\n")
    print(summary_cells(fit).rename_axis(None).to_string(), fit.summary_note, "", sep="\n")
    print(*filter(None, [*findings(fit, {}, "lead", "fit", "terminal"), scores_line(fit)]), sep="\n")
    if fit.model.priors:
        print("Priors:", "; ".join(f"{name} {prior}" for name, prior in fit.model.priors.items()))
    print_notices(fit.notices)
    print("", verdict := check_fit(fit), sep="\n")
    print_warnings(each for each in warnings_of(fit) if not each.startswith(verdict.headline))
    if verdict.fits is False:
        print("Next: 'eventscope compare' on the same file tries every model that suits these events.")
    elif saved is None:
        print("Next: add --out fit.nc to keep this fit for 'eventscope forecast' and 'eventscope report'.")
    else:
        name = shlex.quote(str(saved))
        print(f"Next: 'eventscope forecast {name}', or 'eventscope report {name} --out report.html'.")


def print_batch(batch: Batch) -> None:
    print(f"{batch.describe()}, with seed {batch.seed}. The table and the fits are in {batch.folder}.")
    if not batch.finished:
        print("Run the same command again to resume.")
    rows = pd.concat([batch.table(), batch.derived().rename(columns={"quantity": "parameter"})])
    means = (
        rows.replace(math.inf, math.nan)
        .dropna(subset=["parameter", "mean"])
        .groupby("parameter", sort=False)["mean"]
    )
    if len(means):
        spread = means.quantile([0.25, 0.5, 0.75]).unstack().set_axis(["25%", "median", "75%"], axis=1)
        print("", "The estimates across windows:", spread.map(number).rename_axis(None).to_string(), sep="\n")
    if warned := [each for each in batch.outcomes if each.warnings]:
        print_warnings([batch_warning(warned)])
    print_notices(
        f"Window {quoted(each.label)} failed. {each.error}" for each in batch.outcomes if each.error
    )


def print_simulation(record: dict[str, Any], out: Path, saved: Path | None) -> None:
    wrote = f"Wrote {counted(record['n_events'], 'event')} to {out} with seed {record['seed']}, from"
    print(f"{wrote} a draw of the fit in {saved}." if saved else wrote)
    for key, value in () if saved else record["settings"].items():
        if value not in (None, ""):
            print(f"  {key}={value}")


def print_models() -> None:
    for key, model in MODELS.items():
        print(f"--model {key}: {model.purpose}")
        for name, setting in model.declared_settings().items():
            default = "" if setting.default in (None, "") else f"; default {setting.default}"
            _print_entry(name, f"{setting.doc or name} ({allowed_values(setting)}{default})")
        for name, doc in _priors_of(model).items():
            _print_entry(f"prior.{name}", doc)
        for name, preset in model.presets.items():
            print(f"--model {name.lower()}: {key} with {', '.join(f'{k}={x}' for k, x in preset.items())}.")
        print()
    print(textwrap.fill(f"A prior is one of {FORMS}, or a number that fixes the parameter.", 100))


def _priors_of(model: type[Model]) -> dict[str, str]:
    """Every prior that some choice of one setting brings in."""
    variants: list[dict[str, Any]] = [{}]
    for name, setting in model.declared_settings().items():
        if isinstance(setting, param.Selector):
            variants += [{name: choice} for choice in setting.objects]
        elif isinstance(setting, param.Integer) and None not in (setting.default, setting.bounds[1]):
            variants.append({name: setting.bounds[1]})
    docs: dict[str, str] = {}
    for variant in variants:
        for parameter in model(**variant).parameters():
            scales = callable(parameter.default)
            default = "scales with the data" if scales else parameter.default_prior(DataScale())
            docs.setdefault(parameter.name, f"{parameter.doc} (default {default})")
    return docs


def _print_entry(name: str, text: str) -> None:
    print(textwrap.fill(text, 100, initial_indent=f"  {name:<17}", subsequent_indent=" " * 19))


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"Note: {notice}")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")

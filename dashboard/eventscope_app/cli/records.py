"""The objects that --json prints. Scripts depend on these keys."""

import math
from pathlib import Path
from typing import Any

from eventscope import EventData, Fit, Model, check_fit, load_fit
from eventscope.answers import Answer
from eventscope.batches.running import Batch
from eventscope.checks import Comparison, Forecast, PredictiveChecks, Verdict, warnings_of
from eventscope.checks.backtest import PastForecast
from eventscope.data import SECONDS_PER
from eventscope.results.kinds import TIME, TIME_OF_DAY, Finding, Matrix, Result, Table


def events_record(events: EventData) -> dict[str, Any]:
    span = float(events.times[-1] - events.times[0] if events.edges is None else events.support.span)
    return {
        "n_events": len(events),
        "n_types": events.n_labels("type"),
        "n_units": events.n_labels("unit"),
        "n_days": events.n_labels("day"),
        "n_intervals": None if events.edges is None else len(events.edges) - 1,
        "n_ties": events.n_ties,
        "n_history": 0 if events.earlier is None else len(events.earlier),
        "n_trials": events.n_trials,
        "n_stretches": len(events.support.stretches),
        "exposure": events.exposure,
        "covariates": list(events.covariates),
        "span": span,
        "span_seconds": span * SECONDS_PER[events.time_unit] if events.time_unit else None,
        "time_unit": events.time_unit,
        "notices": list(events.notices),
    }


def fit_record(fit: Fit, warnings: tuple[str, ...] | None = None) -> dict[str, Any]:
    record = {
        "model": fit.model.key,
        "settings": fit.model.settings(),
        "seed": fit.seed,
        "n_events": len(fit.events),
        "converged": fit.converged,
        "notices": list(fit.notices),
        "fits": check_fit(fit).fits,
        "warnings": list(warnings_of(fit) if warnings is None else warnings),
        "scores": fit.scores,
        "expected_events": {"mean": fit.expected_events()},
        "timing": fit.timing._asdict(),
        "parameters": fit.summary().to_dict("index"),
    }
    if fit.types:
        record["types"] = list(fit.types)
    for result in fit.describe_results({}):
        if (value := _value(result)) is not None:
            record.setdefault(result.name, value)
    return _with_nulls(record)


def _value(result: Result | Finding) -> Any:
    """Curves, and whatever runs over time or over all units, are left to the CSV files."""
    if isinstance(result, Finding):
        return result.value
    is_curve = getattr(result, "picture", "") in ("lines", "dots")
    if is_curve or not isinstance(result, Table) or result.x in (TIME, TIME_OF_DAY):
        return None
    table = result.values()
    if isinstance(result, Matrix):
        return table.reset_index().to_dict("records")
    return table.rename(index=str).to_dict("index")


def check_record(verdict: Verdict, predictive: PredictiveChecks | None) -> dict[str, Any]:
    words = {
        name: getattr(verdict, name)
        for name in ("fits", "headline", "findings", "next_step", "prior_driven", "misfit")
    }
    tests = verdict.tests.to_dict("records")
    return words | {"tests": tests, "predictive": predictive and predictive_record(predictive)}


def predictive_record(checks: PredictiveChecks) -> dict[str, Any]:
    tables = {name: getattr(checks, name).reset_index().to_dict("records") for name in checks._fields[:3]}
    return _with_nulls(tables | {"counts": checks.counts.tolist()})


def comparison_record(comparison: Comparison) -> dict[str, Any]:
    plain = {name: getattr(comparison, name) for name in ("held_out", "skipped", "seed", "finished")}
    return {
        "answers": {key: _answer_record(each) for key, each in comparison.answers.items()},
        "ranking": comparison.ranking.to_dict("records"),
        "conclusion": comparison.conclusion(),
        "jittered": comparison.is_jittered,
        **plain,
    }


def _answer_record(answer: Answer) -> dict[str, Any]:
    record = {name: getattr(answer, name) for name in ("question", "answer", "evidence")}
    record["size"] = answer.size._asdict() if answer.size.name else None
    return _with_nulls(record | ({"period": answer.period} if answer.key == "cycle" else {}))


def forecast_record(
    ahead: Forecast, counts: list[int], sizes: list[float], past: list[PastForecast] | None
) -> dict[str, Any]:
    """Null stands for a count that ran away, or a wait past the horizon."""
    record = {
        "start": ahead.start,
        "horizon": ahead.horizon,
        "count": ahead.counts.iloc[-1].to_dict(),
        "wait": ahead.wait.to_dict(),
        "at_least": {str(count): ahead.chance_of_at_least(count) for count in counts},
        "above": {f"{size:g}": ahead.chance_above(size) for size in sizes},
        "fan": ahead.counts.reset_index().to_dict("records"),
        "runs": len(ahead.totals),
        "method": ahead.method,
        "warnings": list(ahead.warnings),
        "past": None if past is None else [each._asdict() for each in past],
    }
    return _with_nulls(record)


def batch_record(batch: Batch, model: Model) -> dict[str, Any]:
    windows = []
    for each in batch.outcomes:
        failed = {"model": model.key, "n_events": each.n_events, "converged": False, "parameters": {}}
        record = failed if each.path is None else _saved_record(each.path, each.warnings)
        windows.append({"label": each.label, **record, "error": each.error or None})
    return {"windows": windows, "seed": batch.seed, "finished": batch.finished}


def _saved_record(path: Path, warnings: tuple[str, ...]) -> dict[str, Any]:
    return fit_record(load_fit(path), warnings) | {"file": path.name}


def simulation_record(events: EventData, model: str, settings: Any, seed: int) -> dict[str, Any]:
    return {"model": model, "settings": settings, "seed": seed, "n_events": len(events), "end": events.end}


def functionals_record(summary: Any, warnings: tuple[str, ...]) -> dict[str, Any]:
    return _with_nulls({"functionals": summary.to_dict("index"), "warnings": list(warnings)})


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_nulls(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

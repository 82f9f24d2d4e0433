"""The objects that --json prints. Scripts depend on these keys."""

import math
from typing import Any

from eventscope import EventData, Fit
from eventscope.data.clock import SECONDS_PER
from eventscope.inference.capabilities import (
    HasBasis,
    HasEndogenousEvents,
    HasGapLaw,
    HasKernel,
    HasLevels,
    HasNetwork,
)


def events_record(events: EventData) -> dict[str, Any]:
    span = float(events.times[-1] - events.times[0] if events.edges is None else events.end - events.start)
    return {
        "n_events": len(events),
        "n_types": events.n_labels("type"),
        "n_units": events.n_labels("unit"),
        "n_days": events.n_labels("day"),
        "n_intervals": None if events.edges is None else len(events.edges) - 1,
        "n_ties": events.n_ties,
        "span": span,
        "span_seconds": span * SECONDS_PER[events.time_unit] if events.time_unit else None,
        "time_unit": events.time_unit,
        "notices": list(events.notices),
    }


def fit_record(fit: Fit) -> dict[str, Any]:
    record = {
        "model": fit.model.key,
        "settings": fit.model.settings(),
        "seed": fit.seed,
        "n_events": len(fit.events),
        "converged": fit.converged,
        "notices": list(fit.notices),
        "scores": fit.scores,
        "expected_events": {"mean": fit.expected_events()},
        "timing": fit.timing._asdict(),
        "parameters": fit.summary().to_dict("index"),
    }
    if isinstance(fit, HasGapLaw):
        record["median_gap"] = fit.median_gap()
    if isinstance(fit, HasEndogenousEvents):
        record["endogenous_share"] = fit.endogenous_share().to_dict()
    if isinstance(fit, HasKernel):
        record["half_life"] = fit.half_life().to_dict()
    if isinstance(fit, HasBasis):
        constant = fit_record(fit.constant_fit)
        record["constant_fit"] = {key: constant[key] for key in ("parameters", "scores")}
    if isinstance(fit, HasLevels):
        record["bandwidths"] = fit.bandwidths
    if isinstance(fit, HasLevels | HasNetwork):
        record["types"] = list(fit.types)
    if isinstance(fit, HasNetwork):
        record["resting_rates"] = fit.resting_rates().to_dict("index")
        record["net_effects"] = fit.net_effects().reset_index().to_dict("records")
    return _with_nulls(record)


def simulation_record(events: EventData, seed: int) -> dict[str, Any]:
    assert events.truth is not None
    truth = {"model": events.truth.model, "settings": events.truth.settings}
    return truth | {"seed": seed, "n_events": len(events), "end": events.end}


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_nulls(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

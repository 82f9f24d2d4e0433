"""Checks, rankings and forecasts in plain words, for the terminal, the page and the report alike."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import special

from eventscope import EventData, Fit, InputError, Model
from eventscope.batches.running import Outcome
from eventscope.checks import Comparison, Forecast, PredictiveChecks, Verdict
from eventscope.checks.backtest import PastForecast
from eventscope.checks.forecasting import is_of_trials
from eventscope.errors import counted, quoted
from eventscope.results.kinds import number
from eventscope_app.text.wording import unit_phrase

MAX_LAG_ORDERS = 20
READING_THE_RANKING = (
    "The gain is the held-out log-likelihood per event, less that of a Poisson process: at 0.1, each event "
    "is about 10% more probable. A tie means that the paired difference from the best is within noise, "
    "and ties end at the first model that is clearly worse. "
    "The checks are those of the model's residuals."
)


def batch_warning(warned: Sequence[Outcome]) -> str:
    example = f"Window {quoted(warned[0].label)}: {warned[0].warnings[0]}"
    return f"The table has warnings for {counted(len(warned), 'window')}. {example}"


def outside(table: pd.DataFrame) -> int:
    return int(((table["observed"] < table["lower"]) | (table["observed"] > table["upper"])).sum())


def predictive_sentence(checks: PredictiveChecks) -> str:
    names = ("gap lengths", "lags of the autocorrelation", "scales of the Fano factor")
    parts = [f"{outside(table)} of {len(table)} {name}" for name, table in zip(names, checks, strict=False)]
    return f"The events lie outside the simulations' 95% range at {parts[0]}, {parts[1]} and {parts[2]}."


def expectation_sentence(checks: PredictiveChecks, events: EventData) -> str:
    low, high = np.quantile(checks.counts, [0.05, 0.95], method="inverted_cdf")
    advice = "" if low <= len(events) <= high else " Check the priors and their time unit."
    where = (
        "all trials"
        if events.n_trials > 1
        else "the window"
        if events.stretches is None
        else "the observed time"
    )
    return (
        f"These priors expect {_span(low, high)} events in {where} (90%), "
        f"and there are {len(events):,}.{advice}"
    )


def _span(low: float, high: float) -> str:
    if math.isinf(high):
        return "a runaway number of" if math.isinf(low) else f"{low:,.0f} or more"
    return f"{low:,.0f} to {high:,.0f}"


def with_lags(model: Model, text: str) -> list[Model]:
    """The model at each lag order in text like "1-5" or "1,2,4,8"."""
    orders: list[int] = []
    for part in re.split(r"[,;]", text):
        found = re.fullmatch(r"\s*(\d{1,3})\s*(?:(?:-|–|to|:)\s*(\d{1,3}))?\s*", part)
        if found is None or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"{quoted(text)} is not a range of lags. Write it like 1-6, or like 1,2,4,8.")
        orders += range(int(found[1]), int(found[2] or found[1]) + 1)
    if len(orders := sorted(set(orders))) > MAX_LAG_ORDERS:
        raise InputError(f"That is over {MAX_LAG_ORDERS} lag orders. Pick some, like 1,2,5,10,20,50.")
    return [model.from_settings(model.settings() | {"lags": order}) for order in orders]


def ranking_cells(comparison: Comparison) -> pd.DataFrame:
    rows = [
        (
            row.name,
            f"{row.gain:+.3f} ± {row.se:.3f}",
            f"{row.behind:.3f} ± {row.behind_se:.3f}" if place else "–",
            ("best" if not place else "tied" if row.tied else "worse")
            + (", stopped early" if row.stopped_early else ", not converged" * (not row.converged)),
            _checks_cell(verdict),
        )
        for place, (row, verdict) in enumerate(
            zip(comparison.ranking.itertuples(), comparison.verdicts, strict=True)
        )
    ]
    return pd.DataFrame(rows, columns=["Model", "Gain per event", "Behind the best", "Prediction", "Checks"])


def _checks_cell(verdict: Verdict | None) -> str:
    if verdict is None or verdict.fits is None:
        return "–"
    return "passes" if verdict.fits else f"fails, {verdict.how_badly}"


def past_forecasts_sentence(past: Sequence[PastForecast]) -> str:
    if not past:
        return "The window is too short to test forecasts this long on its past. Try a shorter horizon."
    held = [each for each in past if each.is_covered]
    sentence = (
        f"Refitted at {counted(len(past), 'earlier time')}, its 90% intervals held {len(held)} of the counts"
    )
    if endless := sum(math.isinf(each.upper) for each in held):
        sentence += f", and {endless} of those had no upper end, since simulations ran away"
    return f"{sentence}. {past_forecasts_doubt(past)}".strip()


def past_forecasts_doubt(past: Sequence[PastForecast]) -> str:
    """Empty unless they have leant one way, or have missed more often than chance allows."""
    lean = special.ndtri(np.clip([each.rank for each in past], 0.01, 0.99)).sum() / math.sqrt(len(past))
    misses = sum(not each.is_covered for each in past)
    if abs(lean) <= 2 and special.bdtrc(misses - 1, len(past), 0.1) >= 0.05:
        return ""
    how = "too narrow" if abs(lean) <= 2 else "too high" if lean < 0 else "too low"
    return f"This model's earlier forecasts of these events were {how}, so do not rely on this one."


def notable_count(ahead: Forecast) -> int:
    """A round number of events that is possible but not likely."""
    finite = ahead.totals[np.isfinite(ahead.totals)]
    return max(int(float(f"{np.quantile(finite, 0.8):.2g}")), 2) if len(finite) else 2


def percent(chance: float, runs: int) -> str:
    least = max(0.01, 3 / runs)
    if chance < least:
        return f"under {least:.0%}"
    return f"over {1 - least:.0%}" if chance > 1 - least else f"{chance:.0%}"


def notable_size(ahead: Forecast) -> float:
    """A round mark that about one run in ten reaches."""
    largest = np.asarray(ahead.largest)
    largest = largest[np.isfinite(largest)]
    return float(f"{np.quantile(largest, 0.9):.2g}") if len(largest) else 0.0


def forecast_sentences(
    fit: Fit, ahead: Forecast, counts: Iterable[int], sizes: Iterable[float] = ()
) -> list[str]:
    unit, last, wait = unit_phrase(fit.events.clock, 1), ahead.counts.iloc[-1], ahead.wait
    span, by_day = f"{ahead.horizon:g} {unit}", is_of_trials(fit)
    span += " of observation" * (fit.events.stretches is not None and not by_day)
    which = "first" if by_day else "next"
    when = f"In the first {span} of a new day or trial" if by_day else f"In the next {span}"
    median = last["median"]
    usual = "the process runs away" if math.isinf(median) else f"expect {counted(int(median), 'event')}"
    found = [f"{when}, {usual} (90% interval: {_span(last['lower'], last['upper'])})."]
    low, middle, high = (
        "past the horizon" if math.isinf(wait[name]) else number(wait[name])
        for name in ("lower", "median", "upper")
    )
    if math.isinf(wait["median"]):
        found.append(f"The {which} event more likely comes after that.")
    else:
        found.append(f"The typical wait for the {which} is {middle} {unit} (90%: {low} to {high}).")
    for count in counts:
        chance = percent(ahead.chance_of_at_least(count), len(ahead.totals))
        found.append(f"The chance of at least {counted(count, 'event')} is {chance}.")
    for size in sizes:
        chance = percent(ahead.chance_above(size), len(ahead.totals))
        found.append(f"The chance of an event with {fit.model.mark_name} {size:g} or more is {chance}.")
    if (share := np.isinf(ahead.totals).mean()) >= 0.01:
        found.append(f"{share:.0%} of the simulations ran away, and count as endless.")
    return found

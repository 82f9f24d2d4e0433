"""What comes next: the fan of counts, the wait for the next event, and the chance of at least so many."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eventscope import Fit, InputError, forecast
from eventscope.checks import Forecast
from eventscope.checks.backtest import ORIGINS
from eventscope.checks.forecasting import is_of_trials
from eventscope.data import Floats
from eventscope.errors import quoted
from eventscope.inference.fit import finite_numbers
from eventscope.results.chart import FIT, GREY, TRUTH, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, limits
from eventscope_app.plots.scene import Scene, to_axis
from eventscope_app.plots.timeline import Timeline
from eventscope_app.text.markup import join, tag
from eventscope_app.text.summaries import (
    forecast_sentences,
    notable_count,
    notable_size,
    past_forecasts_sentence,
    percent,
)

# Of the horizon.
HISTORY = 1.5


def forecast_type(scene: Scene) -> str | None:
    return scene.which_type.get("type") if scene.events.n_labels("type") > 1 else None


def track_record(scene: Scene) -> Iterator[Chart | Note]:
    if (past := scene.past) is None:
        return
    title = "How its past forecasts did"
    if scene.is_testing or not past:
        waiting = f"Refitting the model at earlier times: {len(past)} of {ORIGINS} done…"
        yield Note(
            title,
            tag("p", waiting if scene.is_testing else past_forecasts_sentence(past), cls="caption"),
            False,
        )
        return
    table = pd.DataFrame(past)
    x = np.arange(len(table)) * 1.0
    span = limits(
        table[["observed", "median"]], table["upper"].clip(upper=4 * table["median"] + 20), zero=True
    )
    ends = table[["lower", "median", "upper"]]
    words = ends.map(lambda count: "endless" if np.isinf(count) else f"{count:,.0f}")
    ends = ends.clip(upper=100 * span[1])
    columns = {"x": x, "y": ends["median"], "lower": ends["lower"], "upper": ends["upper"]}
    columns |= {"median": words["median"], "interval": words["lower"] + " to " + words["upper"]}
    yield Chart(
        title,
        past_forecasts_sentence(past),
        Axis("Horizons before the window's end", (-0.6, len(x) - 0.4), names=_ages(scene, table)),
        Axis("Events", span),
        [
            Layer("whiskers", columns, FIT, "90% interval", size=2.2),
            Layer("dots", columns, FIT, "Median", {"Median": "median", "90%": "interval"}, size=7),
            Layer(
                "dots", {"x": x, "y": table["observed"] * 1.0}, TRUTH, "Observed", {"Events": "y"}, size=10
            ),
        ],
    )


def _ages(scene: Scene, table: pd.DataFrame) -> tuple[str, ...]:
    return tuple(f"{x:.0f}" for x in (scene.events.end - table["start"]) / (table["end"] - table["start"]))


def outlook(scene: Scene) -> Iterator[Chart | Note]:
    if (fit := scene.fit) is None:
        return
    label, unit = forecast_type(scene), scene.picked("unit") if scene.picked("day") else None
    try:
        ahead = scene.remember(_forecast, fit, scene.horizon, label, unit)
        count = _count(scene.at_least) if scene.at_least else notable_count(ahead)
        sizes = [] if ahead.largest is None else [_size(scene.above) if scene.above else notable_size(ahead)]
    except InputError as error:
        yield Note("", tag("p", error.for_page, cls="problem", role="alert"))
        return
    opening = "" if label is None else f"Type {label}. "
    if unit is not None:
        total = scene.remember(_forecast, fit, scene.horizon, label, None).counts["median"].iloc[-1]
        opening += f"Unit {unit}, of about {total:,.0f} events in all units. "
    sentences = tag("p", opening, " ".join(forecast_sentences(fit, ahead, [count], sizes)), cls="finding")
    yield Note(
        "",
        join(sentences, tag("p", f"From {len(ahead.totals):,} simulations. {ahead.method}", cls="caption")),
    )
    yield _fan(scene, fit, ahead, label)
    yield _wait(scene, ahead, "first" if is_of_trials(fit) else "next")
    yield _at_least(ahead, count)
    if sizes and ahead.largest is not None and np.isfinite(ahead.largest).any():
        yield _above(fit, ahead, ahead.largest[np.isfinite(ahead.largest)], sizes[0])


def _size(text: str) -> float:
    return float(finite_numbers(text, -np.inf, f"{quoted(text)} is not a size. Give a number, like 5.5.")[0])


def _above(fit: Fit, ahead: Forecast, largest: Floats, size: float) -> Chart:
    sizes = np.linspace(min(largest.min(), size), max(largest.max(), size), 150)
    columns, chance = {"x": sizes, "y": list(map(ahead.chance_above, sizes))}, ahead.chance_above(size)
    return Chart(
        "An event at least this large",
        "The chance of one within the horizon, under this model.",
        Axis(fit.model.mark_name, limits(sizes, pad=0.02)),
        Axis("Chance", (0, 1.03)),
        [
            Layer("line", columns, hover={"At least": "x", "Chance": "y"}),
            Layer("dots", {"x": [size], "y": [chance]}, TRUTH, size=10),
        ],
        badge=f"{size:g} or more: {percent(chance, len(ahead.totals))}",
    )


def _forecast(fit: Fit, text: str, label: str | None, unit: str | None) -> Forecast:
    try:
        horizon = float(text) if text else None
    except ValueError:
        raise InputError(f"The horizon cannot be {quoted(text)}. Give a number above 0.") from None
    return forecast(fit, horizon, type=label, unit=unit)


def _count(text: str) -> int:
    digits = text.replace(",", "")
    if not (digits.isdecimal() and len(digits) < 12):
        raise InputError(f"{quoted(text)} is not a number of events. Give a whole number.")
    return int(digits)


def _fan(scene: Scene, fit: Fit, ahead: Forecast, label: str | None) -> Chart:
    events, table = fit.events, ahead.counts
    finite = table.to_numpy()[np.isfinite(table.to_numpy())]
    top = 1.05 * max(min(finite.max(initial=1), 6 * table["median"].replace(np.inf, 0).max() + 20), 1)
    fan, is_new_day = table.clip(upper=100 * top), is_of_trials(fit)
    first = max(events.start, ahead.start - HISTORY * ahead.horizon)
    timeline = Timeline(events, first, min(ahead.start + ahead.horizon, events.end))
    if is_new_day and events.stretches is not None:
        fan = timeline.broken(fan.reindex(timeline.observed(fan.index.to_numpy()), method="ffill"))
    x = timeline.positions(fan.index.to_numpy())
    hover = {"Time": "x", "Median": "y", "90% from": "lower", "to": "upper"}
    columns = {"x": x, "y": fan["median"], "lower": fan["lower"], "upper": fan["upper"]}
    layers = [
        Layer("band", columns, FIT, "50% and 90% of runs"),
        Layer("band", {"x": x, "lower": fan["lower_half"], "upper": fan["upper_half"]}),
        Layer("line", columns, FIT, "Median", hover),
    ]
    times, marks = events._times_of(label), timeline.observed(np.linspace(first, ahead.start, 400))
    past = np.searchsorted(times, marks, "right") - len(times) if not is_new_day else np.zeros(1)
    if not is_new_day:
        layers.append(
            Layer("line", timeline.line(marks, past), GREY, "Observed", {"Time": "x", "Events": "y"})
        )
    span = (to_axis(events, first), to_axis(events, ahead.start + ahead.horizon))
    chart = Chart(
        "Events to come",
        "The count through one more day or trial."
        if is_new_day
        else "The count since the window's end, with the last stretch for scale."
        if events.stretches is None
        else "The count since the window's end, if no further pause came.",
        Scene(events).time_axis()._replace(limits=span),
        Axis("Events", (float(past.min()) - 0.02 * top, top)),
        layers,
        height=260,
        wide=True,
    )
    return timeline.shaded(chart)


def _wait(scene: Scene, ahead: Forecast, which: str) -> Chart:
    longest = min(1.5 * ahead.wait["upper"], ahead.horizon) or ahead.horizon
    waits = np.linspace(0, longest, 200)
    chances = np.searchsorted(np.sort(ahead.waits), waits, "right") / len(ahead.waits)
    return Chart(
        f"The wait for the {which} event",
        "The chance that it has come after waiting this long.",
        Axis(f"Wait ({scene.unit}s)", (0, longest)),
        Axis("Chance", (0, 1.03)),
        [Layer("line", {"x": waits, "y": chances}, hover={"Wait": "x", "Chance": "y"})],
    )


def _at_least(ahead: Forecast, count: int) -> Chart:
    finite = ahead.totals[np.isfinite(ahead.totals)]
    low, high = np.quantile(finite, [0.002, 0.99]) if len(finite) else (0, 1)
    counts = np.unique(np.linspace(max(min(low, count) - 1, 0), max(high, count) + 1, 200).round())
    chances = 1 - np.searchsorted(np.sort(ahead.totals), counts) / len(ahead.totals)
    chance = ahead.chance_of_at_least(count)
    return Chart(
        "At least so many events",
        "The chance of reaching each count within the horizon.",
        Axis("Events", limits(counts, pad=0.02), "whole"),
        Axis("Chance", (0, 1.03)),
        [
            Layer("line", {"x": counts, "y": chances}, hover={"At least": "x", "Chance": "y"}),
            Layer("dots", {"x": [count], "y": [chance]}, TRUTH, size=10),
        ],
        badge=f"{count:,} or more: {percent(chance, len(ahead.totals))}",
    )

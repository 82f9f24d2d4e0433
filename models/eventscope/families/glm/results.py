"""What a GLM fit shows: its tuning curves and filters, and the whole network."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eventscope.answers import links_sentence
from eventscope.data import Floats
from eventscope.errors import quoted
from eventscope.families.glm.basis import OF_EVENTS, Term
from eventscope.families.glm.effects import term_between
from eventscope.inference.coefficients import coefficient_findings
from eventscope.inference.fit import Picks, Results
from eventscope.results.chart import Axis, Chart, Layer
from eventscope.results.kinds import FROM_ZERO, Curve, Finding, Matrix, Table, number

OBSERVED_BINS, MAP_POINTS = 36, 48
NOT_YET = "is judged only once the fit has converged."
NOT_CAUSES = "A coupling is a statistical link, and need not be a cause, such as a synapse."


def describe(fit: Any, picks: Picks) -> Results:
    basis, several = fit.basis, len(fit.types) > 1
    label = picks.get("target", picks.get("type")) if several else fit.types[0]
    if several:
        yield Finding("types", f"Types, from 1: {', '.join(fit.types)}", section="terminal")
    for place, term in enumerate(basis.of_kind("tuning"), start=1):
        yield from _tuning(fit, term, place, label)
    for place, term in enumerate(basis.of_kind("filter"), start=1):
        yield from _stimulus(fit, term, place, label)
    for term in basis.of_kind("trend"):
        title = "Time in the trial" if fit.events.n_trials > 1 else "Trend"
        reading = "The rate over time, with all else held equal."
        yield _curve(fit, term, label, "trend", title, reading, fit.trend, grid=fit._grid(term))
    yield from _coefficients(fit)
    if basis.of_kind(*OF_EVENTS):
        yield from _events(fit, picks, label)


def _curve(
    fit: Any, term: Term, label: str | None, name: str, title: str, reading: str, values: Any, **more: Any
) -> Curve:
    """Of the picked type. With none picked it holds all types, for the files."""
    several = len(fit.types) > 1
    if label is None:
        every = partial(_for_each, {(each,): partial(values, type=each) for each in fit.types}, ("type",))
        return Curve(name, title, reading, every, section="terminal", **more)
    more = {"section": "lead", "badge": f"type {label}" * several} | more
    return Curve(name, title, reading, partial(values, type=label), comparable=term.name, **more)


def _for_each(curves: Mapping[Any, Callable[[Floats], Any]], columns: Any, at: Floats) -> pd.DataFrame:
    return pd.concat(
        [each(at).assign(**dict(zip(columns, key, strict=True))) for key, each in curves.items()]
    )


def _tuning(fit: Any, term: Term, place: int, label: str | None) -> Results:
    name, (low, high) = term.covariate, fit.basis.span(term)
    values = partial(fit.tuning_curve, name)
    peaks = {each: _peak(values(type=each)) for each in fit.types}
    shown = label or max(peaks, key=lambda each: peaks[each]["highest"] - peaks[each]["lowest"])
    who, peak = f"The rate of {quoted(shown)}" if len(peaks) > 1 else "The rate", peaks[shown]
    sentence = f"{who} shows no clear tuning to {quoted(name)}."
    if not fit.estimate.converged:
        sentence = f"The tuning to {quoted(name)} {NOT_YET}"
    elif peak["clear"]:
        sentence = (
            f"{who} peaks at {number(peak['highest'])} per {fit.events.clock.unit_name} where {quoted(name)} "
            f"is about {number(peak['peak'])}, and falls to {number(peak['lowest'], 2)}, all else held equal."
        )
    if term.cyclic:
        sentence += f" A full turn is taken to be {number(high - low)}."
    value = (peaks if len(peaks) > 1 else peak) if fit.estimate.converged else None
    yield Finding(f"tuning[{name}]", sentence, value, "lead")
    yield _curve(
        fit,
        term,
        label,
        f"tuning_curve_{place}",
        f"Tuning to {name}",
        "The rate with all else held equal. Where the observed rate differs, other terms explain it.",
        values,
        x=Axis(name),
        grid=fit._grid(term),
        beside={} if label is None else {"Observed": partial(_observed, fit, term, label)},
    )
    if len(peaks) > 1 and label is not None:
        pick = "target" if "target" in fit.choices() else "type"
        curves = {(each,): partial(values, type=each) for each in fit.types}
        yield Curve(
            f"tuning_map_{place}",
            "",
            "",
            partial(_for_each, curves, (pick,)),
            grid=low + (high - low) * (np.arange(MAP_POINTS) + 0.5) / MAP_POINTS,
            picture=partial(_tuning_map, name, pick),
            section="lead",
        )


def _peak(curve: pd.DataFrame) -> dict[str, Any]:
    rates = curve["mean"]
    found = {"peak": float(rates.idxmax()), "highest": float(rates.max()), "lowest": float(rates.min())}
    return found | {"clear": bool(curve["lower"].max() > curve["upper"].min())}


def _observed(fit: Any, term: Term, label: str, at: Floats) -> Floats:
    """Events over time spent, in bins of the covariate."""
    events, (values, lengths) = fit.events, fit._visits(term)
    segments, steps = events.segments, events.covariate_steps(fit.basis.covariates)
    own = segments.kinds == fit._target(label)
    bins = int(np.clip(np.sqrt(own.sum()), 6, OBSERVED_BINS))
    low, high = fit.basis.span(term)
    inner = np.linspace(low, high, bins + 1)[1:-1]
    places = np.searchsorted(inner, values, "right")
    counts = np.bincount(places[steps.locate(segments.times[own], segments.owners[own])], minlength=bins)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (counts / np.bincount(places, lengths, bins))[np.searchsorted(inner, at, "right")]


def _tuning_map(name: str, pick: str, table: pd.DataFrame) -> Chart:
    rows, labels = table[pick].factorize()
    at = table.index.to_numpy()
    width, rates = at[1] - at[0], table["mean"].to_numpy().reshape(len(labels), -1)
    tops = rows[:, None] + 0.45 - 0.9 * (rates / rates.max(axis=1, keepdims=True)).reshape(-1, 1)
    columns = {"x": at, "y": tops[:, 0], "rate": rates.ravel(), pick: table[pick].to_numpy()}
    hover = {"Type": pick, name: "x", "Rate": "rate"}
    stems = {"x": at, "lower": tops[:, 0], "upper": rows + 0.45}
    return Chart(
        f"Tuning of all types to {name}",
        "Each curve is scaled to its own peak. Click one to see it above.",
        Axis(name, (at.min() - width / 2, at.max() + width / 2)),
        Axis("Type", (len(labels) - 0.4, -0.6), names=tuple(label[:14] for label in labels)),
        [Layer("whiskers", stems, size=2), Layer("dots", columns, hover=hover, size=5, picks=(pick,))],
        height=max(220, 70 + 26 * len(labels)),
        wide=True,
    )


def _stimulus(fit: Any, term: Term, place: int, label: str | None) -> Results:
    name, unit = term.covariate, fit.events.clock.unit_name
    values = partial(fit.stimulus_filter, name)
    if label is not None:
        curve, whose = values(type=label), f" of {quoted(label)}" * (len(fit.types) > 1)
        # The largest of many values must clear more than a pointwise band.
        clear = curve.loc[curve["mean"].abs() > 0.8 * (curve["upper"] - curve["lower"]), "mean"]
        peaks = {"raises": clear[clear > 0], "lowers": -clear[clear < 0]}
        parts = [
            f"{verb} it most at a lag of {number(x.idxmax(), 2)} {unit}s"
            for verb, x in peaks.items()
            if len(x)
        ]
        sentence = f"The rate{whose} shows no clear response to {quoted(name)}."
        if not fit.estimate.converged:
            sentence = f"The response to {quoted(name)} {NOT_YET}"
        elif parts:
            sentence = f"The rate{whose} follows {quoted(name)}, which {', and '.join(parts)}."
        elif (area := fit._filter_area(term, label))["lower"] > 0 or area["upper"] < 0:
            verb = "raises" if area["mean"] > 0 else "lowers"
            sentence = f"A lasting rise in {quoted(name)} {verb} the rate{whose}, but its lag is unclear."
        yield Finding(f"filter[{name}]", sentence, section="lead")
    yield _curve(
        fit,
        term,
        label,
        f"stimulus_filter_{place}",
        f"Filter of {name}",
        "How much the covariate's value so long ago adds to the log rate now.",
        values,
        x=Axis(f"Lag ({unit}s)"),
        y=Axis("Weight"),
        grid=fit._grid(term),
        beside={"": np.zeros_like},
    )


def _coefficients(fit: Any) -> Results:
    terms, summary = fit.basis.of_kind("coef"), fit._summary
    if len(fit.types) == 1:
        names = [term.covariate for term in terms if not np.isnan(summary.at[term.name, "sd"])]
        yield from coefficient_findings(summary, names, "the rate")
        return
    for place, term in enumerate(terms, start=1):
        elements = term.elements(len(fit.types))
        yield Table(
            f"coefficients_{place}",
            f"Effect of {term.covariate}",
            "What one more unit adds to each type's log rate.",
            summary.loc[list(elements), ["mean", "lower", "upper"]]
            .set_axis(fit.types)
            .rename_axis("type")
            .copy,
            x=Axis("Type"),
            y=Axis(term.name),
            picture="estimates",
            parameters=elements,
        )


def _events(fit: Any, picks: Picks, label: str | None) -> Results:
    basis, types, unit = fit.basis, fit.types, fit.events.clock.unit_name
    scales = {term.kind: basis.scales_of(term).tolist() for term in basis.of_kind(*OF_EVENTS)}
    words = ", ".join(map(number, basis.scales))
    yield Finding("time_scales", f"Events act through the time scales {words} {unit}s.", scales)
    table, is_network = fit._effects, bool(basis.of_kind("cross"))
    # Covariates that were asked for come first.
    section: Any = "lead" if is_network and not basis.of_kind("tuning", "filter", "trend") else "fit"
    if is_network:
        yield Finding("network", _network_sentence(fit), section="lead")
        if len(clear := table.query("verdict != 'unclear'")[["verdict", "mean", "lower", "upper"]]):
            yield Finding("clear_effects", clear.round(3).to_string(), section="terminal")
    reading, picture = "What a row does to a column. Click a cell.", "network" * is_network
    yield Matrix("net_effects", "Net effects", reading, fit.net_effects, picture=picture, section=section)
    curve = partial(Curve, "event_filter", grid=fit._lags, y=Axis("Factor on the rate", FROM_ZERO))
    if label is None:
        pairs = [(m, n) for m, n in np.ndindex(len(types), len(types)) if term_between(basis, m, n)]
        filters = {(types[m], types[n]): partial(fit.event_filter, types[m], types[n]) for m, n in pairs}
        yield curve("", "", partial(_for_each, filters, ("source", "target")), section="terminal")
        return
    source = picks.get("source", label)
    if term_between(basis, types.index(source), types.index(label)):
        net = table.loc[source, label]
        own = f"History filter{f' of {label}' * (len(types) > 1)}"
        yield curve(
            own if source == label else f"Coupling from {source} to {label}",
            "What one event multiplies the rate by. Above 1 it excites, and below 1 it holds back.",
            partial(fit.event_filter, source, label),
            x=Axis(f"Time since the event ({unit}s)", scale="log"),
            beside={"": np.ones_like},
            section=section,
            badge="{}: {} events ({} to {})".format(net["verdict"], *(number(x, 2) for x in net.iloc[:3])),
        )


def _network_sentence(fit: Any) -> str:
    if not fit.estimate.converged:
        return f"Coupling {NOT_YET}"
    couplings = fit._effects.query("source != target")
    return f"{links_sentence(couplings, fit.events, 'couplings')} {NOT_CAUSES}"

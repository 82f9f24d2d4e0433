"""What a Hawkes fit has to say: its findings, curves and tables."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eventscope.answers import links_sentence
from eventscope.data.marks import gutenberg_richter, marks_of
from eventscope.errors import quoted
from eventscope.families.hawkes.triggering import longest_lag
from eventscope.inference.coefficients import coefficient_findings
from eventscope.inference.fit import Picks, Results
from eventscope.process import Gaps
from eventscope.results.chart import BACKGROUND, FIT, GREY, Axis, Chart, Layer
from eventscope.results.kinds import TIME, Curve, Finding, Matrix, Table, cycle_axis, number, probabilities

# A score difference of 3 makes one model about 20 times as probable as the other.
CLEAR_LEAD = 3
# Offspring an event. A fit tells of triggering if they are surely above the one, or likely above the other.
SLIGHT, SIZEABLE = 0.05, 0.2
HALF_LIVES, MAX_BUMPS, MAX_POINTS = 8, 120, 1000


def describe(fit: Any, picks: Picks) -> Results:
    source, target = (
        picks.get(end, picks.get("type", fit.types[0])) if fit.types else None for end in ("source", "target")
    )
    yield from _varying(fit, target) if len(fit.estimate.shape) else _constant(fit, target)
    if fit.types:
        yield from _network(fit, source, target)
    else:
        yield from _one_type(fit)
    if len(fit.estimate.shape):
        shape = (
            "even around the cycle."
            if fit.model.background == "periodic"
            else "narrow where events are dense."
        )
        yield Curve(
            "basis",
            "Basis functions",
            f"The log of the background is a weighted sum of these bumps, which are {shape}",
            lambda times: fit.basis(times[0], times[-1], at_most=MAX_BUMPS, type=target).set_index("time"),
            picture="basis",
            badge=f"{fit.n_basis:,} functions",
            comparable=False,
        )


def _offspring(*fits: Any) -> tuple[list[pd.Series], str]:
    """Their branching ratios, or if one has none, what they trigger in the window; and words to say so."""
    ratios = [fit.branching_ratio() for fit in fits]
    if all(math.isfinite(each["mean"]) for each in ratios) and not fits[0].types:
        return ratios, ""
    return [fit.offspring_in_window() for fit in fits], " within the window"


def _claim(fit: Any, ratio: pd.Series) -> str:
    return "excitation" * bool((ratio["lower"] > SLIGHT or ratio["mean"] > SIZEABLE) and not fit.types)


def _constant(fit: Any, target: str | None) -> Results:
    (ratio,), where = _offspring(fit)
    has_background = fit.summary()["mean"].iloc[0] > 0
    sentence = (
        f"Under this model, with {'a constant' if has_background else 'no'} background, an event triggers "
        f"{ratio['mean']:.2f} others{where}."
    )
    yield Finding("background", sentence, section="lead", claim=_claim(fit, ratio))
    yield _background(fit, target, picture="lines" if fit.model.covariate_names else "")


def _varying(fit: Any, target: str | None) -> Results:
    constant, (rows, where) = fit.constant_fit, _offspring(fit.constant_fit, fit)
    lead = fit.scores["score"] - constant.scores["score"]
    ratios = pd.DataFrame(rows, pd.Index(["constant", fit.model.background], name="background"))
    if not fit.converged:
        verdict = "The background has not " + ("converged" if fit.progress.finished else "settled yet")
    elif lead > 0:
        verdict = "The background varies" if lead >= CLEAR_LEAD else "The background may vary"
    else:
        verdict = f"The {fit.model.background} background gains nothing"
    sentence = (
        f"{verdict} ({lead:+,.1f} in log evidence over a constant one, where {CLEAR_LEAD} is clear). "
        f"Under this model, an event triggers {rows[1]['mean']:.2f} "
        f"others{where}, against {rows[0]['mean']:.2f} with a constant background."
    )
    value = {"parameters": constant.summary().to_dict("index"), "scores": constant.scores}
    yield Finding("constant_fit", sentence, value, "lead", _claim(fit, rows[1]))
    yield _background(
        fit, target, beside={"Constant model": lambda t: constant.background_rate(t, target)["mean"]}
    )
    if fit.model.background == "periodic":
        yield Table(
            "background_cycle",
            "Background over one cycle",
            "The same curve repeats in every period.",
            lambda: fit.background_cycle(target).rename_axis("phase"),
            x=cycle_axis(fit.events, fit.model.period),
            picture="lines",
            colour=BACKGROUND,
        )
    is_plain = fit._structure.is_plain
    yield Table(
        "branching_ratios",
        "Branching ratio by background" if not where else "Offspring by background",
        "A constant background can mistake slow change for triggering.",
        lambda: ratios.replace(np.inf, np.nan),
        x=Axis("Background"),
        y=Axis("alpha (events per event)" if is_plain else f"Events per event{where}"),
        picture="estimates",
        badge=f"score difference {lead:+,.1f}",
        parameters=("alpha", "alpha") * is_plain,
    )


def _background(fit: Any, target: str | None, **more: Any) -> Curve:
    reading = "The rate of events that would come anyway, from outside causes."
    look: dict[str, Any] = {
        "colour": BACKGROUND,
        "detail": "narrow",
        "badge": f"type {target}" * bool(fit.types),
        **more,
    }
    return Curve(
        "background_rate", "Background rate", reading, partial(fit.background_rate, type=target), **look
    )


def _within(interval: pd.Series) -> str:
    mean, lower, upper = (
        number(x) if x < math.inf else "no limit" for x in interval[["mean", "lower", "upper"]]
    )
    return f"{mean} ({lower} to {upper})" if interval["lower"] < interval["upper"] else mean


def _one_type(fit: Any) -> Results:
    half_life, unit, structure = fit.half_life(), fit.events.clock.unit_name, fit._structure
    words, is_known = f"{number(half_life['mean'])} {unit}s", math.isfinite(half_life["mean"])
    yield Finding("half_life", f"An event's effect halves in {words}." * is_known, half_life.to_dict())
    yield from coefficient_findings(fit.summary(), fit.model.covariate_names, "the background rate")
    if not structure.is_plain:
        yield from _totals(fit)
        yield _log_kernel(fit, None, None)
        reading = "The count should follow the diagonal. Flatter is quiescence, and steeper is activation."
        yield Table(
            "transformed_time",
            "Count against transformed time",
            reading,
            partial(_transformed, fit),
            x=TIME,
            picture=partial(_ogata_chart, reading),
        )
    elif is_known:
        yield Curve(
            "kernel",
            "Kernel",
            "The rate that one event adds. Its area is the branching ratio.",
            fit.kernel,
            x=Axis(f"Time since the event ({unit}s)"),
            grid=np.linspace(0, HALF_LIVES * half_life["mean"], 200),
            beside={
                "Half-life": lambda lags: np.where(
                    lags <= half_life["mean"], fit.kernel(0)["mean"].iloc[0] / 2, 0
                )
            },
            badge=f"half-life {words}",
        )
    if fit.events.n_trials == 1:
        reading = "The intensity just before and just after each event."
        yield Table("intensity_at_events", "Spikes", reading, fit.intensity_at_events, x=TIME, picture="")
    yield from _ancestry(fit)


def _totals(fit: Any) -> Results:
    ratio, within, mark = fit.branching_ratio(), fit.offspring_in_window(), fit._structure.mark
    name, title = (
        ("spectral_radius", "Spectral radius") if fit.types else ("branching_ratio", "Branching ratio")
    )
    if math.isfinite(ratio["mean"]):
        yield Finding(name, f"{title}: {_within(ratio)}. The process is stable under 1.", ratio.to_dict())
    else:
        is_slow = fit._structure.is_power_law and fit._structure.table(fit._own)[:, 2].min() <= 1
        why = (
            "p is at most 1, so the kernel's area has no limit"
            if is_slow
            else "a is at least b·ln 10, so the rare large events rule the mean"
        )
        yield Finding(name, f"There is no {title.lower()}: {why}.", ratio.to_dict())
    yield Finding(
        "offspring_in_window",
        f"Offspring of an event within the window: {_within(within)}.",
        within.to_dict(),
    )
    if mark and not fit.types:
        factor = np.exp(fit.summary().loc["a", ["mean", "lower", "upper"]].clip(-700, 700))
        yield Finding(
            "mark_effect",
            f"One more unit of {quoted(mark)} multiplies an event's offspring by {_within(factor)}.",
        )
    if fit._law.share < 1:
        law = gutenberg_richter(marks_of(fit.events, mark))
        sentence = f"The b-value is {law.b:.2f} ± {law.error:.2f}, from magnitude {law.completeness:g} on."
        yield Finding("gutenberg_richter", sentence, law._asdict())


def _log_kernel(fit: Any, source: str | None, target: str | None, **more: Any) -> Curve:
    structure, longest, half_life = (
        fit._structure,
        longest_lag(fit.events),
        fit.half_life(source, target)["mean"],
    )
    shortest = min(half_life / 30 if half_life > 0 else np.inf, longest / 1000)
    lags = np.geomspace(shortest, longest, 200)
    # Far down an exponential's tail there is nothing more to see.
    heights = fit.kernel(lags, source, target)["mean"].to_numpy()
    last = lags[max(int(np.sum(heights > heights[0] * (1e-12 if structure.is_power_law else 1e-6))), 20) - 1]
    who = f"one event of {quoted(structure.mark)} {structure.reference:g}" if structure.mark else "one event"
    return Curve(
        "kernel",
        f"Kernel from {source} to {target}" if fit.types else "Kernel",
        f"The rate that {who} adds. On these log axes a power law is a straight line.",
        partial(fit.kernel, source=source, target=target),
        x=Axis(f"Time since the event ({fit.events.clock.unit_name}s)", scale="log"),
        y=Axis(f"Events per {fit.events.clock.unit_name}", scale="log"),
        grid=np.geomspace(shortest, last, 200),
        picture="lines" if heights[0] > 1e-100 else "",
        comparable=(structure.mark, structure.reference),
        **more,
    )


def _network(fit: Any, source: str | None, target: str | None) -> Results:
    effects = fit.net_effects()
    yield Finding("types", f"Types, from 1: {', '.join(fit.types)}", section="terminal")
    sentence = f"{links_sentence(effects, fit.events)} Hawkes cannot show inhibition."
    yield Finding("network", sentence, section="lead")
    yield from _totals(fit)
    reading = "The events that one of a row triggers in a column. Click a cell."
    yield Matrix(
        "net_effects", "Branching ratios", reading, fit.net_effects, picture="network", section="lead"
    )
    pair = effects.loc[source, target]
    yield _log_kernel(fit, source, target, section="lead", badge=f"{pair['verdict']}: {_within(pair)} events")
    yield from _ancestry(fit)


def _ancestry(fit: Any) -> Results:
    yield probabilities(
        "background_probability",
        "Which events are background",
        "Near 1, an event came from outside; near 0, an earlier event triggered it.",
        fit.background_probability,
        badge=lambda table: f"{table['background'].mean():.0%} background",
        colour=BACKGROUND,
    )
    reading = "The time since each event's likeliest parent. A large event's offspring lie along one arc."
    yield Table(
        "parents",
        "Likeliest parents",
        reading,
        partial(_dated_parents, fit),
        x=TIME,
        picture="parents" * (not fit._structure.is_plain),
    )
    reading = "CSV with each event kept by its chance of being background."
    yield Table(
        "declustered_events",
        "Declustered events",
        reading,
        lambda: fit.declustered().to_frame(),
        x=TIME,
        picture="download",
    )


def _dated_parents(fit: Any) -> pd.DataFrame:
    table, events = fit.parents(), fit.events
    lags = table.index - table["parent"]
    if events.origin is not None:
        table["parent"] = pd.Series(events.clock.to_dates(table["parent"].fillna(0)), table.index).where(
            lags.notna()
        )
    return table.assign(lag=lags)


def _transformed(fit: Any) -> pd.DataFrame:
    """Ogata's plot: the compensator at each event, against the count so far."""
    gaps = Gaps(fit.events)
    totals = np.cumsum(fit._estimated.compensator_increments(gaps))[gaps.closed]
    columns = {"transformed": totals, "count": np.arange(1, len(totals) + 1)}
    return pd.DataFrame(columns, pd.Index(gaps.now[gaps.closed], name="time"))


def _ogata_chart(reading: str, table: pd.DataFrame) -> Chart:
    shown, count = (
        table.iloc[np.linspace(0, len(table) - 1, min(len(table), MAX_POINTS)).astype(int)],
        len(table),
    )
    # The fit matches the total, so the count is a bridge, which stays this near 95% of the time.
    ends, room = np.array([0.0, count]), 1.358 * math.sqrt(count)
    return Chart(
        "Count against transformed time",
        reading,
        Axis("Transformed time (expected events)", (0, max(count, table["transformed"].iloc[-1]))),
        Axis("Events so far", (0, count)),
        [
            Layer("band", {"x": ends, "lower": ends - room, "upper": ends + room}, GREY, "95% of chance"),
            Layer("dashes", {"x": ends, "y": ends}, GREY),
            Layer(
                "line",
                {"x": shown["transformed"], "y": shown["count"]},
                FIT,
                "Observed",
                {"Expected": "x", "Events": "y"},
            ),
        ],
    )

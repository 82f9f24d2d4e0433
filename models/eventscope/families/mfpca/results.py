"""What an MFPCA fit has to say: its levels and their components, the picked unit and day, and its notices."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eventscope.errors import counted
from eventscope.families.mfpca import bandwidths
from eventscope.families.mfpca.estimation import JUDGED
from eventscope.inference.fit import Picks, Results
from eventscope.inference.run import STOPPED
from eventscope.results.chart import Axis
from eventscope.results.kinds import TIME_OF_DAY, Curve, Finding, Matrix, Table, number

STORIES = {
    "group": "groups differ from one another",
    "unit": "units differ from one another",
    "day": "days differ from one another",
    "group_day": "a group's day departs from the usual",
    "residual": "a unit's day departs from the usual",
}
SCORE_PICTURES = {
    "group": ("groups", "How much of each eigenfunction a group has."),
    "unit": ("scatter", "Each dot is a unit. Click one to see its rate."),
    "day": ("series", "The lines are local averages. Click a day to see its rate."),
}
FEW_ROWS = 10
# A log intensity with this variance spans a factor of about a thousand.
HUGE_VARIANCE = 3.0


def level_name(level: str) -> str:
    return level.replace("_", "–")


def describe(fit: Any, picks: Picks) -> Results:
    kind = picks.get("type")
    for label in [kind] if kind else fit.types:
        opening = "" if kind or len(fit.types) < 2 else f"{label}: "
        yield Finding("levels", opening + _shares_sentence(fit, label), section="lead")
    widths = ", ".join(f"{level} {number(width)}" for level, width in fit.bandwidths.items())
    yield Finding("bandwidths", f"Bandwidths: {widths}", fit.bandwidths, "terminal")
    yield from (_eigenfunctions(fit, level, kind) for level in fit.levels)
    if fit.levels:
        yield Table(
            "eigenvalues",
            "Scree plot",
            "Keep the components before each curve flattens.",
            lambda: pd.DataFrame({level_name(x): fit.eigenvalues(x, kind)["eigenvalue"] for x in fit.levels}),
            x=Axis("Component", scale="whole"),
            y=Axis("Eigenvalue (day as 0 to 1)"),
            picture="dots",
        )
    for role in fit.scored_levels:
        yield from _rows(fit, role, picks.get(role), kind)
    if "level" in picks:
        yield from _modes(fit, picks["level"].replace("–", "_"), kind)
    for level in fit.levels if len(fit.types) > 1 else ():
        yield Matrix(
            f"cross_correlations_{level}",
            f"Cross-correlations: {level_name(level)}",
            f"'{fit.types[0]}' (rows) against '{fit.types[1]}' (columns), with any standard error.",
            partial(fit.cross_correlations, level),
            x=Axis("Component of the second type"),
            y=Axis("Component of the first"),
        )
    for level, scores in fit.cross_validation().replace(np.inf, np.nan).dropna(axis=1, how="all").items():
        yield Table(
            f"cross_validation_{level}",
            f"Cross-validation: {level}",
            "The lowest point is chosen. A flat curve means that it matters little.",
            scores.to_frame,
            x=Axis(f"Bandwidth ({fit.events.clock.unit_name}s)", scale="log"),
            y=Axis("Held-out KL divergence"),
            picture="dots",
            section="sampler",
            badge=f"lowest at {number(scores.idxmin())}",
        )


def _shares_sentence(fit: Any, kind: str) -> str:
    """Where the variation of the rate comes from."""
    shares = fit.variance_shares(kind).sort_values(ascending=False)
    if shares.empty:
        return "There are too few events to estimate any level."
    if len(shares) == 1:
        kept = fit.eigenvalues(level := shares.index[0], kind).query("kept")["share"]
        return f"{counted(len(kept), 'component')} explain {kept.sum():.0%} of how the {level}s differ."
    parts = [f"{share:.0%} at the {level_name(level)} level" for level, share in shares.items()]
    return f"Of the variance of the log rate, {parts[0].replace(' at', ' is at')}, {', '.join(parts[1:])}."


def _true_curves(fit: Any, names: list[str], times: Any) -> Any:
    """Those of a simulation by this model, which hold for the window that was simulated."""
    truth, window = fit.events.truth, fit.events.support.window
    is_own = truth and truth.model == fit.model.key
    curves = [truth.curves[x] for x in names if is_own and x in truth.curves]
    return [each.at(times) for each in curves if tuple(each.times[[0, -1]]) == window]


def _eigenfunctions(fit: Any, level: str, kind: str | None) -> Curve:
    functions = fit.eigenfunctions(level, kind)

    def truth(times: Any) -> Any:
        """An eigenfunction's sign is arbitrary, so the truth takes the estimate's."""
        true = _true_curves(fit, [f"{level}_{k}" for k in functions], times)
        return [y * np.sign(y @ functions[k]) for y, k in zip(true, functions, strict=False)]

    return Curve(
        f"eigenfunctions_{level}",
        f"Eigenfunctions: {level_name(level)}",
        f"The main ways in which {STORIES[level]}.",
        lambda times: functions,
        x=TIME_OF_DAY,
        y=Axis("Effect on the log rate"),
        grid=functions.index.to_numpy(),
        section="lead",
        badge=f"bandwidth {number(fit.bandwidths[level])} {fit.events.clock.unit_name}s",
        legend={k: f"{k}: {share:.0%}" for k, share in fit.eigenvalues(level, kind)["share"].items()},
        truth=truth,
    )


def _modes(fit: Any, level: str, kind: str | None) -> Results:
    def around_baseline(logs: pd.Series, times: Any) -> pd.DataFrame:
        return pd.DataFrame({"Plus": np.exp(logs), "Minus": np.exp(-logs)}).mul(fit.baseline(kind), axis=0)

    table = fit.eigenvalues(level, kind)
    for k, function in fit.eigenfunctions(level, kind).items():
        yield Curve(
            f"mode_{k}",
            f"Baseline ± {level_name(level)} component {k}",
            "The rate at a score of one SD above and below 0.",
            partial(around_baseline, np.sqrt(table["eigenvalue"][k]) * function),
            x=TIME_OF_DAY,
            grid=function.index.to_numpy(),
            badge=f"{table['share'][k]:.0%} of the level",
            beside={"Baseline": lambda times: fit.baseline(kind)},
            legend={"Plus": "Plus", "Minus": "Minus"},
            truth=partial(_true_curves, fit, ["baseline"]),
        )
    title = f"Covariance surface: {level_name(level)}"
    reading = "Orange: busy at one time goes with busy at the other."
    yield Table(
        "covariance", title, reading, partial(fit.covariance, level, kind), x=TIME_OF_DAY, picture="surface"
    )


def _rows(fit: Any, role: str, label: str | None, kind: str | None) -> Results:
    """The scores of all groups, units or days, and the rate and the fit of the picked one."""
    scores = partial(fit.component_scores, role, kind)
    name, (picture, reading) = f"scores_{role}", SCORE_PICTURES[role]
    picture *= bool(label or role == "group")
    yield Table(name, f"{role.title()} scores", reading, scores, x=TIME_OF_DAY, picture=picture)
    if role == "group" or not fit._scores(role, fit._kind(kind)).size:
        return
    by_interval = partial(Table, x=TIME_OF_DAY, section="residuals")
    reading = "What the fit misses. At the top of the grey, only sampling noise is left."
    reading += " The dashed rivals give all days the same share." * (role == "day")
    divergence = partial(fit.divergence, role, kind)
    yield by_interval(
        f"divergence_{role}", f"KL divergence: {role}s", reading, divergence, picture="divergence"
    )
    if label is None:
        return
    reading = "Its share of all events in each interval: the line should follow the bars."
    shares = partial(fit.shares, role, label, kind)
    yield by_interval(f"shares_{role}", f"Shares of {role} {label}", reading, shares, picture="shares")
    other = "day" if role == "unit" else "unit"
    count, events = len(fit.labels(other)), partial(fit.event_times, role, label, kind)
    yield Curve(
        f"rate_{role}",
        f"{role.title()} {label}",
        f"Its fitted rate against its events{f', as a mean of {other}s' * (count > 1)}.",
        partial(fit.intensity, type=kind, **{role: label}),
        x=TIME_OF_DAY,
        grid=fit.events.support.grid(150),
        badge=lambda table: f"{len(events()):,} events",
        beside={f"All {role}s": lambda times: fit.intensity(times, type=kind)["mean"]},
        observed=lambda: (events(), 1 / count),
    )


def level_notices(fit: Any) -> list[str]:
    if not fit.progress.finished:
        return []
    if fit.progress.stage.startswith(STOPPED):
        return ["Stopped before the end, so some results are missing or provisional. Fit again to finish."]
    found = _layout_notices(fit)
    length, unit = fit.events.support.span, f"{fit.events.clock.unit_name}s"
    for name, level in fit.found.items():
        title = f"The {level_name(name)} level"
        if level.covariances is None:
            found.append(
                f"{title} is not estimable: some times have too few pairs of events at any bandwidth. "
                "Narrow the window to the busy hours, or pool types, units or days."
            )
            continue
        if level.bandwidth > level.asked:
            found.append(
                f"{title} has too few pairs of events for a bandwidth of {level.asked * length:.3g} {unit}, "
                f"so it uses {level.bandwidth * length:.3g}."
            )
        largest = max(fit.eigenvalues(name, label).eigenvalue[1] for label in fit.types)
        if largest > HUGE_VARIANCE:
            found.append(
                f"{title} has the very large eigenvalue {largest:.3g}. A few very busy rows or bursts "
                "may rule it, so look for outliers and repeated rows."
            )
        kept = min(fit.eigenfunctions(name, label).shape[1] for label in fit.types)
        if kept < fit.model.components:
            found.append(f"{title} keeps {counted(kept, 'component')}, as no more eigenvalues are positive.")
    return found


def _layout_notices(fit: Any) -> list[str]:
    layout, found = fit.layout, []
    roles = [role for role in ("group", "unit", "day") if role in fit.found]
    if len(fit.found) == 1:
        found.append(f"The events have {roles[0]}s only, so this is the single-level model.")
    if few := [counted(layout.count(role), role) for role in roles if layout.count(role) < FEW_ROWS]:
        found.append(f"With only {' and '.join(few)}, the variation between them is roughly estimated.")
    if "group" not in roles and fit.events.n_labels("group") > 1:
        found.append("No group has two units, so the groups were left out.")
    if "group" in roles and layout.count("unit") > fit.events.n_labels("unit"):
        found.append(
            "A unit's label that occurs in several groups counts once in each, "
            "and units without events are shared out among the groups by size."
        )
    if fit.model.bandwidth is None and not any(
        bandwidths.count_folds(layout, x) for x in roles if x in JUDGED
    ):
        found.append(
            "There is too little to cross-validate, so the bandwidth starts at a tenth of the window."
        )
    return found

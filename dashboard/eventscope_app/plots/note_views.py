"""Cards of text: the first events, the fit's notices and its parameter table."""

from collections.abc import Iterator, Sequence
from typing import Any

from markupsafe import Markup

from eventscope import Fit
from eventscope.checks import check_fit, warnings_of
from eventscope.inference.fit import memoised
from eventscope.results.kinds import number
from eventscope_app.plots.cards import Note
from eventscope_app.plots.residual_views import MOODS
from eventscope_app.plots.scene import Scene
from eventscope_app.text.markup import join, tag, text_table
from eventscope_app.text.summaries import past_forecasts_doubt
from eventscope_app.text.wording import findings, parameter_labels, scores_line, summary_cells

MAX_ROWS = 30
FIRST_ROWS, FIRST_COLUMNS = 5, 10


def first_events(scene: Scene) -> Iterator[Note]:
    frame = scene.events.head(FIRST_ROWS).iloc[:, :FIRST_COLUMNS]
    yield Note("The first rows, as read", text_table(frame.columns, frame.astype(str).fillna("").to_numpy()))


@memoised
def log_likelihood(fit: Any) -> float:
    """At the estimate, or at the posterior mean."""
    if "log_likelihood" in fit.scores:
        return fit.scores["log_likelihood"]
    return fit.model._log_likelihood(fit.events)(fit.summary()["mean"][fit.model.element_names()].to_numpy())


def fit_notices(scene: Scene) -> Iterator[Note]:
    """Those about the events alone already stand at the top of the page."""
    notices = [text for text in scene.fit.notices if text not in scene.events.notices] if scene.fit else []
    yield Note("", join(*(tag("p", text, cls="notice") for text in notices)))


def headline(scene: Scene) -> Iterator[Note]:
    """The verdict in a line, and the fit's other warnings."""
    if (fit := scene.fit) is None:
        return
    if not fit.progress.finished:
        yield Note("", tag("p", "Fitting… The verdict follows when the fit ends.", cls="verdict"))
        return
    verdict = check_fit(fit)
    words = tag("b", verdict.headline), " ", verdict.findings[0] if verdict.findings else ""
    line = tag("p", *words, cls=f"verdict {MOODS[verdict.fits]}")
    if scene.is_by_hand and scene.ghost is not None:
        yield Note("", join(tag("p", _contest(fit, scene.ghost), cls="finding", role="status"), line))
        return
    box = _warning_box([text for text in warnings_of(fit) if not text.startswith(verdict.headline)])
    yield Note("", join(line, box), needs_advice=verdict.fits is False)


def _warning_box(warnings: Sequence[str]) -> Markup:
    return tag("div", *(tag("p", text) for text in warnings), cls="warning") if warnings else join()


def _contest(own: Fit, fitted: Fit) -> Markup:
    yours, theirs = log_likelihood(own), log_likelihood(fitted)
    lead = round(yours - theirs, 1)
    outcome = f"You are {-lead:,.1f} behind." if lead < 0 else "You have matched it."
    if lead > 0:
        outcome = f"You are {lead:,.1f} ahead! The fit also answers to its priors, and you do not."
    return join(
        tag("b", "Can you beat the fit? "),
        f"Your log-likelihood is {yours:,.1f}, and the fit's {theirs:,.1f}. {outcome}",
    )


def fit_warnings(scene: Scene) -> Iterator[Note]:
    """With a poor record of past forecasts, whose own card lies far below the forecast."""
    if (fit := scene.fit) is not None and fit.progress.finished:
        doubt = past_forecasts_doubt(scene.past) if scene.past and not scene.is_testing else ""
        box = _warning_box([*warnings_of(fit), *[doubt] * bool(doubt)])
        yield Note("", box, needs_advice=check_fit(fit).fits is False)


def parameter_table(scene: Scene) -> Iterator[Note]:
    fit = scene.fit
    if fit is None or fit.summary().empty:
        return
    names = list(fit.summary().index)
    labels = parameter_labels(fit.model, fit.events)
    meanings = fit.meanings()
    caption = [*findings(fit, dict(scene.picks), "fit"), scores_line(fit), fit.summary_note]
    if len(names) > MAX_ROWS and scene.picks and (picked := fit.parameters_for(dict(scene.picks))):
        names = list(picked)
        caption.append("Only the parameters of what you picked above are listed.")
    cells = summary_cells(fit, names)
    # A parameter's prior and meaning stand on the first of its rows.
    firsts = {next((x for x in each.names if x in names), ""): each for each in fit.model.parameters()}
    meanings |= {name: each.doc for name, each in firsts.items()}
    truths = [scene.true_value(name) for name in cells.index]
    if any(value is not None for value in truths):
        cells.insert(0, "Truth", ["–" if value is None else number(value) for value in truths])
    priors = {name: fit.model.priors[each.name] for name, each in firsts.items()}
    words = ({"Prior": priors} if priors else {}) | {"Meaning": meanings}
    rows = [
        tag(
            "tr",
            tag("th", labels.get(name, name)),
            *(tag("td", value) for value in values),
            *(tag("td", column.get(name, ""), cls="words") for column in words.values()),
        )
        for name, values in cells.iterrows()
    ]
    titles = [tag("th", title) for title in ("Parameter", *cells.columns)]
    titles += [tag("th", title, cls="words") for title in words]
    table = tag("table", tag("thead", tag("tr", *titles)), tag("tbody", *rows))
    yield Note("Parameters", join(tag("p", " ".join(filter(None, caption)), cls="caption"), table))

"""Cards of text: the first events, the fit's notices and its parameter table."""

from collections.abc import Iterator

from eventscope.checks import check_fit, warnings_of
from eventscope.results.kinds import number
from eventscope_app.plots.cards import Note
from eventscope_app.plots.scene import Scene
from eventscope_app.text.markup import join, tag, text_table
from eventscope_app.text.wording import findings, parameter_labels, scores_line, summary_cells

MAX_ROWS = 30
FIRST_ROWS, FIRST_COLUMNS = 5, 10


def first_events(scene: Scene) -> Iterator[Note]:
    frame = scene.events.head(FIRST_ROWS).iloc[:, :FIRST_COLUMNS]
    yield Note("The first rows, as read", text_table(frame.columns, frame.astype(str).fillna("").to_numpy()))


def fit_notices(scene: Scene) -> Iterator[Note]:
    """Those about the events alone already stand at the top of the page."""
    notices = [text for text in scene.fit.notices if text not in scene.events.notices] if scene.fit else []
    yield Note("", join(*(tag("p", text, cls="notice") for text in notices)))


def fit_warnings(scene: Scene) -> Iterator[Note]:
    if (fit := scene.fit) is not None and fit.progress.finished:
        lines = [tag("p", text) for text in warnings_of(fit)]
        box = tag("div", *lines, cls="warning") if lines else join()
        yield Note("", box, needs_advice=check_fit(fit).fits is False)


def parameter_table(scene: Scene) -> Iterator[Note]:
    fit = scene.fit
    if fit is None or fit.summary().empty:
        return
    names = list(fit.summary().index)
    labels = parameter_labels(fit.model, fit.events.clock)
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

"""Cards of text: the first events, the fit's notices and its parameter table."""

from collections.abc import Iterator

from eventscope.inference.capabilities import HasDraws, HasLevels, HasNetwork
from eventscope_app.markup import join, tag, text_table
from eventscope_app.plots.chart import Note
from eventscope_app.plots.scene import Scene
from eventscope_app.wording import findings, number, pair_parameters, parameter_labels, summary_cells

MAX_ROWS = 30
FIRST_ROWS, FIRST_COLUMNS = 5, 10
READING_ESTIMATES = "The intervals come from the curvature at the peak."
READING_LEVELS = "Values refer to a day that runs from 0 to 1. Errors come from resampling units or days."
READING_DRAWS = (
    "ESS counts effectively independent draws, and an R-hat of 1.01 or less means that the chains agree."
)


def first_events(scene: Scene) -> Iterator[Note]:
    frame = scene.events.head(FIRST_ROWS).iloc[:, :FIRST_COLUMNS]
    yield Note("The first rows, as read", text_table(frame.columns, frame.astype(str).fillna("").to_numpy()))


def fit_notices(scene: Scene) -> Iterator[Note]:
    """Those about the events alone already stand at the top of the page."""
    notices = [text for text in scene.fit.notices if text not in scene.events.notices] if scene.fit else []
    yield Note("", join(*(tag("p", text, cls="notice") for text in notices)))


def parameter_table(scene: Scene) -> Iterator[Note]:
    fit = scene.fit
    if fit is None or fit.summary().empty:
        return
    names, labels, meanings = (
        list(fit.summary().index),
        parameter_labels(fit.model, fit.events.clock),
        fit.meanings(),
    )
    reading = READING_DRAWS if isinstance(fit, HasDraws) else READING_ESTIMATES
    if isinstance(fit, HasLevels):
        reading = READING_LEVELS
        if len(names) > MAX_ROWS:
            names = [x for x in names if x.partition("[")[0].partition("_")[2] == scene.picked("level")]
            reading += " These are for the level shown."
    elif isinstance(fit, HasNetwork) and len(names) > MAX_ROWS:
        names = list(pair_parameters(fit, dict(scene.picks)))
        reading += " These are for the source and target shown."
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
    yield Note("Parameters", join(tag("p", " ".join([*findings(fit), reading]), cls="caption"), table))

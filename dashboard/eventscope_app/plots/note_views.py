"""Cards of text: the fit's notices and its parameter table."""

from collections.abc import Iterator

from eventscope.inference.capabilities import HasDraws
from eventscope_app.markup import join, tag
from eventscope_app.plots.chart import Note
from eventscope_app.plots.scene import Scene
from eventscope_app.wording import findings, number, parameter_labels, summary_cells

READING_ESTIMATES = "The intervals come from the curvature at the peak."
READING_DRAWS = (
    "ESS counts effectively independent draws, and an R-hat of 1.01 or less means that the chains agree."
)


def fit_notices(scene: Scene) -> Iterator[Note]:
    """Those about the events alone already stand at the top of the page."""
    notices = [text for text in scene.fit.notices if text not in scene.events.notices] if scene.fit else []
    yield Note("", join(*(tag("p", text, cls="notice") for text in notices)))


def parameter_table(scene: Scene) -> Iterator[Note]:
    fit = scene.fit
    if fit is None:
        return
    cells, labels = summary_cells(fit), parameter_labels(fit)
    truths = {name: scene.true_value(name) for name in cells.index}
    if any(value is not None for value in truths.values()):
        cells.insert(0, "Truth", ["–" if value is None else number(value) for value in truths.values()])
    owners = {name: parameter for parameter in fit.model.parameters() for name in parameter.names[:1]}
    rows = []
    for name, values in cells.iterrows():
        owner = owners.get(name)
        about = (fit.model.priors[owner.name], owner.doc) if owner else ("", "")
        numbers = (tag("td", value) for value in values)
        rows.append(
            tag("tr", tag("th", labels[name]), *numbers, *(tag("td", text, cls="words") for text in about))
        )
    titles = [*(tag("th", title) for title in ("Parameter", *cells.columns))]
    titles += [tag("th", title, cls="words") for title in ("Prior", "Meaning")]
    table = tag("table", tag("thead", tag("tr", *titles)), tag("tbody", *rows))
    caption = " ".join([*findings(fit), READING_DRAWS if isinstance(fit, HasDraws) else READING_ESTIMATES])
    yield Note("Parameters", join(tag("p", caption, cls="caption"), table))

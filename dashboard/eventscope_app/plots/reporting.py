"""The dashboard's cards as a page that stands alone: the report, and plots in a notebook."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from bokeh.embed import components
from bokeh.models import Range1d
from bokeh.resources import Resources
from markupsafe import Markup

from eventscope import Fit, InputError, Model, to_script
from eventscope.answers import answer_questions
from eventscope.batches.running import Batch
from eventscope.checks import Comparison, check_fit, warnings_of
from eventscope.checks.cautions import PRIOR_MATTERS
from eventscope.errors import counted, quoted
from eventscope.inference.sampled import SampledFit
from eventscope.results.chart import Chart
from eventscope.samples import catalogue
from eventscope_app.plots import answer_views, comparison_views, intensity_view, note_views, residual_views
from eventscope_app.plots.batch_views import BatchScene, quantity_groups
from eventscope_app.plots.boards import BOARDS, CHECKS
from eventscope_app.plots.cards import Note, View, card_heading
from eventscope_app.plots.choices import first_scene
from eventscope_app.plots.live import LivePlot
from eventscope_app.plots.paper import figure_of
from eventscope_app.plots.scene import Scene, to_axis
from eventscope_app.plots.window_views import BATCH_VIEWS
from eventscope_app.text.markup import ASSETS, STYLESHEET, join, tag
from eventscope_app.text.wording import events_line, parameter_labels, progress_line

Card = Chart | Note
SECTIONS = {"The fit": ("Fit",), "Checks": CHECKS, "Forecast": ("Forecast",), "Sampler": ("Sampler",)}
ALONE: dict[Any, Any] = {intensity_view.intensity_beside_residuals: intensity_view.intensity}
CHECKING = (
    "Residuals are the intensity's integrals over the gaps, made uniform. The verdict tests their shape "
    "(Anderson–Darling), their independence (Ljung–Box) and their drift (CUSUM), at a joint level of 5%."
)
SAMPLING = (
    "Four chains ran until every parameter had a bulk ESS of {:,} and an R-hat of 1.01 or less, "
    "or the run ended."
)
RESCALING = (
    "Brown, Barbieri, Ventura, Kass and Frank, "
    "The Time-Rescaling Theorem and Its Application to Neural Spike Train Data Analysis (2002)"
)
MIXING = (
    "Vehtari, Gelman, Simpson, Carpenter and Bürkner, Rank-Normalization, Folding, and Localization (2021)"
)
# Text from a file cannot load or send anything, whatever else goes wrong.
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


class Gallery:
    """Turns cards into HTML, and collects their figures. Time axes move together."""

    def __init__(self, scene: Scene) -> None:
        ends = (to_axis(scene.events, scene.events.start), to_axis(scene.events, scene.events.end))
        self._scene, self.time = scene, Range1d(*ends, bounds=ends)
        # These stand once, where the page wants them.
        self._drawn: set[Any] = {
            residual_views.verdict,
            note_views.fit_notices,
            note_views.fit_warnings,
            note_views.headline,
            residual_views.small_qq,
        }
        self.figures: dict[str, Any] = {}

    def cards(self, boards: Iterable[str]) -> list[Card]:
        draws = (view.draw for name in boards for view in BOARDS[name] if not view.before_fit)
        views = dict.fromkeys(ALONE.get(each, each) for each in draws)
        fresh, self._drawn = [draw for draw in views if draw not in self._drawn], self._drawn | set(views)
        cards = [card for draw in fresh for card in self._scene.cards(View(draw))]
        # What is there to be dragged has no use without a server.
        return [x for x in cards if (not (x.navigator or x.drags) if isinstance(x, Chart) else x.body)]

    def board(self, cards: Iterable[Card]) -> Markup:
        return tag("div", *map(self._card, cards), cls="board")

    def page(self, title: str, *body: Markup) -> str:
        script, places = components(list(self.figures.values())) if self.figures else ("", ())
        html = str(join(*body))
        for number, place in enumerate(places):
            html = html.replace(f"<!--figure {number}-->", place, 1)
        library = Resources(mode="inline", components=["bokeh"]).render_js()
        style = STYLESHEET + (ASSETS / "report.css").read_text(encoding="utf-8")
        head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        head += (
            f'<meta name="viewport" content="width=device-width">{tag("title", title)}<style>{style}</style>'
        )
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{html}{library}{script}</body></html>'
        )

    def _card(self, card: Card) -> Markup:
        parts = [card_heading(card)]
        if isinstance(card, Chart):
            plot = LivePlot(card, has_server=False)
            plot.update(card, keep_zoom=False)
            plot.link(self.time)
            plot.figure.axis.axis_label_text_font_style = "normal"
            plot.figure.axis.minor_tick_line_color = None
            parts.append(Markup("<!--figure {}-->").format(len(self.figures)))
            self.figures[card.title + "'" * (card.title in self.figures)] = plot.figure
        return tag("section", *parts, cls="card wide" if card.wide else "card")


class Plots:
    """Some of a fit's plots. `figures` holds them as Bokeh figures, by title."""

    def __init__(self, fit: Fit, titles: Sequence[str]) -> None:
        self._gallery = gallery = Gallery(first_scene(fit))
        cards = gallery.cards(BOARDS if titles else ["Fit"])
        charts = {card.title.casefold(): card for card in cards if isinstance(card, Chart)}
        for title in titles:
            if title.casefold() not in charts:
                known = ", ".join(repr(each.title) for each in charts.values())
                raise InputError(f"This fit has no plot {quoted(title)}. Choose from {known}.")
        self._cards = [charts[title.casefold()] for title in titles] or cards
        self._body, self.figures = gallery.board(self._cards), gallery.figures

    def to_matplotlib(self) -> dict[str, Any]:
        """The same plots as Matplotlib figures, by title."""
        time = self._gallery.time.start, self._gallery.time.end
        charts = (each for each in self._cards if isinstance(each, Chart))
        return {x.title: figure_of(replace(x, x=x.x._replace(limits=x.x.limits or time))) for x in charts}

    def _repr_html_(self) -> str:
        """In a frame, so that it needs nothing loaded and disturbs no other cell."""
        fit_height = Markup(
            "<script>new ResizeObserver(() => frameElement && "
            "(frameElement.style.height = document.body.scrollHeight + 24 + "
            "'px')).observe(document.body)</script>"
        )
        page = self._gallery.page("eventscope", self._body, fit_height)
        return str(
            tag("iframe", srcdoc=page, style="width:100%;height:560px;border:0", title="Plots of the fit")
        )


def report_html(fit: Fit, comparison: Comparison | None = None) -> str:
    scene, events = first_scene(fit), fit.events
    gallery, title = Gallery(scene), f"{fit.model.describe()} fitted to {events.name}"
    found = comparison.answers if comparison else answer_questions(fit._as_given)
    asked = answer_views.AnswersScene(tuple(found.values()), events.n_labels("type") > 1)
    told = check_fit(fit).headline, PRIOR_MATTERS
    parts = [
        tag("h1", title),
        tag("p", f"{events_line(events)} · {progress_line(fit.progress)} · seed {fit.seed}", cls="caption"),
        gallery.board(answer_views.answers(asked)),
        tag("h2", "The verdict on this model"),
        gallery.board(residual_views.verdict(scene)),
        *(tag("p", text, cls="notice spaced") for text in warnings_of(fit) if not text.startswith(told)),
        tag("ul", *(tag("li", notice) for notice in fit.notices), cls="hint"),
    ]
    if comparison is not None:
        parts += [
            tag("h2", "Which model"),
            gallery.board(comparison_views.ranking(comparison_views.RankingScene(comparison))),
        ]
    for heading, boards in SECTIONS.items():
        if cards := gallery.cards(boards):
            parts += [tag("h2", heading), gallery.board(cards)]
    if cards := list(answer_views.evidence(asked)):
        parts += [tag("h2", "The evidence for the answers"), gallery.board(cards)]
    return gallery.page(title, *parts, *_methods(fit))


def batch_report_html(batch: Batch, model: Model, split: str) -> str:
    events = batch._windows[0]
    gallery, title = Gallery(Scene(events)), f"{model.describe()} in {counted(batch.total, 'window')}"
    groups = list(quantity_groups(batch, parameter_labels(model, events)).values())
    # The parameters that lead, and the derived quantities.
    shown = dict(each for group in (*groups[:1], *groups[-1:]) for each in group)
    scene = BatchScene(batch, tuple(shown.items()), split, tuple(model.parameters()))
    cards = [
        card for view in BATCH_VIEWS for card in scene.cards(view) if isinstance(card, Chart) or card.body
    ]
    cards = [
        replace(x, caption="") if isinstance(x, Chart) and x.caption.startswith("Click") else x for x in cards
    ]
    return gallery.page(
        title, tag("h1", title), tag("p", batch.describe(), cls="caption"), gallery.board(cards)
    )


def _methods(fit: Fit) -> list[Markup]:
    model, is_sampled = fit.model, isinstance(fit, SampledFit)
    priors = "; ".join(f"{name} {prior}" for name, prior in model.priors.items())
    sentences = [f"Priors: {priors}." * bool(priors), SAMPLING.format(fit.target_ess) * is_sampled, CHECKING]
    source, arguments = fit.events.steps[0] if fit.events.steps else ("", {})
    entry = catalogue().get(str(arguments.get("name"))) if source == "sample" else None
    citations = [model.citation, RESCALING, MIXING * is_sampled, f"Data: {entry.credit}" if entry else ""]
    script = to_script(fit)
    return [
        tag("h2", "Methods"),
        tag("p", model._formulas() or model.purpose, cls="formulas"),
        tag("p", " ".join(filter(None, sentences)), f" Made with eventscope {version('eventscope')}."),
        tag("details", tag("summary", "The script that repeats this fit"), tag("pre", script, cls="script")),
        tag("h2", "Citations"),
        tag("ul", *(tag("li", f"{each}.") for each in citations if each)),
    ]

"""The five questions with their answers, and the plot behind each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from eventscope.answers import Answer
from eventscope.results.chart import Chart
from eventscope_app.plots.cards import Note
from eventscope_app.plots.scene import Drawable
from eventscope_app.text.markup import join, tag

READING = "Each answer is set against what could mimic it, and rests on no one model. Intervals are 95%."


@dataclass(frozen=True)
class AnswersScene(Drawable):
    answers: tuple[Answer, ...]
    is_pooled: bool


def answers(scene: AnswersScene) -> Iterator[Note]:
    rows = (
        tag(
            "tr",
            tag("th", each.question),
            tag("td", tag("b", each.answer.capitalize(), cls=each.answer)),
            tag("td", each.evidence, tag("span", f" {each.size}." * bool(each.size.name), cls="badge")),
        )
        for each in scene.answers
    )
    caption = tag("p", READING, " All types count as one stream." * scene.is_pooled, cls="caption")
    yield Note("What the events show", join(caption, tag("table", tag("tbody", *rows), cls="answers")))


def evidence(scene: AnswersScene) -> Iterator[Chart]:
    for each in scene.answers:
        if each.chart is not None:
            yield replace(each.chart, badge=f"{each.key}: {each.answer}")

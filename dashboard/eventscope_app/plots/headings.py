"""The words of a card, as HTML."""

from markupsafe import Markup

from eventscope.results.chart import Chart
from eventscope_app.markup import join, tag
from eventscope_app.plots.cards import Note


def card_heading(card: Chart | Note) -> Markup:
    return (
        join(tag("h3", card.title) if card.title else None, card.body)
        if isinstance(card, Note)
        else _chart_heading(card)
    )


def _chart_heading(chart: Chart) -> Markup:
    keys = [
        tag("span", tag("i", cls=layer.mark, style=f"color:{layer.colour}"), layer.label)
        for layer in chart.layers
        if layer.label
    ]
    title = (
        tag("header", tag("h3", chart.title), tag("span", chart.badge, cls="badge")) if chart.title else None
    )
    legend = tag("div", *keys, cls="legend") if keys and chart.title else None
    return join(title, tag("div", tag("p", chart.caption, cls="caption"), legend, cls="explain"))

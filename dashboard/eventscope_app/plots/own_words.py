"""Cards that speak of routes or patients, where the model speaks of units."""

import re
from dataclasses import replace
from typing import Any

from markupsafe import Markup, escape

from eventscope.results.chart import Chart
from eventscope_app.plots.cards import Note
from eventscope_app.text.wording import role_noun

UNIT = re.compile(r"(?<!time )(?<!per )\b([Uu])nit(s?)\b(?![_\]])")


def in_own_words(card: Chart | Note, scene: Any) -> Chart | Note:
    if not scene.is_by_day or (noun := role_noun(scene.events, "unit")) == "unit":
        return card
    if any(map(UNIT.search, scene.events.labels["unit"].names[:100])):
        return card  # the user's own labels must stay as they are

    def own(text: str, word: str = noun) -> str:
        return UNIT.sub(lambda found: (word.capitalize() if found[1] == "U" else word) + found[2], text)

    if isinstance(card, Note):
        return replace(card, title=own(card.title), body=Markup(own(card.body, str(escape(noun)))))
    x, y = (each._replace(label=own(each.label)) for each in (card.x, card.y))
    layers = [
        replace(each, label=own(each.label), hover={own(name): column for name, column in each.hover.items()})
        for each in card.layers
    ]
    return replace(card, title=own(card.title), caption=own(card.caption), x=x, y=y, layers=layers)

"""What the user has picked to look at, such as a type or a unit: from a list, or by a click on a chart."""

from collections.abc import Mapping, Sequence
from functools import partial

from eventscope import EventData, Fit
from eventscope_app.controls.fields import Field, inline_select, row, set_children, text_field
from eventscope_app.plots.choices import choices_for
from eventscope_app.plots.stretch_views import DRAGGED
from eventscope_app.text.wording import role_noun

MAX_LISTED = 500
# Two fit side by side on a phone.
LIST_WIDTH = 175
# In view however far down the picked chart is.
STICKY = {
    "gap": "10px",
    "flex-wrap": "wrap",
    "position": "sticky",
    "top": "0",
    "z-index": "3",
    "padding": "8px 0",
    "background": "var(--mui-palette-background-paper)",
}


class Picks:
    def __init__(self) -> None:
        self._subject: tuple[EventData | None, Fit | None] | None = None
        self._choices: dict[str, Sequence[str]] = {}
        self._wanted: dict[str, str] = {}
        self._picked: dict[str, str] = {}
        self._fields: dict[str, Field] = {}
        # The labels of the picks that are typed, and the text of those that have any.
        self._labels: dict[str, str] = {}
        self._typed: dict[str, str] = {}
        self._shown: dict[str, Field] = {}
        self._typed_for: EventData | None = None
        self.view = row(styles=STICKY, visible=False)

    @property
    def current(self) -> tuple[tuple[str, str], ...]:
        return (*self._picked.items(), *(x for x in self._typed.items() if x[0] in self._labels))

    def offer(self, events: EventData | None, fit: Fit | None) -> None:
        """A pick holds for every fit that has it. Without `events` only the fit's own are offered."""
        if (events, fit) != self._subject:
            if events not in (None, self._typed_for):
                self._typed, self._typed_for = {}, events
                self.pick({})
            self._subject, labels = (events, fit), fit.typed_choices() if fit else {}
            offered = {kind: each for kind, each in choices_for(events, fit).items() if each}
            if (offered, labels) != (self._choices, self._labels):
                self._choices, self._labels = offered, labels
                self.pick({})

    def pick(self, wanted: Mapping[str, str]) -> None:
        wanted = self._wanted = self._wanted | dict(wanted)
        self._picked = {
            kind: wanted[kind] if wanted.get(kind) in labels else labels[0]
            for kind, labels in self._choices.items()
        }
        self._shown = {
            kind: self._show(kind, labels) for kind, labels in self._choices.items() if len(labels) > 1
        }
        # Their fields appear with the first drag.
        self._shown |= {kind: self._show_typed(kind) for kind in self._labels if self._typed}
        set_children(self.view, [field.widget for field in self._shown.values()])

    def drag(self, kinds: Sequence[str], text: str) -> None:
        """The first kind takes this text, and each later one that of the kind before it."""
        self._typed |= zip(kinds, [text, *(self._typed.get(kind, "") for kind in kinds)], strict=False)
        self.pick({})

    def show_only(self, kinds: set[str] | None) -> None:
        for kind, field in self._shown.items():
            field.widget.visible = kinds is None or kind in kinds
        self.view.visible = any(field.widget.visible for field in self._shown.values())

    def _show(self, kind: str, labels: Sequence[str]) -> Field:
        if kind not in self._fields:
            self._fields[kind] = Field(inline_select("", LIST_WIDTH), partial(self._choose, kind))
        events, fit = self._subject or (None, None)
        events = events if fit is None else fit.events
        # Units go by their own noun, also as a level, unless another level has that name.
        nouns = {} if events is None else {"unit": role_noun(events, "unit")}
        listed = dict.fromkeys([*labels[:MAX_LISTED], self._picked[kind]])
        names = {x: noun for x, noun in nouns.items() if kind == "level" and noun not in listed}
        self._fields[kind].show(
            label=f"{nouns.get(kind, kind).title()} shown",
            options={names.get(x, x): x for x in listed},
            value=self._picked[kind],
        )
        return self._fields[kind]

    def _show_typed(self, kind: str) -> Field:
        if kind not in self._fields:
            look = {"width": 290 if kind in DRAGGED else 170, "sizing_mode": None, "margin": 0}
            self._fields[kind] = text_field("", partial(self._type, kind), **look)
        self._fields[kind].show(label=self._labels[kind], value=self._typed.get(kind, ""))
        return self._fields[kind]

    def _type(self, kind: str, text: str) -> None:
        self._typed[kind] = text.strip()

    def _choose(self, kind: str, label: str) -> None:
        self.pick({kind: label})

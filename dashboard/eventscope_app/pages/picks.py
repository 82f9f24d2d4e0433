"""What the user has picked to look at, such as a type or a unit: from a list, or by a click on a chart."""

from collections.abc import Mapping, Sequence
from functools import partial

from eventscope import EventData, Fit
from eventscope_app.controls.fields import Field, inline_select, row, set_children
from eventscope_app.plots.choices import choices_for

MAX_LISTED = 500
# In view however far down the picked chart is.
STICKY = {
    "gap": "10px",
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
        self.view = row(styles=STICKY, visible=False)

    @property
    def current(self) -> tuple[tuple[str, str], ...]:
        return tuple(self._picked.items())

    def offer(self, events: EventData | None, fit: Fit | None) -> None:
        """A pick holds for every fit that has it. Without `events` only the fit's own are offered."""
        if (events, fit) != self._subject:
            self._subject = events, fit
            offered = {kind: each for kind, each in choices_for(events, fit).items() if each}
            if offered != self._choices:
                self._choices = offered
                self.pick({})

    def pick(self, wanted: Mapping[str, str]) -> None:
        wanted = self._wanted = self._wanted | dict(wanted)
        self._picked = {
            kind: wanted[kind] if wanted.get(kind) in labels else labels[0]
            for kind, labels in self._choices.items()
        }
        shown = [self._show(kind, labels) for kind, labels in self._choices.items() if len(labels) > 1]
        set_children(self.view, [field.widget for field in shown])

    def _show(self, kind: str, labels: Sequence[str]) -> Field:
        if kind not in self._fields:
            widget = inline_select(f"{kind.title()} shown", 190)
            self._fields[kind] = Field(widget, partial(self._choose, kind))
        listed = dict.fromkeys([*labels[:MAX_LISTED], self._picked[kind]])
        self._fields[kind].show(options={label: label for label in listed}, value=self._picked[kind])
        return self._fields[kind]

    def _choose(self, kind: str, label: str) -> None:
        self.pick({kind: label})

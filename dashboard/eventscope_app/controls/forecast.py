"""The Forecast tab's fields."""

from functools import partial
from typing import Any

import panel_material_ui as pmui

from eventscope import Fit
from eventscope.checks import default_horizon
from eventscope_app.controls.fields import Field
from eventscope_app.text.wording import unit_phrase


class ForecastControls:
    """`values` holds what was typed, which the views check."""

    def __init__(self) -> None:
        self.values = dict.fromkeys(("horizon", "at_least", "above"), "")
        self._for: Any = None
        look: dict[str, Any] = {"size": "small", "width": 210, "margin": (6, 4, 0, 0)}
        self._fields = {
            name: Field(pmui.TextInput(**look), partial(self._edit, name)) for name in self.values
        }
        self._fields["at_least"].show(label="Chance of at least (events)")
        self.widgets = [field.widget for field in self._fields.values()]

    def show(self, fit: Fit) -> None:
        subject = (fit.events.start, fit.events.end, fit.events.clock, default_horizon(fit))
        if subject != self._for:
            self._for, self.values = subject, dict.fromkeys(self.values, "")
            label = f"Horizon ({unit_phrase(fit.events.clock, 1)})"
            self._fields["horizon"].show(label=label, value=f"{subject[-1]:g}")
            self._fields["at_least"].show(value="")
            self._fields["above"].show(value="")
        self._fields["above"].show(
            label=f"Chance of {fit.model.mark_name} at least", visible=bool(fit.model.mark_name)
        )

    def _edit(self, name: str, text: str) -> None:
        self.values = self.values | {name: text.strip()}

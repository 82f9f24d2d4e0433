"""The line-up's guess, and its button for another round."""

from eventscope import Fit
from eventscope_app.controls.fields import Field, button, inline_select
from eventscope_app.plots.simulation_views import LINE_UP


class LineUpControls:
    def __init__(self) -> None:
        self._round = 0
        self._fit: Fit | None = None
        self._guess = Field(inline_select("The real events are in", 190))
        self._guess.show(
            options={"Choose a row": 0} | {f"Row {k}": k for k in range(1, LINE_UP + 1)}, value=0
        )
        self.widgets = [self._guess.widget, button("Another line-up", self._deal, height=36)]

    @property
    def values(self) -> dict[str, int]:
        return {"round": self._round, "guess": self._guess.widget.value}

    def show(self, fit: Fit) -> None:
        if fit is not self._fit and fit.progress.finished:
            self._fit = fit
            self._deal()

    def _deal(self) -> None:
        self._round += 1
        self._guess.show(value=0)

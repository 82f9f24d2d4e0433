"""The next step after a misfit, in one click. It names only a model that was tried on these events."""

from eventscope_app.controls.fields import button, row
from eventscope_app.pages.page import PageContext
from eventscope_app.text.markup import Text, tag


class Advice:
    def __init__(self, context: PageContext) -> None:
        self._context, self._workspace = context, context.workspace
        self._text, self._button = Text(align="center"), button("", self._follow, align="center")
        self.view = row(self._button, self._text, margin=(0, 0, 10, 0))

    def refresh(self) -> None:
        comparison, label = self._workspace.comparison_of_dataset, ""
        if comparison is None:
            label, text = (
                "Find a model that fits",
                "This model fails its checks, so try every one that suits these events.",
            )
        elif (best := comparison.ranking.iloc[comparison.advised])["fits"]:
            label = "Fit the best that passes"
            text = f"Of the {len(comparison.ranking)} models that were tried, that is {best['name']}."
        else:
            text = (
                f"None of the {len(comparison.ranking)} models that were tried passes. "
                "Compare tells what still stands."
            )
        self._button.param.update(label=label, visible=bool(label))
        self._text.show(tag("p", text, cls="caption"))

    def _follow(self) -> None:
        if (comparison := self._workspace.comparison_of_dataset) is None:
            self._workspace.owes_comparison = True
            self._context.go("compare")
        else:
            self._workspace.fit_ranked(comparison.advised)

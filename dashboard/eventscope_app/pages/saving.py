"""The Save tab: the report, the fit itself, its tables, a script and a link."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial

from eventscope import Fit, to_script
from eventscope.exports.tables import files, to_csv
from eventscope.results.kinds import Table
from eventscope_app.controls.fields import button, column, row
from eventscope_app.pages.page import PageContext
from eventscope_app.plots.reporting import report_html
from eventscope_app.state.jobs import Task
from eventscope_app.text.markup import Text, tag

SHOWN_LINES = 40
OFFERS = {
    "Download the report": "One HTML file with the plots, verdict, methods and citations. It works offline.",
    "Download the fit": "NetCDF with the events, settings and draws. 'Open a file' reopens it.",
    "Download the tables": "Parameters, curves and draws as CSV. Point at a plot to save just that.",
    "Copy as Python": "The script below, which repeats this fit draw for draw.",
}


def zipped(contents: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def file_stem(*words: str) -> str:
    return re.sub(r"\W+", "-", " ".join(words).lower())[:80].strip("-")


class SavePanel:
    def __init__(self, context: PageContext) -> None:
        self._workspace, self._browser = context.workspace, context.browser
        self._making: tuple[str, Task[bytes]] | None = None
        self._scripted: Fit | None = None
        self._status, self._script, self._link_hint = Text(), Text(), Text(align="center")
        actions: list[Callable[[], None]] = [
            self._report,
            partial(self._make, ".nc", Fit._saved),
            partial(self._make, "-tables.zip", lambda fit: zipped(dict(files(fit)))),
            self._copy_script,
        ]
        look = {"width": 190, "margin": (4, 8, 4, 0)}
        rows = [
            row(button(label, act, **look), Text(tag("p", hint), align="center", margin=(4, 0)))
            for (label, hint), act in zip(OFFERS.items(), actions, strict=True)
        ]
        self._link = button("Copy the link", self._copy_link, **look)
        self._look, self._own = look, column()
        self.view = column(
            *rows[:3], self._own, *rows[3:], row(self._link, self._link_hint), self._status, self._script
        )

    @property
    def is_busy(self) -> bool:
        return self._making is not None

    def refresh(self, is_shown: bool) -> None:
        if self._making is not None and self._making[1].done:
            (name, task), self._making = self._making, None
            if task.result is not None:
                self._browser.download(name, task.result)
            self._say(task.error or f"Sent {name} to your downloads.", "problem" if task.error else "message")
        fit = self._workspace.fit
        if is_shown and fit is not None and (self._scripted is None or self._scripted.model is not fit.model):
            self._scripted, lines = fit, to_script(fit).splitlines()
            shown = lines if len(lines) <= SHOWN_LINES else [*lines[:5], "    …", *lines[6 - SHOWN_LINES :]]
            self._script.show(tag("pre", "\n".join(shown), cls="script"))
            self._offer_own(fit)
            self._link.disabled = not self._workspace.dataset.choice.is_public
            self._link_hint.show(
                tag("p", "Links are for samples only, since your own files never go into one.", cls="caption")
                if self._link.disabled
                else tag("p", "The address of this page, which restores the sample, model and settings.")
            )

    def _offer_own(self, fit: Fit) -> None:
        """The tables that the model marks as downloads of their own."""

        def content(name: str, fit: Fit) -> bytes:
            return to_csv(
                next(x for x in fit.describe_results({}) if isinstance(x, Table) and x.name == name).values()
            )

        self._own.objects = [
            row(
                button(
                    x.title, partial(self._make, f"-{x.name}.csv", partial(content, x.name)), **self._look
                ),
                Text(tag("p", x.reading), align="center"),
            )
            for x in fit.describe_results({})
            if isinstance(x, Table) and x.picture == "download"
        ]

    def _say(self, text: str, kind: str = "message") -> None:
        self._status.show(tag("p", text, cls=f"{kind} spaced", role="status"))

    def _make(self, ending: str, make: Callable[[Fit], bytes]) -> None:
        if (fit := self._workspace.fit) is not None and self._making is None:
            name = file_stem(fit.events.name, fit.model.key) + ending
            self._making = name, Task(partial(make, fit.stopped()))
            self._say(f"Preparing {name}…")

    def _report(self) -> None:
        comparison = self._workspace.comparison_of_dataset
        self._make("-report.html", lambda fit: report_html(fit, comparison).encode())

    def _copy_script(self) -> None:
        if self._workspace.fit is not None:
            self._browser.copy(to_script(self._workspace.fit))
            self._say("Copied the script.")

    def _copy_link(self) -> None:
        self._browser.copy()
        self._say("Copied the link.")

"""The SVG, PNG and CSV buttons of every chart."""

from functools import partial

from eventscope_app.pages.board import chart_on_show
from eventscope_app.pages.browser_actions import BrowserActions
from eventscope_app.pages.saving import file_stem
from eventscope_app.plots.cards import SAVED_AS
from eventscope_app.plots.paper import saved
from eventscope_app.state.jobs import Task

MAX_WAITING = 5


class PlotSaver:
    def __init__(self, browser: BrowserActions) -> None:
        self._browser, self.error = browser, ""
        self._tasks: list[tuple[str, Task[bytes]]] = []

    @property
    def is_busy(self) -> bool:
        return bool(self._tasks)

    def start(self, wanted: str) -> None:
        ending, _, token = wanted.partition(" ")
        if (
            ending in SAVED_AS
            and len(self._tasks) < MAX_WAITING
            and (chart := chart_on_show(token)) is not None
        ):
            name = f"{file_stem(chart.title) or 'plot'}.{ending}"
            self._tasks.append((name, Task(partial(saved, chart, ending))))

    def collect(self) -> None:
        """One a refresh, since only the last change of each would reach the browser."""
        if self._tasks and self._tasks[0][1].done:
            name, task = self._tasks.pop(0)
            self.error = task.error and f"{name} could not be made. {task.error}"
            if task.result is not None:
                self._browser.download(name, task.result)

"""Painting a page's boards in the background, one frame at a time."""

from eventscope_app.pages.board import Board, Painted
from eventscope_app.pages.page import PageContext
from eventscope_app.plots.scene import Drawable
from eventscope_app.state.jobs import Task, first_plot_shown
from eventscope_app.state.scheduler import PAINTING, Ticket


class Painter:
    def __init__(self, context: PageContext) -> None:
        self._context, self.error = context, ""
        # The rest of a board waits one refresh, or painting it would slow the sending of its first plots.
        self._is_sending = False
        self._painting: tuple[Board, Drawable, Task[list[Painted]]] | None = None

    @property
    def is_busy(self) -> bool:
        return self._painting is not None or self._is_sending

    def collect(self) -> None:
        self._is_sending = False
        if self._painting is not None and self._painting[2].done:
            (board, scene, task), self._painting = self._painting, None
            self.error = task.error
            board.show(scene, task.result or [])
            self._is_sending = board.is_unfinished
            first_plot_shown.set()

    def request(self, board: Board, scene: Drawable) -> None:
        def paint() -> list[Painted]:
            with Ticket(queue=PAINTING)():
                return board.paint(scene)

        board.is_large = self._context.is_large
        if not self.is_busy and board.needs_paint(scene):
            self._painting = board, scene, Task(paint)

    def draw(self, board: Board, scene: Drawable) -> None:
        self.collect()
        board.dim_unless_showing(scene)
        self.request(board, scene)

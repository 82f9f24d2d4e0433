"""Painting a page's boards in the background, one frame at a time."""

from eventscope_app.jobs import Task, first_plot_shown
from eventscope_app.pages.board import Board, Painted
from eventscope_app.plots.scene import Drawable
from eventscope_app.turns import PAINTING, Ticket


class Painter:
    def __init__(self) -> None:
        self.error = ""
        self._painting: tuple[Board, Drawable, Task[list[Painted]]] | None = None

    @property
    def is_busy(self) -> bool:
        return self._painting is not None

    def collect(self) -> None:
        if self._painting is not None and self._painting[2].done:
            (board, scene, task), self._painting = self._painting, None
            self.error = task.error
            board.show(scene, task.result or [])
            first_plot_shown.set()

    def request(self, board: Board, scene: Drawable) -> None:
        def paint() -> list[Painted]:
            with Ticket(queue=PAINTING)():
                return board.paint(scene)

        if self._painting is None and board.needs_paint(scene):
            self._painting = board, scene, Task(paint)

    def draw(self, board: Board, scene: Drawable) -> None:
        self.collect()
        board.dim_unless_showing(scene)
        self.request(board, scene)

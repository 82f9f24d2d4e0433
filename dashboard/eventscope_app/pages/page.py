"""What the shell asks of a page, and what a page may ask of the shell."""

from functools import cached_property
from typing import Any, ClassVar

from eventscope_app.pages.browser_actions import BrowserActions
from eventscope_app.state.links import Query, Setup
from eventscope_app.state.tab_store import PageState
from eventscope_app.state.workspace import Workspace

MAIN = {"padding": "12px min(16px, 2vw) 20px"}
# Without a box of its own, so that the footer sticks to the whole sidebar.
SIDEBAR = {"display": "contents"}
CONTROLS = {"padding": "0 16px 12px"}


class PageContext:
    browser: BrowserActions
    query: Query
    scheduler: str | None
    # By page, from before a reload.
    page_states: dict[str, PageState]
    # Whether the screen is a phone's.
    is_narrow = False
    # The stretch of time on which the next events open.
    opening_zoom: tuple[float, float] | None = None

    @property
    def is_large(self) -> bool:
        """Whether type and lines are for a projector."""
        return False

    @cached_property
    def workspace(self) -> Workspace:
        raise NotImplementedError

    def go(self, name: str) -> None:
        raise NotImplementedError

    def explore(self, setup: Setup, zoom: tuple[float, float] | None = None) -> None:
        """Open these events and settings on the Explore page, and fit them."""
        raise NotImplementedError


class Page:
    # The shared parts of the sidebar that stand above its own.
    sections: ClassVar[tuple[str, ...]] = ()
    sidebar: Any
    main: Any

    @property
    def is_busy(self) -> bool:
        """Whether it waits for something, and so must be refreshed without the user's doing."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Bring the page up to date. Nothing slow happens here."""
        raise NotImplementedError

    def link(self) -> dict[str, Any]:
        """The query that restores it."""
        raise NotImplementedError

    def state(self) -> PageState | None:
        """What should outlast a reload, beyond its link and the workspace. It must hold no widgets."""
        return None

    def go_back_to(self, query: Query) -> None:
        """Open the tab or lesson that an earlier link of its own names."""

    def step(self, by: int) -> None:
        """A presenter's clicker was pressed."""

    def paint_ahead(self) -> None:
        """Build the first figures while the browser loads, without touching the page."""

    def stop(self) -> None:
        """End its background work, since the tab has gone."""

    def close(self) -> None:
        self.stop()

"""The pages of one browser tab. Each is built when it is first opened."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from urllib.parse import parse_qs

import panel_material_ui as pmui

from eventscope import InputError
from eventscope_app.controls.fields import button, column, row, set_children
from eventscope_app.controls.setup import SetupControls
from eventscope_app.pages.batch import BatchPage
from eventscope_app.pages.browser_actions import UNTIL_READY, BrowserActions
from eventscope_app.pages.compare import ComparePage
from eventscope_app.pages.explore import ExplorePage
from eventscope_app.pages.learn import LearnPage
from eventscope_app.pages.page import SIDEBAR, Page, PageContext
from eventscope_app.pages.plot_saver import PlotSaver
from eventscope_app.state.links import Query, Setup, is_same_link, last, read_setup, write_setup
from eventscope_app.state.recovery import Recovery
from eventscope_app.state.tab_store import TabState
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag

PAGE_TYPES = {"explore": ExplorePage, "compare": ComparePage, "learn": LearnPage, "batch": BatchPage}
PAGES = tuple(PAGE_TYPES)
HIDDEN = {"display": "none"}
NAVIGATION = {
    "& .MuiTab-root": {"color": "#ffffffc7", "fontSize": 15, "minHeight": 60},
    "& .MuiTab-root.Mui-selected": {"color": "#fff"},
    "@media (max-width: 700px)": {"& .MuiTab-root": {"minWidth": 0, "padding": "12px 8px", "fontSize": 14}},
    "& .MuiTabs-indicator": {"backgroundColor": "#fff", "height": 3},
}


def _page_in(query: Query) -> str:
    return name if (name := last(query, "page").lower()) in PAGES else PAGES[0]


class Shell(PageContext):
    def __init__(
        self, browser: BrowserActions, query: Query, scheduler: str | None, recovery: Recovery
    ) -> None:
        self.browser, self.query, self.scheduler = browser, query, scheduler
        self._recovery, self._restored = recovery, recovery.claim()
        self.page_states = dict(self._restored.pages) if self._restored else {}
        self._notice, self._dismissed = "", set[str]()
        self._notice_box = column()
        self._pages: dict[str, Page] = {}
        self._name = _page_in(query)
        self._first_setup: Setup | None = None
        # The first refresh sends the plots. The controls, a third of the page's cost, follow with the second.
        self._refreshes = 0
        self.navigation = pmui.TabMenu(
            items=[name.title() for name in PAGES],
            active=PAGES.index(self._name),
            margin=0,
            sx=NAVIGATION,
            styles=UNTIL_READY | {"margin-left": "var(--wide, 24px)", "flex": "1"},
        )
        self.large_type = pmui.Switch(
            label="Large type",
            value=last(query, "large") == "1",
            size="small",
            color="default",
            margin=(0, 8),
            align="center",
            styles=UNTIL_READY | {"display": "var(--wide, block)"},
        )
        # Whether the sidebar is open. On a phone it would hide the plots.
        self.show_sidebar: Callable[[bool], None] = lambda _: None
        self._saver = PlotSaver(browser)
        self._setup_box = column()
        # A place for each page from the start, since a new child makes the browser draw its siblings again.
        self._places = {name: (column(styles=HIDDEN), column(visible=False)) for name in PAGES}
        sides, mains = zip(*self._places.values(), strict=True)
        self.sidebar = column(self._setup_box, *sides, styles={"flex-grow": "1"} | UNTIL_READY)
        self.main = column(browser.view, self._notice_box, *mains, styles=UNTIL_READY)
        self._update()
        if self._has_workspace:
            self.workspace.wait_for_data(seconds=1)
            self._update()

    @cached_property
    def workspace(self) -> Workspace:
        """Not made until a page needs it, so that a class on the Learn page starts no fits."""
        restored, self._restored = self._restored, None
        if restored is None:
            return Workspace(self._first_setup or self.query)
        workspace = Workspace(restored.workspace)
        # An address that has been edited says what to show. The kept fits stay.
        is_edited = "sample" in self.query and not is_same_link(self.query, restored.link)
        try:
            if self._first_setup or is_edited:
                workspace.open_setup(self._first_setup or read_setup(self.query))
        except InputError as error:
            workspace.data_error = error.for_page
        return workspace

    @cached_property
    def _setup(self) -> SetupControls:
        controls = SetupControls(self.workspace, self._preview_priors)
        self._setup_box.objects = [controls.view]
        return controls

    @property
    def _has_workspace(self) -> bool:
        return "workspace" in vars(self)

    @property
    def is_busy(self) -> bool:
        is_working = self._has_workspace and (self.workspace.is_loading or self.workspace.is_fitting)
        is_working |= self._saver.is_busy or (self._has_workspace and self.workspace.owes_refit)
        return is_working or self._refreshes < 2 or self._pages[self._name].is_busy

    @property
    def is_large(self) -> bool:
        return self.large_type.value

    def go(self, name: str) -> None:
        self.navigation.active = PAGES.index(name)

    def explore(self, setup: Setup, zoom: tuple[float, float] | None = None) -> None:
        self.go("explore")
        self.opening_zoom = zoom
        if self._has_workspace:
            self.workspace.open_setup(setup)
        else:
            self._first_setup = setup

    def refresh(self) -> None:
        self._refreshes += 1
        for request in self.browser.take_requests():
            self._answer(*request)
        self._saver.collect()
        self.main.styles = UNTIL_READY | {"--scale": "1.3" if self.is_large else "1"}
        self._update()
        self._keep_work()
        self._show_notice()
        self.browser.warn_before_leaving(bool(self._recovery.risk))
        page = {} if self._name == PAGES[0] else {"page": self._name}
        large = {"large": 1} if self.is_large else {}
        self.browser.set_query(page | self._pages[self._name].link() | large | self._recovery.link())

    def _answer(self, kind: str, value: str) -> None:
        if kind == "save":
            self._saver.start(value)
        elif kind == "narrow":
            self.is_narrow = bool(value)
            self.show_sidebar(not value)
        elif kind == "step":
            self._pages[self._name].step(-1 if value == "-1" else 1)
        elif kind == "address":
            query = parse_qs(value)
            name = _page_in(query)
            self.go(name)
            self._page(name).go_back_to(query)

    def _keep_work(self, *, is_connected: bool = True) -> None:
        """After every change, since a reload's request arrives before the old page has gone."""
        if self._has_workspace and (secret := self.browser.secret) is not None:
            self.page_states |= {name: x for name, page in self._pages.items() if (x := page.state())}
            link, snapshot = write_setup(self.workspace.setup), self.workspace.snapshot()
            self._recovery.keep(TabState(link, snapshot, dict(self.page_states)), secret, is_connected)

    def _show_notice(self) -> None:
        recovery = self._recovery
        notice = next(
            (x for x in (self._saver.error, recovery.risk, recovery.loss) if x and x not in self._dismissed),
            "",
        )
        if notice != self._notice:
            self._notice = notice
            set_children(self._notice_box, [self._notice_row(notice)] if notice else [])

    def _notice_row(self, notice: str) -> Any:
        dismiss = button("Dismiss", lambda: self._dismissed.add(notice), variant="text", width=80)
        return row(Text(tag("p", notice, cls="notice", role="alert")), dismiss, margin=(12, 16, 0, 16))

    def _update(self) -> None:
        self._name = PAGES[self.navigation.active or 0]
        page = self._page(self._name)
        for name, (side, main) in self._places.items():
            main.visible, side.styles = name == self._name, SIDEBAR if name == self._name else HIDDEN
        self._setup_box.visible = bool(page.sections)
        if page.sections and self._refreshes > 1:
            self._setup.show(page.sections)
        if self._has_workspace:
            self.workspace.fits_on_load = self._name == "explore"
            self.workspace.poll()
        page.refresh()

    def paint_ahead(self) -> None:
        self._pages[self._name].paint_ahead()

    def stop(self) -> None:
        """End all work, since the tab has gone, and keep what it has come to."""
        for page in self._pages.values():
            page.stop()
        if self._has_workspace:
            self.workspace.interrupt()
        self._keep_work(is_connected=False)

    def close(self) -> None:
        self.stop()
        self._recovery.close()
        self.page_states = {}
        for page in self._pages.values():
            page.close()

    def _page(self, name: str) -> Page:
        if name not in self._pages:
            page = self._pages[name] = PAGE_TYPES[name](self)
            side, main = self._places[name]
            side.objects, main.objects = [page.sidebar], [page.main]
        return self._pages[name]

    def _preview_priors(self) -> None:
        self.go("explore")
        self._page("explore").show_priors()  # type: ignore[attr-defined]

import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Dashboard, find_chromium, launch, serving

NO_CHROMIUM = "No Chromium found. Put one on PATH, or run: .venv/bin/playwright install chromium"


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        if find_chromium(playwright) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_CHROMIUM)
        yield launch(playwright)


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with serving(log) as (url, process):
        yield url, process
    assert "Background work failed" not in log.read_text()
    assert "eventscope_app/" not in log.read_text(), "a traceback passes through the app"


@pytest.fixture
def visit(browser, server):
    """Opens the page at a query. No test may cause a console error or a request to another host."""
    opened = []

    def visit(query="", **options):
        opened.append(Dashboard(browser, f"{server[0]}/?{query}", **options))
        return opened[-1]

    yield visit
    for app in opened:
        # A failure's snapshot leaves out the footer.
        print([] if app.page.is_closed() else app.page.locator("p.status, p.problem").all_inner_texts())
        app.page.close()
        assert (app.errors, app.outside_requests) == ([], [])

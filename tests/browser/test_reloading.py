"""A tab's work across reloads and lost connections, and a server with no room for it."""

import resource

import numpy as np
import pytest
from playwright.sync_api import expect

import eventscope as es
from tests.browser.driver import Dashboard, serving

pytestmark = pytest.mark.browser
TIMES = np.random.default_rng(1).exponential(1, 137).cumsum()
FILE = "\n".join(["time", *map(str, TIMES)]).encode()
NOTE_THE_SOCKET = "WebSocket = class extends WebSocket { constructor(...x) { window.socket = super(...x) } }"


def upload_and_fit(app):
    app.upload("private.csv", FILE)
    app.wait_for_fit("137 events")
    app.eventually(lambda: "work=" in app.page.url)


@pytest.mark.slow
def test_work_outlasts_a_lost_connection_and_a_reload_in_its_own_browser_only(browser, server):
    app = Dashboard(browser, f"{server[0]}/?model=poisson", script=NOTE_THE_SOCKET)
    upload_and_fit(app)
    app.page.get_by_text("Live").click()
    app.type("rate", "gamma(7,2)")
    expect(app.text("Settings changed")).to_be_visible()
    app.wait_until_still("Conditional intensity")
    plotted = app.plotted("Conditional intensity")

    app.page.context.set_offline(True)
    app.page.evaluate("socket.close()")
    expect(app.text("No connection to the server")).to_be_visible()
    with app.page.expect_navigation():
        app.page.context.set_offline(False)
    app.wait_for_fit("137 events")
    expect(app.text("Settings changed")).to_be_visible()
    expect(app.field("rate")).to_have_value("gamma(7,2)")
    app.eventually(lambda: app.plotted("Conditional intensity") == plotted)

    other = Dashboard(browser, app.page.url)
    expect(other.text("made with someone's own events")).to_be_visible()
    expect(other.page.locator("h1", has_text="Ridgecrest")).to_be_visible()
    expect(other.page.get_by_text("private.csv")).to_have_count(0)
    other.page.close()

    app.open_tab("Batch")
    app.page.get_by_role("textbox", name="Length").fill("50")
    app.page.keyboard.press("Enter")
    app.press("Run batch")
    expect(app.status).to_contain_text("3 of 3 windows done")
    app.reload()
    expect(app.status).to_contain_text("3 of 3 windows done")
    assert app.download("Download all fits").suggested_filename == "batch.zip"
    app.open_tab("Compare")
    expect(app.page.get_by_role("cell", name="private.csv")).to_have_count(1)
    app.page.close()
    assert [each for each in app.errors if "ERR_INTERNET_DISCONNECTED" not in each] == []
    assert app.outside_requests == []


@pytest.mark.slow
def test_a_server_without_memory_or_disk_says_so_and_goes_on(browser, tmp_path):
    with serving(tmp_path / "log", env={"EVENTSCOPE_KEEP_MB": "0"}) as (url, process):
        app, questions = Dashboard(browser, f"{url}/?model=poisson"), []
        upload_and_fit(app)
        expect(app.text("would lose this tab's events and fits")).to_be_visible()
        app.open_tab("Save")
        if hasattr(resource, "prlimit"):
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (8192, resource.RLIM_INFINITY))
        assert es.load_fit(app.download("Download the fit").path()).converged
        assert app.download("Download the tables").suggested_filename.endswith(".zip")

        app.page.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.accept()))
        app.reload()
        expect(app.text("could not be restored")).to_be_visible()
        app.press("Dismiss")
        expect(app.text("could not be restored")).to_be_hidden()
        app.page.close()
    assert (questions, app.errors, process.returncode) == (["beforeunload"], [], 0)

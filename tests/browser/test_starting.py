import re
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from eventscope_app.server.page_handler import OWN_PART
from tests.browser.driver import PATIENCE_MS, Dashboard, serving

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[2]


# Before the module that is given: tells of every import by one of the app's threads.
TELLING_IMPORTS = """
import runpy, sys, threading
def tell(event, arguments):
    if event == "import" and threading.current_thread().name.startswith("eventscope"):
        print("a thread imports", arguments[0], flush=True)
sys.addaudithook(tell)
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.slow
def test_panel_serve_imports_nothing_beside_its_first_request_and_stops_cleanly(browser, tmp_path):
    command = ("-c", TELLING_IMPORTS, "panel", "serve", str(ROOT / "dashboard"), "--address", "localhost")
    with serving(log := tmp_path / "log", command) as (url, process):
        urllib.request.urlopen(f"{url}/static/js/bokeh.min.js").read()
        before = log.read_text().count("a thread imports")
        urllib.request.urlopen(f"{url}/dashboard").read()
        assert log.read_text().count("a thread imports") == before
        app = Dashboard(browser, f"{url}/dashboard?model=poisson")
        app.upload("mine.csv", b"time\n1\n2.5\n4\n4.5\n9\n")
        app.wait_for_fit("5 events")
        app.reload()
        app.wait_for_fit("mine.csv")
        app.page.goto(f"{url}/dashboard?sample=heartbeats&model=mtdpp&set.lags=100&ess=20000&tab=data")
        expect(app.status).to_contain_text("Warming up", timeout=PATIENCE_MS)
        assert (app.errors, app.outside_requests) == ([], [])
    app.page.close()
    assert (process.returncode, "Traceback" in log.read_text()) == (0, False), log.read_text()[-3000:]


def test_a_page_whose_socket_is_refused_says_why_it_stays_empty(browser, server):
    page = browser.new_page()
    page.add_init_script("WebSocket = class extends WebSocket { constructor() { super('absent') } }")
    page.goto(f"{server[0]}/?page=learn")
    expect(page.get_by_role("alert")).to_contain_text("--allow-origin localhost:")
    page.close()


@pytest.mark.slow
def test_the_first_start_from_a_wheel_says_it_is_compiling(browser, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    with serving(tmp_path / "log", env={"PYTHONPATH": str(tmp_path / "site")}) as (url, process):
        app = Dashboard(browser, url)
        expect(app.status).to_contain_text("Compiling", timeout=PATIENCE_MS)
        expect(app.text("Counting process")).to_be_visible(timeout=PATIENCE_MS)
        app.eventually(lambda: any((tmp_path / "site").rglob("*.nbi")))
        app.open_tab("Learn")
        expect(app.text("Bursts, chance and rhythm")).to_be_visible()
        app.page.close()
    assert (app.errors, process.returncode) == ([], 0)


def test_tabs_that_wait_their_turn_say_so(server):
    urllib.request.urlopen(server[0]).read()
    with urllib.request.urlopen(server[0]) as answer:
        assert answer.headers["Cache-Control"] == "no-store"
        first, rest = answer.read1(10**6).decode(), answer.read().decode()
    assert ("Opening eventscope" in first, '"token"' in first) == (True, False)
    assert (first + rest).count('"token"') == (first + rest).count("<!DOCTYPE") == 1


def test_one_request_cannot_change_the_next_visitors_scripts(server):
    odd = urllib.request.urlopen(f"{server[0]}/?bokeh-absolute-url=elsewhere").read().decode()
    assert "elsewhere" in odd.partition(OWN_PART)[0]
    assert "elsewhere" not in urllib.request.urlopen(server[0]).read().decode()


@pytest.mark.slow
def test_ctrl_c_during_a_fit_prints_no_failure_and_the_page_says_so(browser, tmp_path):
    with serving(tmp_path / "log") as (url, process):
        app = Dashboard(browser, f"{url}/?sample=heartbeats&model=mtdpp&set.lags=100&ess=20000&tab=data")
        expect(app.status).to_contain_text("Warming up", timeout=PATIENCE_MS)
        expect(app.text(re.compile("Opening eventscope|No connection"))).to_be_hidden()
    expect(app.text("No connection to the server")).to_be_visible()
    app.page.close()
    assert process.returncode == 0
    assert "Background work failed" not in (tmp_path / "log").read_text()

import re
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from eventscope_app.doorway import OWN_PART
from tests.browser.driver import PATIENCE_MS, Dashboard, serving

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[2]


def test_panel_serve(browser, tmp_path):
    command = ("-m", "panel", "serve", str(ROOT / "dashboard"), "--address", "localhost")
    with serving(tmp_path / "log", command) as (url, _):
        app = Dashboard(browser, f"{url}/dashboard?model=poisson")
        app.wait_for_fit("Poisson")
        app.page.close()
    assert (app.errors, app.outside_requests) == ([], [])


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


def test_a_password_keeps_visitors_out(browser, tmp_path):
    command = ("-m", "eventscope_app", "serve", "--no-browser", "--basic-auth", "open sesame")
    with serving(tmp_path / "log", command) as (url, _):
        page, requests = browser.new_page(), []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"{url}/?page=learn")
        wrong = ("guess", "Invalid username")
        for password, words in (wrong, wrong, ("open sesame", "Bursts, chance and rhythm")):
            page.get_by_label("Your name").fill("student")
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Log in").click()
            expect(page.get_by_text(words).first).to_be_visible()
        page.close()
        with urllib.request.urlopen(url) as answer:
            assert "/login" in answer.url
    assert all(each.startswith((url, "blob:", "data:")) for each in requests)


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


def test_ctrl_c_during_a_fit_prints_no_failure_and_the_page_says_so(browser, tmp_path):
    with serving(tmp_path / "log") as (url, process):
        app = Dashboard(browser, f"{url}/?sample=heartbeats&set.lags=100&ess=20000&tab=data")
        expect(app.status).to_contain_text("Warming up", timeout=PATIENCE_MS)
        expect(app.text(re.compile("Opening eventscope|No connection"))).to_be_hidden()
    expect(app.text("No connection to the server")).to_be_visible()
    app.page.close()
    assert process.returncode == 0
    assert "Background work failed" not in (tmp_path / "log").read_text()

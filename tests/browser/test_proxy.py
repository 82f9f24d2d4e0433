import pytest
from playwright.sync_api import expect

from tests.browser.driver import Dashboard, free_port, serving
from tests.browser.proxy import proxying

pytestmark = pytest.mark.browser


def log_in(page, password):
    page.get_by_label("Your name").fill("student")
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Log in").click()


@pytest.mark.slow
def test_logging_in_and_reconnecting_behind_a_proxy(browser, tmp_path):
    port = free_port()
    flags = ["--prefix", "/lab/events", "--use-xheaders", "--allow-origin", f"localhost:{port}"]
    command = ["-m", "eventscope_app", "serve", "--no-browser", "--basic-auth", "open sesame", *flags]
    site, query = f"https://localhost:{port}", "?sample=coal&model=poisson&prior.rate=gamma(7,2)"
    with (
        serving(tmp_path / "log", command) as (url, _),
        browser.new_context(ignore_https_errors=True) as context,
    ):
        # One passes the path on, and one puts another in its place.
        targets = {"/lab/events": url, "/renamed/": f"{url}/lab/events/"}
        with proxying(tmp_path, port, targets):
            app = Dashboard(context, f"{site}/lab/events{query}", is_open=False)
            for _ in range(2):
                log_in(app.page, "guess")
                expect(app.text("Invalid username or password")).to_be_visible()
            log_in(app.page, "open sesame")
            app.wait_for_fit("191 events")
            assert app.page.url == f"{site}/lab/events/{query}"
            cookies = {each["name"]: (each["secure"], each["path"]) for each in context.cookies()}
            assert cookies == dict.fromkeys(("user", "eventscope-browser"), (True, "/lab/events"))
            app.upload("mine.csv", b"time\n1\n2.5\n4\n4.5\n9\n")
            app.wait_for_fit("5 events")
            assert app.errors == []
        expect(app.text("No connection to the server")).to_be_visible()
        with proxying(tmp_path, port, targets):
            expect(app.text("No connection to the server")).to_be_hidden()
            app.wait_for_fit("mine.csv")
            app.page.goto(f"{site}/lab/events/logout")
            app.page.goto(f"{site}/renamed/?page=learn")
            log_in(app.page, "open sesame")
            expect(app.text("Bursts, chance and rhythm")).to_be_visible()
    assert app.outside_requests == []

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from eventscope.samples import FOLDER
from tests.browser.driver import PATIENCE_MS

pytestmark = pytest.mark.browser
INTENSITY, LOMAX = "Conditional intensity", "model=mtdpp&set.family=lomax&set.lags=8"


def steps_at_events(app):
    """For each event in the intensity plot, the plotted value just after it over that just before."""
    _, line, rug = app.plotted(INTENSITY)[:3]
    after = np.searchsorted(line["x"], rug["x0"][1:-1], side="right")
    return np.array(line["y"])[after] / np.array(line["y"])[after - 1]


def wait_for_changes(app, titles, count):
    """Until all these charts have changed so many times."""
    for _ in range(count):
        before = [app.chart(title) for title in titles]
        app.eventually(lambda old=before: all(app.plotted(x) != y for x, y in zip(titles, old, strict=True)))


def test_upload_tune_watch_and_stop(visit):
    # A target that takes minutes, so that the fit is still running however slow the browser is.
    app = visit(f"{LOMAX}&ess=20000")
    app.page.get_by_text("Live").click()
    app.upload("beats.csv", (FOLDER / "heartbeats.csv").read_bytes())
    expect(app.text("4,685 events")).to_be_visible()
    app.choose("Gap family", "burr")
    app.type("Lags", "11")
    app.type("Lags", "12")
    app.type("kappa", "gamma(3,0.5)")
    expect(app.page.locator("svg title", has_text="gamma(3,0.5)")).to_be_attached()
    app.press("Fit")
    expect(app.text("family burr, lags 12")).to_be_visible()
    wait_for_changes(app, (INTENSITY, "Lag weights", "Gap distribution", "Gap hazard"), 3)
    assert len(app.plotted("Lag weights")[-1]["x"]) == 12
    expect(app.page.locator("td", has_text="gamma(3,0.5)").first).to_be_attached()
    app.open_tab("Sampler")
    wait_for_changes(app, ["Trace of kappa"], 1)

    app.type("Lags", "2")
    expect(app.text("Settings changed")).to_be_visible()
    app.press("Fit")
    app.press("Fit")
    expect(app.text("Settings changed")).to_be_hidden()
    expect(app.status).to_contain_text("Sampling")
    app.press("Stop")
    expect(app.status).to_contain_text("Stopped while sampling")
    expect(app.text("Stopped before convergence")).to_be_visible()
    expect(app.button("Stop")).to_be_disabled()


@pytest.mark.slow
def test_ridgecrest_jumps_its_zoom_is_linked_and_grasshopper_drops(visit):
    app = visit(LOMAX)
    app.wait_for_fit("family lomax")
    assert app.on_figure(INTENSITY, "view.model.below[0].type") == "DatetimeAxis"
    app.press("Close-up")
    app.eventually(lambda: len(app.plotted(INTENSITY)[2]["x0"]) < 60)
    assert np.mean(steps_at_events(app) > 1) > 0.8

    app.press("Whole window")
    app.eventually(lambda: np.ptp(app.x_range(INTENSITY)) == pytest.approx(602_708_640))
    app.drag(INTENSITY, 0.5, 0.55)
    app.eventually(
        lambda: np.ptp(app.plotted(INTENSITY)[1]["x"]) == pytest.approx(0.05 * 602_708_640, rel=0.1)
    )
    zoomed, before = app.x_range(INTENSITY), app.plotted(INTENSITY)
    app.press("More settings")
    app.type("Seed", "2")
    app.eventually(lambda: app.plotted(INTENSITY) != before)
    assert app.x_range(INTENSITY) == zoomed
    app.open_tab("Data")
    app.eventually(lambda: app.x_range("Counting process") == zoomed)

    app.open_tab("Fit")
    app.open_sample("Grasshopper", "family gamma")
    app.eventually(lambda: bool(np.median(steps_at_events(app)) < 0.01))


@pytest.mark.slow
def test_bad_windows_bad_priors_and_failed_fits_leave_the_page_usable_and_a_reload_restores_it(visit):
    app = visit(LOMAX)
    app.page.get_by_text("Live").click()
    app.type("Window end", "2019-07-08")
    expect(app.text("to 2019-07-08 UTC")).to_be_visible()
    app.type("Window start", "yesterday")
    expect(app.problem).to_contain_text("'yesterday' is not a date")
    app.type("Window start", "")
    expect(app.problem).to_have_count(0)
    app.wait_for_fit("family lomax")

    app.type("alpha", "gamma(6)")
    expect(app.page.locator(".MuiFormHelperText-root", has_text="wrong number of arguments")).to_be_visible()
    expect(app.problem).to_have_text("Mend the prior of alpha above.")
    expect(app.button("Fit")).to_be_disabled()
    app.type("alpha", "")
    expect(app.field("alpha")).to_have_value("gamma(6,1)")
    app.choose("Gap family", "burr")
    app.type("gamma", "5000")
    expect(app.text("fixed")).to_be_visible()
    app.press("Fit")
    expect(app.problem).to_contain_text("The fit failed. These priors make the events impossible")
    expect(app.text("family lomax")).to_be_visible()

    app.choose("Model", "MTDCPP")
    app.type("mu", "gamma(2,1)")
    app.eventually(lambda: "prior.mu=gamma(2,1)" in app.page.url)
    app.page.reload(timeout=PATIENCE_MS)
    expect(app.text("endogenous share")).to_be_visible(timeout=PATIENCE_MS)
    expect(app.field("mu")).to_have_value("gamma(2,1)")
    expect(app.text("to 2019-07-08 UTC")).to_be_visible()


@pytest.mark.slow
def test_text_follows_the_theme_when_it_is_switched(visit):
    app = visit("model=poisson")
    app.wait_for_fit("Poisson")
    for colour in ("rgb(255, 255, 255)", "rgba(0, 0, 0, 0.87)"):
        app.press("Toggle theme")
        for text in (app.status, app.page.locator("h1"), app.text("Conditional intensity")):
            expect(text).to_have_css("color", colour)


@pytest.mark.slow
def test_a_simulated_season_shows_its_truth_in_the_dark_without_overflow(visit):
    app = visit("sample=simulated-seasonal&theme=dark")
    app.wait_for_fit("harmonics 2")
    app.eventually(
        lambda: np.testing.assert_allclose(*(x["y"] for x in app.plotted("Seasonal curve")[1::2]), rtol=0.4)
    )
    for width, height in ((1920, 1080), (1280, 720)):
        app.page.set_viewport_size({"width": width, "height": height})
        expect(app.button("Stop")).to_be_in_viewport(ratio=1)
        for part in (".main-scroll", ".sidebar"):
            app.eventually(lambda x=part: app.page.locator(x).evaluate("e => e.scrollWidth <= e.clientWidth"))


@pytest.mark.slow
def test_closing_the_tab_ends_its_fit(visit, server):
    app = visit("sample=heartbeats&model=mtdpp&set.lags=100&ess=20000&tab=data")
    expect(app.status).to_contain_text("Warming up")
    process = psutil.Process(server[1].pid)
    working = process.cpu_percent(1)
    app.page.close()
    # Left alone, this fit would run for many minutes.
    assert any(process.cpu_percent(0.5) < working / 5 for _ in range(60))


def test_the_pages_fit_a_phone(visit):
    app = visit("sample=coal&model=poisson&tab=forecast", size=(390, 800))
    expect(app.field("Horizon (years)")).to_be_in_viewport(ratio=1)
    assert app.page.locator(".main-scroll").evaluate("e => e.scrollWidth <= e.clientWidth")
    app.open_tab("Batch")
    expect(app.field("Length (years, or as in 2d)")).to_be_in_viewport(ratio=1)

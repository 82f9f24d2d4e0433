import time

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from eventscope.samples import FOLDER
from tests.browser.driver import PATIENCE_MS

pytestmark = pytest.mark.browser
INTENSITY = "Conditional intensity"


def steps_at_events(app):
    """For each event in the intensity plot, the plotted value just after it over that just before."""
    _, line, rug = app.plotted(INTENSITY)[:3]
    after = np.searchsorted(line["x"], rug["x0"][1:-1], side="right")
    return np.array(line["y"])[after] / np.array(line["y"])[after - 1]


def ask_for_a_long_fit(app, ess):
    app.press("More settings")
    app.type("Target ESS", str(ess))


def test_upload_tune_watch_and_stop(app):
    app.upload("beats.csv", (FOLDER / "heartbeats.csv").read_bytes())
    expect(app.text("4,685 events")).to_be_visible()
    app.choose("Gap family", "burr")
    app.type("Lags", "12")
    app.type("kappa", "gamma(3,0.5)")
    ask_for_a_long_fit(app, 1000)
    expect(app.text("Settings changed")).to_be_visible()

    app.press("Fit")
    expect(app.text("family burr, lags 12")).to_be_visible()
    frames = []
    while "Converged" not in app.status.inner_text():
        frame = [app.plotted(title) for title in (INTENSITY, "Lag weights", "Gap distribution", "Gap hazard")]
        if not frames or all(now != before for now, before in zip(frame, frames[-1], strict=True)):
            frames.append(frame)
        assert len(frames) < 1000
    assert len(frames) > 3
    assert len(frames[-1][1][-1]["x"]) == 12
    expect(app.page.locator("td", has_text="gamma(3,0.5)").first).to_be_attached()

    app.type("Target ESS", "20000")
    app.press("Fit")
    expect(app.status).to_contain_text("Sampling")
    app.press("Stop")
    expect(app.status).to_contain_text("Stopped while sampling")
    expect(app.text("Stopped before convergence")).to_be_visible()
    app.wait_until_still(INTENSITY)
    expect(app.button("Stop")).to_be_disabled()


def test_ridgecrest_jumps_and_grasshopper_drops(app):
    assert app.on_figure(INTENSITY, "view.model.below[0].type") == "DatetimeAxis"
    assert np.mean(steps_at_events(app) > 1) > 0.8
    app.open_sample("Grasshopper", "family gamma")
    assert steps_at_events(app).max() < 0.01


def test_checks_and_traces_fill_in_live(app):
    ask_for_a_long_fit(app, 20_000)
    app.type("Lags", "40")
    app.press("Fit")
    for tab, title in (("Checks", "Residual QQ plot"), ("Sampler", "Trace of alpha")):
        app.open_tab(tab)
        expect(app.text(title)).to_be_visible()
        app.page.wait_for_timeout(1000)
        before = app.plotted(title)
        expect(app.button("Stop")).to_be_enabled()
        deadline = time.monotonic() + 20
        while app.plotted(title) == before:
            assert time.monotonic() < deadline
    app.choose("Parameters shown", "w[1] to w[6]")
    expect(app.text("Trace of w[6]")).to_be_visible()


def test_zoom_is_linked_recomputes_detail_and_survives_a_fit(app):
    app.press("Whole window")
    app.wait_until_still(INTENSITY)
    whole = app.x_range(INTENSITY)
    assert whole[1] - whole[0] == pytest.approx(602_708_640)
    app.drag(INTENSITY, 0.5, 0.55)
    app.wait_until_still(INTENSITY)
    low, high = zoomed = app.x_range(INTENSITY)
    assert high - low == pytest.approx(0.05 * (whole[1] - whole[0]), rel=0.1)
    assert low - 1 <= min(app.plotted(INTENSITY)[1]["x"]) < max(app.plotted(INTENSITY)[1]["x"]) <= high + 1

    app.drag("Lag weights", 0.2, 0.6)
    lags = app.x_range("Lag weights")
    assert lags[1] - lags[0] < 4
    app.press("More settings")
    app.type("Seed", "2")
    app.press("Fit")
    app.wait_for_fit("family lomax")
    assert (app.x_range(INTENSITY), app.x_range("Lag weights")) == (zoomed, lags)
    app.open_tab("Data")
    app.wait_until_still("Counting process")
    assert app.x_range("Counting process") == zoomed


def test_the_window_selector(app):
    app.type("Window end", "2019-07-08")
    expect(app.text("to 2019-07-08 UTC")).to_be_visible()
    app.type("Window start", "yesterday")
    expect(app.problem).to_contain_text("'yesterday' is not a date")
    app.type("Window start", "")
    expect(app.problem).to_have_count(0)
    app.page.get_by_role("slider").last.press("End")
    expect(app.text("829 events from")).to_be_visible()


def test_bad_priors_and_failed_fits_leave_the_page_usable(app):
    app.type("alpha", "gamma(6)")
    expect(app.problem).to_contain_text("gamma(shape,rate)")
    expect(app.button("Fit")).to_be_disabled()
    app.type("alpha", "")
    expect(app.field("alpha")).to_have_value("gamma(6,1)")
    app.choose("Gap family", "burr")
    app.type("gamma", "5000")
    app.press("Fit")
    expect(app.problem).to_contain_text("The fit failed. These priors make the events impossible")
    expect(app.text("family lomax")).to_be_visible()
    app.choose("Model", "MTDCPP")
    app.press("Fit")
    expect(app.text("endogenous share")).to_be_visible(timeout=PATIENCE_MS)
    expect(app.problem).to_have_count(0)


def test_choosing_columns_and_types_where_markup_stays_text(app):
    markup = "<img src=x onerror=console.error(1)>"
    times = np.cumsum(np.random.default_rng(0).exponential(size=80))
    rows = [f"{t},{t + 1},{[markup, '$$x$$'][k % 2]}" for k, t in enumerate(times)]
    app.upload(f"{markup}.csv", "\n".join([f"{markup},offset,type", *rows]).encode())
    expect(app.problem).to_contain_text("Choose the time column")
    expect(app.text("829 events from")).to_be_visible()
    app.choose("Time column", "<img")
    expect(app.page.locator("h1")).to_have_text(f"{markup}.csv")
    expect(app.problem).to_contain_text("Keep one type or pool them all")
    expect(app.text("each row a type")).to_be_visible()
    app.choose("^Type", "<img")
    expect(app.text("40 events from")).to_be_visible()
    app.wait_for_fit("family lomax")
    expect(app.page.locator("img[src=x]")).to_have_count(0)
    app.upload("second.csv", (FOLDER / "coal.csv").read_bytes())
    expect(app.text("Your file: second.csv")).to_be_visible()


def test_a_simulated_season_shows_its_truth_in_the_dark_without_overflow(app):
    app.page.get_by_role("button", name="Toggle theme").click()
    app.open_sample("Simulated: seasonal", "harmonics 2")
    _, _, fitted, true = app.plotted("Seasonal curve")
    np.testing.assert_allclose(fitted["y"], true["y"], rtol=0.4)
    for width, height in ((1280, 720), (1920, 1080), (1280, 720)):
        app.page.set_viewport_size({"width": width, "height": height})
        app.page.wait_for_timeout(1500)
        expect(app.button("Stop")).to_be_in_viewport(ratio=1)
        for part in (".main-scroll", ".sidebar"):
            assert app.page.locator(part).evaluate("e => e.scrollWidth <= e.clientWidth")


def test_closing_the_tab_ends_its_fit(app, server):
    app.open_sample("Heartbeats", "family burr")
    ask_for_a_long_fit(app, 20_000)
    app.type("Lags", "100")
    app.press("Fit")
    expect(app.text("lags 100")).to_be_visible()
    process = psutil.Process(server[1].pid)
    working = process.cpu_percent(1)
    app.page.close()
    # Left alone, this fit would run for many minutes.
    assert any(process.cpu_percent(1) < working / 5 for _ in range(15))

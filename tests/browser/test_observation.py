"""Pauses, trials and covariates, from an upload to the plots, a reload, the report and a saved fit."""

from html import escape

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.driver import Dashboard

pytestmark = pytest.mark.browser
FOLD, INTENSITY, PSTH = "Pauses, covariates and trials", "Conditional intensity", "Rate across trials (PSTH)"
MARKUP = "<img src:x>"


@pytest.fixture(scope="module")
def app(browser, server):
    """One page for all, since each test starts with a file of its own and a page is slow to open."""
    app = Dashboard(browser, f"{server[0]}/?sample=coal&model=glm&set.history=0&exclude=1900..1910&tab=save")
    expect(app.text("with 1 pause")).to_be_visible()
    yield app
    app.page.close()
    assert (app.errors, app.outside_requests) == ([], [])


def start(app, name, times):
    """On the Save tab, where the steps that follow wait for no plots."""
    app.open_tab("Save")
    app.upload(name, table("time", times))
    expect(app.page.locator("h1", has_text=name)).to_be_visible()
    if not app.field("Before the cue").count():
        app.press(FOLD)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]).encode()


def thinned(end, peak, chance):
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, end, int(end * peak)))
    return times[rng.random(len(times)) < chance(times)]


def test_a_recording_is_cut_into_trials_that_a_saved_fit_keeps(app):
    start(app, "cell.csv", thinned(205, 20, lambda t: np.where(t % 5 < 1, 1, 0.25)))
    app.type("Before the cue", "1")
    app.upload("cues.csv", table("time", range(5, 205, 5)), "Open cues")
    expect(app.page.locator("pre")).to_contain_text("align('cues.csv', before=1.0)")
    app.upload("fit.nc", app.download("Download the fit").path().read_bytes())
    expect(app.button("Undo")).to_have_count(0)
    expect(app.text("in 40 trials from -1 to 4")).to_be_visible()

    app.open_tab("Fit")
    bars, _, fitted = app.chart(PSTH)
    assert np.mean(bars["y"][11:19]) == pytest.approx(20, rel=0.15)
    assert fitted["y"] == pytest.approx([8] * len(fitted["y"]), rel=0.1)
    assert len(set(app.chart("Events")[0]["row"])) == 40


@pytest.mark.slow
def test_a_covariate_gives_a_tuning_curve_and_its_residuals(app):
    start(app, "spikes.csv", thinned(60, 40, lambda t: np.exp(2 * np.cos(t * np.pi / 3 - 2) - 2)))
    clock = np.arange(600) / 10
    app.upload("angles.csv", table(f"time,{MARKUP}", clock, (clock * 60).round() % 360), "Open covariates")
    app.choose_several("Circular tuning", MARKUP)
    app.press("^Fit")
    app.open_tab("Fit")
    curve = app.chart(f"Tuning to {escape(MARKUP)}")[1]
    assert curve["x"][np.argmax(curve["y"])] == pytest.approx(np.degrees(2), abs=20)
    assert max(app.chart(f"Covariate {escape(MARKUP)}")[0]["y"]) == 354
    app.open_tab("Checks")
    assert len(app.chart(f"Residuals against {escape(MARKUP)}")[2]["y"]) == 12
    expect(app.page.locator(".card img")).to_have_count(0)

    app.open_tab("Save")
    app.press("Undo")
    expect(app.page.get_by_text("Circular tuning")).to_have_count(0)
    expect(app.problem).to_have_count(0)


def test_closed_nights_and_a_dragged_stretch_are_excluded_and_outlast_a_reload(app):
    start(app, "shop.csv", thinned(240, 6, lambda t: abs(t % 24 - 13) < 4))
    app.press("Keep only these hours")
    expect(app.field("Opening hours")).to_have_value("9:00-17:00")
    app.upload("on.csv", table("start,end", [0, 50], [100, 240]), "Open intervals")
    expect(app.problem).to_contain_text("overlap")
    app.upload("on.csv", table("start,end", [0, 192], [168, 240]), "Open intervals")
    expect(app.text("with 8 pauses")).to_be_visible()

    app.open_tab("Fit")
    app.press("Exclude…")
    app.eventually(lambda: len(app.plotted(INTENSITY)[-1]["left"]) == 8)
    assert max(app.plotted(INTENSITY)[1]["y"]) == pytest.approx(6, rel=0.15)
    app.drag(INTENSITY, 0.28, 0.48)
    app.press("Exclude this stretch")
    expect(app.text("with 6 pauses")).to_be_visible()
    app.open_tab("Save")
    app.eventually(lambda: "tab=save" in app.page.url)
    app.reload()
    expect(app.text("with 6 pauses")).to_be_visible()
    expect(app.button("Undo")).to_have_count(3)

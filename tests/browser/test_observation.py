"""Pauses, trials and covariates, from an upload to the plots, a reload, the report and a saved fit."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
FOLD, INTENSITY, PSTH = "Pauses, covariates and trials", "Conditional intensity", "Rate across trials (PSTH)"
MARKUP = "<img src:x>"


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]).encode()


def thinned(end, peak, chance):
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, end, int(end * peak)))
    return times[rng.random(len(times)) < chance(times)]


def test_closed_nights_and_a_dragged_stretch_are_excluded_and_outlast_a_reload(visit):
    app = visit("sample=coal&model=poisson&exclude=1900..1910")
    app.eventually(lambda: app.plotted(INTENSITY)[-1]["right"] == [1910])
    app.upload("shop.csv", table("time", thinned(240, 6, lambda t: abs(t % 24 - 13) < 4)))
    app.press("Keep only these hours")
    app.eventually(lambda: len(app.plotted(INTENSITY)[-1]["left"]) == 9)
    assert max(app.plotted(INTENSITY)[1]["y"]) == pytest.approx(6, rel=0.15)

    app.press("Exclude…")
    expect(app.text("Drag across a plot")).to_be_visible()
    app.drag(INTENSITY, 0.28, 0.48)
    app.press("Exclude this stretch")
    expect(app.text("with 7 pauses")).to_be_visible()
    app.eventually(lambda: "work=" in app.page.url)
    app.reload()
    expect(app.text("with 7 pauses")).to_be_visible()
    app.press(FOLD)
    app.upload("on.csv", table("start,end", [0, 50], [100, 240]), "Open intervals")
    expect(app.problem).to_contain_text("overlap")
    app.button("Undo").last.click()
    expect(app.text("with 9 pauses")).to_be_visible()
    app.upload("on.csv", table("start,end", [0, 96], [48, 240]), "Open intervals")
    expect(app.text("with 7 pauses")).to_be_visible()


def test_a_recording_is_cut_into_trials_that_a_saved_fit_keeps(visit):
    app = visit("sample=coal&model=poisson")
    app.upload("cell.csv", table("time", thinned(205, 20, lambda t: np.where(t % 5 < 1, 1, 0.25))))
    expect(app.page.locator("h1", has_text="cell.csv")).to_be_visible()
    app.press(FOLD)
    app.type("Before the cue", "1")
    app.upload("cues.csv", table("time", range(5, 205, 5)), "Open cues")
    expect(app.text("in 40 trials from -1 to 4")).to_be_visible()
    bars, _, fitted = app.chart(PSTH)
    assert np.mean(bars["y"][11:19]) == pytest.approx(20, rel=0.15)
    assert fitted["y"] == pytest.approx([8] * len(fitted["y"]), rel=0.1)
    assert len(set(app.chart("Events")[0]["row"])) == 40
    app.choose("Trial shown", re.compile("^7$"))
    expect(app.text("trial 7 · Poisson")).to_be_visible()

    app.open_tab("Save")
    app.upload("fit.nc", app.download("Download the fit").path().read_bytes())
    expect(app.button("Undo")).to_have_count(0)
    expect(app.text("in 40 trials from -1 to 4")).to_be_visible()


def test_a_missed_covariate_shows_in_the_residuals_and_then_as_a_tuning_curve(visit):
    app = visit("sample=coal&model=glm&set.history=0")
    app.upload(
        "spikes.csv", table("time", thinned(60, 40, lambda t: np.exp(2 * np.cos(t * np.pi / 3 - 2) - 2)))
    )
    expect(app.page.locator("h1", has_text="spikes.csv")).to_be_visible()
    expect(app.page.get_by_text("Circular tuning")).to_have_count(0)
    app.press(FOLD)
    clock = np.arange(600) / 10
    app.upload("angles.csv", table(f"time,{MARKUP}", clock, (clock * 60).round() % 360), "Open covariates")
    app.open_tab("Checks")
    expect(app.text(f"Residuals against {MARKUP}")).to_be_visible()
    expect(app.text(f"adding the covariate '{MARKUP}'")).to_be_visible()

    app.open_tab("Fit")
    app.choose_several("Circular tuning", MARKUP)
    app.press("^Fit")
    curve = app.chart("Tuning to &lt;img src:x&gt;")[1]
    assert curve["x"][np.argmax(curve["y"])] == pytest.approx(np.degrees(2), abs=20)
    expect(app.text(f"Covariate {MARKUP}")).to_be_visible()
    expect(app.page.locator(".card img")).to_have_count(0)
    app.press("Undo")
    expect(app.page.get_by_text("Circular tuning")).to_have_count(0)
    expect(app.problem).to_have_count(0)

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
INTENSITY = "Conditional intensity"


@pytest.mark.slow
def test_ridgecrest_on_a_date_axis_under_each_background(visit):
    app = visit("model=hawkes")
    app.wait_for_fit("background spline")
    expect(app.page.locator("p.finding")).to_contain_text(
        "in log evidence over a constant one, where 3 is clear). Under this model, an event triggers 0.07"
    )
    for title in (INTENSITY, "Background rate", "Basis functions", "Which events are background"):
        app.eventually(lambda x=title: app.x_range(x) == app.x_range(INTENSITY))
        assert app.on_figure(title, "view.model.below[0].type") == "DatetimeAxis"
    app.press("Whole window")
    app.eventually(
        lambda: np.ptp(app.plotted("Background rate")[1]["x"]) == pytest.approx(602_708_640, rel=0.01)
    )
    line = app.plotted("Background rate")[1]
    assert str(np.datetime64(int(line["x"][0]), "ms")).startswith("2019-07-06T03:22")
    assert line["y"][0] > 5 * line["y"][-1]
    expect(app.text("half-life 0.0169 hours")).to_be_visible()

    app.choose("Background", "periodic")
    expect(app.problem).to_contain_text("needs a period")
    app.type("Period (hours)", "24")
    expect(app.problem).to_have_count(0)
    app.press("Fit")
    expect(app.text("Background over one cycle")).to_be_visible()

    app.choose("Background", "constant")
    app.type("alpha", "1.1")
    expect(app.text("fixed")).to_be_visible()
    app.press("Fit")
    expect(app.text("the process explodes")).to_be_visible()
    expect(app.page.get_by_text("Basis functions").filter(visible=True)).to_have_count(0)
    app.open_tab("Sampler")
    expect(app.text("The optimiser's climb")).to_be_visible()


def test_from_ridgecrest_to_an_etas_fit_its_history_and_a_forecast(visit):
    app = visit("")
    app.choose("Model", "ETAS")
    expect(app.text("Small events seem to be missed")).to_be_visible()
    app.press("Make it history")
    expect(app.text("to the window's start are history")).to_be_visible()
    app.press("Fit")
    app.wait_for_fit("ETAS (background constant, mark mag)")
    for title in (
        "Magnitudes",
        "Gutenberg–Richter plot",
        "Count against transformed time",
        "Likeliest parents",
    ):
        assert len(app.plotted(title)[0]["x"]) > 1
    assert app.on_figure("Kernel", "view.model.x_scale.type") == "LogScale"

    app.open_tab("Forecast")
    app.type("Chance of mag at least", "5")
    expect(app.text("The chance of an event with mag 5 or more is")).to_be_visible()
    expect(app.text("This is no official hazard forecast")).to_be_visible()
    app.open_tab("Save")
    expect(app.button("Declustered events")).to_be_visible()

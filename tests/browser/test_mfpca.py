import re

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_from_the_flights_to_one_route(visit):
    app = visit("sample=flights")
    app.wait_for_fit("MFPCA (components 3", "Route scores")
    expect(app.page.locator("p.finding")).to_contain_text("at the route level")
    expect(app.button("Whole window")).to_be_hidden()
    dots = app.plotted("Route scores")[0]
    busiest = int(np.argmax(dots["x"]))
    assert dots["unit"][busiest] == "LGA-ATL"
    app.click_at("Route scores", dots["x"][busiest], dots["y"][busiest])
    expect(app.text("Route LGA-ATL")).to_be_visible()
    expect(app.text("1,116 events")).to_be_visible()
    line = app.chart("Route LGA-ATL")[2]
    assert 184 * np.trapezoid(line["y"], line["x"]) == pytest.approx(1116, rel=0.05)
    assert app.on_figure("Day scores", "view.model.below[0].type") == "DatetimeAxis"

    app.choose("Level shown", "residual")
    expect(app.text("Covariance surface: residual")).to_be_visible()
    app.open_tab("Checks")
    for words in ("Shares of route LGA-ATL", "KL divergence: days", "In-sample"):
        expect(app.text(words)).to_be_visible()
    app.open_tab("Forecast")
    expect(
        app.text(re.compile(r"Route LGA-ATL, of about 1\d\d events in all routes.*expect \d events"))
    ).to_be_visible()
    expect(app.page.get_by_role("combobox", name="Level shown")).to_be_hidden()

import re

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_a_click_on_the_matrix_shows_that_pair(visit):
    app = visit("sample=simulated-pair&ess=20000")
    expect(app.text("out of 4:")).to_be_visible()
    expect(app.status).to_contain_text("ESS")
    app.press("Stop")
    expect(app.page.locator("p.finding")).to_contain_text("excitatory (1 → 2) and 1 inhibitory (2 → 1)")
    app.click_at("Net effects", 0, 1)
    for title in (
        "Effect of 2 on 1",
        "Prior and posterior of alpha: 2 → 1",
        "Prior and posterior of w: 2 → 1",
    ):
        expect(app.text(title)).to_be_visible()
    expect(app.text("Effect of 2 on 1")).to_be_in_viewport()
    _, fitted, _, true = app.chart("Effect of 2 on 1")
    assert fitted["y"][0] < -1
    np.testing.assert_allclose(fitted["y"], true["y"], atol=0.3)
    app.click_at("Net effects", 1, 0)
    expect(app.text("Effect of 1 on 2")).to_be_visible()
    expect(app.text("Weights onto 2")).to_be_visible()


@pytest.mark.slow
def test_choosing_which_neurons_to_fit(visit):
    app = visit("sample=neurons&model=mrpp&end=10&tab=data")
    app.choose("^Type", "Several")
    expect(app.text("left out 13 other types")).to_be_visible()
    app.page.get_by_role("combobox", name="Types to keep").click(position={"x": 230, "y": 20})
    app.page.locator(".MuiMenuItem-root", has_text="adn_3").click()
    app.page.keyboard.press("Escape")
    expect(app.page.locator(".MuiMenuItem-root")).to_have_count(0)
    app.open_tab("Fit")
    expect(app.text("out of 9:")).to_be_visible()


@pytest.mark.slow
def test_a_network_that_another_tab_is_fitting_draws_at_once(visit):
    """Its first frame is then painted before the page has offered anything to pick."""
    first = visit("sample=neurons&model=mrpp&end=5&tab=data")
    expect(first.status).to_contain_text(re.compile("Warming up|ESS"))
    expect(visit("sample=neurons&model=mrpp&end=5").text("out of 225:")).to_be_visible()

import re

import numpy as np
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
INTENSITY = "Conditional intensity"


def drag_handle(app, name, place):
    handle = app.page.get_by_role("slider", name=name)
    handle.evaluate("e => e.scrollIntoView({block: 'center'})")
    box = handle.bounding_box()
    start, end = (box["x"] + 7 + x * (box["width"] - 14) for x in (float(handle.input_value()), place))
    app.page.mouse.move(start, box["y"] + 7)
    app.page.mouse.down()
    app.page.mouse.move(end, box["y"] + 7, steps=20)
    app.page.mouse.up()


def test_dragging_a_prior_moves_the_posterior_without_a_click_and_so_do_values_set_by_hand(visit):
    def level():
        return app.plotted(INTENSITY)[1]["y"][0]

    app = visit("sample=coal&model=poisson&prior.rate=gamma(20,10)")
    app.wait_for_fit("Poisson")
    before, drawn = level(), app.page.locator(".sketch .posterior").get_attribute("points")
    drag_handle(app, "Upper end of rate", 0.3)
    app.eventually(lambda: level() < 0.9 * before)
    app.eventually(lambda: app.plotted(INTENSITY)[-1]["y"][0] == pytest.approx(before, rel=0.02))
    expect(app.page.locator(".sketch .posterior")).not_to_have_attribute("points", drawn)
    expect(app.status).to_contain_text("Converged")
    app.press("Undo fit")
    app.eventually(lambda: level() == pytest.approx(before, rel=0.02))
    expect(app.field("rate")).to_have_value("gamma(20,10)")

    app.page.get_by_text("Set by hand").click()
    expect(app.text(re.compile(r"You are \d\d\.\d behind"))).to_be_visible()
    expect(app.page.get_by_role("switch", name="Set by hand")).to_be_checked()
    drag_handle(app, "Value of rate", 0.95)
    expect(app.text(re.compile(r"You are [\d,]{3,}\.\d behind"))).to_be_visible()
    # The drag's last value would overwrite what is typed before it arrives.
    expect(app.field("rate")).to_have_value(re.compile(r"^1[1-3]"))
    app.type("rate", "1.705")
    expect(app.text("You have matched it")).to_be_visible()


def test_help_opens_the_concepts_and_escape_closes_them(visit):
    app = visit("sample=coal&model=poisson")
    app.page.get_by_text("Help", exact=True).click()
    app.press("Concepts and glossary")
    expect(heading := app.page.get_by_role("heading", name="Time rescaling")).to_be_visible()
    app.page.keyboard.press("Escape")
    expect(heading).to_be_hidden()


def test_the_first_screen_answers_and_a_brush_marks_events_both_ways(visit):
    app = visit()
    app.wait_for_fit("Hawkes")
    expect(app.text("No sign of misfit.")).to_be_in_viewport()
    app.chart("Residuals")
    for title in (INTENSITY, "Residuals"):
        assert app.on_figure(title, "view.el.getBoundingClientRect().bottom") <= 720

    app.drag("Residuals", 0.1, 0.9)
    count = int(re.search(r"\d+", app.text("Unmark").inner_text())[0])
    assert count == pytest.approx(0.4 * 829, rel=0.15)
    app.eventually(lambda: len(app.plotted(INTENSITY)[-1]["x0"]) == count)

    app.on_figure(
        INTENSITY, "void (view.model.toolbar.tools.find(x => x.type == 'BoxSelectTool').active = true)"
    )
    app.drag(INTENSITY, 0.8, 0.9)
    app.eventually(lambda: 10 < len(app.plotted("Residuals")[-1]["x"]) < 100)
    low, high = app.x_range(INTENSITY)
    app.eventually(lambda: bool(np.min(app.plotted(INTENSITY)[-1]["x0"]) > low + 0.79 * (high - low)))

    app.page.mouse.move(*app.on_figure(INTENSITY, RUG))
    expect(app.text(re.compile(r"row \d+, mag \d"))).to_be_visible()

    saved = {x: app.save(INTENSITY, x).path() for x in ("SVG", "PNG", "CSV")}
    assert all(words in saved["SVG"].read_text() for words in (INTENSITY, "Background", "Marked"))
    assert int.from_bytes(saved["PNG"].read_bytes()[16:20]) > 2000
    assert {"Fit", "Events"} <= set(pd.read_csv(saved["CSV"])["layer"])


RUG = """(r => [r.left + view.frame.x_scale.compute(r.time), r.top + view.frame.bbox.bottom - 4])(
    Object.assign(view.el.getBoundingClientRect().toJSON(),
    {time: view.model.renderers[4].data_source.data.x0.at(-30)}))"""


@pytest.mark.parametrize("query", ["sample=coal&model=mtdpp", "page=learn&lesson=gaps&theme=dark"])
def test_axe_finds_no_breach_of_wcag(visit, query):
    app, rules = visit(query), {"runOnly": ["wcag2a", "wcag2aa"]}
    app.chart("Lag weights")
    if "coal" in query:
        app.wait_for_fit("family burr, lags 3")  # a scan takes seconds, and a page in flux would need several
    app.eventually(
        lambda: np.testing.assert_equal(
            [x["id"] for x in Axe().run(app.page, options=rules).response["violations"]], []
        )
    )
    if "coal" in query:
        app.field("Lags").focus()
        app.field("kappa").focus()
        footer = app.status.bounding_box()["y"]
        app.eventually(lambda: (box := app.field("kappa").bounding_box())["y"] + box["height"] < footer - 10)
        app.page.get_by_role("slider", name="Lag order").press("ArrowRight")
        expect(app.text("family burr, lags 4")).to_be_visible()

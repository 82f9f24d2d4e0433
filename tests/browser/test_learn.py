import re

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
WIDTHS = """() => [...Bokeh.index.all_views()]
    .filter(view => view.model.type == "Figure" && view.el.offsetParent).map(view => view.el.offsetWidth)"""
COUNT_CLICKS = """() => {
    const start = OscillatorNode.prototype.start
    window.clicks = 0
    OscillatorNode.prototype.start = function () { window.clicks++; start.call(this) }
}"""


def slide(app, number, key):
    app.page.locator(".MuiSlider-root input").filter(visible=True).nth(number).press(key)


def next_lesson(app, title):
    app.page.keyboard.press("PageDown")
    return app.chart(title)


@pytest.mark.slow
def test_the_opening_morphs_plays_and_goes_to_explore(visit):
    app = visit("page=learn&large=1&hide=B")
    app.eventually(
        lambda: app.on_figure("Row B", "view.model.renderers.map(x => x.visible)") == [False, True]
    )
    app.eventually(lambda: app.on_figure("Row B", "view.model.below[0].major_label_text_font_size") == "16px")
    app.press("Show row B")
    assert np.ptp(app.chart("Poisson")[0]["y"]) < 1e-3
    slider = app.page.get_by_role("slider", name="Memory")
    for key in ["ArrowLeft"] * 3:
        slider.press(key)
    assert min(app.chart("Mildly self-regulating")[0]["y"]) < 0.1
    app.page.evaluate(COUNT_CLICKS)
    app.page.get_by_label("Sound").press("Space")
    app.press("Play")
    app.eventually(lambda: 0 < app.plotted("Self-exciting")[0]["x"][-1] < 25)
    app.page.wait_for_function("window.clicks > 0")
    app.eventually(lambda: "memory=-0.3" in app.page.url)
    app.press("Fit this in Explore")
    expect(app.text("Lesson: Mildly self-regulating")).to_be_visible()
    expect(app.text("Truth")).to_be_visible()
    app.eventually(lambda: app.x_range("Conditional intensity") == [0, 30])
    app.page.go_back()
    expect(app.page.get_by_role("slider", name="Memory")).to_be_visible()


def test_each_lesson_answers_its_controls(visit):
    app = visit("page=learn&lesson=intensity&events=4")
    assert app.chart("Conditional intensity")[1]["x"] == [4]
    app.click_at("Conditional intensity", 12, 1)
    expect(app.text("2 events")).to_be_visible()
    app.button("Add or remove").press("Enter")
    app.eventually(lambda: "events=4,10,12" in app.page.url)

    next_lesson(app, "Family trees")
    slide(app, 0, "Home")
    expect(app.text("1.0 events")).to_be_visible()

    next_lesson(app, "Lag weights")
    slide(app, 0, "End")
    app.eventually(lambda: bool(np.argmax(app.plotted("Autocorrelation of gaps")[1]["y"]) == 4))

    next_lesson(app, "The contagion that each fit finds")
    expect(app.text(re.compile(r"α = 0\.[5-9]\d against 0\.[01]"))).to_be_visible()
    slide(app, 0, "Home")
    expect(app.text(re.compile(r"α = 0\.[01]"))).to_be_visible()

    assert max(next_lesson(app, "Spikes of 2 around a spike of 1")[0]["y"]) > 2
    slide(app, 0, "Home")
    app.eventually(lambda: max(app.plotted("Spikes of 2 around a spike of 1")[0]["y"]) < 1.3)

    before = max(next_lesson(app, "One person on one day")[1]["y"])
    slide(app, 0, "End")
    app.eventually(lambda: max(app.plotted("One person on one day")[1]["y"]) > 2 * before)

    next_lesson(app, "Residual QQ plot")
    expect(app.text("The model does not fit.")).to_be_visible()
    app.page.get_by_role("radio", name="Self-exciting").click()
    expect(app.text("No sign of misfit.")).to_be_visible()

    next_lesson(app, "2,000 events")
    slide(app, 1, "End")
    expect(app.text("91% against 20")).to_be_visible()

    next_lesson(app, "Pure chance")
    expect(app.text("Tap here")).to_be_visible()
    for _ in range(20):
        app.page.keyboard.press("Space")
        app.page.wait_for_timeout(150)
    app.press("Stop now")
    expect(app.text("Of your gaps")).to_be_visible()
    assert len(app.chart("Your taps")[0]["x"]) == 20

    next_lesson(app, "Pattern 1")
    app.page.get_by_role("radio", name="Self-regulating").click()
    expect(app.text("Right.")).to_be_visible()
    app.press("Next pattern")
    expect(app.text("Pattern 2")).to_be_visible()
    expect(app.text("What made these events?")).to_be_visible()


@pytest.mark.slow
def test_a_lesson_works_on_a_phone_with_its_controls_beside_its_plot(visit):
    app = visit("page=learn", size=(390, 800), has_touch=True, is_mobile=True)
    for name in ("Explore", "Learn", "Batch"):
        expect(app.page.get_by_role("tab", name=name)).to_be_in_viewport(ratio=0.95)
    app.eventually(lambda: len(widths := app.page.evaluate(WIDTHS)) == 9 and min(widths) >= 150)
    app.choose("Lesson", "Branching")
    app.chart("Family trees")
    slider = app.page.locator(".MuiSlider-root").filter(visible=True).first
    expect(slider).to_be_in_viewport(ratio=1)
    expect(app.text("Family trees")).to_be_in_viewport()
    slider.tap(position={"x": 1, "y": 10})
    expect(app.text("1.0 events")).to_be_attached()
    assert app.page.locator(".main-scroll").evaluate("e => e.scrollWidth <= e.clientWidth")
    # A finger on a plot scrolls the page.
    app.eventually(
        lambda: app.on_figure(
            "Family trees", "view.model.toolbar.tools.every(x => !x.active || x.type != 'BoxZoomTool')"
        )
    )

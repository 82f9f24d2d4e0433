import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

import eventscope as es
import eventscope_app
from tests.browser.driver import PATIENCE_MS

pytestmark = pytest.mark.browser
PAINTED = """() => [...Bokeh.index.all_views()]
    .filter(view => view.model.type == "Figure" && view.frame.bbox.width > 50).length"""


def offline_page(browser, html):
    """A page that may fetch nothing, and the list of what went wrong in it."""
    page, faults = browser.new_page(offline=True), []
    page.on(
        "request", lambda request: request.url.startswith(("about", "data")) or faults.append(request.url)
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.set_content(html, timeout=PATIENCE_MS)
    return page, faults


def test_from_a_sample_through_try_all_to_a_report_that_renders_offline(visit, browser):
    app = visit("sample=coal&model=poisson&tab=checks")
    expect(app.text("The model does not fit.")).to_be_visible(timeout=PATIENCE_MS)
    app.eventually(
        lambda: app.x_range("Cumulative residual") == app.x_range("Conditional intensity") == [1851, 1963]
    )
    app.press("Find a model that fits")
    drift = app.page.locator("table.answers tr", has_text="Does the rate change over the window?")
    expect(drift).to_contain_text(re.compile("yes", re.IGNORECASE), timeout=PATIENCE_MS)
    expect(app.status).to_contain_text(re.compile(r"Ranked \d+ models"), timeout=PATIENCE_MS)
    app.chart("Difference from the best")
    app.page.set_viewport_size({"width": 390, "height": 720})
    app.eventually(lambda: 150 < app.on_figure("Difference from the best", "view.frame.bbox.width") < 250)
    app.page.set_viewport_size({"width": 1280, "height": 720})
    app.press("Plots of the answers")
    app.chart("Rate against its mean")
    app.eventually(lambda: len(app.plotted("QQ plots")) == 4)
    app.type("Its name", "My favourite")
    expect(app.page.get_by_role("cell", name="My favourite")).to_be_visible()
    app.press("Remove")
    expect(app.page.get_by_role("cell", name="My favourite")).to_have_count(0)
    app.choose("Ranked model", "background spline")
    app.press("Fit it to all events")

    app.open_tab("Forecast")
    app.type("Horizon (years)", "20")
    expect(app.text("In the next 20 years, expect")).to_be_visible()
    expect(app.text("held at its last fitted level")).to_be_visible()
    expect(app.text("earlier times, its 90% intervals held")).to_be_visible()

    app.open_tab("Save")
    tables = zipfile.ZipFile(io.BytesIO(app.download("Download the tables").path().read_bytes()))
    assert {"intensity.csv", "repeat_fit.py"} <= set(tables.namelist())
    saved = es.load_fit(app.download("Download the fit").path())
    assert (saved.model.background, len(saved.events)) == ("spline", 191)
    report = app.download("Download the report")
    assert report.suggested_filename == "coal-mine-disasters-hawkes-report.html"
    app.open_tab("Compare")
    app.choose("Kept fit", "1. Poisson")
    app.press("Reopen")
    expect(app.page.locator("pre")).to_contain_text("es.Poisson(")
    app.open_tab("Checks")
    app.press("Fit the best that passes")
    expect(app.text("No sign of misfit.")).to_be_visible(timeout=PATIENCE_MS)

    page, faults = offline_page(browser, report.path().read_text())
    for words in (
        "No sign of misfit",
        "What the events show",
        "Difference from the best",
        "Simulated Fano factor",
        "Omi, Hirata and Aihara",
        "Jarrett",
    ):
        expect(page.get_by_text(words).first).to_be_visible()
    page.wait_for_function(f"({PAINTED})() >= 15", timeout=PATIENCE_MS)
    page.close()
    assert faults == []


def test_plots_show_themselves_in_a_notebook_cell(browser):
    plots = eventscope_app.plot(es.Hawkes().fit(es.sample("coal")), "conditional intensity", "KS plot")
    assert list(plots.figures) == ["Conditional intensity", "KS plot"]
    page, faults = offline_page(browser, plots._repr_html_())
    page.frames[1].wait_for_function(f"window.Bokeh && ({PAINTED})() == 2", timeout=PATIENCE_MS)
    page.close()
    assert faults == []


@pytest.mark.slow
def test_the_manuals_steps_for_aftershocks(visit):
    app = visit("sample=ridgecrest")
    app.choose("^Model", "ETAS")
    app.press("Make it history")
    expect(app.text("574 events")).to_be_visible()
    app.open_tab("Forecast")
    app.type("Horizon (hours)", "24")
    expect(app.text("In the next 24 hours, expect")).to_be_visible(timeout=PATIENCE_MS)
    expect(app.page.locator(".warning", has_text="were too high")).to_be_in_viewport(timeout=PATIENCE_MS)
    expect(app.text("2 of those had no upper end")).to_be_visible()
    app.open_tab("Compare")
    app.press("Try all")
    expect(app.status).to_contain_text("Ranked", timeout=PATIENCE_MS)
    expect(
        app.page.get_by_role("cell", name="ETAS (background constant, mark mag)", exact=True)
    ).to_have_count(1)

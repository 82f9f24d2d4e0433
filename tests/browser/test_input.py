import numpy as np
import pytest
from playwright.sync_api import expect

from tests.data.reading.test_formats import mat
from tests.data.reading.test_inputs import INPUTS

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=console.error(1)>"


def test_a_question_a_filter_and_a_refusal_where_markup_stays_text_everywhere(visit):
    app = visit("model=poisson&tab=data")
    times = np.cumsum(np.random.default_rng(0).exponential(size=80))
    rows = [f"{t};{t + 1};{[MARKUP, '$$x$$'][k % 2]};{k % 5}" for k, t in enumerate(times)]
    app.upload(f"{MARKUP}.csv", "\n".join([f"{MARKUP};offset;type;<b>size", *rows]).encode("utf-16"))
    expect(app.text(f"How should {MARKUP}.csv be read?")).to_be_visible()
    expect(app.page.get_by_role("cell", name=MARKUP).first).to_be_visible()
    expect(app.text("829 events from")).to_be_visible()
    app.page.get_by_role("button", name=MARKUP, exact=True).click()
    expect(app.page.locator("h1").first).to_have_text(f"{MARKUP}.csv")
    expect(app.problem).to_contain_text("Keep one type or pool them all")
    expect(app.text("each row a type")).to_be_visible()
    app.choose("^Type", "<img")
    expect(app.text("40 events from")).to_be_visible()
    app.press("Filter or jitter")
    app.type("Keep events where", "<b>size >= 1")
    expect(app.text("32 events from")).to_be_visible()
    expect(app.status).to_contain_text("Converged")

    app.open_tab("Save")
    expect(app.page.locator("pre")).to_contain_text(MARKUP)
    report = app.download("Download the report").path().read_text()
    assert "<img src=x" not in report
    app.open_tab("Compare")
    expect(app.page.get_by_role("cell", name=f"{MARKUP}.csv").first).to_be_visible()
    expect(app.page.locator("img[src=x]")).to_have_count(0)

    app.upload("broken.csv", b"time\n1\n2\noops\n")
    expect(app.problem).to_contain_text("Row 4 of column 'time' holds 'oops'")
    expect(app.text("32 events from")).to_be_visible()
    app.press("Paste")
    app.page.get_by_label("Times, or a table").fill("01/02/2020\n03/02/2020\n09/02/2020")
    app.press("Read this text")
    app.press("Day first")
    expect(app.text("3 events from 2020-02-01 to 2020-02-09")).to_be_visible()


@pytest.mark.slow
def test_a_file_s_variables_are_offered_and_hdf5_is_not_taken_for_a_fit(visit):
    app = visit("model=poisson&tab=data")
    rng = np.random.default_rng(0)
    app.upload("rat.mat", mat(licks=np.cumsum(rng.exponential(size=30)), rr=rng.normal(800, 20, 45)))
    expect(app.text("The MATLAB file holds 'licks', 'rr'")).to_be_visible()
    app.page.get_by_role("button", name="rr", exact=True).click()
    app.press("Gaps")
    expect(app.text("45 events from")).to_be_visible()
    app.choose("Sheet, variable or file inside", "licks")
    expect(app.text("30 events from")).to_be_visible()
    expect(app.text("Read 'licks', and not 'rr'.")).not_to_contain_text("Added up")

    app.upload("units.nwb", (INPUTS / "format_units.nwb").read_bytes())
    expect(app.text("Read 4 neurons as one type each.")).to_be_visible()
    app.upload("night.csv", (INPUTS / "typed_clock_past_midnight.csv").read_bytes())
    app.press("They run on into the next day")
    expect(app.text("Went on to the next day")).to_be_visible()

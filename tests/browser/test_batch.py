import pandas as pd
import pytest
from playwright.sync_api import expect

import eventscope as es

pytestmark = pytest.mark.browser


def test_run_a_batch_and_open_one_window(visit):
    app = visit("page=batch&sample=coal&model=poisson&every=5")
    app.press("Run batch")
    expect(app.status).to_contain_text("23 of 23 windows done")
    expect(app.text("at least 2 are needed")).to_be_visible()
    expect(app.text(f"{es.Poisson().parameters()[0].doc}. Click a dot")).to_be_visible()
    table = pd.read_csv(app.download("Download the table").path())
    app.eventually(
        lambda: app.plotted("rate by window")[1]["y"] == pytest.approx(table["mean"].dropna().tolist())
    )
    expect(app.page.locator("tr", has_text="1860").first).to_contain_text(str(table["n_events"][2]))
    assert len(app.chart("QQ plots of all windows")[1]["x"]) > 600
    app.click_at("rate by window", 1860, table["mean"][2])
    expect(app.text("Coal-mine disasters, from 1860")).to_be_visible()
    app.wait_for_fit("events from 1860 to 1865")
    app.open_tab("Batch")
    expect(app.text("191 events")).to_be_visible()
    expect(app.text("rate by window")).to_be_visible()

import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_run_a_batch_and_open_one_window(visit):
    app = visit("page=batch&sample=coal&model=poisson&every=10")
    app.press("Run batch")
    expect(app.status).to_contain_text("12 of 12 windows done, 11 converged, 1 failed")
    expect(app.text("Window '1950': There are 1 event")).to_be_visible()
    table = pd.read_csv(app.download("Download the table").path())
    app.eventually(
        lambda: app.plotted("rate by window")[1]["y"] == pytest.approx(table["mean"].dropna().tolist())
    )
    app.click_at("rate by window", 3, table["mean"][2])
    expect(app.text("Coal-mine disasters, from 1870")).to_be_visible()
    app.wait_for_fit("events from 1870 to 1880")
    app.open_tab("Batch")
    expect(app.text("191 events")).to_be_visible()
    expect(app.text("rate by window")).to_be_visible()

import re

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


@pytest.mark.slow
def test_a_rhythm_stands_out_among_poisson_simulations(visit):
    app = visit("sample=heartbeats&model=poisson&tab=checks")
    app.press("Simulations")
    expect(app.text("Real and simulated events")).to_be_visible()
    app.press("Line-up")
    ticks, marked = app.chart("Line-up")
    assert marked["x"] == []
    rows, times = np.round(np.add(ticks["lower"], 0.36)), np.array(ticks["x"])
    steadiest = 1 + np.argmin([np.diff(times[rows == row]).std() for row in range(8)])
    app.choose("The real events are in", f"Row {steadiest}")
    expect(app.text(f"Yes, row {steadiest} is real")).to_be_visible()
    app.press("Another line-up")
    expect(app.text(re.compile("Which row is real"))).to_be_visible()

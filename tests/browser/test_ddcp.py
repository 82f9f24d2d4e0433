import numpy as np
import pytest
from playwright.sync_api import expect

import eventscope as es

pytestmark = pytest.mark.browser
INTENSITY = "Posterior intensity"


def falls_around_1890(line):
    years, rates = np.array(line["x"]), np.array(line["y"])
    before, after = rates[(years > 1865) & (years < 1885)], rates[(years > 1897) & (years < 1925)]
    return bool(before.min() > 1.5 * after.max())


def test_the_coal_intensity_falls_around_1890_from_times_and_from_yearly_counts(visit):
    app = visit("sample=coal")
    app.wait_for_fit("DDCP (diffusion ou", INTENSITY)
    app.eventually(lambda: falls_around_1890(app.plotted(INTENSITY)[1]))
    for title in ("Sampled paths", "Latent diffusion", "Potential", "Events past the window"):
        expect(app.text(title)).to_be_visible()
    app.press("Preview what these priors expect")
    expect(app.text("These priors expect")).to_be_visible()
    expect(app.text("Prior and posterior of sigma")).to_be_visible()
    app.open_tab("Fit")

    counts, edges = np.histogram(es.sample("coal").times, np.arange(1851, 1964))
    rows = [f"{year},{count}" for year, count in zip(edges, counts, strict=False)]
    app.upload("yearly.csv", "\n".join(["time,count", *rows]).encode())
    app.press("A count, in count")
    expect(app.text("191 events in 112 intervals")).to_be_visible()
    app.wait_for_fit("link cdf", INTENSITY)
    app.eventually(lambda: falls_around_1890(app.plotted(INTENSITY)[2]))


@pytest.mark.slow
def test_dragging_out_two_stretches_gives_their_ratio(visit):
    app = visit("sample=coal")
    app.wait_for_fit("DDCP (diffusion ou", "Measure a stretch")
    app.drag("Measure a stretch", 0.45, 0.6)
    expect(app.text("Integral over the stretch")).to_be_visible()
    app.drag("Measure a stretch", 0.05, 0.25)
    app.eventually(lambda: min(app.plotted("Ratio of the two mean rates")[0]["left"]) > 1)
    app.type("Stretch", "1970..1960")
    expect(app.text("is empty, or starts before the window")).to_be_visible()

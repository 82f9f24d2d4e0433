"""The waits that a user feels, timed inside Chromium against a server that this starts on loopback.

    python -m benchmarks.dashboard_latency [PART]...

The baseline for a click during a fit is the same click on the idle page.
`benchmarks.waits` times the very first start.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, Locator, sync_playwright

import eventscope as es
from tests.browser.driver import FIGURE, PATIENCE_MS, Dashboard, launch, serving

REPEATS = 7
UPLOADED_ROWS = 8_000_000
BARE_PAGE = """
import holoviews as hv, panel as pn, panel_material_ui as pmui
from bokeh.models import CustomJS
READY = "document.documentElement.style.setProperty('--ready', 'auto')"
hv.extension("bokeh")
pn.state.curdoc.js_on_event("document_ready", CustomJS(code=READY))
pmui.Page(main=[hv.Curve([1, 3, 2])], sidebar=[pmui.Button(label="Fit")]).servable()
"""
FIRST_PLOT = """{
    const canvas = CanvasRenderingContext2D.prototype, stroke = canvas.stroke
    canvas.stroke = function (...path) {
        canvas.stroke = stroke
        requestAnimationFrame(() => setTimeout(() => window.firstPlot = performance.now() / 1000))
        this.stroke(...path)
    }
}"""
# Click, and resolve with the seconds until the frame after `done()` first holds.
TIMED_CLICK = """(element, prepare) => new Promise(resolve => {
    const done = eval(prepare), began = performance.now()
    element.click()
    const look = () => done() ? requestAnimationFrame(() => resolve((performance.now() - began) / 1000))
                              : setTimeout(look, 10)
    look()
})"""
NEW_FRAME = f"""{{
    const drawn = () => ({FIGURE})("Conditional intensity")?.model.renderers[1].data_source.data
    const before = drawn();
    () => (drawn() ?? before) !== before
}}"""
STATUS = """[...Bokeh.index.all_views()].find(v => v.model.text?.includes?.("progress")).model"""
STOPPED = f"""{{ const status = {STATUS}; () => status.text.includes("Stopped") }}"""
# From now on, note the seconds from each key on the slider until the chart is painted with new data.
TIME_SLIDES = f"""(slider, title) => {{
    const view = ({FIGURE})(title), source = view.model.renderers[0].data_source
    let began, old
    window.slides = []
    slider.addEventListener("keydown", () => [began, old] = [performance.now(), source.data], true)
    view.repainted.connect(() => {{
        if (began && source.data !== old) slides.push((performance.now() - began) / 1000), began = 0
    }})
}}"""
# Unfolding is done by the server, so it times a whole round trip.
UNFOLDED = """{
    const button = [...Bokeh.index.all_views()].find(v => v.model.data?.label == "More settings")
    const body = button.parent.model.children[1], before = body.visible;
    () => body.visible !== before
}"""


def timed_click(button: Locator, done: str) -> float:
    return button.evaluate(TIMED_CLICK, done)


def report(name: str, seconds: list[float]) -> None:
    print(f"{name}: median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s", flush=True)


def clicks(app: Dashboard, count: int) -> list[float]:
    seconds = []
    for _ in range(count):
        seconds.append(timed_click(app.button("More settings"), UNFOLDED))
        app.page.wait_for_timeout(330)
    return seconds


def time_opening(browser: Browser, url: str) -> tuple[Dashboard, float]:
    """By the page's own clock, from the request to the frame after the first plot is painted."""
    app = Dashboard(browser, url, script=FIRST_PLOT)
    return app, app.page.wait_for_function("window.firstPlot", timeout=PATIENCE_MS).json_value()


def opening(browser: Browser, log: Path) -> None:
    """Against the least that a page of these libraries can be, in turns."""
    (script := log.parent / "bare.py").write_text(BARE_PAGE)
    command = ("-m", "panel", "serve", str(script), "--address", "localhost")
    with serving(log.with_name("bare.log"), command) as (bare, _), serving(log) as (url, _):
        seconds: dict[str, list[float]] = {url: [], bare: []}
        for address in [url, bare] * (REPEATS + 1):
            app, taken = time_opening(browser, address)
            seconds[address].append(taken)
            time.sleep(1)
            app.page.close()
            time.sleep(2)
    report("opening the page to the first plot", seconds[url][1:])
    report("the same for a bare page with one curve", seconds[bare][1:])


def starting(browser: Browser, log: Path) -> None:
    """The first visitor of a server with a filled compile cache."""
    ready, plotted = [], []
    for _ in range(REPEATS):
        began = time.perf_counter()
        with serving(log) as (url, _):
            ready.append(time.perf_counter() - began)
            app, taken = time_opening(browser, url)
            plotted.append(taken)
            app.page.close()
    report("from the command until the server listens", ready)
    report("from then to the first plot", plotted)


def warm(browser: Browser, log: Path) -> None:
    with serving(log) as (url, _):
        app, _ = time_opening(browser, url)
        app.wait_for_fit("Hawkes")
        app.page.get_by_text("Live").click()
        app.open_sample("Heartbeats", "family copula")
        app.choose("Gap family", "burr")
        app.press("More settings")
        app.type("Target ESS", "20000")

        report("a click on the idle page", clicks(app, 20))
        frames, busy, stops = [], [], []
        for _ in range(REPEATS):
            frames.append(timed_click(app.button("Fit"), NEW_FRAME))
            busy += clicks(app, 6)
            stops.append(timed_click(app.button("Stop"), STOPPED))
            app.wait_until_still("Conditional intensity")
        report("Fit to the first live frame", frames)
        report("a click during a fit", busy)
        report("Stop", stops)
        app.page.close()


def uploading(browser: Browser, log: Path) -> None:
    times = np.cumsum(np.random.default_rng(0).exponential(size=UPLOADED_ROWS))
    pd.DataFrame({"time": times.round(6)}).to_csv(path := log.parent / "large.csv", index=False)
    with serving(log) as (url, _):
        app = Dashboard(browser, f"{url}/?model=poisson")
        app.wait_for_fit("Poisson")
        began, seconds = time.perf_counter(), []
        app.page.locator("input[type=file]").set_input_files(path)
        while not app.text(f"{UPLOADED_ROWS:,} events").is_visible():
            seconds += clicks(app, 1)
        print(f"uploading {path.stat().st_size / 1e6:.0f} MB: {time.perf_counter() - began:.1f} s")
        report("a click meanwhile", seconds)
        app.page.close()


def sliding(browser: Browser, log: Path) -> None:
    with serving(log) as (url, _):
        for lesson, chart in (("opening", "Poisson"), ("branching", "Family trees")):
            app = Dashboard(browser, f"{url}/?page=learn&lesson={lesson}")
            app.wait_until_still(chart)
            time.sleep(5)  # the server is still loading the other models
            slider = app.page.get_by_role("slider").filter(visible=True).first
            slider.evaluate(TIME_SLIDES, chart)
            for done in range(10):
                slider.press("ArrowLeft")
                app.page.wait_for_function(f"slides.length > {done}")
                app.page.wait_for_timeout(300)
            report(f"a slider's redraw in the lesson '{lesson}'", app.page.evaluate("slides"))
            app.page.close()


def zooming(browser: Browser, log: Path) -> None:
    """A Hawkes fit of a million events, against one of two thousand."""
    with serving(log) as (url, _):
        app, _ = time_opening(browser, url)
        app.open_sample("U-shaped", "background spline")
        events = es.Hawkes().simulate(500_000, seed=1)
        for name in ("2,288", f"{len(events):,}"):
            if name != "2,288":
                app.upload("million.csv", events.to_frame().to_csv(index=False).encode())
                app.text(f"{name} events").wait_for(timeout=PATIENCE_MS)
                app.wait_for_fit("background spline")
            seconds: dict[str, list[float]] = {"Close-up": [], "Whole window": []}
            for button in list(seconds) * 3:
                seconds[button].append(timed_click(app.button(button), NEW_FRAME))
                app.wait_until_still("Conditional intensity")
            for button, taken in seconds.items():
                report(f"{button} redrawn, {name} events", taken)


def network(browser: Browser, log: Path) -> None:
    with serving(log) as (url, _):
        app, _ = time_opening(browser, url)
        app.wait_for_fit("Hawkes")
        began = time.perf_counter()
        app.choose("Events", "Mouse neurons")
        app.text("Net effects").wait_for(timeout=PATIENCE_MS)
        print(f"choosing the 15 neurons, to their matrix: {time.perf_counter() - began:.1f} s")
        app.page.close()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = (opening, starting, warm, sliding, uploading, zooming, network)
    scenarios = {each.__name__: each for each in parts}
    parser.add_argument("parts", nargs="*", default=list(scenarios), help=", ".join(scenarios))
    options = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch(playwright)
        for part in options.parts:
            scenarios[part](browser, Path(folder) / "server.log")


if __name__ == "__main__":
    main()

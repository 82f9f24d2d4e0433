"""The waits that a user feels, timed inside Chromium against a server that this starts on loopback.

    python -m benchmarks.dashboard_latency [--cold]

The baseline for a click during a fit is the same click on the idle page. --cold also times the very
first start, with an empty compile cache.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, Locator, expect, sync_playwright

import eventscope as es
from tests.browser.driver import FIGURE, PATIENCE_MS, Dashboard, launch, serving

REPEATS = 7
# Click, and resolve with the seconds until the frame after `done()` first holds.
TIMED_CLICK = """(element, prepare) => new Promise(resolve => {
    const done = eval(prepare), began = performance.now()
    element.click()
    const look = () => done() ? requestAnimationFrame(() => resolve((performance.now() - began) / 1000))
                              : setTimeout(look, 5)
    look()
})"""
NEW_FRAME = f"""{{
    const source = ({FIGURE})("Conditional intensity").model.renderers[1].data_source, before = source.data;
    () => source.data !== before
}}"""
# Zooming may replace the figure, so it is looked up each time.
REDRAWN = f"""{{
    const data = () => ({FIGURE})("Conditional intensity")?.model.renderers[1].data_source.data, old = data();
    () => data() && data() !== old
}}"""
STATUS = """[...Bokeh.index.all_views()].find(v => v.model.text?.includes?.("progress")).model"""
STOPPED = f"""{{ const status = {STATUS}; () => status.text.includes("Stopped") }}"""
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


def time_opening(browser: Browser, url: str) -> tuple[Dashboard, float]:
    began = time.perf_counter()
    app = Dashboard(browser, url)
    app.text("Conditional intensity").wait_for(timeout=PATIENCE_MS)
    return app, time.perf_counter() - began


def warm(browser: Browser, log: Path) -> None:
    with serving(log) as (url, _):
        app, _ = time_opening(browser, url)
        app.wait_for_fit("MTDPP")
        app.page.close()
        app, seconds = time_opening(browser, url)
        print(f"opening the page to the first plot: {seconds:.1f} s")
        app.open_sample("Heartbeats", "family burr")
        app.press("More settings")
        app.type("Target ESS", "20000")

        def clicks(count: int) -> list[float]:
            seconds = []
            for _ in range(count):
                seconds.append(timed_click(app.button("More settings"), UNFOLDED))
                app.page.wait_for_timeout(330)
            return seconds

        report("a click on the idle page", clicks(20))
        frames, busy, stops = [], [], []
        for _ in range(REPEATS):
            frames.append(timed_click(app.button("Fit"), NEW_FRAME))
            busy += clicks(6)
            stops.append(timed_click(app.button("Stop"), STOPPED))
            app.wait_until_still("Conditional intensity")
        report("Fit to the first live frame", frames)
        report("a click during a fit", busy)
        report("Stop", stops)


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
                seconds[button].append(timed_click(app.button(button), REDRAWN))
                app.wait_until_still("Conditional intensity")
            for button, taken in seconds.items():
                report(f"{button} redrawn, {name} events", taken)


def network(browser: Browser, log: Path) -> None:
    with serving(log) as (url, _):
        app, _ = time_opening(browser, url)
        app.wait_for_fit("MTDPP")
        began = time.perf_counter()
        app.choose("Events", "Mouse neurons")
        app.text("Net effects").wait_for(timeout=PATIENCE_MS)
        print(f"choosing the 15 neurons, to their matrix: {time.perf_counter() - began:.1f} s")
        app.page.close()


def cold(browser: Browser, log: Path) -> None:
    began = time.perf_counter()
    with serving(log, env={"NUMBA_CACHE_DIR": str(log.parent / "cache")}) as (url, _):
        app = Dashboard(browser, url)
        expect(app.status).to_contain_text("Compiling", timeout=PATIENCE_MS)
        print(f"first start, to a page that says it is compiling: {time.perf_counter() - began:.1f} s")
        app.text("Conditional intensity").wait_for(timeout=PATIENCE_MS)
        print(f"first start, to the first fit: {time.perf_counter() - began:.0f} s")
        app.page.close()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cold", action="store_true")
    options = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch(playwright)
        for scenario in (warm, zooming, network, *[cold] * options.cold):
            scenario(browser, Path(folder) / "server.log")


if __name__ == "__main__":
    main()

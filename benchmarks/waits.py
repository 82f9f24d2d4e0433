"""The long waits, each beside the same wait at an earlier commit of this repository, in one run.

    python -m benchmarks.waits COMMIT [PART]...

The earlier commit is unpacked into a temporary folder, and runs on this environment's libraries, except in
the part `install`, where each makes an environment of its own. A plot counts as shown once it is painted
in Chromium, and a page as finished after the last painting that a pause of two seconds follows.
"""

import argparse
import asyncio
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
from playwright.sync_api import Browser, expect, sync_playwright

from benchmarks import class_load
from tests.browser.driver import PATIENCE_MS, Dashboard, free_port, launch, serving

ROOT = Path(__file__).parents[1]
Figures = Iterator[tuple[str, float]]
PAINTINGS = """{
    const canvas = CanvasRenderingContext2D.prototype, stroke = canvas.stroke
    Object.assign(window, {clicked: 0, first: 0, last: 0})
    canvas.stroke = function (...path) { last = performance.now(); first ||= last; stroke.apply(this, path) }
    addEventListener("click", () => { clicked = performance.now(); first = 0 }, true)
}"""
FIT = """
import json, sys, eventscope as es
es.MRPP.compile()
fit = es.MRPP().fit(es.sample(sys.argv[1]), seed=1, threads=2)
print(json.dumps([fit.timing.cpu, 100 * fit.net_effects()["trusted"].mean()]))
"""


class Version:
    def __init__(self, root: Path, scratch: Path) -> None:
        self.root, self.scratch, self.log = root, scratch, scratch / "log"
        scratch.mkdir()
        self.env = {"PYTHONPATH": os.pathsep.join(str(root / name) for name in ("models", "dashboard"))}

    def cold(self) -> dict[str, str]:
        return self.env | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.scratch)}

    def python(self, *arguments: str, env: dict[str, str] | None = None) -> str:
        return subprocess.check_output(
            [sys.executable, *arguments], env=os.environ | (env or self.env), text=True
        )


def painted(app: Dashboard) -> list[float]:
    """Seconds from the last click to the first painting, and to the last."""
    app.page.wait_for_function("first && performance.now() - last > 2000", polling=200, timeout=PATIENCE_MS)
    return app.page.evaluate("[first, last].map(time => (time - clicked) / 1000)")


def try_all(app: Dashboard, name: str) -> Figures:
    app.open_tab("Compare")
    app.press("Try all")
    began = time.perf_counter()
    app.text("so far").wait_for(timeout=PATIENCE_MS)
    yield f"{name}, to its first row", time.perf_counter() - began
    expect(app.status).to_contain_text("Ranked", timeout=2 * PATIENCE_MS)
    yield name, time.perf_counter() - began


def install(version: Version, _: Browser) -> Figures:
    clone, port = version.scratch / "clone", free_port()
    unpack(version.root, "HEAD", clone) if version.root == ROOT else clone.symlink_to(version.root)
    command, began = ["make", "run", f"ARGS=--no-browser --port {port}"], time.perf_counter()
    with subprocess.Popen(
        command, cwd=clone, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as make:
        next(line for line in make.stdout if line.startswith("eventscope is at"))
        yield "`make run` in a fresh clone, until it listens", time.perf_counter() - began
        os.killpg(make.pid, signal.SIGKILL)


def first_start(version: Version, browser: Browser) -> Figures:
    with serving(version.log, env=(env := version.cold())) as (url, _):
        began, app = time.perf_counter(), Dashboard(browser, url)
        app.text("Conditional intensity").wait_for(timeout=PATIENCE_MS)
        yield "From there to the first fit", time.perf_counter() - began
        yield from try_all(app, "Try all right after that")
        app.page.close()
    version.env = env  # now filled, for the parts that follow


def command_line(version: Version, _: Browser) -> Figures:
    for model in ("hawkes", "mtdpp"):
        arguments, began = ("fit", str(ROOT / "sample_data/ridgecrest.csv"), "--json"), time.perf_counter()
        version.python("-m", "eventscope_app", *arguments, "--model", model, env=version.cold())
        yield f"`eventscope fit --model {model}` with nothing compiled", time.perf_counter() - began


def page(version: Version, browser: Browser) -> Figures:
    version.python("-c", "from eventscope.families import MODELS; [x.compile() for x in MODELS.values()]")
    with serving(version.log, env=version.env) as (url, _):
        app = Dashboard(browser, url + class_load.LINK, script=PAINTINGS)
        painted(app)
        time.sleep(8)  # the server is still loading the other models
        times = []
        for tab in ("Data", "Checks", "Sampler", "Forecast", "Fit"):
            app.open_tab(tab)
            times.append(painted(app))
        yield "Another tab of Explore, to the plots in view (median)", median(x[0] for x in times)
        yield "The same, to all its plots", median(x[1] for x in times)
        app.choose("^Model", "Hawkes")
        if not app.page.get_by_text("Live", exact=True).count():
            app.page.evaluate("window.chosen = clicked")
            app.press("Fit")
            app.page.evaluate("clicked = chosen")
        yield from zip(
            ("Choosing Hawkes, to the plots in view", "The same, to all plots"), painted(app), strict=True
        )
        yield from try_all(app, "Try all on Ridgecrest, compiled")
        app.page.close()


def networks(version: Version, _: Browser) -> Figures:
    for name in ("simulated-pair", "neurons"):
        seconds, settled = json.loads(version.python("-c", FIT, name))
        yield f"MR-PP on `{name}`, CPU time", seconds
        yield f"Its net effects that have settled (% of `{name}`)", settled


def full_class(version: Version, _: Browser) -> Figures:
    async def run(url: str) -> dict[str, list[float]]:
        await class_load.warm_up(url)
        return await class_load.class_of(30, url)

    # Playwright's event loop has this thread.
    with serving(version.log, env=version.env) as (url, _), ThreadPoolExecutor() as pool:
        found = pool.submit(asyncio.run, run(url)).result()
    yield "30 tabs at once, to the first plot (median)", median(found["first plot"])
    yield "Their clicks while all fit (95th percentile)", np.quantile(found["later clicks"], 0.95)


def unpack(repository: Path, commit: str, folder: Path) -> None:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=repository)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def main() -> None:
    parts = {x.__name__: x for x in (install, first_start, command_line, page, networks, full_class)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit")
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    options = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as name:
        browser, folder = launch(playwright), Path(name)
        unpack(ROOT, options.commit, folder / "then")
        versions = Version(folder / "then", folder / "a"), Version(ROOT, folder / "b")
        print(f"| Wait, in seconds | {options.commit} | Now | Now over then |\n|---|---|---|---|")
        for part in options.parts:
            then, now = (dict(parts[part](version, browser)) for version in versions)
            for wait in now:
                print(
                    f"| {wait} | {then[wait]:.3g} | {now[wait]:.3g} | {now[wait] / then[wait]:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()

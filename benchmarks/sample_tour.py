"""Every sample with every model, in Chromium and on default settings: how long each fit takes.

    python -m benchmarks.sample_tour [SAMPLE]... [--model M]... [--screenshots FOLDER]

† marks a fit that ends without converging. With a folder, each result is photographed in both themes at both
screen sizes, and any part that sticks out sideways is named.
"""

import argparse
import re
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from eventscope.families import MODELS
from eventscope.samples import catalogue
from tests.browser.driver import Dashboard, launch, serving

# Each differs from the last in one way.
LOOKS = [(1280, 720, "light"), (1280, 720, "dark"), (1920, 1080, "dark"), (1920, 1080, "light")]
BUTTON_COLOURS = {"light": "rgb(31, 95, 153)", "dark": "rgb(109, 179, 242)"}
STICKING_OUT = """[...Bokeh.index.all_views()].filter(view => {
    const box = /Figure|Pane|Div|HTML|ReactComponent/.test(view.model.type) && view.el.getBoundingClientRect()
    return box.width && (box.right > innerWidth + 1 || box.left < -1)
}).map(view => view.model.type)"""
ENDED = re.compile(r"· ([\d.]+) s$")
PATIENCE_MS = 240_000


def outcome(app: Dashboard) -> str:
    expect(app.status).to_contain_text(ENDED, timeout=PATIENCE_MS)
    if app.problem.count():
        return "refused"
    line = app.status.inner_text()
    return ENDED.search(line)[1] + ("" if line.startswith(("Converged", "Done")) else " †")


def photograph(app: Dashboard, stem: Path) -> None:
    shown = "light"
    app.page.mouse.move(0, 0)
    for width, height, theme in LOOKS:
        app.page.set_viewport_size({"width": width, "height": height})
        if theme != shown:
            app.page.get_by_role("button", name="Toggle theme").click()
        shown = theme
        # A switch of theme takes several steps, of which this is the last.
        expect(app.button("Fit")).to_have_css("background-color", BUTTON_COLOURS[theme])
        app.page.wait_for_timeout(300)
        app.page.screenshot(path=f"{stem}-{width}-{theme}.png")
        app.errors += [
            f"{stem.name}: {kind} sticks out at {width}" for kind in app.page.evaluate(STICKING_OUT)
        ]
    app.page.set_viewport_size({"width": LOOKS[0][0], "height": LOOKS[0][1]})


def tour(app: Dashboard, name: str, models: list[str], folder: Path | None) -> dict[str, str]:
    own, cells = catalogue()[name].model, {}
    app.page.get_by_text("Live").click()
    for key in dict.fromkeys([own, *models]):
        if key != own:
            app.choose("^Model", MODELS[key].title)
            app.eventually(lambda key=key: f"model={key}" in app.page.url)
            app.page.wait_for_timeout(400)
            if app.button("Fit").is_disabled():
                cells[key] = "–"
                continue
            app.press("Fit")
            app.eventually(lambda: app.problem.count() or app.text("Settings changed").is_hidden())
        cell = outcome(app)
        cells[key] = f"**{cell}**" if key == own else cell
        if folder is not None:
            app.page.wait_for_timeout(700)
            photograph(app, folder / f"{name}-{key}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", nargs="*", default=list(catalogue()))
    parser.add_argument("--screenshots", type=Path)
    parser.add_argument("--model", action="append", choices=MODELS, help="Besides each sample's own.")
    options = parser.parse_args()
    print(f"| Sample | {' | '.join(model.title for model in MODELS.values())} |")
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as folder,
        serving(log := Path(folder) / "log") as (url, _),
    ):
        browser = launch(playwright)
        for name in options.samples:
            app = Dashboard(browser, f"{url}/?sample={name}")
            cells = tour(app, name, options.model or list(MODELS), options.screenshots)
            print(
                f"| `{name}` | {' | '.join(cells.get(key, '') for key in MODELS)} |", *app.errors, flush=True
            )
            app.page.close()
        print(log.read_text().partition("\n")[2], end="")


if __name__ == "__main__":
    main()

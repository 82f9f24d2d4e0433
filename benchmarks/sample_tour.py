"""Every sample with every model, in Chromium and on default settings: how long each fit takes to converge.

    python -m benchmarks.sample_tour [SAMPLE]... [--model M]... [--screenshots FOLDER]

Samples take turns at the two themes and two screen sizes. A fit is stopped after a minute.
"""

import argparse
import itertools
import re
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from eventscope.families import MODELS
from eventscope.samples import catalogue
from tests.browser.driver import Dashboard, launch, serving

LOOKS = list(itertools.product([(1280, 720), (1920, 1080)], ["light", "dark"]))
ENDED = re.compile(r"· ([\d.]+) s$")
PATIENCE_MS = 60_000


def outcome(app: Dashboard) -> str:
    try:
        expect(app.status).to_contain_text(ENDED, timeout=PATIENCE_MS)
    except AssertionError:
        app.press("Stop")
        expect(app.status).to_contain_text(ENDED)
    if app.problem.count():
        return "refused"
    line = app.status.inner_text()
    if line.startswith("Stopped"):
        return "> 60"
    return ENDED.search(line)[1] + ("" if line.startswith(("Converged", "Done")) else " †")


def tour(app: Dashboard, name: str, models: list[str], folder: Path | None) -> dict[str, str]:
    own, cells = catalogue()[name].model, {}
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
            app.page.screenshot(path=folder / f"{name}-{key}.png")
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
        for name, (size, theme) in zip(options.samples, itertools.cycle(LOOKS)):
            app = Dashboard(browser, f"{url}/?sample={name}&theme={theme}", size)
            cells = tour(app, name, options.model or list(MODELS), options.screenshots)
            print(
                f"| `{name}` | {' | '.join(cells.get(key, '') for key in MODELS)} |", *app.errors, flush=True
            )
            app.page.close()
        print(log.read_text().partition("\n")[2], end="")


if __name__ == "__main__":
    main()

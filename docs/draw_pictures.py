"""Draws every picture of the manual, from its own examples and from the running dashboard.

python -m docs.draw_pictures [PAGE]...

A PAGE is a page's name without its ending, or `dashboard` for the screenshot and the README's tour.
"""

import io
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image

import eventscope as es
from eventscope_app import plot

DOCS = Path(__file__).parent
FOLDER = DOCS / "pictures"
DOTS_AN_INCH, COLOURS, TOUR_WIDTH = 130, 96, 960
KEEPS_RARE_COLOURS = Image.Quantize.MAXCOVERAGE
# By page and picture: the fit's name in the page's examples, and the titles of its plots, side by side.
PLOTS = {
    "aftershocks": {
        "aftershocks-magnitudes": ("first", "Magnitudes"),
        "aftershocks-fit": ("fit", "Conditional intensity"),
        "aftershocks-forecast": ("fit", "Events to come"),
        "aftershocks-background": ("rival", "Background rate"),
    },
    "spikes": {
        "spikes-filters": ("fit", "Filter of amplitude", "History filter"),
        "spikes-tuning": ("tuned", "Tuning of all types to heading"),
    },
    "daily-patterns": {
        "daily-eigenfunctions": ("fit", "Eigenfunctions: unit", "Eigenfunctions: day"),
        "daily-scores": ("fit", "Day scores"),
        "daily-divergence": ("fit", "KL divergence: units", "KL divergence: days"),
    },
    "hidden-rate": {
        "hidden-rate": ("fit", "Posterior intensity"),
        "hidden-rate-residual": ("wrong", "Cumulative residual"),
    },
    "concepts": {"concepts": ("fit", "Conditional intensity")},
    "hawkes": {"hawkes": ("fit", "Background rate")},
    "etas": {"etas": ("fit", "Kernel", "Gutenberg–Richter plot")},
    "mtd": {"mtd": ("fit", "Gap distribution", "Lag weights")},
    "ddcp": {"ddcp": ("fit", "Posterior intensity")},
    "mfpca": {"mfpca": ("fit", "Baseline ± route component 1", "Baseline ± route component 2")},
    "mrpp": {"mrpp": ("fit", "Net effects", "Network")},
    "glm": {"glm": ("fit", "Tuning to heading", "History filter of adn_0")},
    "renewal": {"renewal": ("fit", "Gap distribution", "Gap hazard")},
}


def run_examples(page: Path) -> dict[str, Any]:
    """The names that the page's Python leaves behind. Later examples build on earlier ones."""
    names: dict[str, Any] = {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        exec(code, names)
    return names


def bursts() -> dict[str, Any]:
    model = es.Hawkes(background="constant", priors={"mu": 0.4, "alpha": 0.6, "beta": 1.5})
    return {"fit": model.fit(model.simulate(40, seed=3))}


def side_by_side(fit: es.Fit, titles: list[str]) -> Image.Image:
    parts = []
    for figure in plot(fit, *titles).to_matplotlib().values():
        figure.savefig(buffer := io.BytesIO(), dpi=DOTS_AN_INCH)
        parts.append(Image.open(buffer))
    sheet = Image.new("RGB", (sum(x.width for x in parts), max(x.height for x in parts)), "white")
    for index, part in enumerate(parts):
        sheet.paste(part, (sum(x.width for x in parts[:index]), 0))
    return sheet


def tour() -> Iterator[tuple[Image.Image, int]]:
    """Screenshots, each with the milliseconds for which it is shown."""
    from playwright.sync_api import expect, sync_playwright

    from tests.browser.driver import PATIENCE_MS, Dashboard, launch, serving

    with (
        tempfile.TemporaryDirectory() as name,
        serving(Path(name, "log")) as (url, _),
        sync_playwright() as playwright,
    ):
        app = Dashboard(launch(playwright), url)

        def shot(title: str = "", shown: int = 2200) -> tuple[Image.Image, int]:
            if title:
                app.wait_until_still(title)
                app.page.mouse.move(700, 20)
                app.page.wait_for_timeout(1500)
            return Image.open(io.BytesIO(app.page.screenshot())).convert("RGB"), shown

        yield shot("Conditional intensity")
        app.press("Close-up")
        yield shot("Conditional intensity")
        app.press("Whole window")
        app.choose("^Background", "constant")
        expect(app.text("does not fit")).to_be_visible()
        yield shot("Conditional intensity", 3000)
        app.open_tab("Checks")
        yield shot("Cumulative residual")
        app.press("Undo fit")
        app.open_tab("Forecast")
        yield shot("Events to come")
        app.open_tab("Compare")
        app.press("Try all")
        expect(app.status).to_contain_text("Ranked", timeout=PATIENCE_MS)
        app.page.wait_for_timeout(2500)
        yield shot(shown=3500)


def draw_dashboard() -> None:
    shots, durations = zip(*tour(), strict=True)
    shots[0].quantize(255, KEEPS_RARE_COLOURS).save(FOLDER / "explore.png", optimize=True)
    size = TOUR_WIDTH, TOUR_WIDTH * shots[0].height // shots[0].width
    first, *rest = (
        each.resize(size, Image.Resampling.LANCZOS).quantize(255, KEEPS_RARE_COLOURS) for each in shots
    )
    first.save(FOLDER / "tour.gif", save_all=True, append_images=rest, duration=durations, loop=0)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for page in sys.argv[1:] or [*PLOTS, "dashboard"]:
        if page == "dashboard":
            draw_dashboard()
            continue
        names = bursts() if page == "concepts" else run_examples(DOCS / f"{page}.md")
        for picture, (fit, *titles) in PLOTS[page].items():
            sheet = side_by_side(names[fit], titles).quantize(COLOURS, KEEPS_RARE_COLOURS)
            sheet.save(FOLDER / f"{picture}.png", optimize=True)


if __name__ == "__main__":
    main()

"""A prior as a thumbnail. Inline SVG, since a Bokeh figure for each would slow the whole page."""

import numpy as np
from markupsafe import Markup

from eventscope.inference.priors import Distribution, Fixed, Flat, Prior
from eventscope.results.kinds import number
from eventscope_app.text.markup import tag

WIDTH, HEIGHT, BASE = 104, 46, 32


def sketch(prior: Prior, size: int) -> Markup:
    if isinstance(prior, Distribution):
        parts = _density(prior)
    elif isinstance(prior, Flat):
        parts = [tag("rect", x=0, y=BASE - 8, width=WIDTH, height=8), *_ends("", "", "estimated")]
    elif isinstance(prior, Fixed) and size == 1:
        parts = [tag("rect", x=WIDTH / 2 - 1, y=2, width=2, height=BASE - 2), *_ends("", "", "fixed")]
    else:
        heights = np.abs(prior.spread(size)) if isinstance(prior, Fixed) else prior.shapes(size)
        parts = _bars(heights / (heights.max() or 1))
    axis = tag("line", x1=0, x2=WIDTH, y1=BASE, y2=BASE)
    label = f"The prior {prior}"
    return tag("svg", tag("title", label), *parts, axis, width=WIDTH, height=HEIGHT, cls="sketch", role="img")


def _density(prior: Distribution) -> list[Markup]:
    low, high = prior.quantile([0.005, 0.995])
    # A long right tail would squeeze the peak against the axis.
    high = min(high, low + 3.5 * (prior.quantile(0.6) - low))
    start, end = prior.support
    low, high = (
        (start if low - start < 0.1 * (high - low) else low),
        (end if end - high < 0.1 * (high - low) else high),
    )
    fractions = (np.arange(60) + 0.5) / 60
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(prior.density(low + fractions * (high - low)), posinf=0.0)
    tops = BASE - (BASE - 3) * heights / (heights.max() or 1)
    outline = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(fractions * WIDTH, tops, strict=True))
    return [
        tag("polygon", points=f"1,{BASE} {outline} {WIDTH - 1},{BASE}"),
        *_ends(number(low, 2), number(high, 2)),
    ]


def _bars(heights: np.ndarray) -> list[Markup]:
    step = WIDTH / len(heights)
    bars = [
        tag(
            "rect",
            x=f"{(k + 0.1) * step:.1f}",
            y=f"{BASE - h:.1f}",
            width=f"{0.8 * step:.1f}",
            height=f"{h:.1f}",
        )
        for k, h in enumerate((BASE - 3) * heights)
    ]
    return [*bars, *_ends("1", str(len(heights)) if len(heights) > 1 else "")]


def _ends(left: str, right: str, middle: str = "") -> list[Markup]:
    places = ((left, 0, "start"), (middle, WIDTH / 2, "middle"), (right, WIDTH, "end"))
    return [tag("text", text, x=x, y=HEIGHT - 2, text_anchor=anchor) for text, x, anchor in places if text]

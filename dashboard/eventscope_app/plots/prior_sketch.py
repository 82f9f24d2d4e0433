"""A thumbnail of a prior and its posterior. Inline SVG, since Bokeh figures would slow the page."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup
from scipy import ndimage, special

from eventscope import Fit
from eventscope.data import Floats
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import FLAT, Distribution, Fixed, Flat, Prior, WeightPrior
from eventscope.inference.sampled import SampledFit
from eventscope.results.kinds import number
from eventscope_app.plots.prior_ranges import Ruler, handle_values
from eventscope_app.text.markup import tag

WIDTH, HEIGHT, BASE = 138, 54, 34
EDGES = np.linspace(0, 1, WIDTH + 1)
MAX_ELEMENTS = 30
SCORES = special.ndtri((np.arange(200) + 0.5) / 200)


def posterior_values(fit: Fit | None, parameter: Parameter) -> Floats:
    """By element, its draws. An optimiser's estimate and interval stand for a normal law."""
    names = [] if fit is None else [x for x in parameter.names[:MAX_ELEMENTS] if x in fit.summary().index]
    if fit is None or not names:
        return np.empty((0, 0))
    if isinstance(fit, SampledFit):
        return np.array([fit.draws[name].ravel() for name in names])
    mean, lower, upper = fit.summary().loc[names, ["mean", "lower", "upper"]].to_numpy().T[..., None]
    return mean + np.nan_to_num(np.where(SCORES < 0, mean - lower, upper - mean), posinf=0) * SCORES / 1.96


def sketch(parameter: Parameter, prior: Prior, ruler: Ruler, now: Floats, before: Floats) -> Markup:
    """`now` and `before` are the `posterior_values` of the fit on show and of its ghost."""
    size = len(parameter.names)
    is_by_element = isinstance(prior, WeightPrior) or (isinstance(prior, Fixed) and len(prior.values) > 1)
    parts = _by_element(prior, size, now) if is_by_element else _along_the_ruler(prior, ruler, now, before)
    axis, label = (
        tag("line", x1=0, x2=WIDTH, y1=BASE, y2=BASE),
        f"The prior {prior}, and in blue the posterior",
    )
    return tag("svg", tag("title", label), *parts, axis, width=WIDTH, height=HEIGHT, cls="sketch", role="img")


def _along_the_ruler(prior: Any, ruler: Ruler, now: Floats, before: Floats) -> Iterator[Markup]:
    if isinstance(prior, Distribution):
        with np.errstate(all="ignore"):
            yield _area(np.nan_to_num(np.diff(prior.share_below(ruler.values(EDGES)))), "prior", 0.8)
    elif isinstance(prior, Flat):
        yield _area(np.ones(WIDTH), "prior", 0.2)
    for values, kind in ((before, "before"), (now[: 0 if isinstance(prior, Fixed) else None], "posterior")):
        if values.size and (counts := np.histogram(places := ruler.places(values), EDGES)[0]).any():
            width = np.clip(0.3 * WIDTH * np.median(places.std(axis=1)), 0.8, 5)
            yield _area(ndimage.gaussian_filter1d(counts * 1.0, width), kind, 1)
    if isinstance(prior, Flat):
        yield from _labels(
            number(ruler.low, 2), "no prior" if str(prior) == FLAT else str(prior), number(ruler.high, 2)
        )
    elif isinstance(prior, Fixed):
        yield from _labels(number(ruler.low, 2), "fixed", number(ruler.high, 2))
    else:
        yield from _labels("", "90%: {} to {}".format(*(number(x, 2) for x in handle_values(prior))), "")


def _area(heights: Floats, kind: str, share: float) -> Markup:
    tops = BASE - share * (BASE - 2) * heights / (heights.max() or 1)
    outline = " ".join(f"{x},{y:.1f}" for x, y in enumerate(tops))
    return tag("polygon", points=f"0,{BASE} {outline} {WIDTH},{BASE}", cls=kind)


def _by_element(prior: Any, size: int, now: Floats) -> Iterator[Markup]:
    is_fixed = isinstance(prior, Fixed)
    means = np.abs(prior.spread(size)) if is_fixed else prior.shapes(size) / prior.shapes(size).sum()
    fitted = np.empty(0) if is_fixed or not now.size else now.mean(axis=1)
    step, scale = WIDTH / size, (BASE - 4) / (max(means.max(), fitted.max(initial=0)) or 1)
    for k, height in enumerate(scale * means):
        place = {"x": f"{(k + 0.1) * step:.1f}", "y": f"{BASE - height:.1f}"}
        yield tag("rect", **place, width=f"{0.8 * step:.1f}", height=f"{height:.1f}", cls="prior")
    for k, height in enumerate(scale * fitted):
        yield tag("circle", cx=f"{(k + 0.5) * step:.1f}", cy=f"{BASE - height:.1f}", r=2.4, cls="posterior")
    yield from _labels("1", "fixed" if is_fixed else "lag", str(size) if size > 1 else "")


def _labels(left: str, middle: str, right: str) -> list[Markup]:
    places = ((left, 0, "start"), (middle, WIDTH / 2, "middle"), (right, WIDTH, "end"))
    return [tag("text", text, x=x, y=HEIGHT - 2, text_anchor=anchor) for text, x, anchor in places if text]

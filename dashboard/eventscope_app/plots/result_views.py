"""The cards of whatever results a fit describes, each in the picture that it names."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from eventscope import InputError
from eventscope.checks import stated
from eventscope.results.chart import Chart
from eventscope.results.kinds import Curve, Result, Section
from eventscope_app.plots import (
    curve_views,
    mark_views,
    network_views,
    score_views,
    stretch_views,
    table_views,
)
from eventscope_app.plots.cards import Note, View
from eventscope_app.plots.scene import Scene
from eventscope_app.text.markup import tag

PICTURES: dict[str, Callable[[Any, Scene], Iterator[Chart | Note]]] = {
    "lines": curve_views.lines,
    "dots": curve_views.lines,
    "gap_density": curve_views.gap_curve,
    "gap_hazard": curve_views.gap_curve,
    "basis": curve_views.basis,
    "table": table_views.text,
    "estimates": table_views.estimates,
    "probabilities": table_views.probabilities,
    "posteriors": table_views.posteriors,
    "cells": table_views.cells,
    "surface": table_views.surface,
    "network": network_views.network,
    "parents": mark_views.parents,
    "download": lambda result, scene: iter(()),  # the Save tab offers it
    "scatter": score_views.scatter,
    "groups": score_views.groups,
    "stretches": stretch_views.stretches,
    "draws": stretch_views.draws,
    "series": score_views.series,
    "divergence": score_views.divergence,
    "shares": score_views.shares,
}


def results_in(section: Section) -> View:
    return View(partial(_arranged, section), follows_zoom=True)


def _arranged(section: Section, scene: Scene) -> list[Chart | Note]:
    return network_views.with_pair_beside_matrix(list(_section(section, scene)))


def _section(section: Section, scene: Scene) -> Iterator[Chart | Note]:
    unzoomed = replace(scene, zoom=None, log_intensity=False)
    for result in (each for each in scene.results() if each.section == section):
        if isinstance(result, Result):
            follows = result.picture in ("probabilities", "parents") or (
                isinstance(result, Curve) and result.grid is None
            )
            seen = scene if follows else unzoomed
            # The very same cards again tell the board that a zoom left them as they were.
            yield from seen.recall((result.name, replace(seen, fit=None)), partial(_cards, result, seen))
        elif section != "fit" and scene.fit is not None:
            # Without a chart of the intensity, nothing else names the model.
            name = tag("span", scene.fit.model.describe(), cls="badge") if scene.is_by_day else None
            sentence = tag("p", stated(scene.fit, result), cls="finding")
            yield Note("", tag("header", sentence, name) if name else sentence)


def _cards(result: Result, scene: Scene) -> list[Chart | Note]:
    try:
        if callable(result.picture):
            return [result.picture(curve_views.values_of(result, scene))]
        return list(PICTURES[result.picture](result, scene)) if result.picture else []
    except InputError as error:
        return [Note(result.title, tag("p", error.for_page, cls="notice"))]

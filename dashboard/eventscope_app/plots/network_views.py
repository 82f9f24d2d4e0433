"""Charts of who excites and who inhibits whom, among several types of event."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from eventscope.results.chart import FIT, GREY, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import Matrix, number
from eventscope_app.plots.cards import matrix_layers, short_names
from eventscope_app.plots.scene import Scene

# The hues of the matrix's shades.
COLOURS = {"excites": TRUTH, "inhibits": FIT}
SIGNS = {"excites": "+", "inhibits": "−", "unclear": ""}
MAX_WORDED, NETWORK = 3, "Network"
# The most shade for an unclear effect, which could otherwise be the boldest cell.
PALE = 0.25
PAIR = ("source", "target")
HOVER = {
    "Source": "source",
    "Target": "target",
    "Verdict": "verdict",
    "Events added": "mean",
    "P(excites)": "excites",
    "P(inhibits)": "inhibits",
}


def network(result: Matrix, scene: Scene) -> Iterator[Chart]:
    """By (source, target): the `mean`, a `verdict`, the chances `excites` and `inhibits`, and `trusted`."""
    table = result.values().reset_index()
    table["from"], types = table["source"].factorize()
    table["to"] = types.get_indexer(table["target"])
    if scene.picked("target") is not None:
        yield _matrix(result, scene, table, list(types))
        yield _graph(table, list(types))


def with_pair_beside_matrix(cards: list[Any]) -> list[Any]:
    """The chart that a click on the matrix changes must be in view, so it trades places with the network."""
    for k, (card, after) in enumerate(pairwise(cards)):
        if card.title == NETWORK and isinstance(after, Chart):
            return [*cards[:k], replace(after, wide=False, height=card.height), *cards[k + 2 :], card]
    return cards


def _matrix(result: Matrix, scene: Any, table: pd.DataFrame, types: list[str]) -> Chart:
    count, names = len(types), short_names(types)
    text = table["verdict"].map(SIGNS)
    if count <= MAX_WORDED:
        chances = table[["excites", "inhibits"]].max(axis=1).map(" {:.0%}".format)
        text = table["verdict"] + chances.where(table["verdict"] != "unclear", "")
    if rough := scene.fit.progress.finished and not table["trusted"].all():
        text = text.where(table["trusted"], text + "?")
    columns = dict(table.items()) | {"x": table["to"], "y": table["from"], "text": text}
    # The interval's end that is nearer to 0, or else noisy estimates would be the darkest cells.
    least = (table["lower"].clip(lower=0) + table["upper"].clip(upper=0)).fillna(0)
    reach = float(least.abs().replace(np.inf, 0).max()) or 1.0
    darkest = np.where(table["verdict"] == "unclear", PALE, 1)
    columns["shade"] = (least / reach).clip(-darkest, darkest)
    key = f"−{number(reach, 2)} to {number(reach, 2)} events added, at the least"
    y, x = (types.index(scene.picked(end)) for end in PAIR)
    frame = {"x": x + 0.5 * np.array([-1, 1, 1, -1, -1]), "y": y + 0.5 * np.array([-1, -1, 1, 1, -1])}
    return Chart(
        result.title,
        result.reading + " Those with ? have not converged." * rough,
        Axis("Target", (-0.5, count - 0.5), names=names),
        Axis("Source", (count - 0.5, -0.5), names=names),
        [*matrix_layers(columns, HOVER, key, PAIR), Layer("line", frame, GREY, size=3)],
        height=_height(count),
    )


def _graph(table: pd.DataFrame, types: list[str]) -> Chart:
    count = len(types)
    nodes = -np.exp(-2j * np.pi * np.arange(count) / count)
    layers = []
    for verdict, colour in COLOURS.items():
        edges = table[table["verdict"] == verdict]
        paths = _arcs(nodes[edges["from"]], nodes[edges["to"]])
        tips = dict(edges.items()) | {"x": paths[:, -2].real, "y": paths[:, -2].imag}
        layers += [
            Layer(
                "line", {"x": paths.real.ravel(), "y": paths.imag.ravel()}, colour, verdict.title(), size=1.6
            ),
            Layer("dots", tips, colour, hover=HOVER, size=9, picks=PAIR),
        ]
    names = {"x": nodes.real, "y": nodes.imag, "text": short_names(types)}
    return Chart(
        NETWORK,
        "The clear effects. A dot marks each one's target.",
        Axis("", (-1.45, 1.45), names=()),
        Axis("", (-1.4, 1.4), names=()),
        [*layers, Layer("text", names, size=12)],
        height=_height(count),
        wide=count > MAX_WORDED,
    )


def _height(types: int) -> int:
    return max(260, 120 + 17 * types)


def _arcs(sources: Any, targets: Any) -> Any:
    """A row of complex points to each edge, with NaN last. Arcs bend, so that the two ways stay apart."""
    start, end, steps = sources[:, None], targets[:, None], np.linspace(0, 1, 24)
    along = steps * (1 - 0.17 / np.maximum(np.abs(end - start), 0.4))
    between = start + (end - start) * (along + 0.45j * along * (1 - along))
    loops = start * (1.18 - 0.14 * np.exp(1j * (0.6 + 4.6 * steps)))
    return np.pad(np.where(start == end, loops, between), [(0, 0), (0, 1)], constant_values=np.nan * (1 + 1j))

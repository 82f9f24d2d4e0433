"""The kinds of result. Each is cheap to describe: its values are worked out only when they are asked for."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from eventscope.data import EventData, Floats
from eventscope.results.chart import FIT, Axis, Chart

# Above the intensity, below it, on the page of residuals or of the sampler, or only in the terminal.
Section = Literal["lead", "fit", "residuals", "sampler", "terminal"]

# The axes that the app labels and links. Any other without limits is fitted to its values.
TIME, TIME_OF_DAY, RATE = Axis("Time"), Axis("Time of day"), Axis("Rate")
FROM_ZERO = (0.0, math.inf)


class Finding(NamedTuple):
    """A sentence, and any `value` behind it, which JSON holds under the `name`.

    A `claim` is the key of a question, such as "excitation", to which the sentence says yes. It then gives
    way if the model does not fit, or the events themselves do not bear it out.
    """

    name: str
    sentence: str
    value: Any = None
    section: Section = "fit"
    claim: str = ""


@dataclass(frozen=True, eq=False)
class Result:
    """Values with a `name` for files, a `title`, and one sentence of `reading` on what to look for.

    Attributes:
        picture: How the page draws it: one of the app's pictures, a function from the values to a `Chart`,
            or "" for not at all.
        badge: A figure to show beside the title, or a function from the values to it.
        beside: By label, functions of x to draw for comparison.
        observed: Gives the events or gaps whose histogram a picture draws, and their weight in it.
        legend: Labels for the values' columns.
    """

    name: str
    title: str
    reading: str
    values: Callable[..., pd.DataFrame]
    _: KW_ONLY
    x: Axis = TIME
    y: Axis = RATE
    picture: str | Callable[[pd.DataFrame], Chart] = "lines"
    section: Section = "fit"
    colour: str = FIT
    badge: str | Callable[[pd.DataFrame], str] = ""
    beside: Mapping[str, Callable[[Floats], Any]] = field(default_factory=dict)
    observed: Callable[[], tuple[Floats, float]] | None = None
    legend: Mapping[Any, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve(Result):
    """`values(x)` gives a band of `mean`, `lower` and `upper`, or else a column for each line.

    Attributes:
        grid: Where to evaluate it. Without one it runs over time, and follows the zoom.
        detail: Whether, over time, it is `smooth`, `jumps` at events, or has `narrow` peaks anywhere.
        comparable: Simulated events show the true process's curve of this name, if this is equal and true.
        truth: A function of x that gives the true curves in its place.
    """

    grid: Floats | None = None
    detail: Literal["smooth", "jumps", "narrow"] = "smooth"
    comparable: Hashable = True
    truth: Callable[[Floats], Any] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Result):
    """`values()` gives all of it. `parameters` names the one behind each row, to show its true value."""

    x: Axis = Axis("")  # noqa: RUF009
    picture: str | Callable[[pd.DataFrame], Chart] = "table"
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrix(Table):
    """`values()` has a row for each cell, indexed by the cell's row and column."""

    picture: str | Callable[[pd.DataFrame], Chart] = "cells"


def cycle_axis(events: EventData, period: float) -> Axis:
    since = "" if events.origin is None else f" from {events.origin}"
    return Axis(f"Time in the cycle ({events.clock.unit_name}s{since})", (0, period))


def probabilities(
    name: str, title: str, reading: str, by_event: Callable[[], pd.Series], **more: Any
) -> Table:
    return Table(name, title, reading, lambda: by_event().to_frame(), x=TIME, picture="probabilities", **more)


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"

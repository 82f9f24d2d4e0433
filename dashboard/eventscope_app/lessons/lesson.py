"""What a lesson is made of, and the charts that several share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eventscope import EventData, Model
from eventscope.checks import fano_factors
from eventscope.results.chart import FIT, GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import Note
from eventscope_app.plots.intensity_view import intensity_times
from eventscope_app.state.datasets import DataChoice
from eventscope_app.state.fit_store import entries_of
from eventscope_app.state.links import Setup

# In mean gaps.
FANO_BIN = 10


class Slider(NamedTuple):
    label: str
    default: float
    low: float
    high: float
    step: float

    def parse(self, text: Any) -> float:
        try:
            value = float(text)
        except ValueError:
            return self.default
        if not math.isfinite(value):
            return self.default
        steps = round((min(max(value, self.low), self.high) - self.low) / self.step)
        return round(self.low + steps * self.step, 6)


class Choice(NamedTuple):
    label: str
    options: tuple[str, ...]

    @property
    def default(self) -> str:
        return self.options[0]

    def parse(self, text: Any) -> str:
        return text if text in self.options else self.default


class Draw(NamedTuple):
    """A button that counts up a seed, and puts the controls named in `resets` back."""

    label: str = "Draw again"
    default: int = 1
    resets: tuple[str, ...] = ()

    def parse(self, text: Any) -> int:
        return int(text) if str(text).isdecimal() and len(str(text)) < 9 else self.default


class Marks(NamedTuple):
    """Times from 0 to `end`, which a click on the first chart adds or removes."""

    label: str
    default: str
    end: float
    most: int = 60

    def parse(self, text: Any) -> str:
        one = Slider("", math.nan, 0.1, self.end, 0.1)
        times = sorted({time for time in map(one.parse, str(text).split(",")[:200]) if not math.isnan(time)})
        return ",".join(f"{time:g}" for time in times[: self.most])

    def toggled(self, text: str, time: float) -> str:
        times = [float(each) for each in text.split(",") if each]
        nearest = min(times, key=lambda each: abs(each - time), default=math.inf)
        if abs(nearest - time) <= self.end / 80:
            return self.parse(",".join(str(each) for each in times if each != nearest))
        return text if len(times) >= self.most else self.parse(f"{text},{time}")


class Taps(NamedTuple):
    """Times at which a person taps, within so many seconds."""

    seconds: float
    default: str = ""
    most: int = 600

    def parse(self, text: Any) -> str:
        one = Slider("", math.nan, 0, self.seconds + 1, 0.01)
        times = {time for time in map(one.parse, str(text).split(",")[: self.most]) if not math.isnan(time)}
        return ",".join(f"{time:g}" for time in sorted(times))


Control = Slider | Choice | Draw | Marks | Taps


class Outcome(NamedTuple):
    """The cards, the pattern that Explore can take, and the numbers behind the lesson's claim."""

    cards: Sequence[Chart | Note]
    setup: Setup
    facts: Mapping[str, Any]

    @property
    def stretch(self) -> tuple[float, float] | None:
        """Of time, as its first chart shows it."""
        axes = (each.x for each in self.cards if isinstance(each, Chart))
        return next((each.limits for each in axes if each.label == "Time"), None)


@dataclass(frozen=True, eq=False)
class Lesson:
    key: str
    title: str
    idea: str
    formula: str
    try_this: str
    compute: Callable[..., Outcome]
    controls: Mapping[str, Control]

    def defaults(self) -> dict[str, Any]:
        return {name: control.default for name, control in self.controls.items()}


def for_explore(events: EventData, name: str, model: Model) -> Setup:
    return Setup(DataChoice(replace(events, name=name, history=())), model.key, *entries_of(model))


def rug(times: Any, colour: str = GREY) -> Layer:
    return Layer("rug", {"x": times}, colour, size=1.6)


def rate_chart(
    fit: Any,
    span: tuple[float, float],
    title: str,
    caption: str,
    top: float | None = None,
    colour: str = FIT,
    depth: float = 0.22,
    **which: str,
) -> Chart:
    """The intensity over a stretch, with the events as ticks."""
    events = fit.events
    times = intensity_times(events.times, *span)
    rates = fit.intensity(times, **which)["mean"].to_numpy()
    own = events._times_of(which.get("type"))
    top, own = top or 1.08 * rates.max(), own[(own >= span[0]) & (own <= span[1])]
    lower, upper = np.full(len(own), -depth * top), np.full(len(own), -0.2 * depth * top)
    ticks = {"x": own, "lower": lower, "upper": upper}
    return Chart(
        title,
        caption,
        Axis("Time", span),
        Axis("Rate", (-1.1 * depth * top, top)),
        [
            Layer("line", {"x": times, "y": rates}, colour, hover={"Time": "x", "Rate": "y"}),
            Layer("whiskers", ticks, colour, size=1.6),
        ],
        height=190,
        wide=True,
    )


def raster(times: Any, span: tuple[float, float], title: str, caption: str, label: str = "Time") -> Chart:
    shown = times[(times >= span[0]) & (times <= span[1])]
    ticks = {"x": shown, "lower": np.full(len(shown), -0.4), "upper": np.full(len(shown), 0.4)}
    layer = Layer("whiskers", ticks, hover={label: "x"}, size=1.2)
    return Chart(
        title, caption, Axis(label, span), Axis("", (-0.5, 0.5), names=()), [layer], height=115, wide=True
    )


def variation(events: EventData) -> tuple[float, float]:
    """The gaps' coefficient of variation, and the Fano factor of counts."""
    gaps, length = events.gaps, events.support.span
    fano = fano_factors(events.times - events.start, length, [max(len(events) // FANO_BIN, 2)])[0]
    return float(gaps.std() / gaps.mean()), float(fano)

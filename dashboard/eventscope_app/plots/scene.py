"""`Scene`: everything that a view may draw from, and the time axis that views share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from eventscope import EventData, Fit, Model
from eventscope.checks.backtest import PastForecast
from eventscope.data import SECONDS_PER, Floats, Ints
from eventscope.inference.fit import Results
from eventscope.results.chart import GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, View, limits
from eventscope_app.plots.marking import Marked
from eventscope_app.plots.own_words import in_own_words
from eventscope_app.plots.timeline import Timeline
from eventscope_app.text.wording import records, trial_noun

# More marks than this cannot be told apart on a screen.
COLUMNS = 2000


# Results of finished fits, which all the tabs that show the same fit share.
_remembered: WeakKeyDictionary[Fit, dict[Any, Any]] = WeakKeyDictionary()
MAX_REMEMBERED = 100


class Drawable:
    """What a board is painted from. Equal ones give the same cards."""

    picks: tuple[tuple[str, str], ...] = ()

    @property
    def subject(self) -> Any:
        """When this changes, the old cards show something else: they fade, and zooms are undone."""
        return None

    def seen_by(self, view: View) -> Self:
        return self

    def cards(self, view: View) -> list[Chart | Note]:
        return list(view.draw(self))


@dataclass(frozen=True)
class Scene(Drawable):
    events: EventData
    fit: Fit | None = None
    truth: Fit | None = None
    zoom: tuple[float, float] | None = None
    log_intensity: bool = False
    parameters: tuple[str, ...] = ()  # those picked for the per-parameter charts
    picks: tuple[tuple[str, str], ...] = ()  # the type, unit and so on that are on show
    model: Model | None = None  # the sidebar's, which need not be the fit's
    horizon: str = ""
    at_least: str = ""
    above: str = ""
    past: tuple[PastForecast, ...] | None = None
    is_testing: bool = False  # whether more of the `past` forecasts are to come
    ghost: Fit | None = None  # the fit from before the last change
    is_by_hand: bool = False  # whether the user has set the parameters, and the ghost is the fit to beat
    marked: Marked | None = None
    round: int = 0  # of the line-up
    guess: int = 0  # the row that the user takes for the real one, from 1

    @property
    def subject(self) -> Any:
        return self.events, self.fit and self.fit.model.key, self.parameters

    def seen_by(self, view: View) -> Self:
        if view.before_fit:
            return type(self)(self.events, model=self.model)
        seen = replace(self, model=None)
        seen = seen if view.shows_ghost else replace(seen, ghost=None, is_by_hand=False)
        seen = seen if view.follows_past else replace(seen, past=None, is_testing=False)
        return seen if view.follows_zoom else replace(seen, zoom=None, log_intensity=False)

    def cards(self, view: View) -> list[Chart | Note]:
        if (marked := self.marked) is not None:
            cards = replace(self, marked=None).cards(view)
            return [marked.on(each, self.timeline) if isinstance(each, Chart) else each for each in cards]

        def draw() -> list[Chart | Note]:
            return [self.shaded(in_own_words(each, self)) for each in view.draw(self)]

        # A fit that remembered its ghost would keep all earlier ones alive.
        return draw() if self.ghost else self.recall((view, replace(self, fit=None)), draw)

    @property
    def ghost_label(self) -> str:
        assert self.ghost is not None
        assert self.fit is not None
        is_other = self.ghost.model.describe() != self.fit.model.describe()
        return "The fit" if self.is_by_hand else f"Before: {self.ghost.model.title}" if is_other else "Before"

    def shaded(self, card: Chart | Note) -> Chart | Note:
        """With its pauses, if it is a chart on the shared time axis."""
        follows = isinstance(card, Chart) and (card.x.limits is None or card.navigator)
        return self.timeline.shaded(card) if isinstance(card, Chart) and follows else card

    def remember(self, compute: Callable[..., Any], fit: Fit, *arguments: Any) -> Any:
        """`compute(fit, *arguments)`, worked out once if the fit is finished."""
        return self.recall((compute, *arguments), lambda: compute(fit, *arguments))

    def recall(self, key: Any, compute: Callable[[], Any]) -> Any:
        if self.fit is None or not self.fit.progress.finished:
            return compute()
        known = _remembered.setdefault(self.fit, {})
        if (found := known.get(key)) is None:
            found = known[key] = compute()
        for old in list(known)[:-MAX_REMEMBERED]:
            known.pop(old, None)
        return found

    def picked(self, kind: str) -> str | None:
        return dict(self.picks).get(kind)

    @property
    def which_type(self) -> dict[str, str]:
        """The keyword that asks a fit of several types for the one on show."""
        label = self.picked("type") or self.picked("target")
        return {} if label is None else {"type": label}

    @property
    def is_by_day(self) -> bool:
        """Whether the fit is of many days or trials, and so has no one intensity over the time axis."""
        return self.fit is not None and self.fit.model.compares_replicates

    def results(self) -> Results:
        return iter(()) if self.fit is None else self.fit.describe_results(dict(self.picks))

    def true_result(self, name: str) -> Any:
        """The result of this name from the process that simulated the events, or None."""
        if self.truth is None or self.fit is None or (self.picks and self.truth.types != self.fit.types):
            return None
        return next(
            (each for each in self.truth.describe_results(dict(self.picks)) if each.name == name), None
        )

    @property
    def visible(self) -> tuple[float, float]:
        return self.zoom or self.events.support.window

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.events, *self.visible)

    @property
    def has_trials(self) -> bool:
        """Whether the views of trials apply. A fit of units and days brings its own."""
        return self.events.n_trials > 1 and not self.is_by_day

    @property
    def trial(self) -> int:
        """The place of the one on show."""
        name = self.picked("trial") if self.has_trials else None
        return self.events.trials.names.index(name) if name and name in self.events.trials.names else 0

    @property
    def which_trial(self) -> dict[str, str]:
        """The keyword that asks a fit of trials for the one on show."""
        return {"trial": self.events.trials.name(self.trial)} if self.has_trials else {}

    def times_on_show(self, events: EventData, label: str | None = None) -> Floats:
        """Of the trial on show, and of this type if one is named."""
        if not self.has_trials:
            return events._times_of(label)
        return events._take(events.trials.codes == self.trial)._times_of(label)

    @property
    def unit(self) -> str:
        return self.events.clock.unit_name

    def positions(self, times: Any) -> Any:
        """Times as the time axis takes them: dates, for dated events."""
        return self.timeline.positions(times)

    def time_axis(self) -> Axis:
        if self.events.origin is not None:
            return Axis("Date (UTC)", None, "dates")
        label = "Time in the trial" if self.has_trials and trial_noun(self.events) == "trial" else "Time"
        return Axis(f"{label} ({self.unit}s)" if self.events.time_unit else label, None)

    def day_axis(self) -> tuple[Axis, float]:
        """Timestamps that the model has split into days are shown in hours: so many times their own unit."""
        assert self.fit is not None
        start, end = window = self.fit.events.support.window
        if window == self.events.support.window and self.events.origin is None:
            return self.time_axis()._replace(limits=window), 1.0
        scale = SECONDS_PER[self.fit.events.time_unit or "h"] / 3600
        label = "Hour of the day" if self.events.origin is None else "Hour of the day (UTC)"
        return Axis(label, (scale * start, scale * end)), scale

    def rate_axis(self, *heights: Any) -> Axis:
        span = limits(*heights, log=self.log_intensity, zero=True)
        # Eight open hours are a third of an observed day.
        unit = self.unit if self.events.stretches is None else f"observed {self.unit}"
        return Axis(f"Events per {unit}", span, "log" if self.log_intensity else "linear")

    def linear_rate_axis(self, *heights: Any) -> Axis:
        return replace(self, log_intensity=False).rate_axis(*heights)

    def in_view(self, times: Floats) -> slice:
        low, high = self.visible
        return slice(np.searchsorted(times, low), np.searchsorted(times, high, side="right"))

    def columns_of(self, times: Floats) -> Any:
        low, high = self.visible
        return ((times - low) / (high - low) * COLUMNS).astype(int)

    def interval_rates(self, most: int = COLUMNS) -> dict[str, Any]:
        """Counts per interval as bars of rates, merged if there are over `most` in view."""
        assert self.events.edges is not None
        first, last = np.searchsorted(self.events.edges, self.visible)
        edges = self.events.edges[max(first - 1, 0) : max(last, 1) + 1]
        edges = np.union1d(edges[:: 1 + len(edges) // most], edges[-1:])
        rates = np.diff(np.searchsorted(self.events.times, edges)) / np.diff(edges)
        return {"left": self.positions(edges[:-1]), "right": self.positions(edges[1:]), "y": rates}

    def rug(self) -> Layer:
        """The events in view, of the picked target if there is one. Counts show as bars."""
        if self.events.edges is not None:
            return Layer("bars", self.interval_rates(), GREY, "Counts as rates")
        events, shown = self.events, self.in_view(self.events.times)
        rows, label = np.arange(shown.start, shown.stop), self.picked("target") or self.picked("type")
        if self.has_trials:
            rows = rows[events.trials.codes[rows] == self.trial]
        if label and (types := events.labels.get("type")) and label in types.names:
            rows = rows[types.codes[rows] == types.names.index(label)]
        rows = rows[np.diff(self.columns_of(events.times[rows]), prepend=-1) > 0]
        columns = {"x": self.positions(events.times[rows]), "record": records(events, rows)}
        return Layer("rug", columns, GREY, "Events", {"Time": "x", "Event": "record"}, size=1)

    def true_value(self, name: str) -> float | None:
        """A parameter's true value, if the fitted model gives that name the same meaning."""
        truth = self.events.truth
        if truth and self.fit and truth.model == self.fit.model.key and name in truth.values:
            windows = {tuple(curve.times[[0, -1]]) for curve in truth.curves.values()}
            return truth.values[name] if windows <= {self.events.support.window} else None
        if self.truth is None or self.fit is None or name not in self.fit.model.comparable(self.truth.model):
            return None
        return self.truth.summary()["mean"].get(name)


def highest(times: Floats, values: Floats, low: float, high: float, stretches: int) -> Ints:
    """The index of the largest value in each of so many equal stretches, so that thinning loses no peak."""
    firsts = np.searchsorted(times, np.linspace(low, high, stretches + 1)[:-1])
    return np.array([a + values[a:b].argmax() for a, b in pairwise(np.unique(np.append(firsts, len(times))))])


def to_axis(events: EventData, time: float) -> float:
    """A time as Bokeh's ranges hold it: milliseconds since 1970, for dated events."""
    if events.origin is None:
        return float(time)
    return float((events.clock.to_dates(time) - np.datetime64(0, "us")) / np.timedelta64(1, "ms"))


def suits_log_intensity(events: EventData) -> bool:
    """Bursts do, unless events have a dead time: the intensity then drops to 0 after each."""
    if events.edges is not None:
        return False
    short, median = np.quantile(_some_gaps(events), [0.05, 0.5])
    return is_bursty(events) and bool(short < 0.35 * median)


def is_bursty(events: EventData) -> bool:
    """Whether gaps vary so widely that log scales show them better."""
    gaps = _some_gaps(events)
    return bool(gaps.std() > 1.25 * gaps.mean())


def _some_gaps(events: EventData) -> Floats:
    stride = 1 + len(events) // 100_000
    if stride == 1 or len(events.segments) > 1:
        return events.gaps[::stride]
    return events.times[1::stride] - events.times[:-1:stride]

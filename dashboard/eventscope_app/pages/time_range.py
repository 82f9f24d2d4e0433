"""The visible stretch of time, which every time axis on a page shares."""

import numpy as np
from bokeh.models import Range1d

from eventscope import EventData
from eventscope_app.plots.scene import to_axis

CLOSE_UP_EVENTS = 50


class TimeRange:
    """The browser moves `model`; the server replaces it.

    Setting its ends one after the other would show the browser an impossible range in between,
    which the browser would correct and send back.
    """

    def __init__(self) -> None:
        self.model = Range1d(0, 1)
        self._events: EventData | None = None
        # The close-up that the events open with, until the user chooses a stretch.
        self._opening: tuple[float, float] | None = None
        self._suggested: tuple[float, float] | None = None

    def follow(self, events: EventData, *, close_up: bool) -> None:
        self._events = events
        self.show_whole()
        if close_up:
            self.show_close_up()
        self._opening = self._suggested = self.zoom()

    def open_on(self, stretch: tuple[float, float] | None) -> None:
        """As if the user had chosen it."""
        if stretch is not None and (events := self._events) is not None:
            self._show(events, max(stretch[0], events.start), min(stretch[1], events.end))

    def suggest(self, *, whole: bool) -> None:
        """Go to the whole window or back to the opening close-up, unless the user has chosen a stretch."""
        if self.zoom() != self._suggested:
            self._opening = None
        if self._events is not None and self._opening is not None and whole != (self._suggested is None):
            stretch = (self._events.start, self._events.end) if whole else self._opening
            self._show(self._events, *stretch)
            self._suggested = self.zoom()

    def show_whole(self) -> None:
        if self._events is not None:
            self._show(self._events, self._events.start, self._events.end)

    def show_close_up(self) -> None:
        """A few dozen events of each trial, from the middle of those in view."""
        if (events := self._events) is None or len(events) <= CLOSE_UP_EVENTS:
            return
        middle = int(np.searchsorted(events.times, self.zoom() or (events.start, events.end)).mean())
        count = min(CLOSE_UP_EVENTS * events.n_trials, max(CLOSE_UP_EVENTS, len(events) // 4))
        first = int(np.clip(middle - count // 2, 0, len(events) - 1 - count))
        low, high = events.times[[first, first + count]]
        if low < high:
            self._show(events, low, high)

    def zoom(self) -> tuple[float, float] | None:
        """What is visible, in the events' own time; None for the whole window."""
        events, whole = self._events, (self.model.reset_start, self.model.reset_end)
        if events is None or (self.model.start, self.model.end) == whole:
            return None
        low, high = np.interp([self.model.start, self.model.end], whole, [events.start, events.end])
        return (float(low), float(high)) if low < high else None

    def _show(self, events: EventData, low: float, high: float) -> None:
        start, end, *shown = (to_axis(events, time) for time in (events.start, events.end, low, high))
        # Any closer, and neighbouring pixels would be the same float.
        closest = min(end - start, 1e4 * float(np.spacing(max(abs(start), abs(end)))))
        self.model = Range1d(
            *shown, bounds=(start, end), reset_start=start, reset_end=end, min_interval=closest
        )

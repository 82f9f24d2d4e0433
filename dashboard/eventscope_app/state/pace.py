"""A tab's timing: when a frame is due, which models are quick enough to refit, and where a gesture begins."""

import math
import time

from eventscope import EventData, Fit
from eventscope.families import MODELS
from eventscope_app.state import scheduler

# Showing every round of a running fit would take the cores from the chains and the browser.
FRAME_SECONDS, LONG_FIT_FRAME_SECONDS = 0.25, 4.0
# A fit is quick if the last of its model took under so many seconds. Without one, its events must be few.
QUICK_SECONDS, QUICK_EVENTS = 3.0, 50_000
# Changes that follow one another within this time are one gesture, with one ghost.
GESTURE_SECONDS = 1.0


class Pace:
    def __init__(self) -> None:
        # Whether a handle is under the pointer, which prolongs a gesture.
        self.is_held = self.is_new_gesture = False
        self.seconds: dict[str, float] = {}
        self._last_frame = self._last_start = self._last_change = -math.inf

    @property
    def may_start(self) -> bool:
        return time.monotonic() > self._last_start + FRAME_SECONDS

    def is_quick(self, key: str, events: EventData) -> bool:
        if key in self.seconds:
            return self.seconds[key] < QUICK_SECONDS
        return not MODELS[key]._is_slow and len(events) < QUICK_EVENTS

    def note_change(self) -> None:
        before, self._last_change = self._last_change, time.monotonic()
        self.is_new_gesture |= self._last_change > before + GESTURE_SECONDS and not self.is_held

    def note_start(self, *, is_draft: bool) -> None:
        """A quick draft goes straight to its result, since frames of its warm-up make the plots jump."""
        self._last_start, self.is_new_gesture = time.monotonic(), False
        self._last_frame = self._last_start + (FRAME_SECONDS if is_draft else -FRAME_SECONDS)

    def note_end(self, fit: Fit) -> None:
        if fit.progress.finished or fit.timing.wall > QUICK_SECONDS:
            self.seconds[fit.model.key] = fit.timing.wall

    def take_frame(self, fit: Fit) -> bool:
        """A frame costs as much as several rounds, so they grow rare in a crowd, and as a fit settles."""
        settling = min(fit.timing.wall / 4, LONG_FIT_FRAME_SECONDS)
        wait = max(FRAME_SECONDS * max(len(scheduler.FITS), 1) ** 2, settling)
        if is_due := time.monotonic() >= self._last_frame + wait:
            self._last_frame = time.monotonic()
        return is_due

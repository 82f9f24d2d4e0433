"""Events simulated from the fit: under the real ones, and with the real ones hidden among them."""

from collections.abc import Iterator, Sequence

import numpy as np

from eventscope import EventData, Fit, InputError
from eventscope.data import Floats
from eventscope.inference.fit import memoised
from eventscope.results.chart import FIT, GREY, TRUTH, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, says
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.text.markup import tag

UNDER, LINE_UP = 5, 8
# About as many events as can be told apart in a row.
IN_A_ROW = 100
MAX_EVENTS, MAX_TRIES = 500_000, 40


def under_the_real(scene: Scene) -> Iterator[Chart | Note]:
    if (fit := scene.fit) is None or not fit.progress.finished:
        return
    try:
        rows = [_on_show(scene, each) for each in (fit.events, *_simulations(fit)[:UNDER])]
    except InputError as error:
        yield says(error.for_page)
        return
    axis, scale = scene.day_axis() if scene.is_by_day else (scene.time_axis(), 1.0)
    low, high = fit.events.support.window if scene.is_by_day else scene.visible
    rows = [_thinned(each[(each >= low) & (each <= high)], low, high) for each in rows]
    rows = [scale * each if scene.is_by_day else scene.positions(each) for each in rows]
    drawn = "days or trials, all laid over one another" if scene.is_by_day else "parameters"
    yield Chart(
        "Real and simulated events",
        f"Each simulation draws its own {drawn}. Look for the same texture, not the same times.",
        axis,
        Axis("", (UNDER + 0.6, -0.6), names=("Real", *(f"Simulation {k + 1}" for k in range(UNDER)))),
        [_ticks(rows[:1], 0, TRUTH), _ticks(rows[1:], 1, FIT)],
        badge=", ".join(_which(scene).values()),
        height=210,
        wide=True,
    )


def line_up(scene: Scene) -> Iterator[Chart | Note]:
    if (fit := scene.fit) is None:
        return
    try:
        if not fit.progress.finished:
            raise InputError("The line-up follows once the fit ends or is stopped.")
        real, *others = (_on_show(scene, each, is_joined=True) for each in (fit.events, *_simulations(fit)))
    except InputError as error:
        yield says(error.for_page)
        return
    # The stretch is chosen without a look at where the events lie, or the real row would stand out.
    rng, whole = np.random.default_rng([fit.seed, len(fit.events), scene.round]), _length(scene)
    length = whole * min(IN_A_ROW / max(len(real), 1), 1)
    start, place = fit.events.start + rng.random() * (whole - length), int(rng.integers(LINE_UP))
    others = [others[k] for k in rng.permutation(len(others))]
    rows = [*others[:place], real, *others[place:]]
    rows = [_thinned(x[(x > start) & (x < start + length)], start, start + length) - start for x in rows]
    yield _outcome(scene.guess, place + 1)
    yield Chart(
        "Line-up",
        f"One row is a stretch of the real events, and {LINE_UP - 1} were simulated from the fit.",
        Axis(f"Observed time in the stretch ({scene.unit}s)", (0, length)),
        Axis("Row", (LINE_UP - 0.4, -0.6), names=tuple(str(k + 1) for k in range(LINE_UP))),
        [_ticks(rows, 0, GREY), _ticks([rows[place][: None if scene.guess else 0]], place, TRUTH)],
        badge=", ".join(label for kind, label in _which(scene).items() if kind != "trial"),
        height=330,
        wide=True,
    )


def _outcome(guess: int, answer: int) -> Note:
    if not guess:
        return says("Which row is real? If the model is right, you can only guess.")
    if guess != answer:
        return says(
            f"The real events are in row {answer}. In this stretch the fit has passed for the real thing."
        )
    words = (
        f"Luck does that once in {LINE_UP}. If you keep finding it, the model misses something that you see."
    )
    return Note("", tag("p", tag("b", f"Yes, row {answer} is real."), " ", words, cls="finding"))


@memoised
def _simulations(fit: Fit) -> list[EventData]:
    if len(fit.events) > MAX_EVENTS:
        raise InputError(f"Simulated events are shown for up to {MAX_EVENTS:,} real ones. Narrow the window.")
    found: list[EventData] = []
    for seed in range(MAX_TRIES):
        try:
            found.append(fit.simulate(seed=seed))
        except InputError:
            # An explosive draw cannot be shown. If most are, that is what the page should say.
            if seed >= 3 * len(found) + 3:
                raise
        if len(found) == LINE_UP - 1:
            break
    return found


def _which(scene: Scene) -> dict[str, str]:
    """The type, and the trial or the unit, that are on show."""
    assert scene.fit is not None
    role = next((x for x in ("unit", "day") if scene.is_by_day and scene.picked(x)), None)
    row = {role: scene.picked(role) or ""} if role else scene.which_trial
    return (scene.which_type if len(scene.fit.types) > 1 else {}) | row


def _on_show(scene: Scene, events: EventData, *, is_joined: bool = False) -> Floats:
    """If `is_joined`, all the trials or days, with their observed time laid end to end."""
    which, kept, times = _which(scene), np.ones(len(events), dtype=bool), events.times
    for role in which.keys() & events.labels.keys():
        kept &= np.array(events.labels[role].names)[events.labels[role].codes] == which[role]
    if scene.is_by_day:
        is_days = is_joined and "unit" in which and "day" in events.labels
        return np.sort((times + (events.labels["day"].codes * events.support.span if is_days else 0))[kept])
    if is_joined:
        return events.segments.joined[kept[events.segments.order]]
    return times[kept & (events.trials.codes == scene.trial)]


def _length(scene: Scene) -> float:
    assert scene.fit is not None
    events = scene.fit.events
    if not scene.is_by_day:
        return events.exposure
    is_days = "unit" in _which(scene) and "day" in events.labels
    return events.support.span * (len(events.labels["day"].names) if is_days else 1)


def _thinned(times: Floats, low: float, high: float) -> Floats:
    return times[np.unique(((times - low) / (high - low) * COLUMNS).astype(int), return_index=True)[1]]


def _ticks(rows: Sequence[Floats], first: int, colour: str) -> Layer:
    levels = first + np.repeat(range(len(rows)), list(map(len, rows)))
    columns = {"x": np.concatenate(rows), "lower": levels - 0.36, "upper": levels + 0.36}
    return Layer("whiskers", columns, colour, hover={"Time": "x"}, size=1.1)

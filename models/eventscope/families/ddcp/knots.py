"""Where the path is kept, and what proposals should expect there. Both affect speed, never the posterior."""

from typing import NamedTuple

import numpy as np
from scipy import special

from eventscope.data import EventData, Floats, Ints
from eventscope.errors import InputError
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.bridges import Records
from eventscope.families.ddcp.likelihood import PATH, fill_factors
from eventscope.families.ddcp.process import EXP

# In the window, and at least in each trial.
MIN_CELLS, MIN_TRIAL_CELLS = 64, 6
# Knots that may be added, beyond two for each one that the data bring.
SPARE_KNOTS = 40_000
# A longer segment than one that needs this many Poisson points is split.
POINTS_PER_SEGMENT = 0.3
# U − c as a multiple of the typical slack.
PADDING = 3.0

# What is fixed about a knot, and about the segment that starts there.
MESH = np.dtype(
    [
        ("width", "f8"),
        ("root", "f8"),  # √width
        ("stiffness", "f8"),  # 1/width, and 0 between trials
        ("is_edge", "f8"),  # whether a trial starts or ends here
        ("step", "i8"),  # of the covariates, and -1 where nothing is observed
        ("weight", "f8"),  # in the trapezoid rule
        ("events", "f8"),
        ("padding", "f8"),
        ("opens", "i8"),  # whether an interval of counts starts here
        # The guide's log likelihood is score·v − information·v²/2,
        # with v = level + log f + slope·σx − offset.
        ("score", "f8"),
        ("information", "f8"),
        ("slope", "f8"),
        ("offset", "f8"),
    ]
)


class Sketch(NamedTuple):
    """The posterior roughly, at some knots: the means of level, σx and g, and each segment's slack.

    `values` are parameters that are about right.
    """

    knots: Floats
    level: float
    scaled_x: Floats
    rate: Floats
    slack: Floats
    values: Floats


def required_knots(axis: Axis) -> Floats:
    """The event times and the edges of steps or intervals, and a regular grid where they leave room."""
    events, cells = axis.events, max(MIN_CELLS // axis.events.n_trials, MIN_TRIAL_CELLS)
    given = (
        np.unique(np.concatenate([axis.starts, axis.times, axis.ends]))
        if events.edges is None
        else events.edges
    )
    grid = np.linspace(axis.openings, axis.closings, cells + 1)[1:-1].ravel()
    after = np.searchsorted(given, grid).clip(1, len(given) - 1)
    room = np.minimum(grid - given[after - 1], given[after] - grid)
    return np.union1d(given, grid[room > 0.4 * events.support.span / cells])


def lay_knots(required: Floats, sketch: Sketch) -> Floats:
    """Add knots between the required ones until no segment should need many Poisson points."""
    # Slack grows with the root of a segment's width, and so its points with the power 3/2.
    pieces = (sketch.slack * np.diff(sketch.knots) / POINTS_PER_SEGMENT) ** (2 / 3)
    clock = np.concatenate([[0.0], np.cumsum(pieces)])
    if not clock[-1] <= SPARE_KNOTS + 2 * len(required):
        raise InputError(
            "The intensity changes too fast to follow over this window. Check that the priors are in the "
            "data's time unit, lower sigma or rho, or shorten the window. The cauchy diffusion turns about "
            "once a time unit, so it may need a longer unit."
        )
    ticks = np.interp(required, sketch.knots, clock)
    splits = np.maximum(np.ceil(np.diff(ticks)), 1).astype(np.int64)
    owner = np.repeat(np.arange(len(splits)), splits - 1)
    rank = 1 + np.arange(len(owner)) - np.searchsorted(owner, owner)
    added = np.interp(ticks[owner] + rank * (np.diff(ticks) / splits)[owner], clock, sketch.knots)
    return np.union1d(required, added)


def build_mesh(axis: Axis, link: int, knots: Floats, sketch: Sketch) -> Records:
    mesh, events = np.zeros(len(knots), MESH), axis.events
    widths, middles = np.diff(knots), _middles(knots)
    mesh["stiffness"][:-1], mesh["step"] = 1 / widths, np.append(axis.steps_between(knots), -1)
    mesh["stiffness"][axis.breaks(knots)] = widths[axis.breaks(knots)] = 0.0
    mesh["is_edge"] = np.isin(knots, [axis.openings, axis.closings])
    mesh["width"][:-1], mesh["root"][:-1] = widths, np.sqrt(widths)
    mesh["weight"] = _to_knots(widths)
    roughness = np.interp(middles, _middles(sketch.knots), sketch.slack / np.sqrt(np.diff(sketch.knots)))
    mesh["padding"][:-1] = PADDING * roughness * np.sqrt(widths) + 0.01 / widths.mean()

    rate, scaled_x = (np.interp(knots, sketch.knots, each) for each in (sketch.rate, sketch.scaled_x))
    if events.edges is None:
        mesh["events"] = np.bincount(np.searchsorted(knots, axis.times), minlength=len(knots))
        seen = mesh["events"]
    else:
        mesh["opens"] = np.isin(knots, events.edges)
        seen = _to_knots(spread_counts(events, knots, rate))
    path = np.zeros(len(knots), PATH)
    fill_factors(axis.steps.offsets, sketch.values, mesh, path)
    mesh["information"] = path["exposure"] * rate
    mesh["score"] = seen - mesh["information"]
    # The slope of log g against σx.
    mesh["slope"] = 1.0 if link == EXP else np.sqrt(2 / np.pi) / special.erfcx(-scaled_x / np.sqrt(2))
    mesh["offset"] = sketch.level + path["lift"] + mesh["slope"] * scaled_x
    return mesh


def spread_counts(events: EventData, knots: Floats, rate: Floats) -> Ints:
    """Each interval's count, shared among its segments about in proportion to the rate's integral."""
    assert events.edges is not None
    mass = np.concatenate([[0.0], np.cumsum(np.diff(knots) * (_middles(rate) + 1e-6 * rate.mean()))])
    so_far = np.concatenate([[0], np.cumsum(events.counts)])
    at_edges = mass[np.searchsorted(knots, events.edges)]
    return np.diff(np.interp(mass, at_edges, so_far).round()).astype(np.int64)


def _middles(values: Floats) -> Floats:
    return (values[:-1] + values[1:]) / 2


def _to_knots(by_segment: Floats | Ints) -> Floats:
    """Half of each segment's amount to either of its ends."""
    return np.convolve(by_segment, [0.5, 0.5])

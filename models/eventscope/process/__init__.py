"""What a point process is, and all that follows from that."""

from eventscope.process.arrivals import (
    MAX_SIMULATED,
    TOO_MANY,
    Future,
    constant_arrivals,
    curve_arrivals,
    expected_within,
)
from eventscope.process.clocked import (
    ClockedRenewal,
    Spans,
    clocked_futures,
    clocked_waits,
    parts_of_waits,
    speeds_of,
    steps_ahead,
    waits_of,
)
from eventscope.process.contract import Process
from eventscope.process.history import Gaps, History, no_events
from eventscope.process.quadrature import Quadrature
from eventscope.process.rescaling import Rescaled, increments_by_type, summarise, uniform
from eventscope.process.segmentwise import Replicate, events_of, over_segments, replicate

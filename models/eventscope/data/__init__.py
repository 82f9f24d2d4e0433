"""Event times, and reading them from files."""

from eventscope.data.arrays import Floats, Ints
from eventscope.data.clock import SECONDS_PER, UNIT_NAMES, Clock, parse_dates
from eventscope.data.events import EventData
from eventscope.data.labels import ROLES, Labels
from eventscope.data.truth import Polyline, Truth

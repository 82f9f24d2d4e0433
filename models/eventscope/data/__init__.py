"""Event times, and reading them from files."""

from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.clock import SECONDS_PER, UNIT_NAMES, Clock, parse_dates
from eventscope.data.covariates import Covariate
from eventscope.data.events import EventData
from eventscope.data.labels import ROLES, Labels
from eventscope.data.segments import Segments
from eventscope.data.steps import Steps
from eventscope.data.support import Support
from eventscope.data.truth import Polyline, Truth

"""Temporal point processes: read events, fit a model, look at the result.

The names here are the public interface. The modules below them are internal.
"""

from eventscope.data.events import EventData
from eventscope.data.reading.reader import read_events
from eventscope.errors import InputError
from eventscope.families.ddcp.models import DDCP
from eventscope.families.hawkes.model import Hawkes
from eventscope.families.mfpca.model import MFPCA
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mtd.models import MTDCPP, MTDPP
from eventscope.families.poisson import Poisson
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model
from eventscope.loading import load_fit
from eventscope.samples import sample

__all__ = [
    "DDCP",
    "MFPCA",
    "MRPP",
    "MTDCPP",
    "MTDPP",
    "EventData",
    "Fit",
    "Hawkes",
    "InputError",
    "Model",
    "Poisson",
    "load_fit",
    "read_events",
    "sample",
]

"""Temporal point processes: read events, fit a model, look at the result.

The names here are the public interface. So is `eventscope.plugin`, and other modules are internal.
"""

from eventscope import _released
from eventscope.batches.running import batch
from eventscope.checks import check_fit, compare, forecast, posterior_predictive, prior_predictive
from eventscope.data import EventData
from eventscope.data.reader import read_events
from eventscope.errors import InputError
from eventscope.exports.script import to_script
from eventscope.exports.tables import export
from eventscope.families import register_model
from eventscope.families.ddcp.model import DDCP
from eventscope.families.glm.model import GLM
from eventscope.families.hawkes.model import Hawkes
from eventscope.families.mfpca.model import MFPCA
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mtd.model import MTDCPP, MTDPP
from eventscope.families.poisson.model import Poisson
from eventscope.families.renewal.model import Renewal
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model
from eventscope.loading import load_fit
from eventscope.samples import sample

__all__ = [
    "DDCP",
    "GLM",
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
    "Renewal",
    "batch",
    "check_fit",
    "compare",
    "export",
    "forecast",
    "load_fit",
    "posterior_predictive",
    "prior_predictive",
    "read_events",
    "register_model",
    "sample",
    "to_script",
]

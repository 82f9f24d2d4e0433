"""Numerical tools that know nothing of events or models."""

from eventscope.numerics.diagnostics import MAX_RHAT, MIN_DRAWS, Diagnostics, ess_rhat, spaced
from eventscope.numerics.quadrature import Nodes, Panels, panel_nodes
from eventscope.numerics.special import (
    log_add,
    log_beta,
    log_gamma_survival,
    log_gamma_survivals,
    log_gamma_variate,
)
from eventscope.numerics.vector_math import EXP_LIMIT, sum_log, vector_exp, vector_log

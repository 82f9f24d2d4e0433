"""Judging events and fits, through what any fit offers."""

from eventscope.checks.cautions import stated, warnings_of
from eventscope.checks.comparison import Comparison, compare, iter_compare
from eventscope.checks.forecasting import Forecast, default_horizon, forecast
from eventscope.checks.pauses import SuggestedPause, suggest_pauses
from eventscope.checks.predictive import (
    PredictiveChecks,
    fano_factors,
    posterior_predictive,
    prior_predictive,
)
from eventscope.checks.ranking import per_event
from eventscope.checks.residuals import autocorrelation, ks_distance, ks_envelope, partial_autocorrelation
from eventscope.checks.verdict import Verdict, check_fit

"""Which views each board has, in order. A view that does not apply to the fit draws nothing."""

from eventscope_app.plots import (
    check_views,
    count_views,
    covariate_views,
    data_views,
    forecast_views,
    gap_views,
    intensity_view,
    mark_views,
    note_views,
    predictive_views,
    residual_views,
    simulation_views,
    trial_views,
)
from eventscope_app.plots.cards import View
from eventscope_app.plots.result_views import results_in

RESIDUALS, SIMULATIONS, PRIORS = CHECKS = ("Residuals", "Simulations", "Priors")
# A game, and so no part of a report.
LINE_UP = "Line-up"

BOARDS = {
    "Data": [
        View(data_views.measured_series, follows_zoom=True),
        View(data_views.raster, follows_zoom=True),
        View(data_views.navigator),
        View(trial_views.psth, follows_zoom=True),
        View(mark_views.marks_over_time, follows_zoom=True),
        View(covariate_views.covariates, follows_zoom=True),
        View(data_views.counting_process, follows_zoom=True),
        View(data_views.rate, follows_zoom=True),
        View(gap_views.gap_histogram),
        View(gap_views.gap_correlations),
        View(mark_views.frequencies),
        View(note_views.first_events),
    ],
    "Fit": [
        View(note_views.headline, shows_ghost=True),
        results_in("lead"),
        View(intensity_view.intensity_beside_residuals, follows_zoom=True, shows_ghost=True),
        View(residual_views.small_qq, shows_ghost=True),
        View(data_views.navigator_under_a_row),
        View(trial_views.psth, follows_zoom=True),
        View(note_views.fit_notices),
        View(data_views.raster_of_rows, follows_zoom=True),
        View(covariate_views.covariates, follows_zoom=True),
        View(mark_views.marks_over_time, follows_zoom=True),
        View(mark_views.frequencies),
        results_in("fit"),
        View(note_views.parameter_table),
    ],
    RESIDUALS: [
        View(residual_views.verdict),
        View(residual_views.qq, shows_ghost=True),
        View(count_views.against_covariates),
        View(count_views.against_trials),
        View(trial_views.psth, follows_zoom=True),
        View(residual_views.cumulative, follows_zoom=True),
        View(intensity_view.intensity, follows_zoom=True, shows_ghost=True),
        results_in("residuals"),
        View(residual_views.ks_plot),
        View(residual_views.dependence),
        View(residual_views.qq_by_type),
        View(note_views.fit_notices),
    ],
    SIMULATIONS: [
        View(residual_views.verdict),
        View(simulation_views.under_the_real, follows_zoom=True),
        View(predictive_views.posterior),
    ],
    LINE_UP: [View(simulation_views.line_up)],
    PRIORS: [
        View(predictive_views.prior, before_fit=True),
        View(residual_views.prior_influence),
        View(check_views.prior_and_posterior, shows_ghost=True),
    ],
    "Forecast": [
        View(note_views.fit_warnings, follows_past=True),
        View(forecast_views.outlook),
        View(forecast_views.track_record, follows_past=True),
    ],
    "Sampler": [
        View(check_views.traces),
        View(check_views.autocorrelations),
        results_in("sampler"),
        View(note_views.fit_notices),
        View(note_views.parameter_table),
    ],
}

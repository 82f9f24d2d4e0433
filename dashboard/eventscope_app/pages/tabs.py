"""Which views each tab has, in order. A view that does not apply to the fit draws nothing."""

from eventscope_app.pages.board import View
from eventscope_app.plots import (
    check_views,
    data_views,
    excitation_views,
    fit_views,
    intensity_view,
    level_views,
    note_views,
    score_views,
)

TABS = {
    "Data": [
        View(data_views.raster, follows_zoom=True),
        View(data_views.navigator),
        View(data_views.counting_process, follows_zoom=True),
        View(data_views.rate, follows_zoom=True),
        View(data_views.gap_histogram),
        View(data_views.gap_correlations),
    ],
    "Fit": [
        View(excitation_views.finding),
        View(level_views.finding),
        View(intensity_view.intensity, follows_zoom=True),
        View(data_views.navigator),
        View(note_views.fit_notices),
        View(excitation_views.background, follows_zoom=True),
        View(excitation_views.cycle),
        View(excitation_views.branching_ratios),
        View(excitation_views.kernel),
        View(excitation_views.background_events, follows_zoom=True),
        View(excitation_views.basis, follows_zoom=True),
        View(level_views.eigenfunctions),
        View(level_views.scree),
        View(score_views.unit_scores),
        View(score_views.day_scores),
        View(level_views.modes),
        View(level_views.covariance),
        View(level_views.cross_correlations),
        View(fit_views.endogenous, follows_zoom=True),
        View(fit_views.gap_law),
        View(fit_views.lag_weights),
        View(fit_views.season),
        View(note_views.parameter_table),
    ],
    "Checks": [
        View(score_views.divergences),
        View(check_views.residual_qq),
        View(note_views.fit_notices),
        View(check_views.prior_and_posterior),
    ],
    "Sampler": [
        View(check_views.traces),
        View(check_views.climb),
        View(level_views.cross_validation),
        View(note_views.fit_notices),
        View(note_views.parameter_table),
    ],
}

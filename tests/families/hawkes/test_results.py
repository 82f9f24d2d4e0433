import numpy as np
import pandas as pd
import pytest

import eventscope as es

CONSTANT = es.Hawkes(background="constant")
STEADY = es.Hawkes(priors={"mu": 0.5, "alpha": 0.5, "beta": 2})


def says(fit, words):
    return any(words in notice for notice in fit.notices)


def test_a_sound_fit_has_no_notice():
    assert es.Hawkes().fit(es.sample("simulated-u-shape")).notices == ()


def test_an_explosive_branching_ratio():
    events = es.Hawkes(priors={"alpha": 1.3, "beta": 1}).simulate(18, seed=1)
    assert says(CONSTANT.fit(events), "explodes")


def test_a_constant_background_mostly_shows_no_sign_of_varying():
    fits = [es.Hawkes().fit(STEADY.simulate(1000, seed=k)) for k in range(20)]
    assert all(fit.converged for fit in fits)
    # The score favours the spline by chance in about one run in thirty.
    assert sum(says(fit, "no sign of a varying background") for fit in fits) >= 14
    capped = max(fits, key=lambda fit: fit.summary()["mean"]["V"])
    assert np.isnan(capped.summary()["sd"]["V"])
    np.testing.assert_allclose(capped.summary()["mean"][:3], capped.constant_fit.summary()["mean"], rtol=0.01)


@pytest.mark.parametrize(("step", "warns"), [(1, True), (0.25, True), (0.01, False)])
def test_rounding_near_the_kernels_time_scale(step, warns):
    fit = CONSTANT.fit(es.read_events(np.round(STEADY.simulate(2000, seed=1).times / step) * step))
    assert fit.converged
    assert says(fit, "Separated")
    assert says(fit, "near the rounding") == warns


def test_minutes_written_as_decimal_hours_count_as_rounded():
    hours = np.round(np.round(STEADY.simulate(2000, seed=1).times) / 60, 4)
    assert CONSTANT.fit(es.read_events(hours)).rounding == pytest.approx(1 / 60, rel=0.01)


def test_regular_events_show_no_excitation_and_no_beta():
    fit = es.Hawkes().fit(es.read_events(np.arange(100.0)))
    assert says(fit, "no sign of self-excitation")
    assert fit.summary()["mean"]["alpha"] == 0
    assert np.isnan(fit.summary()["mean"]["beta"])
    assert np.isfinite(fit.intensity([3.5]).to_numpy()).all()


@pytest.mark.parametrize(
    ("settings", "count", "message"),
    [
        ({"background": "periodic"}, 20, "needs a period"),
        ({"background": "periodic", "period": 100}, 20, "longer than the window"),
        ({"background": "periodic", "period": 1e-12}, 20, "too short"),
        ({}, 4, "at least 5 events"),
    ],
)
def test_refusals(settings, count, message):
    with pytest.raises(es.InputError, match=message):
        es.Hawkes(**settings).fit(es.read_events(np.arange(count) ** 1.1))


@pytest.mark.parametrize("priors", [{"V": 1e-6}, {"V": 1e30}, {"alpha": 0}, {"mu": 1e3}, {"beta": 1e9}])
def test_extreme_fixed_values_end_with_finite_curves(priors):
    fit = es.Hawkes(priors=priors).fit(es.sample("ridgecrest"))
    assert fit.converged or says(fit, "no clear peak")
    assert np.isfinite(fit.intensity(fit.events.times).to_numpy()).all()
    assert np.isfinite(fit.residual_quantiles().to_numpy()).all()


@pytest.mark.parametrize("background", ["constant", "periodic"])
def test_every_background_is_saved_whole(background, tmp_path):
    fit = es.Hawkes(background=background, period=10).fit(es.sample("sp500").pool())
    fit.save(tmp_path / "fit.nc")
    again = es.load_fit(tmp_path / "fit.nc")
    assert (again.scores, again.notices, again.rounding) == (fit.scores, fit.notices, 1)
    pd.testing.assert_frame_equal(again.residual_quantiles(), fit.residual_quantiles())
    pd.testing.assert_series_equal(again.climb(), fit.climb())

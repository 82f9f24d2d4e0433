"""The optimiser that a log-likelihood alone gives, against Hawkes's own and against closed forms."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import exprel

import eventscope as es
from eventscope.plugin import MaximumLikelihoodModel, Parameter, Process

HAWKES = es.Hawkes(background="constant", priors={"mu": 0.5, "alpha": 0.5, "beta": 3})


class PlainHawkes(MaximumLikelihoodModel):
    key, title, purpose = "plain", "Plain", "Hawkes without its compiled likelihood."

    def parameters(self):
        # Hawkes can fix mu at 0, and otherwise moves its log.
        mu, *kernel = HAWKES.parameters()
        return [replace(mu, closed=()), *kernel]

    def process(self, values):
        return HAWKES.process(values)


@dataclass
class Ramp(Process):
    level: float
    slope: float

    def intensity(self, history):
        return np.exp(self.level + self.slope * history.now)

    def compensator_increments(self, history):
        return (
            np.exp(self.level + self.slope * history.last)
            * history.waited
            * exprel(self.slope * history.waited)
        )


class Trend(MaximumLikelihoodModel):
    key, title, purpose = "trend", "Trend", "A log-linear rate."

    def parameters(self):
        return [Parameter(name, "", "flat", lower=-math.inf, typical=0.0) for name in ("level", "slope")]

    def process(self, values):
        return Ramp(*values)


@pytest.mark.parametrize("priors", [{}, {"beta": 2}, {"alpha": "beta(2,8)", "beta": "gamma(4,1)"}])
def test_it_finds_what_the_compiled_optimiser_does(priors):
    events, times = HAWKES.simulate(800, seed=1), np.linspace(1, 800, 9)
    plain, fast = (
        x.fit(events) for x in (PlainHawkes(priors=priors), es.Hawkes(background="constant", priors=priors))
    )
    assert plain.converged
    pd.testing.assert_frame_equal(plain.summary(), fast.summary(), rtol=1e-3)
    assert plain.scores == pytest.approx(fast.scores, abs=1e-3)
    np.testing.assert_allclose(plain.intensity(times)["mean"], fast.intensity(times)["mean"], rtol=1e-3)
    # Quantiles of 200 draws against the delta method: each end has an error of a tenth of the half-width.
    widths = [
        np.log(each["upper"] / each["lower"]) for each in (plain.intensity(times), fast.intensity(times))
    ]
    np.testing.assert_allclose(*widths, rtol=4.5 * 0.07)


def test_an_estimate_can_rest_on_its_bound():
    fit = PlainHawkes(priors={"beta": 0.5}).fit(events := es.sample("grasshopper"))
    assert (fit.converged, fit.summary()["mean"]["alpha"]) == (True, 0)
    assert fit.summary()["mean"]["mu"] == pytest.approx(len(events.arrivals) / events.end, rel=1e-3)
    assert es.forecast(fit).totals.mean() == pytest.approx(0.1 * len(events), rel=0.05)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_signed_parameters_of_any_size_solve_the_score_equations(unit):
    times = np.sort(np.random.default_rng(0).beta(1, 1.6, 500)) * unit
    fit = Trend().fit(es.EventData(times, 0.0, unit))
    grid = (np.arange(20_000) + 0.5) / 20_000 * unit
    weights, powers = (
        fit.intensity(grid)["mean"].to_numpy() * unit / len(grid),
        np.vander(grid / unit, 2, True),
    )
    np.testing.assert_allclose(weights @ powers, [len(times), times.sum() / unit], rtol=1e-4)
    errors = np.sqrt(np.linalg.inv(powers.T * weights @ powers).diagonal()) / [1, unit]
    np.testing.assert_allclose(fit.summary()["sd"], errors, rtol=1e-2)


def test_its_fits_are_saved_whole(tmp_path, monkeypatch):
    monkeypatch.setitem(es.families.MODELS, "plain", PlainHawkes)
    (fit := PlainHawkes().fit(es.sample("coal"))).save(tmp_path / "fit.nc")
    again = es.load_fit(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    pd.testing.assert_frame_equal(again.residual_quantiles(), fit.residual_quantiles())

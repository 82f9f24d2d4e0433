import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import true_fit
from eventscope.inference.trend import STEPS
from tests.statistics import MAX_Z, MIN_P

WAVES = [0.6, -0.3]
TRUTH = es.Renewal(trend=2, priors={"shape": 5, "scale": 0.2, "waves": WAVES})


def clock(times, end, waves=WAVES):
    """The integral of the pace, which is constant on each of the small steps."""
    angles = np.outer(np.arange(STEPS) + 0.5, np.arange(1, len(waves) + 1)) / STEPS * np.pi
    steps = np.exp(np.cos(angles) @ waves) * end / STEPS
    return np.interp(times, np.linspace(0, end, STEPS + 1), np.append(0, np.cumsum(steps)))


def test_the_gaps_have_their_law_on_the_changing_clock():
    events, law = TRUTH.simulate(800, seed=1), stats.gamma(5, scale=0.2)
    residuals = law.cdf(np.diff(clock(events.times, 800), prepend=0))
    np.testing.assert_allclose(true_fit(events).residuals(), residuals, atol=1e-8)
    assert stats.kstest(residuals, "uniform").pvalue > MIN_P


@pytest.mark.parametrize(
    "model", [es.Renewal(trend=2), es.MTDPP(family="gamma", lags=1, trend=2)], ids=["Renewal", "MTDPP"]
)
def test_the_trend_is_recovered_and_saved(model, tmp_path):
    fit = model.fit(TRUTH.simulate(600, seed=2), seed=1, ess=100)
    rows = fit.summary().loc[["trend[1]", "trend[2]"]]
    assert (np.abs(rows["mean"] - WAVES) < MAX_Z * rows["sd"]).all()
    assert rows["sd"].max() < 0.1
    fit.save(tmp_path / "fit.nc")
    np.testing.assert_allclose(es.load_fit(tmp_path / "fit.nc").residuals(), fit.residuals())


@pytest.mark.slow
def test_whole_fits_with_a_trend_and_a_dead_time_are_calibrated():
    """The events come from SciPy, and which are kept depends on them alone."""
    priors = {
        "shape": "lognormal(0.9,0.2)",
        "scale": "lognormal(-0.5,0.4)",
        "dead_time": "lognormal(0,0.4)",
        "early": "beta(2,8)",
    }
    model, rng, ranks = (
        es.Renewal(refractory="dead-time", trend=1, priors=priors),
        np.random.default_rng(0),
        [],
    )
    while len(ranks) < 300:
        shape, scale, dead, early, wave = values = (
            *rng.lognormal([0.9, -0.5, 0], [0.2, 0.4, 0.4]),
            rng.beta(2, 8),
            rng.normal(0, 0.5),
        )
        arrivals = np.cumsum(rng.gamma(shape, scale, 400) + dead * (rng.random(400) > early))
        edges = np.linspace(0, 30, STEPS + 1)
        times = np.interp(arrivals, clock(edges, 30, [wave]), edges, right=np.inf)
        if (times < 30).sum() >= 4:
            fit = model.fit(es.EventData(times[times < 30], 0.0, 30.0), seed=len(ranks), ess=200)
            draws = fit.samples.reshape(-1, 5)
            ranks.append(((draws < values).sum(axis=0) + rng.random(5)) / (len(draws) + 1))
    ranks = np.array(ranks)
    assert stats.kstest(np.hstack([ranks, abs(2 * ranks - 1)]), "uniform").pvalue.min() > MIN_P

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.checks import fano_factors
from eventscope.checks.backtest import iter_past_forecasts, ranked_score
from eventscope.families import true_fit
from eventscope_app.text.summaries import outside, past_forecasts_sentence
from tests.checks.scenarios import SCENARIOS, WEIGHTS, quick_fit
from tests.statistics import MAX_Z, MIN_P

SEASONAL = {"alpha": 4, "phi": 1, "beta": [0.8, 0.3], "weights": WEIGHTS}
TRUTHS = {
    **{name: SCENARIOS[name].truth for name in ("MTDPP, burr", "MTDPP, gamma", "MTDCPP", "Hawkes, constant")},
    **{name: SCENARIOS[name].truth for name in ("MR-PP, two types", "DDCP")},
    "seasonal": es.MTDPP(family="lomax", harmonics=1, period=7, priors=SEASONAL),
}


def continuation_ranks(name, runs):
    """Where the real count and wait fall among the futures of the true process, from the same history."""
    rng, ranks = np.random.default_rng(0), []
    for seed in range(runs):
        events = TRUTHS[name].simulate(63, seed=seed)
        if (events.times <= 60).sum() < 8:
            continue
        past = events.window(end=60)
        later = events.times[len(past) :] - 60
        fit = true_fit(past)
        futures = [each.times for each in fit._futures(3.0, 40, 10_000, rng)]
        pairs = ([len(x) for x in (later, *futures)], [x[0] if len(x) else 9 for x in (later, *futures)])
        ranks.append(
            [(np.argsort(np.lexsort((rng.random(len(x)), x)))[0] + rng.random()) / len(x) for x in pairs]
        )
    return np.transpose(ranks)


@pytest.mark.parametrize("name", TRUTHS)
def test_futures_carry_on_from_the_history(name):
    assert min(stats.kstest(each, "uniform").pvalue for each in continuation_ranks(name, 100)) > MIN_P


@pytest.mark.parametrize("name", ["MTDPP, gamma", "MTDCPP", "Hawkes, constant", "MR-PP, two types"])
def test_the_wait_follows_the_intensity_past_the_window(name):
    """The chance of no event is exp(−∫λ), which pins down what the simulation takes from the history."""
    events = TRUTHS[name].simulate(60, seed=3)
    last = events.times[-1]
    fit, horizon = true_fit(events.window(end=last + 0.02)), 0.5 * 60 / len(events)
    grid = np.linspace(fit.events.end, fit.events.end + horizon, 2000)
    rates = true_fit(events.window(end=grid[-1] + 1)).intensity(grid)["mean"]
    chance, ahead = 1 - np.exp(-np.trapezoid(rates, grid)), es.forecast(fit, horizon)
    error = np.sqrt(chance * (1 - chance) / len(ahead.totals))
    assert ahead.chance_of_at_least(1) == pytest.approx(chance, abs=MAX_Z * error)


def test_parameter_uncertainty_widens_a_poisson_forecast_to_a_negative_binomial():
    events = es.read_events(np.linspace(1, 9, 12) ** 1.1, start=0, end=12)
    ahead = es.forecast(es.Poisson(priors={"rate": "gamma(1,1)"}).fit(events, seed=1, ess=5000), 40)
    law = stats.nbinom(13, 13 / 53)
    assert ahead.totals.mean() == pytest.approx(
        law.mean(), abs=MAX_Z * law.std() * np.sqrt(1 / 2000 + 1 / 5000)
    )
    assert ahead.totals.std() == pytest.approx(law.std(), rel=MAX_Z * 1.2 * np.sqrt(1 / 4000 + 1 / 10_000))
    assert ahead.counts.index[[0, -1]].tolist() == [12, 52]


def test_the_ranked_score_against_all_pairs():
    totals = np.random.default_rng(0).poisson(9, 200) * 1.0
    expected = np.abs(totals - 14).mean() - np.abs(totals[:, None] - totals).mean() / 2
    assert ranked_score(totals, 14) == pytest.approx(expected)


def test_past_forecasts_see_only_their_past_and_show_up_a_model_that_lags():
    def past_of(events):
        return list(iter_past_forecasts(quick_fit(es.Poisson(), events, 1), 10))[-1]

    events = es.sample("coal")
    past, thinned = past_of(events), past_of(replace(events, times=events.times[:-3]))
    assert [each.start for each in past] == [1913, 1923, 1933, 1943, 1953]
    assert [each.observed for each in past] == np.histogram(events.times, np.arange(1913, 1964, 10))[
        0
    ].tolist()
    assert [each[3:6] for each in past] == [each[3:6] for each in thinned]
    assert sum(each.observed < each.lower for each in past) >= 3
    assert "too high" in past_forecasts_sentence(past)
    assert "1 of those had no upper end" in past_forecasts_sentence([past[0]._replace(lower=0, upper=np.inf)])


def test_a_runaway_counts_as_endless_and_types_add_up():
    events = SCENARIOS["Hawkes, constant"].simulate(1, 30)
    wild = es.Hawkes(background="constant", priors={"mu": 1, "alpha": 1.5, "beta": 8}).fit(events)
    assert np.isinf(es.forecast(wild, 10).counts["median"].iloc[-1])
    pair = true_fit(SCENARIOS["MR-PP, two types"].simulate(1, 30))
    both, first, second = (es.forecast(pair, 5, type=label).totals for label in (None, "1", "2"))
    np.testing.assert_array_equal(both, first + second)
    for options, words in (
        ({"horizon": 0}, "above 0"),
        ({"horizon": 1e12}, "below"),
        ({"type": "x"}, "no type"),
    ):
        with pytest.raises(es.InputError, match=words):
            es.forecast(pair, **options)


def test_fano_factors_against_a_histogram():
    times = np.sort(np.random.default_rng(0).random(500))
    counts = np.histogram(times, 37, (0, 1))[0]
    assert fano_factors(times, 1, [37])[0] == pytest.approx(counts.var(ddof=1) / counts.mean())


def test_simulations_surround_the_events_only_under_the_right_model():
    scenario = SCENARIOS["Hawkes, constant"]
    events = scenario.simulate(1)
    right, wrong = (es.posterior_predictive(quick_fit(x, events, 1)) for x in (scenario.right, es.Poisson()))
    for near, far in zip(right[:3], wrong[:3], strict=True):
        assert outside(near) < outside(far)
    assert outside(wrong.fano.loc[:5]) == len(wrong.fano.loc[:5]) > 10


def test_the_prior_preview_shows_a_prior_in_the_wrong_unit():
    events = es.sample("coal")
    usual, wrong = (
        es.prior_predictive(es.Poisson(priors=x), events).counts for x in ({}, {"rate": "gamma(50,5)"})
    )
    assert usual.min() < len(events) < usual.max()
    assert wrong.min() > 3 * len(events)
    with pytest.raises(es.InputError, match="flat priors"):
        es.prior_predictive(es.Hawkes(), events)

"""Simulated processes, one or more of each family, and single trials of the checks on them.

`test_error_rates.py` bounds their rates, and `benchmarks/error_rates.py` prints them.
"""

from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

import eventscope as es
from eventscope.checks import forecasting
from eventscope.checks.comparison import iter_compare
from tests.layouts import OBSERVATION


class Scenario(NamedTuple):
    """`truth` makes about 600 events by `end`. `right` is its family with default priors."""

    truth: es.Model
    end: float
    right: es.Model
    wrong: es.Model | None
    options: dict = {}  # noqa: RUF012

    def simulate(self, seed, end=None):
        return self.truth.simulate(end or self.end, seed=seed, **self.options)


def u_shape(times):
    return 0.3 + 2.7 * (times / 200 - 1) ** 2


WEIGHTS = [0.6, 0.3, 0.1]
PAIR = {
    "baseline": [1.5, 1],
    "b": 2,
    "alpha": [0, 3, 0, 0],
    "delta": 5,
    "w": [0, 0, -6, 0],
    "c": 1,
    "gamma": 3,
}
REBOUND = {"baseline": 1.2, "b": 2, "alpha": 1.2, "delta": 2, "w": -12, "c": 1, "gamma": 8}
SCENARIOS = {
    "Poisson": Scenario(es.Poisson(priors={"rate": 2}), 300, es.Poisson(), None),
    "MTDPP, burr": Scenario(
        es.MTDPP(priors={"lambda": 1, "gamma": 2, "kappa": 6, "weights": WEIGHTS}),
        260,
        es.MTDPP(),
        es.Hawkes(background="constant"),
    ),
    "MTDPP, gamma": Scenario(
        es.MTDPP(family="gamma", priors={"shape": 4, "scale": 2, "rho": 0.6, "weights": WEIGHTS}),
        1300,
        es.MTDPP(family="gamma"),
        es.Poisson(),
    ),
    "MTDCPP": Scenario(
        es.MTDCPP(lags=3, priors={"pi0": 0.5, "mu": 0.2, "phi": 0.1, "alpha": 5, "weights": WEIGHTS}),
        1700,
        es.MTDCPP(lags=3),
        es.MTDPP(family="gamma"),
    ),
    "Hawkes, constant": Scenario(
        es.Hawkes(background="constant", priors={"mu": 1, "alpha": 0.6, "beta": 8}),
        240,
        es.Hawkes(background="constant"),
        es.MTDPP(family="gamma"),
    ),
    "Hawkes, spline": Scenario(
        es.Hawkes(priors={"alpha": 0.3, "beta": 10}),
        400,
        es.Hawkes(),
        es.Poisson(),
        {"background_rate": u_shape},
    ),
    "DDCP": Scenario(es.DDCP(priors={"level": 0, "rho": 0.05, "sigma": 0.3}), 400, es.DDCP(), es.Poisson()),
    "MR-PP, one type": Scenario(es.MRPP(priors=REBOUND), 520, es.MRPP(), es.Hawkes(background="constant")),
    "MR-PP, two types": Scenario(
        es.MRPP(types=2, hierarchy="flat", priors=PAIR), 250, es.MRPP(), es.MRPP(priors={"alpha": 0, "w": 0})
    ),
    "MFPCA": Scenario(es.MFPCA(units=20, days=30), 1, es.MFPCA(components=2), None),
}


def in_short_trials(model, values):
    """About five events in each of 120 trials, with a pause and a covariate. The wrong model lacks that."""
    truth = model.from_settings(model.settings() | {"covariates": "x", "coef": 0.8} | values)
    right = model.from_settings(model.settings() | {"covariates": "x"})
    return Scenario(truth, 8, right, model, {"trials": 120, **OBSERVATION})


SHORT_TRIALS = {
    "Poisson": in_short_trials(es.Poisson(), {"rate": 0.5}),
    "Renewal": in_short_trials(es.Renewal(), {"shape": 3, "scale": 0.5}),
    "MTDPP": in_short_trials(es.MTDPP(family="gamma", lags=1), {"shape": 3, "scale": 1.2, "rho": 0.4}),
    "MTDCPP": in_short_trials(es.MTDCPP(lags=1), {"pi0": 0.5, "mu": 0.4, "phi": 0.3, "alpha": 5}),
    "Hawkes": in_short_trials(es.Hawkes(background="constant"), {"mu": 0.3, "alpha": 0.5, "beta": 3}),
    "DDCP": in_short_trials(es.DDCP(), {"level": -0.9, "sigma": 0.5, "rho": 0.25}),
    "MR-PP": in_short_trials(
        es.MRPP(), {"baseline": 0.9, "b": 1, "alpha": 0.6, "delta": 2, "w": -5, "gamma": 6, "coef": 1.5}
    ),
}
SCENARIOS |= {f"{name}, in short trials": scenario for name, scenario in SHORT_TRIALS.items()}
ESS, FUTURES = 100, 500


def runs_of(name, usual):
    """One of these fits takes ten times as long as any other."""
    return usual // 4 if name == "DDCP, in short trials" else usual


def quick_fit(model, events, seed):
    return model.fit(events, seed=seed, ess=ESS, threads=1)


def rejects_the_wrong_model(name, seed):
    scenario = SCENARIOS[name]
    return es.check_fit(fit_to_the_ess(scenario.wrong, scenario.simulate(seed), seed)).fits is False


def fit_to_the_ess(model, events, seed):
    """Without waiting for R-hat, which takes about four times as many draws."""
    with closing(model.iter_fit(events, seed=seed, ess=ESS, threads=1)) as fits:
        return next(x for x in fits if x.progress.finished or (x.progress.ess or 0) >= ESS).stopped()


def covered(truth, fit):
    """By free parameter, whether its 95% interval holds the truth."""
    table = fit.summary().query("sd > 0")
    values = np.array([truth.element_priors()[each].median for each in table.index])
    return (table["lower"] <= values) & (values <= table["upper"])


RIVALS = [es.Renewal(), es.Renewal(family="lognormal"), es.Hawkes(background="constant"), es.Hawkes()]


def comes_first_or_ties(name, seed):
    scenario = SCENARIOS[name]
    rivals = [each for each in RIVALS if each.describe() != scenario.right.describe()]
    states = iter_compare(scenario.simulate(seed), [scenario.right, *rivals], seed=seed)
    # The fits to all events that follow change only the verdicts.
    ranking = next(each for each in states if each.finished or each.running.endswith("to all events")).ranking
    return bool(ranking.loc[ranking["model"] == scenario.right.key, "tied"].any())


def trial(name, seed):
    """Of one fit of the right model: is it rejected, and do its 90% intervals hold the count and the wait?

    In short trials, each parameter's 95% interval is checked too.
    """
    scenario, rng = SCENARIOS[name], np.random.default_rng(seed)
    events = scenario.simulate(seed)
    if role := next(iter(events.trials.labels), None):
        *earlier, _ = events.labels[role].names
        past, horizon = events.select(**{role: earlier}), events.end
        later = events.times[events.labels[role].codes == len(earlier)]
    else:
        past, horizon = events.window(end=0.92 * events.end), 0.08 * events.end
        later = events.times[len(past) :] - past.end
    fit = fit_to_the_ess(scenario.right, past, seed)
    ahead = forecasting.simulate_onward(fit, horizon, None, seed, FUTURES)
    pairs = ((ahead.totals, len(later)), (ahead.waits, later[0] if len(later) else np.inf))
    ranks = [np.mean(runs < true) + rng.random() * np.mean(runs == true) for runs, true in pairs]
    count, wait = (abs(rank - 0.5) <= 0.45 for rank in ranks)
    found = {"rejected": es.check_fit(fit).fits is False, "count": count, "wait": wait}
    return found | (dict(covered(scenario.truth, fit)) if "trials" in scenario.options else {})


def tally_trials(name, runs):
    return pd.DataFrame(trial(name, seed) for seed in range(runs)).sum()

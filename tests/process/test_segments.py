"""Every family over trials, pauses and covariates, against twins that take one plain stretch at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import eventscope as es
from eventscope.checks import binned
from eventscope.families import build_model
from eventscope.families.mrpp.likelihood import build_grid
from eventscope.families.mrpp.likelihood import log_likelihood as mrpp_likelihood
from eventscope.families.mrpp.streams import streams_of
from eventscope.plugin import History, Process
from eventscope.process import Gaps, over_segments
from tests.statistics import MIN_P

BURR = {"lambda": 0.6, "gamma": 2, "kappa": 3, "lags": 2, "weights": "0.7,0.3"}
FAMILIES = {
    "poisson": ("poisson", {"rate": 1.5}),
    "renewal": ("renewal", {"shape": 2, "scale": 0.3}),
    "mtdpp": (
        "mtdpp",
        {"family": "gamma", "shape": 3, "scale": 0.5, "rho": 0.4, "lags": 2, "weights": "0.7,0.3"},
    ),
    "seasonal": ("mtdpp", BURR | {"harmonics": 1, "period": 3, "beta": 0.4}),
    "mtdcpp": ("mtdcpp", {"pi0": 0.5, "mu": 1.5, "phi": 0.4, "alpha": 4, "lags": 2, "weights": "0.7,0.3"}),
    "copula": (
        "mtdpp",
        {"family": "copula", "median": 0.5, "sigma": 0.6, "rho": -0.5, "lags": 2, "weights": "0.7,0.3"},
    ),
    "hawkes": ("hawkes", {"background": "constant", "mu": 1, "alpha": 0.5, "beta": 1.5}),
    "mrpp": (
        "mrpp",
        {
            "types": 2,
            "hierarchy": "flat",
            "baseline": 1.2,
            "b": 1,
            "alpha": 0.5,
            "delta": 2,
            "w": -2,
            "gamma": 3,
        },
    ),
}
# The last two stretches touch, and the third is mostly silent.
STRETCHES = [(0.0, 3.0), (3.5, 5.0), (5.2, 5.4), (5.4, 8.0)]
ROWS = np.array([-1, 1, 2.5, 3.2, 4, 5, 7])
TRIALS, EFFECT = 6, 0.6


def covariates(trials):
    values = np.sin(np.arange(trials * len(ROWS)) ** 2)
    return pd.DataFrame(
        {"trial": np.repeat(np.arange(trials) + 1, len(ROWS)), "time": np.tile(ROWS, trials), "x": values}
    )


def model_of(name, effect=EFFECT):
    key, settings = FAMILIES[name]
    return build_model(key, settings | ({"covariates": "x", "coef": effect} if effect is not None else {}))


def process_of(model):
    return model.process(model._draw_values(np.random.default_rng(0)))


def simulate(name, trials=TRIALS):
    return model_of(name).simulate(
        8, seed=1, trials=trials, intervals=STRETCHES, covariates=covariates(trials)
    )


@pytest.fixture(scope="module", params=FAMILIES)
def case(request):
    """With events on a stretch's start, on a covariate's row, and on a stretch's end."""
    events = simulate(request.param)
    times = events.times.copy()
    for edge in (3.5, 4.0, 8.0):
        times[
            np.abs(
                np.where(events.support.locate(times) == events.support.locate(edge), times, 99) - edge
            ).argmin()
        ] = edge
    return request.param, replace(events, times=times)


def plain_stretches(events):
    """Each as events of its own, with the covariate as a function."""
    table = covariates(events.n_trials)
    for trial in range(events.n_trials):
        values = table.query(f"trial == {trial + 1}")["x"].to_numpy()
        for start, end in STRETCHES:
            own = (events.labels["unit"].codes == trial) & (events.times >= start) & (events.times <= end)
            labels = {role: each.take(own) for role, each in events.labels.items() if role == "type"}
            plain = es.EventData(events.times[own], start, end, labels=labels)
            yield plain, lambda t, values=values: values[np.searchsorted(ROWS, t, "right") - 1]


def integral(function, start, end, corners=()):
    points = [time for time in (*ROWS, *corners) if start < time < end]
    return integrate.quad(function, start, end, points=points or None, limit=200)[0]


def twin_log_likelihood(name, plain, x):
    times, start, end = plain.times, plain.start, plain.end
    if name == "hawkes":

        def rate(t):
            return np.exp(EFFECT * x(t)) + 0.75 * np.exp(-1.5 * (t - times[times < t])).sum()

        return np.log([rate(t) for t in plain.arrivals]).sum() - integral(rate, start, end, times)
    if name == "mrpp":

        def rate(t):  # the same for both types
            lags = t - times[times < t]
            odds = 1 - 2 * np.exp(-3 * lags).sum() + EFFECT * x(t)
            return (1.2 + 0.5 * np.exp(-2 * lags).sum()) / (1 + np.exp(-odds))

        return np.log([rate(t) for t in plain.arrivals]).sum() - 2 * integral(rate, start, end, times)

    def speed(t):
        season = 0.4 * (np.sin(2 * np.pi * t / 3) + np.cos(2 * np.pi * t / 3)) * (name == "seasonal")
        return np.exp(EFFECT * x(t) - season)

    key, settings = FAMILIES[name]
    law = process_of(build_model(key, BURR if name == "seasonal" else settings))
    *clocked, length = (integral(speed, start, t) for t in (*times, end))
    jacobian = np.log(speed(plain.arrivals[law.conditioned_gaps :])).sum()
    return law.log_likelihood(Gaps(es.EventData(np.minimum(clocked, length), 0.0, length))) + jacobian


def test_the_likelihood_is_the_sum_over_plain_stretches(case):
    name, events = case
    found = process_of(model_of(name)).log_likelihood(Gaps(events))
    expected = sum(twin_log_likelihood(name, *each) for each in plain_stretches(events))
    assert found == pytest.approx(expected, abs=0.01 if name in ("seasonal", "mrpp") else 1e-6)


@pytest.mark.parametrize("effect", [EFFECT, None])
def test_a_compiled_likelihood_is_the_derived_one(case, effect):
    name, events = case
    model, gaps = model_of(name, effect), Gaps(events)
    process, values = process_of(model), model._draw_values(np.random.default_rng(0))
    np.testing.assert_allclose(process.log_densities(gaps), Process.log_densities(process, gaps), atol=1e-9)
    if name == "hawkes":
        # It also counts an event on a stretch's start.
        starters = History(events, events.segments.times, segment=events.segments.owners).at(
            ~events.segments.is_arrival
        )
        fast = model.fit(events).scores["log_likelihood"] - np.log(process.intensity(starters)).sum()
    elif name == "mrpp":
        streams = streams_of(events, 2, model.covariate_names)
        fast = sum(mrpp_likelihood(streams, build_grid(streams, 0.5, 4), values, n) for n in range(2))
    else:
        free = model.from_settings(
            {k: x for k, x in model.settings().items() if "." not in k or "weights" in k}
        )
        sampler = free._settled_for(events)._sampler(events)
        fast = sampler.log_likelihood(values[: len(sampler.coordinates.fixed)])
    assert fast == pytest.approx(process.log_likelihood(gaps), abs=1e-3)


def test_a_process_that_knows_nothing_of_segments_is_shown_one_at_a_time(case):
    name, events = case
    process, naive = process_of(model_of(name)), process_of(model_of(name))
    naive.spans_segments = False
    naive = over_segments(naive, events)
    times = np.tile([7.5, 0.3, 3.5, 4.0, 5.3, 2.9], TRIALS)
    history = History(events, times, segment=events.segments.locate(times, np.arange(TRIALS).repeat(6)))
    for method, at in [
        ("intensity", history),
        ("compensator_increments", history),
        ("log_densities", Gaps(events, 7)),
    ]:
        np.testing.assert_allclose(
            getattr(naive, method)(at), getattr(process, method)(at), rtol=1e-4, atol=1e-9
        )


@pytest.mark.parametrize("name", FAMILIES)
def test_joined_residuals_of_the_true_process_are_uniform_and_count_every_event(name):
    events = simulate(name, 250)
    fit = model_of(name).fit(events)
    for label in fit.types or [None]:
        assert stats.kstest(fit.residuals(label), "uniform").pvalue > MIN_P
    for table in (
        binned.by_time(fit, 7, None),
        binned.by_covariate(fit, "x", None),
        binned.by_trial(fit, None),
    ):
        totals = table[["observed", "expected", "exposure"]].sum().tolist()
        assert totals == pytest.approx([len(events), fit.expected_events(), events.exposure], rel=1e-4)
        assert binned.agreement(table)[0] > MIN_P


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("is_silent", [False, True])
def test_a_forecast_follows_the_covariates_ahead(name, is_silent):
    """The wait for the next event must rescale to an exponential one, after events or after silence."""
    model, rows = model_of(name), {"time": [0, 8.2, 8.5, 9], "x": [0.3, -1.5, 2, 0]}
    events = model.simulate(8, seed=2, covariates=rows)
    past = replace(events._take(np.zeros(len(events), bool)), start=7.5) if is_silent else events
    process = process_of(model)
    firsts = [
        8 + each.times[0] for each in process.futures(past, 60.0, 500, 10_000, np.random.default_rng(0))
    ]
    rises = process.compensator_increments(History(replace(past, end=68.0), np.append(8.0 + 1e-12, firsts)))
    assert stats.kstest(rises[1:] - rises[0], "expon").pvalue > MIN_P

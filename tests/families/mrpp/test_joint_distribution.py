"""Geweke's test: alternating fresh data with sampler steps must leave the prior in place."""

import inspect

import numpy as np
import pytest
from scipy import special, stats

from eventscope import EventData
from eventscope.families.mrpp import sampler as sampler_module
from eventscope.families.mrpp import sweep, weights
from eventscope.families.mrpp.likelihood import build_grid
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mrpp.streams import build_streams
from eventscope.families.mrpp.values import split
from eventscope.inference.priors import Fixed
from tests.layouts import with_events
from tests.statistics import MAX_Z, z_score

END = 4.0
CONJUGATE = {
    "baseline": "gamma(6,4)",
    "b": "normal(0.5,0.8)",
    "alpha": "gamma(2,4)",
    "delta": "gamma(12,3)",
    "w": "normal(-1,1)",
    "gamma": "gamma(6,3)",
}
OTHER = {
    "baseline": "lognormal(0.3,0.4)",
    "b": "uniform(-1,2)",
    "alpha": "beta(1.5,2)",
    "delta": "uniform(2,6)",
    "c": "gamma(8,8)",
    "gamma": "normal(2,0.7)",
}
MODELS = {
    "flat": MRPP(types=2, hierarchy="flat", priors=CONJUGATE),
    "hierarchical": MRPP(types=2, hierarchy="hierarchical", threshold=0.6, priors=CONJUGATE),
    "flat, other priors": MRPP(types=2, hierarchy="flat", priors=OTHER | {"w": "uniform(-3,1)"}),
    "hierarchical, other priors": MRPP(
        types=2, hierarchy="hierarchical", threshold=0.5, priors=OTHER | {"w": "normal(-1,1)"}
    ),
    "negative weights": MRPP(types=2, priors=CONJUGATE | {"w": "-lognormal(-0.3,0.8)"}),
    "one type": MRPP(priors=CONJUGATE),
    "partly fixed": MRPP(types=2, hierarchy="flat", priors=CONJUGATE | {"b": 1, "delta": 4, "gamma": 2}),
    "trials and a covariate": MRPP(
        types=2,
        hierarchy="hierarchical",
        threshold=0.6,
        covariates="x",
        priors=CONJUGATE | {"coef": "normal(1,1)"},
    ),
}
SHORT_TRIALS = {
    "trials": 2,
    "intervals": [(0, 0.8), (3, END)],
    "covariates": {"time": [0, 0.5, 3.6], "x": [1, -1, 0]},
}


def prior_levels(model, rows):
    """Each free column's place in its prior, which must be uniform. A pooled w is placed given alpha."""
    parts = split(rows, model.types)
    for name, prior in model.resolved_priors().items():
        name = name.partition("[")[0]
        if name == "w" and model.hierarchy == "hierarchical":
            switch = special.expit(20 * (parts["alpha"] / model.threshold - 1))
            shape, (mean, sd) = 2 + 800 * switch, prior.arguments
            yield stats.t.cdf(parts["w"], 2 * shape, mean / (1 + 200 * switch), sd * np.sqrt(2 / shape))
        elif not isinstance(prior, Fixed):
            grid = np.linspace(1e-6, 1 - 1e-6, 2001)
            yield np.interp(parts[name], prior.quantile(grid), grid)


def worst_z(model, sweeps, direct=False, plant=lambda streams: streams):
    rng = np.random.default_rng(1)
    observation = SHORT_TRIALS if model.covariates else {}
    sampler = model._sampler(model.simulate(END, seed=1, **observation))
    layout = model._plan(END, **observation) if observation else EventData(np.empty(0), 0.0, END)
    if not direct:
        sampler.direct = None
    # The prior is what the chain should visit, so it is also the best guide for the proposals.
    guide = np.array([model._draw_values(rng) for _ in range(100)])
    sampler.adapt(guide)
    sampler.sweep_share = 0.0
    state, rows = sampler.initial_state(0, rng), []
    state.values[:] = guide[0]
    for _ in range(sweeps):
        found = model._simulate_in(state.values.copy(), layout, rng, 10**6)
        events = with_events(layout, found, model.types)
        streams = plant(build_streams(events, model.types, model.covariate_names))
        sampler.problem = sampler.problem._replace(streams=streams)
        if direct:
            sampler.direct.problem, sampler.direct.fastest = sampler.problem, np.inf
            sampler.direct.grid = build_grid(streams, 0.2, 1)
        rows.append(sampler.advance(state, rng, 1)[0])
    scores = []
    for levels in prior_levels(model, np.array(rows)):
        levels = levels.reshape(sweeps, -1)
        # The share in the tails shows a w that does not suit its alpha, which a mean would miss.
        for found, share in ((levels < 0.5, 0.5), (levels < 0.2, 0.2), (abs(levels - 0.5) > 0.4, 0.2)):
            scores.append(z_score(found.mean(axis=1), share))
    return max(scores)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("sweeps", [1_500, pytest.param(30_000, marks=pytest.mark.slow)])
def test_the_sweep_keeps_the_prior_in_place(name, sweeps):
    assert worst_z(MODELS[name], sweeps) < MAX_Z


@pytest.mark.parametrize(
    "name",
    [
        "flat, other priors",
        "negative weights",
        "hierarchical",
        "one type",
        pytest.param("trials and a covariate", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("sweeps", [1_500, pytest.param(20_000, marks=pytest.mark.slow)])
def test_direct_moves_keep_the_prior_in_place(name, sweeps):
    assert worst_z(MODELS[name], sweeps, direct=True) < MAX_Z


def test_a_collapsed_step_out_of_order_is_caught(monkeypatch):
    def weights_first(priors, values, own, regression, parents, rng):
        weights.draw_weights(priors, values, regression, rng)
        weights.collapse(priors, values, own, regression, parents, rng)

    monkeypatch.setattr(sampler_module, "sweep_targets", sweep.sweep_targets.py_func)
    monkeypatch.setattr(sweep, "collapse", weights_first)
    monkeypatch.setattr(sweep, "draw_weights", lambda *_: None)
    assert worst_z(MODELS["hierarchical"], 600) > MAX_Z


def test_a_step_in_logs_without_its_jacobian_is_caught(monkeypatch):
    source = inspect.getsource(weights.leap_weights.py_func).replace("ratio, step = step,", "step =")
    exec(source.removeprefix("@jit"), faulty := dict(vars(weights)))
    monkeypatch.setattr(sampler_module, "sweep_targets", sweep.sweep_targets.py_func)
    monkeypatch.setattr(sweep, "leap_weights", faulty["leap_weights"])
    assert worst_z(MODELS["negative weights"], 600) > MAX_Z


@pytest.mark.slow
def test_covariates_that_come_a_step_late_are_caught():
    def late(streams):
        return streams._replace(axis=streams.axis._replace(covariates=np.roll(streams.axis.covariates, 1, 1)))

    assert worst_z(MODELS["trials and a covariate"], 1_500, plant=late) > MAX_Z

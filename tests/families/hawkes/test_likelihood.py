"""Each fast computation against its slow twin."""

import numpy as np
import pytest
from scipy import integrate, optimize

import eventscope as es
from eventscope.families.hawkes.designs import STEPS_PER_CELL
from eventscope.families.hawkes.evidence import Evidence
from eventscope.families.hawkes.likelihood import Likelihood, PlainLikelihood
from eventscope.families.hawkes.timeline import Timeline
from eventscope.numerics.banded import Precision
from tests.layouts import OBSERVATION
from tests.statistics import MAX_Z
from tests.twins import hawkes as twin

SIMULATED = es.Hawkes().simulate(160, seed=1, background_rate=lambda t: 1 + 0.8 * np.sin(t / 10))
EVENTS = es.read_events(SIMULATED.times - 20, start=-20, end=140)
PERIOD = 20 * np.pi
VALUES = {"mu": 0.8, "alpha": 0.45, "beta": 1.7}
POSITION = np.array([np.log(0.8), 0.45, np.log(1.7)])
MODELS = {
    "constant": es.Hawkes(background="constant"),
    "spline": es.Hawkes(events_per_basis=40),
    "periodic": es.Hawkes(background="periodic", period=PERIOD),
}
DESIGNS = {
    "spline": twin.natural_design(EVENTS, 40),
    "periodic": twin.cyclic_design(EVENTS, PERIOD, 24, 24 * STEPS_PER_CELL),
}


def fixed_fit(kind, events=EVENTS, **values):
    return es.Hawkes.from_settings(MODELS[kind].settings() | values).fit(events)


def problem(model, events):
    (target,) = model._targets(events)
    return target, target.unknowns(model._own_priors()[0])


def differences(function, position, step=1e-5):
    moves = step * np.eye(len(position))
    return np.array([function(position + move) - function(position - move) for move in moves]) / (2 * step)


@pytest.mark.parametrize("count", [5, 499, 500, 501, 1100])
@pytest.mark.parametrize("beta", [1e-3, 2, 1e5])
def test_the_constant_likelihood_across_block_edges(count, beta):
    events = es.read_events(np.random.default_rng(count).uniform(0, 300, count), start=0, end=300)
    found = fixed_fit("constant", events, mu=0.8, alpha=0.45, beta=beta).scores["log_likelihood"]
    assert found == pytest.approx(twin.log_likelihood(events, 0.8, 0.8 * 300, 0.45, beta), rel=1e-11)


@pytest.mark.parametrize(
    "priors",
    [
        {},
        {"mu": "gamma(3,2)", "alpha": "beta(2,5)", "beta": "lognormal(1,0.4)"},
        {"mu": "normal(1,0.3)", "alpha": "exponential(4)", "beta": "uniform(1,3)"},
    ],
)
def test_the_constant_slope_and_curvature(priors):
    unknowns = problem(es.Hawkes(background="constant", priors=priors), EVENTS)[1]
    point = (objective := PlainLikelihood(Timeline.of(EVENTS), 160, unknowns)).at(POSITION)
    np.testing.assert_allclose(
        point.gradient, differences(lambda x: objective.at(x).value, point.position), 1e-6
    )
    np.testing.assert_allclose(
        objective.curvature(point), -differences(lambda x: objective.at(x).gradient, point.position), 1e-6
    )


def test_a_prior_moves_the_estimate_to_the_posterior_mode():
    model = es.Hawkes(background="constant", priors={"alpha": "beta(20,60)", "beta": "gamma(30,10)"})
    priors = model.resolved_priors()

    def loss(x):
        value = twin.log_likelihood(EVENTS, x[0], x[0] * 160, *x[1:])
        return -value - np.log(priors["alpha"].density(x[1]) * priors["beta"].density(x[2]))

    best = optimize.minimize(loss, [1, 0.3, 3], bounds=[(0.1, 9), (0.01, 0.9), (0.1, 9)], tol=1e-12).x
    np.testing.assert_allclose(model.fit(EVENTS).summary()["mean"], best, rtol=1e-4)


@pytest.mark.parametrize(("kind", "smoothness"), [("spline", 30), ("spline", 3000), ("periodic", 0.2)])
def test_the_evidence_its_gradient_and_the_band(kind, smoothness):
    fit = fixed_fit(kind, **VALUES, V=smoothness)
    evidence, mode, hessian = twin.laplace(EVENTS, DESIGNS[kind], *VALUES.values(), smoothness)
    assert fit.scores["log_evidence"] == pytest.approx(evidence, abs=1e-6)

    band, basis = fit.background_rate(np.nextafter(EVENTS.times, np.inf)), DESIGNS[kind][0]
    np.testing.assert_allclose(np.log(band["mean"]), basis @ mode, atol=1e-7)
    errors = np.sqrt(np.diag(basis @ np.linalg.solve(hessian, basis.T)))
    np.testing.assert_allclose(np.log(band["upper"] / band["mean"]), 1.96 * errors, rtol=1e-4)

    objective = Evidence(*problem(MODELS[kind], EVENTS))
    point = objective.at(fit.estimate.position)
    heights = differences(lambda x: objective.at(x).value, point.position, 1e-4)
    np.testing.assert_allclose(point.gradient, heights, atol=1e-4)
    modes = differences(lambda x: objective.at(x).details.shape + x[0], point.position, 1e-4)
    np.testing.assert_allclose(point.details.response, modes.T, atol=1e-5)


@pytest.mark.parametrize("kind", MODELS)
def test_the_gradients_over_trials_pauses_and_covariates(kind):
    values = VALUES | {"coef[x]": 0.4, "coef[y]": -0.3}
    events = es.Hawkes(covariates="x,y", priors=values).simulate(8, seed=1, trials=12, **OBSERVATION)
    settings = MODELS[kind].settings() | {"covariates": "x,y", "period": 2.5}
    model, position = es.Hawkes.from_settings(settings), [*POSITION, 0.4, -0.3]
    target, unknowns = problem(model, events)
    if kind == "constant":
        objective = Likelihood(target, unknowns)
        plain = PlainLikelihood(Timeline.of(events), events.exposure, problem(MODELS[kind], events)[1])
        point = plain.at(POSITION)
        assert point.value == pytest.approx(objective.at(np.append(POSITION, [0, 0])).value)
        bends = -differences(lambda x: plain.at(x).gradient, point.position)
        np.testing.assert_allclose(plain.curvature(point), bends, 1e-6)
    else:
        objective = Evidence(target, unknowns)
        position.insert(3, np.log(300 if kind == "spline" else 1))
    point = objective.at(np.array(position))
    heights = differences(lambda x: objective.at(x).value, point.position, 1e-4)
    np.testing.assert_allclose(point.gradient, heights, atol=1e-4)


@pytest.mark.parametrize("kind", MODELS)
def test_intensity_residuals_and_probabilities(kind):
    fit = MODELS[kind].fit(EVENTS)
    alpha, beta = fit.summary()["mean"][["alpha", "beta"]]
    times = EVENTS.times
    queries = np.concatenate([np.linspace(-20, 140, 301), times])
    expected = fit.background_rate(queries)["mean"] + twin.triggered(queries, times, alpha, beta)
    np.testing.assert_allclose(fit.intensity(queries)["mean"], expected, rtol=1e-10)

    after, spikes = np.nextafter(times, np.inf), fit.intensity_at_events()
    np.testing.assert_allclose(spikes["before"], fit.intensity(times)["mean"])
    np.testing.assert_allclose(spikes["after"], fit.intensity(after)["mean"])
    rates = fit.background_rate(after)["mean"].to_numpy()
    np.testing.assert_allclose(
        fit.background_probability(), rates / (rates + twin.triggered(times, times, alpha, beta))
    )

    edges = np.concatenate([[-20], times, [140]])
    grid = np.linspace(np.nextafter(edges[:-1], np.inf), edges[1:], 401, axis=1)
    heights = fit.intensity(grid.ravel())["mean"].to_numpy().reshape(grid.shape)
    hazards = integrate.simpson(heights, x=grid)
    np.testing.assert_allclose(-np.log1p(-fit.residuals()), hazards[:-1], rtol=1e-4)
    assert fit.expected_events() == pytest.approx(hazards.sum(), rel=1e-5)


def test_the_kernel_has_area_alpha_and_halves_in_its_half_life():
    fit = MODELS["constant"].fit(EVENTS)
    area = integrate.quad(lambda lag: fit.kernel(lag)["mean"].iloc[0], 0, 50)[0]
    assert area == pytest.approx(fit.summary()["mean"]["alpha"])
    first, later = fit.kernel([0, fit.half_life()["mean"]])["mean"]
    assert later == pytest.approx(first / 2)


def test_the_basis_functions_are_the_papers():
    fit = MODELS["spline"].fit(EVENTS)
    table = fit.basis()
    assert table["function"].nunique() == fit.n_basis == DESIGNS["spline"][0].shape[1]
    natural = np.interp(table["time"], [-20, *EVENTS.times, 140], np.arange(len(EVENTS) + 2))
    width = (len(EVENTS) + 1) / (fit.n_basis - 3)
    np.testing.assert_allclose(table["value"], twin.bumps(natural / width - table["function"] + 4), atol=1e-9)


def test_banded_draws_have_the_inverse_as_their_covariance():
    rng = np.random.default_rng(0)
    band = np.vstack([np.full(6, 4.0), rng.uniform(-0.6, 0.6, (3, 6))])
    lower = sum(np.diag(row[: 6 - k], -k) for k, row in enumerate(band))
    dense = lower + np.tril(lower, -1).T + 2.0
    precision = Precision(band, 2.0)
    whitened = np.array([precision.draw(rng) for _ in range(5000)]) @ np.linalg.cholesky(dense)
    assert np.abs(np.cov(whitened.T) - np.eye(6)).max() < MAX_Z * np.sqrt(2 / 5000)

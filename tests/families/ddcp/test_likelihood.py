"""Each building block against its slow twin."""

import numpy as np
import pytest
from scipy import integrate, stats

from eventscope.families.ddcp import bridges, guide
from eventscope.families.ddcp import process as formulas
from eventscope.families.ddcp.likelihood import PATH
from eventscope.families.ddcp.simulation import draw_stationary
from tests.families.ddcp.scenarios import SIX, model_of, process_of
from tests.statistics import MIN_P
from tests.twins import ddcp as twin

SHAPES = [
    model_of("ou", "exp"),
    model_of("cauchy", "cdf"),
    model_of("double-well", "exp"),
    model_of("double-well", "cdf", mu=0.0),
    model_of("double-well", "exp", mu=3.0, rho=2.0, sigma=0.3),
]


def stationary_density(model, x):
    log_density = 2 * integrate.cumulative_simpson(
        twin.drift(model.diffusion, model.priors, x), x=x, initial=0
    )
    return np.exp(log_density - log_density.max())


@pytest.mark.parametrize(("diffusion", "link"), SIX)
def test_pointwise_formulas(diffusion, link):
    model = model_of(diffusion, link, level=0.4)
    process, theta, x = process_of(model), model.priors, np.linspace(-6, 5, 12)
    values = np.array([list(theta.values())])
    np.testing.assert_allclose(formulas.rates_along(process.link, values, x[None])[0], twin.rate(theta, x))
    for each, integral in zip(x, formulas.drift_integrals(process, x), strict=True):
        assert formulas.rate_at(process, each) == pytest.approx(twin.rate(theta, each))
        assert formulas.drift(process, each) == pytest.approx(twin.drift(diffusion, theta, each))
        assert formulas.psi(process, each**2) == pytest.approx(twin.psi(diffusion, theta, each))
        assert integral == pytest.approx(twin.drift_integral(diffusion, theta, each))


@pytest.mark.parametrize("model", SHAPES)
def test_the_bounds_on_psi_hold_and_are_tight(model):
    process = process_of(model)
    for low, high in np.sort(np.random.default_rng(0).normal(0, 3, (300, 2))):
        highest = twin.psi(model.diffusion, model.priors, np.linspace(low, high, 4001)).max()
        assert -1e-9 <= (formulas.psi_ceiling(process, low, high) - highest) / (1 + abs(highest)) < 1e-3
    lowest = twin.psi(model.diffusion, model.priors, np.linspace(0, 10, 100_001)).min()
    assert -1e-12 <= lowest - formulas.psi_floor(process) < 1e-5


@pytest.mark.parametrize("model", SHAPES)
def test_the_stationary_law(model):
    process, x = process_of(model), np.sinh(np.linspace(-16, 16, 400_001))
    if model.diffusion != "cauchy":
        x = np.linspace(-12, 12, len(x))
    density = stationary_density(model, x)
    cdf = integrate.cumulative_simpson(density, x=x, initial=0)
    log_mass = np.log(cdf[-1] / density[len(x) // 2])
    assert formulas.stationary_terms(process)[0] == pytest.approx(log_mass, abs=1e-6)
    rng = np.random.default_rng(0)
    draws = [draw_stationary(process, rng) for _ in range(20_000)]
    assert stats.kstest(draws, lambda at: np.interp(at, x, cdf / cdf[-1])).pvalue > MIN_P


def test_exit_probabilities_match_the_sine_series():
    rng = np.random.default_rng(0)
    for bound in (1.0, 1.5, 2.5):
        for span in rng.uniform(0.05, 1, 100):
            p = rng.uniform(-bound, bound)
            q = p + np.sqrt(span) * rng.uniform(-2.5, 2.5)
            stays = twin.stay_density(bound, p, q, span)[0] / stats.norm.pdf(q, p, np.sqrt(span))
            assert bridges.exit_probability(bound, p, q, span) == pytest.approx(1 - stays, abs=1e-11)


def test_layers_follow_kolmogorovs_distribution():
    for layer in np.arange(1, 4, 0.5):
        below = stats.kstwobign.cdf(layer)
        assert (bridges.layer_of(below - 1e-13), bridges.layer_of(below + 1e-13)) == (layer, layer + 0.5)


@pytest.mark.parametrize("layer", [1.0, 1.5, 2.0, 3.0])
@pytest.mark.parametrize("times", [(0.3,), (0.1, 0.55, 0.6)])
def test_a_bridge_given_its_layer(layer, times):
    rng, count = np.random.default_rng(0), 3000
    points = np.zeros((count, len(times)), bridges.POINT)
    points["u"] = times
    for row in points:
        bridges.reveal(row, 0, len(times), layer, rng)
    w = np.linspace(-layer, layer, 801)
    for u, draws in zip(times, points["w"].T, strict=True):
        cdf = integrate.cumulative_trapezoid(twin.bridge_density(layer, u, w), w, initial=0)
        assert stats.kstest(np.interp(draws, w, cdf / cdf[-1]), "uniform").pvalue > MIN_P


def test_carrying_a_path_matches_dense_gaussian_algebra():
    model = model_of("ou", "exp")
    mesh = model._sampler(model.simulate(20, seed=1)).target.mesh
    steps = np.diff(np.eye(len(mesh)), axis=0)
    guides, means, roots = np.zeros((2, len(mesh)), guide.GUIDE), [], []
    for each, other in zip(guides, (model, model_of("ou", "exp", sigma=0.8, level=1.0)), strict=True):
        guide.fill_guide(process_of(other), 0.3, mesh, np.zeros(len(mesh), PATH), each)
        covariance = np.linalg.inv(steps.T / mesh["width"][:-1] @ steps + np.diag(each["precision"]))
        means.append(covariance @ each["pull"])
        roots.append(np.linalg.cholesky(covariance))
    noise, paths = np.random.default_rng(0).normal(size=len(mesh)), np.zeros((2, len(mesh)), PATH)
    paths[0]["x"] = means[0] + roots[0] @ noise
    log_jacobian = guide.carry(guides[0], paths[0], guides[1], paths[1])
    np.testing.assert_allclose(paths[1]["x"], means[1] + roots[1] @ noise, atol=1e-8)
    assert log_jacobian == pytest.approx(np.log(np.diag(roots[1]) / np.diag(roots[0])).sum())

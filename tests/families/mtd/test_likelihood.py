"""Each fast function against its slow twin."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import eventscope as es
from eventscope.families.mtd.likelihood import empty_table, log_likelihood, mix_table
from tests.twins.mtd import TWINS, Twin

each_twin = pytest.mark.parametrize("twin", TWINS.values(), ids=TWINS)


def tolerance(twin):
    # The seasonal speed is linear between 256 nodes a harmonic.
    return 1e-4 if twin.betas else 1e-10


def fitted(twin, end=30):
    model = twin.model()
    return model.fit(model.simulate(end, seed=3).window(start=0.3))


def fast_log_likelihood(twin, events):
    model = twin.model()
    series, values = model.series(events), np.array([*twin.values.values(), *twin.betas])
    table, weights = empty_table(series), np.array(twin.weights)
    if twin.law:
        return model.process(np.append(values, weights)).fill_table(series, table) + mix_table(table, weights)
    return log_likelihood(series, values, weights, table)


@each_twin
@pytest.mark.parametrize("ends_on_an_event", [False, True])
def test_likelihood(twin, ends_on_an_event):
    events = fitted(twin).events
    if ends_on_an_event:
        events = events.window(end=events.times[-1])
    expected = twin.log_likelihood(events)
    assert fast_log_likelihood(twin, events) == pytest.approx(expected, abs=tolerance(twin) * len(events))


def test_likelihood_survives_a_gap_whose_density_underflows():
    twin = Twin("gamma", {"shape": 400.0, "scale": 1.0, "rho": 0.0}, [0.5, 0.5])
    gaps = np.array([1.0, 1.01, 0.98, 9.0, 1.02])
    events = es.read_events(np.cumsum(gaps), start=0)
    expected = stats.gamma.logpdf(gaps[2:], 400, scale=1 / 400).sum()
    assert expected < -2000
    assert fast_log_likelihood(twin, events) == pytest.approx(expected)


@each_twin
def test_residuals(twin):
    fit = fitted(twin)
    _, gaps = twin.history(fit.events)
    expected = [1 - twin.terms(gaps[i], gaps[:i])[1] for i in range(1, len(gaps) - 1)]
    np.testing.assert_allclose(fit.residuals()[1:], expected, atol=tolerance(twin))


@each_twin
def test_intensity(twin):
    fit = fitted(twin)
    edges, gaps = twin.history(fit.events)
    times, expected = [], []
    for i in range(1, len(gaps)):
        for time in (0.7 * edges[i] + 0.3 * edges[i + 1], edges[i + 1]):
            factor = twin.factor(edges[i + 1] if twin.season == "end" else time)
            wait = (time - edges[i]) / factor if twin.season == "end" else twin.adjusted(edges[i], time)
            density, survival = twin.terms(wait, gaps[:i])
            times.append(time)
            expected.append(density / survival / factor)
    order = np.random.default_rng(0).permutation(len(times))
    for picks in (np.sort(order), order):
        found = fit.intensity(np.array(times)[picks])["mean"]
        np.testing.assert_allclose(found, np.array(expected)[picks], rtol=3 * tolerance(twin))


@each_twin
def test_expected_events_is_the_integral_of_the_intensity(twin):
    fit = fitted(twin, end=15)
    edges = np.array([fit.events.start, *fit.events.arrivals, fit.events.end])
    nodes, weights = special.roots_sh_legendre(400)
    # Squared nodes take the edge off a hazard that starts at infinity.
    times = edges[:-1, None] + np.diff(edges)[:, None] * nodes**2
    heights = fit.intensity(times.ravel())["mean"].to_numpy().reshape(times.shape)
    assert fit.expected_events() == pytest.approx(np.diff(edges) @ heights @ (2 * nodes * weights), rel=1e-4)


@pytest.mark.parametrize(
    "name", ["burr", "log-logistic", "lomax", "scaled-lomax", "gamma", "mtdcpp", "general"]
)
def test_stationary_density_is_unchanged_by_a_step(name):
    twin, fit = TWINS[name], fitted(TWINS[name])
    logs = np.linspace(-25, 25, 1001)
    earlier = np.exp(logs)
    masses = fit.gap_density(earlier)["mean"].to_numpy() * earlier * (logs[1] - logs[0])
    assert masses.sum() == pytest.approx(1, abs=1e-6)
    assert fit.long_run_rate()["mean"] == pytest.approx(1 / (masses @ earlier), rel=1e-3)
    gaps = np.array([0.05, 0.5, 2.0, 4.0])
    step = 3 if twin.law else 5
    stepped = [
        sum(
            mass * twin.terms(gap, [v])[0]
            for v, mass in zip(earlier[::step], step * masses[::step], strict=True)
        )
        for gap in gaps
    ]
    np.testing.assert_allclose(fit.gap_density(gaps)["mean"], stepped, rtol=1e-4)


@pytest.mark.parametrize(("shape", "rho"), [(1.05, 0.5), (4.0, 0.6), (12.0, 0.97), (30.0, 0.05)])
def test_gamma_marginal_has_the_tricomi_form(shape, rho):
    fit = fitted(Twin("gamma", {"shape": shape, "scale": 2.0, "rho": rho}, [1.0]))
    m1, m2 = shape * (1 - rho) / 2, shape * rho / 4
    constant = special.gamma(shape) * special.hyperu(shape, 1, m1**2 / m2) * m2**-shape

    def density(x):
        return x ** (shape - 1) * np.exp(-m1 * x) * (m1 + m2 * x) ** -shape / constant

    gaps = np.array([0.7, 2.0, 4.0])
    survival = np.array([integrate.quad(density, gap, 300, epsabs=0)[0] for gap in gaps])
    np.testing.assert_allclose(fit.gap_density(gaps)["mean"], density(gaps), rtol=1e-6)
    np.testing.assert_allclose(fit.gap_hazard(gaps)["mean"], density(gaps) / survival, rtol=1e-6)


def test_burr_marginal_and_median():
    fit, law = fitted(TWINS["burr"]), stats.burr12(2.2, 3.0, scale=1.3)
    gaps = np.array([0.1, 1.0, 30.0])
    np.testing.assert_allclose(fit.gap_hazard(gaps)["mean"], law.pdf(gaps) / law.sf(gaps))
    assert fit.median_gap() == pytest.approx(law.median())
    assert fit.residuals().iloc[0] == pytest.approx(law.cdf(fit.events.gaps[0]))


@pytest.mark.parametrize("name", ["burr", "copula", "mtdcpp", "general"])
def test_local_weights_follow_equation_5(name):
    twin, fit = TWINS[name], fitted(TWINS[name])
    edges, gaps = twin.history(fit.events)
    shares = [
        twin.weights * twin.lag_terms(gaps[i] / 2, np.array(gaps[i - 3 : i][::-1]))[1] for i in range(3, 9)
    ]
    found = fit.local_lag_weights([edges[i] + gaps[i] / 2 for i in range(3, 9)])
    np.testing.assert_allclose(found, shares / np.sum(shares, axis=1, keepdims=True), rtol=1e-8)


def test_a_heavy_tail_has_no_long_run_rate():
    fit = fitted(Twin("lomax", {"alpha": 1.9, "phi": 0.2}, [1.0]))
    assert fit.long_run_rate().to_dict() == {"mean": 0, "lower": 0, "upper": 0, "infinite": 1}


@pytest.mark.parametrize("name", ["mtdcpp", "general"])
def test_endogenous_probability(name):
    twin = TWINS[name]
    fit = fitted(twin)
    gaps = list(fit.events.gaps)
    expected = [
        1 - 0.4 * twin.named.pdf(gaps[i]) / twin.terms(gaps[i], gaps[:i])[0] for i in range(1, len(gaps))
    ]
    np.testing.assert_allclose(fit.endogenous_probability(), [0, *expected], atol=1e-12)
    assert fit.endogenous_share()["mean"] == pytest.approx(0.6)


def test_seasonal_curve():
    twin, times = TWINS["clock"], np.linspace(-9, 20, 50)
    np.testing.assert_allclose(fitted(twin).season(times)["mean"], [twin.factor(t) for t in times], rtol=1e-4)


def test_gamma_intensity_drops_at_each_grasshopper_spike():
    fit = es.MTDPP(family="gamma").fit(es.sample("grasshopper"), seed=1)
    times = fit.events.times[:-1]
    assert (
        fit.intensity(times + 0.1)["upper"].to_numpy() < fit.intensity(times)["lower"].to_numpy() / 10
    ).all()


def test_lomax_intensity_jumps_at_ridgecrest_aftershocks():
    fit = es.MTDPP(family="lomax").fit(es.sample("ridgecrest"), seed=1)
    times = fit.events.times[1:-1]
    ratios = fit.intensity(times + 1e-6)["mean"].to_numpy() / fit.intensity(times)["mean"].to_numpy()
    assert np.mean(ratios > 1) > 0.8
    assert np.median(ratios) > 1.2

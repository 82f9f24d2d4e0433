import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import eventscope as es
from eventscope.inference.priors import Fixed, parse_prior, parse_weight_prior
from eventscope.numerics.distributions import law


@pytest.mark.parametrize(
    "text", ["gamma(6,1)", "normal(-3,0.5)", "lognormal(0,1)", "uniform(0,4)", "exponential(2)"]
)
def test_a_prior_is_truncated_to_its_range(text):
    prior = parse_prior(text, 1, np.inf)
    assert str(prior) == text
    assert integrate.quad(prior.density, 1, prior.quantile(0.7))[0] == pytest.approx(0.7)


def test_a_negative_lognormal_mirrors_the_lognormal():
    negative, positive = (parse_prior(f"{sign}lognormal(0.5,2)", -np.inf, np.inf) for sign in ("−", ""))
    chances = np.array([0.01, 0.4, 0.9])
    np.testing.assert_allclose(values := negative.quantile(chances), -positive.quantile(1 - chances))
    np.testing.assert_allclose(negative.density(values), positive.density(-values))
    np.testing.assert_allclose(negative.log_terms(-3), np.multiply(positive.log_terms(3), [1, -1, 1]))
    with pytest.raises(es.InputError, match="no probability"):
        parse_prior(str(negative), 0, np.inf)


def test_spelling_is_forgiving():
    assert str(parse_prior(" Normal ( −1.50, 2e0 ) ", -np.inf, np.inf)) == "normal(-1.5,2)"
    assert parse_prior(np.float64(2.5), 0, 9) == Fixed((2.5,))


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"kappa": "__import__('os').getcwd()"}, "is not a prior"),
        ({"kappa": "gamma(6)"}, r"gamma\(shape,rate\)"),
        ({"kappa": "gamma(6,-1)"}, "rate must be above 0"),
        ({"kappa": "gamma(nan,1)"}, "is not a prior"),
        ({"kappa": "uniform(3,2)"}, "a must be below b"),
        ({"kappa": "beta(1,1)"}, "no probability"),
        ({"kappa": 1}, "above 1"),
        ({"kappa": "cdp(5,1,2)"}, "is not a prior"),
        ({"lambda": "lognormal(3600,1)"}, "Take the log"),
        ({"weights": "gamma(1,1)"}, r"cdp\(alpha0,a0,b0\)"),
        ({"weights": "0.5,0.5"}, "3 numbers"),
        ({"alpha": 2}, "lambda, gamma, kappa, weights"),
    ],
)
def test_a_bad_prior_gets_its_remedy(priors, words):
    with pytest.raises(es.InputError, match=words):
        es.MTDPP(priors=priors)


NUMBERS = st.floats().map(repr) | st.integers(-3, 9).map(str)
CALLS = st.builds(
    "{}({})".format,
    st.sampled_from(["gamma", "exponential", "normal", "lognormal", "beta", "uniform"]),
    st.lists(NUMBERS, min_size=1, max_size=2).map(",".join),
)


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(CALLS | st.text(max_size=20))
def test_any_text_is_a_prior_that_round_trips_or_an_input_error(text):
    try:
        prior = parse_prior(text, 0, np.inf)
    except es.InputError:
        return
    assert parse_prior(str(prior), 0, np.inf) == prior


def test_weight_shapes_keep_their_digits_in_the_tail():
    edges = 1 - np.arange(16) / 15
    np.testing.assert_allclose(
        parse_weight_prior("cdp(5,1,6)", 15).shapes(15), -5 * np.diff(edges**6), rtol=1e-9
    )
    expected = 2 * np.diff(stats.beta.cdf(np.linspace(0, 1, 5), 3, 2))
    np.testing.assert_allclose(parse_weight_prior("cdp(2,3,2)", 4).shapes(4), expected)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"lags": "0"}, "whole number from 1 to 100"),
        ({"lags": "2.5"}, "whole number"),
        ({"family": "weibull"}, "one of burr, log-logistic"),
        ({"period": "0"}, "above 0"),
        ({"lag": "3"}, "Choose from family, lags"),
    ],
)
def test_a_bad_setting_gets_its_remedy(settings, words):
    with pytest.raises(es.InputError, match=words):
        es.MTDPP.from_settings(settings)


@pytest.mark.parametrize(
    ("kind", "twin"),
    [
        ("gamma", stats.gamma(1.5, scale=1 / 4)),
        ("exponential", stats.expon(scale=1 / 1.5)),
        ("normal", stats.norm(1.5, 4)),
        ("lognormal", stats.lognorm(4, scale=np.exp(1.5))),
        ("beta", stats.beta(1.5, 4)),
        ("uniform", stats.uniform(1.5, 2.5)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_laws_match_scipy(kind, twin):
    ours, chances = law(kind, 1.5, 4), np.array([1e-6, 0.2, 0.9])
    points = twin.ppf(chances)
    found = ours.ppf(chances), ours.isf(chances), ours.cdf(points), ours.sf(points), ours.log_pdf(points)
    np.testing.assert_allclose(
        found, [points, twin.isf(chances), chances, 1 - chances, twin.logpdf(points)], 1e-8
    )

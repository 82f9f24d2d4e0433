import math

import numpy as np
import pytest
from numba import njit
from scipy import special, stats

from eventscope.numerics import (
    log_add,
    log_gamma_survival,
    log_gamma_variate,
    sum_log,
    vector_exp,
    vector_log,
)
from tests.statistics import MIN_P

RNG = np.random.default_rng(0)


@njit(fastmath={"contract"})
def apply(function, values):
    return np.array([function(value) for value in values])


def test_exp():
    values = np.concatenate([RNG.uniform(-700, 700, 50_000), RNG.normal(size=50_000), [0, -700, 700]])
    np.testing.assert_allclose(apply(vector_exp, values), np.exp(values), rtol=5e-16)
    assert (vector_exp(-math.inf), vector_exp(1e9)) == (vector_exp(-700.0), vector_exp(700.0))
    assert math.isnan(vector_exp(math.nan))


def test_log():
    values = np.concatenate([np.exp(RNG.uniform(-700, 700, 50_000)), 1 + RNG.normal(0, 0.1, 50_000), [1.0]])
    np.testing.assert_allclose(apply(vector_log, values), np.log(values), rtol=7e-16)


@pytest.mark.parametrize("count", [0, 1, 7, 1000, 2501])
def test_sum_log(count):
    base, extra = np.exp(RNG.uniform(-600, 600, (2, count)))
    assert sum_log(base, 0.3, extra) == pytest.approx(np.log(base + 0.3 * extra).sum(), abs=1e-9)


@pytest.mark.parametrize("bad", [0.0, -1.0, math.nan, math.inf])
def test_sum_log_rejects_what_has_no_log(bad):
    assert sum_log(np.array([1.0] * 20 + [bad]), 0.0, np.ones(21)) == -math.inf


@pytest.mark.parametrize("shape", [1.0, 1.3, 8.0, 250.0, 3e4, 5e6])
def test_gamma_survival(shape):
    # No further to the left: there SciPy's own series is cut short at the largest shape.
    points = stats.gamma.isf([1 - 1e-5, 0.9, 0.5, 0.1, 1e-8, 1e-200], shape)
    found = [log_gamma_survival(shape, x) for x in points]
    np.testing.assert_allclose(found, np.log(special.gammaincc(shape, points)), rtol=1e-6, atol=1e-12)


def test_gamma_survival_past_underflow():
    assert log_gamma_survival(2.0, 5000.0) == pytest.approx(math.log(5001) - 5000, abs=1e-9)


@pytest.mark.parametrize("shape", [4e-7, 0.3, 5.0])
def test_log_gamma_variate(shape):
    draws = [log_gamma_variate(shape, RNG) for _ in range(5000)]
    assert stats.kstest(draws, stats.loggamma(shape).cdf).pvalue > MIN_P


def test_log_add():
    assert log_add(-math.inf, -math.inf) == -math.inf
    assert log_add(-1000.0, -1001.0) == pytest.approx(np.logaddexp(-1000, -1001))

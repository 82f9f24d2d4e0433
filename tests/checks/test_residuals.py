import numpy as np
import pytest
from scipy import signal

from eventscope.checks import autocorrelation, ks_distance, ks_envelope, partial_autocorrelation
from tests.statistics import MAX_Z

RNG = np.random.default_rng(0)


def test_correlations_of_a_second_order_autoregression():
    series = signal.lfilter([1], [1, -0.5, -0.3], RNG.normal(size=100_000))
    partial = partial_autocorrelation(autocorrelation(series, 4))
    np.testing.assert_allclose(partial, [0.5 / 0.7, 0.3, 0, 0], atol=MAX_Z * 1.2 / np.sqrt(len(series)))
    assert not partial_autocorrelation(autocorrelation(np.ones(20), 3)).any()


def test_uniforms_leave_the_envelope_one_time_in_twenty():
    envelope = ks_envelope(30)
    outside = [ks_distance(RNG.random(30)) > envelope for _ in range(2000)]
    assert np.mean(outside) == pytest.approx(0.05, abs=MAX_Z * np.sqrt(0.05 * 0.95 / 2000))

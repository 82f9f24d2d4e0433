import numpy as np
import pytest
from arviz_stats.base import array_stats

from eventscope.numerics import MIN_DRAWS, ess_rhat


@np.errstate(all="ignore")
def by_arviz(draws):
    if draws.shape[1] < MIN_DRAWS or np.ptp(draws) == 0:
        return np.nan, np.nan
    return array_stats.ess(draws, method="bulk"), array_stats.rhat(draws)


@pytest.mark.parametrize("count", [5, 9, 50, 401])
def test_ess_and_rhat_agree_with_arviz(count):
    noise = np.random.default_rng(0).standard_normal((4, count, 3))
    sticky = np.repeat(noise, 5, axis=1)[:, :count]
    samples = np.concatenate(
        [noise, noise.cumsum(axis=1), sticky, noise.round(), np.ones((4, count, 1))], axis=2
    )
    expected = [by_arviz(samples[:, :, column]) for column in range(samples.shape[2])]
    np.testing.assert_allclose(np.transpose(ess_rhat(samples)), expected, rtol=1e-9)

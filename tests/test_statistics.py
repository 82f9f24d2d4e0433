import numpy as np
import pytest
from scipy import stats

from tests.statistics import MIN_P, keeps_rate, rate_is_within

REPEATS = 1000


def passes(rate, *test):
    rng = np.random.default_rng(1)
    return sum(keeps_rate(lambda _: rng.random() < rate, *test) for _ in range(REPEATS))


@pytest.mark.parametrize("test", [(0.95, 0.8, 200), (0.95, 0.85, 400), (0.8, 0.65, 400)])
def test_the_sequential_test_keeps_its_level_and_beats_a_fixed_one_of_half_its_most_runs(test):
    claimed, too_low, most = test
    assert rate_is_within(REPEATS - passes(claimed, *test), REPEATS, 0, 2 * MIN_P)
    assert rate_is_within(passes(too_low, *test), REPEATS, 0, 0.01)
    between, fewest = (claimed + 2 * too_low) / 3, stats.binom.ppf(MIN_P, most // 2, claimed)
    assert passes(between, *test) < REPEATS * stats.binom.sf(fewest - 1, most // 2, between)

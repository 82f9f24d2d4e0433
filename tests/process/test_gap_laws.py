import numpy as np
import pytest
from scipy import integrate, stats

import eventscope as es
from eventscope.process import Gaps
from tests.statistics import MIN_P
from tests.twins.renewal import LAWS, log_likelihood

TIMES = np.array([0.4, 1.5, 1.7, 4.0, 4.9])
pytestmark = pytest.mark.parametrize("family", LAWS)


def process_of(family, values):
    return es.Renewal(family=family).process(np.array(values))


@pytest.mark.parametrize("values", [(0.6, 1.7), (3.0, 0.8)])
@pytest.mark.parametrize("window", [(0.0, 7.0), (0.4, 4.9)])
def test_the_likelihood_censors_the_open_gap(family, values, window):
    events = es.EventData(TIMES, *window)
    found = process_of(family, values).log_likelihood(Gaps(events))
    assert found == pytest.approx(log_likelihood(LAWS[family](*values), events), rel=1e-10)


def test_the_gap_law_is_scipys(family):
    model = es.Renewal(family=family)
    priors = dict(zip(model.element_names(), (2.5, 0.8), strict=True))
    fit, law = es.Renewal(family=family, priors=priors).fit(es.read_events(TIMES)), LAWS[family](2.5, 0.8)
    gaps = law.ppf([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
    np.testing.assert_allclose(fit.gap_density(gaps)["mean"], law.pdf(gaps), rtol=1e-8)
    np.testing.assert_allclose(fit.gap_hazard(gaps)["mean"], law.pdf(gaps) / law.sf(gaps), rtol=1e-7)
    assert fit.median_gap() == pytest.approx(law.median())


def test_the_survival_holds_where_it_underflows(family):
    process = process_of(family, (2.5, 0.8))
    ends = np.array([2e4, 3e4])
    area = integrate.quad(lambda x: np.exp(process.log_hazard(np.array([x]))[0]), *ends)[0]
    assert -np.diff(process.log_survival(ends))[0] == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("share_longer", [1, 0.3, 1e-7])
def test_the_open_gap_goes_on_given_its_age(family, share_longer):
    law, rng = LAWS[family](2.5, 0.8), np.random.default_rng(0)
    waited = float(law.isf(share_longer))
    past = es.EventData(TIMES, 0.0, TIMES[-1] + waited)
    futures = process_of(family, (2.5, 0.8)).futures(past, np.inf, 1000, 1, rng)
    first, second = np.transpose([each.times for each in futures])
    assert stats.kstest(law.sf(waited + first) / law.sf(waited), "uniform").pvalue > MIN_P
    assert stats.kstest(second - first, law.cdf).pvalue > MIN_P


@pytest.mark.parametrize("values", [(0.3, 1.7), (3.0, 0.8), (150.0, 0.01)])
def test_normal_scores_their_inverse_and_the_mean_are_scipys(family, values):
    process, law, scores = process_of(family, values), LAWS[family](*values), np.linspace(-4, 4, 9)
    gaps = law.ppf(stats.norm.cdf(scores))
    np.testing.assert_allclose(process.normal_scores(gaps), scores, atol=1e-6)
    np.testing.assert_allclose(process.gaps_at(scores), gaps, rtol=1e-4)
    assert process.mean_gap == pytest.approx(np.nan_to_num(law.mean(), nan=np.inf, posinf=np.inf))

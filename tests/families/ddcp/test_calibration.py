"""Simulation and sampler together. Over data drawn from the prior, a posterior draw is as good as the truth.

So any function has the same mean under both, even when it is multiplied by a function of the data.
"""

import numpy as np
import pytest
from scipy import stats

from eventscope import EventData
from eventscope.families.ddcp.process import build_process, rate_at
from eventscope.families.ddcp.simulation import draw_stationary, follow
from tests.families.ddcp.scenarios import PRIORS, SIX, VALUES, as_counts, model_of, run_sampler
from tests.layouts import OBSERVATION, with_events
from tests.statistics import MAX_Z

END = 12.0
MOST_EVENTS = 150


def worst_z(diffusion, link, replicates, intervals=0, **options):
    model, rng = model_of(diffusion, link, tuple(PRIORS)), np.random.default_rng(1)
    typical = [*(VALUES[name] for name in model.priors), 1.0]
    truths = np.array([prior.draw(replicates, rng) for prior in model.resolved_priors().values()])
    differences = []
    for values in truths.T.copy():
        process, marks = build_process(*model._codes(), values), np.array([0, END / 4, END])
        latent, counts, times = follow(
            process, draw_stationary(process, rng), marks, (MOST_EVENTS, 10**6), True, rng
        )
        if not 2 <= counts[-1] <= MOST_EVENTS:
            continue  # choosing by the data leaves the posterior as it is
        events = EventData(times, 0.0, END)
        events = as_counts(events, intervals) if intervals else events
        _, rows = run_sampler(model, events, 20, rng, chains=1, warm_up=(50,), **options)
        drawn = np.delete(rows[0], [len(values), len(values) + 2], axis=1)
        scores = np.tanh(np.vstack([[*values, rate_at(process, latent[1])], drawn]) - typical)
        scores = np.hstack([scores, scores**2, scores * np.tanh(np.log(len(times) / END))])
        differences.append(scores[1:].mean(axis=0) - scores[0])
    return np.abs(stats.ttest_1samp(differences, 0).statistic).max()


def test_draws_are_as_good_as_the_truth():
    assert worst_z("ou", "exp", 100) < MAX_Z


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diffusion", "link", "intervals"), [*((*each, 0) for each in SIX), ("ou", "cdf", 4)]
)
def test_every_model_is_calibrated(diffusion, link, intervals):
    assert worst_z(diffusion, link, 500, intervals) < MAX_Z


def worst_z_in_trials(diffusion, link, replicates, **options):
    """The same over three trials with a pause and a covariate, for the parameters alone."""
    plain, rng = model_of(diffusion, link, tuple(PRIORS)), np.random.default_rng(1)
    model = plain.from_settings(plain.settings() | {"covariates": "x", "coef": "normal(0.5,0.5)"})
    layout = model._plan(8, trials=3, **OBSERVATION)
    typical, differences = [*(VALUES[name] for name in plain.priors), 0.5], []
    for values in np.array(
        [prior.draw(replicates, rng) for prior in model.resolved_priors().values()]
    ).T.copy():
        events = with_events(layout, model._simulate_in(values, layout, rng, MOST_EVENTS))
        if events.n_trials < 3 or len(events) > MOST_EVENTS:
            continue
        _, rows = run_sampler(model, events, 20, rng, chains=1, warm_up=(50,), **options)
        scores = np.tanh(np.vstack([values, rows[0, :, : len(values)]]) - typical)
        scores = np.hstack([scores, scores**2, scores * np.tanh(np.log(len(events) / events.exposure))])
        differences.append(scores[1:].mean(axis=0) - scores[0])
    return np.abs(stats.ttest_1samp(differences, 0).statistic).max()


@pytest.mark.parametrize(
    ("diffusion", "link", "replicates"),
    [("ou", "exp", 60), *(pytest.param(*each, 500, marks=pytest.mark.slow) for each in SIX)],
)
def test_trials_pauses_and_covariates_are_calibrated(diffusion, link, replicates):
    assert worst_z_in_trials(diffusion, link, replicates) < MAX_Z


def test_a_wrong_count_of_stationary_starts_is_caught():
    def plant(sampler):
        sampler.target = sampler.target._replace(trials=-3)

    assert worst_z_in_trials("ou", "exp", 60, plant=plant) > MAX_Z


def halve_the_events(sampler):
    sampler.target.mesh["events"] *= 0.5


def test_a_planted_bug_is_caught():
    assert worst_z("ou", "exp", 100, plant=halve_the_events) > MAX_Z

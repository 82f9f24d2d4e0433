import numpy as np

import eventscope as es
from eventscope.inference.chains import Sampler, run_chains
from eventscope.inference.metropolis import LikelihoodSampler
from eventscope.inference.priors import parse_prior
from eventscope.inference.run import Progress, Run
from eventscope.numerics import ess_rhat


class Autoregression(Sampler):
    """A quick column, a slow one, and one in which the chains never meet."""

    round_size = 100

    def __init__(self, columns):
        self.columns = columns

    def initial_state(self, chain, rng):
        return np.array([0.0, 0.0, 10.0 * chain])

    def advance(self, state, rng, count):
        rows = np.empty((count, 3))
        for row in rows:
            state[:] = row[:] = state * [0, 0.85, 1] + rng.normal(size=3) * [1, 1, 1e-3]
        return rows

    def adapt(self, draws):
        pass

    def monitored(self, means):
        return self.columns


def last(columns, ess=400):
    return list(run_chains(Autoregression(columns), Run(seed=1, ess=ess, threads=1)))[-1]


def test_the_slowest_monitored_column_decides():
    (quick, _), (draws, progress) = last([0]), last([0, 1])
    slow = ess_rhat(draws[:, :, 1])
    assert progress.converged
    assert progress.ess == slow.ess >= 400
    assert slow.rhat <= 1.01
    assert draws.shape[1] > quick.shape[1]


def test_chains_that_never_meet_end_at_the_budget():
    draws, progress = last([0, 2], ess=100)
    assert (progress.finished, progress.converged, draws.shape[1]) == (True, False, 5000)


def test_costly_chains_give_up_only_when_far_from_converging():
    def ending(columns, work_budget=0):
        sampler = Autoregression(columns)
        sampler.round_size, sampler.work_budget = 1, work_budget
        *_, (draws, progress) = run_chains(sampler, Run(seed=1, ess=100, threads=1))
        assert progress.finished
        return draws.shape[1], progress.converged

    assert ending([0, 2]) == (300, False)
    assert ending([0, 2], work_budget=1) == (5000, False)
    assert ending([0, 1]) == ending([0, 1], work_budget=1)
    assert ending([0, 1]) > (300, True)


def test_a_sampler_can_prolong_warm_up():
    sampler, answers = Autoregression([0]), iter([False, False, True, True, False])
    sampler.adapt = lambda draws: next(answers)
    steps = [progress for _, progress in run_chains(sampler, Run(seed=1, ess=400, threads=1))]
    assert sum(step.stage == "warming up" for step in steps) == 4 + 2 * 2
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)


def warm_up_rounds(log_likelihood):
    sampler = LikelihoodSampler(
        [parse_prior("normal(0,3)", -np.inf, np.inf)] * 2, [[0.1, 0.1]], log_likelihood, 1
    )
    return sum(step.stage == "warming up" for _, step in run_chains(sampler, Run(seed=1, ess=100, threads=1)))


def test_warm_up_is_short_on_a_normal_posterior_and_long_on_a_bent_ridge():
    assert warm_up_rounds(lambda x: -(x @ x)) == 1
    assert warm_up_rounds(lambda x: -50 * (x[1] - x[0] ** 2) ** 2) > 4


def test_an_unconverged_fit_says_what_to_try():
    fit = es.Poisson().fit(es.sample("coal"), seed=1)
    failed = type(fit)(**vars(fit) | {"progress": Progress("not converged", 1, True, False, 35.0, 1.2)})
    assert all(words in failed.notices[-1] for words in ("Not converged", "35", "1.200", "Try"))

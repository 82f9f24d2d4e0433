"""The hierarchical posterior, against plain importance sampling from equations (8) to (11)."""

import numpy as np
import pytest
from scipy import special

from eventscope.families.mrpp import sampler
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mrpp.values import split
from tests.statistics import MAX_Z, standard_error
from tests.twins.mrpp import labelled

END, DELTA, GAMMA, B = 12.0, 3.0, 2.0, 1.0
CONSTANTS = {
    "threshold": 1.2, "steepness": 6, "mean_threshold": 0.4, "mean_steepness": 10,
    "alpha_tau": 3, "nu_tau": 40, "beta_tau": 2, "alpha_mu": 0.6, "nu_mu": 8, "lambda_mu": 0.5,
}  # fmt: skip
PRIORS = {"baseline": "gamma(8,6)", "alpha": "gamma(2,2)", "delta": DELTA, "gamma": GAMMA, "b": B}
TIMES = np.array([0.4, 0.5, 0.7, 2.1, 2.3, 3.9, 4.0, 4.1, 5.8, 7.2, 7.3, 7.5, 9.0, 10.4, 10.5, 11.6])
CODES = np.array([0, 1, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 0])


def weighted_prior_draws(target, count, rng):
    k = CONSTANTS
    baseline, alpha = rng.gamma(8, 1 / 6, (count, 1)), rng.gamma(2, 1 / 2, (count, 2))
    shape = k["nu_tau"] * special.expit(k["steepness"] * (alpha - k["threshold"])) + k["alpha_tau"]
    switch = special.expit(k["mean_steepness"] * (alpha - k["mean_threshold"]))
    tau = rng.gamma(shape, 1 / k["beta_tau"])
    mu = rng.normal(-1 / (k["nu_mu"] * switch + k["alpha_mu"]), (k["lambda_mu"] * tau) ** -0.5)
    w = rng.normal(mu, tau**-0.5)

    def rates(at):
        lags = np.where(at[:, None] > TIMES, at[:, None] - TIMES, np.inf)
        excited, held = ((np.exp(-rate * lags) @ np.eye(2)[CODES]).T for rate in (DELTA, GAMMA))
        return (baseline + alpha @ excited) * special.expit(B + w @ held)

    edges, (nodes, widths) = np.r_[0, TIMES, END], special.roots_sh_legendre(8)
    spans = np.diff(edges)[:, None]
    logs = np.log(rates(TIMES[target == CODES])).sum(axis=1)
    logs -= rates((edges[:-1, None] + spans * nodes).ravel()) @ (spans * widths).ravel()
    return {"alpha": alpha, "w": w}, special.softmax(logs)


def worst_z(constants):
    events = labelled(TIMES, CODES, "ab", 0.0, END)
    parts = split(MRPP(**constants, priors=PRIORS).fit(events, seed=1, ess=1000, threads=1).samples, 2)
    scores = []
    for target in range(2):
        draws, weights = weighted_prior_draws(target, 40_000, np.random.default_rng(target))
        for name, source in ((name, source) for name in draws for source in range(2)):
            for level in np.quantile(draws[name], [0.1, 0.5, 0.9]):
                ours, theirs = parts[name][..., source, target] < level, draws[name][:, source] < level
                error = np.linalg.norm(weights * (theirs - weights @ theirs))
                scores.append(
                    abs(ours.mean() - weights @ theirs) / np.hypot(error, standard_error(ours * 1.0))
                )
    return np.nanmax(scores)


@pytest.mark.parametrize("direct_types", [0, pytest.param(3, marks=pytest.mark.slow)])
def test_the_posterior_is_that_of_the_papers_equations(direct_types, monkeypatch):
    monkeypatch.setattr(sampler, "MAX_DIRECT_TYPES", direct_types)
    assert worst_z(CONSTANTS) < MAX_Z


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"mean_threshold": 1.2}, {"lambda_mu": 4}])
def test_a_wrong_constant_is_caught(fault):
    assert worst_z(CONSTANTS | fault) > MAX_Z

"""How often the GLM's intervals and verdicts are wrong.

python -m tests.families.glm.calibration
"""

import numpy as np
import pandas as pd

import eventscope as es

ROWS = pd.DataFrame({"time": [0, 0.7, 1.4], "on": [0, 1, 0]})
SETTINGS = {"covariates": "on", "history": 2, "coupling": 2, "shortest": 0.03, "longest": 0.2}
VALUES = {
    "intercept": [1.2, 1.0],
    "coef[on]": [0.7, -0.4],
    "own": [-2, -0.3, -1, 0.1],
    "cross": [0.8, 0.1, 0, -0.6],
}
TRUE = es.GLM(types=2, priors=VALUES, **SETTINGS)


def short_trials(seed, trials=60):
    """About seven events of each type in a trial."""
    return TRUE.simulate(2, seed=seed, trials=trials, covariates=ROWS)


def recovery(runs, priors=None):
    """By run and parameter, the errors in standard errors; and by run, whether the verdict rejects."""
    truth, scores, rejected = np.concatenate(list(VALUES.values())), [], []
    for seed in range(runs):
        fit = es.GLM(priors=priors, **SETTINGS).fit(short_trials(seed))
        assert fit.converged
        scores.append((fit.summary()["mean"] - truth) / fit.summary()["sd"])
        rejected.append(not es.check_fit(fit).fits)
    return pd.DataFrame(scores), np.array(rejected)


def true_rejections(runs):
    return np.array([not es.check_fit(TRUE.fit(short_trials(seed))).fits for seed in range(runs)])


def shifted(events, rng):
    """Each type moved round the window by a time of its own, which leaves no true coupling."""
    types, span = events.labels["type"], events.support.span
    times = (events.times - events.start + rng.uniform(0, span, len(types.names))[types.codes]) % span
    return es.read_events(
        pd.DataFrame({"time": times, "type": np.array(types.names)[types.codes]}), start=0, end=span
    )


def false_couplings(events, runs):
    """By run: the couplings whose interval leaves out 0, and those with a verdict."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(runs):
        table = es.GLM().fit(shifted(events, rng)).net_effects().query("source != target")
        rows.append(
            [((table["lower"] > 0) | (table["upper"] < 0)).sum(), (table["verdict"] != "unclear").sum()]
        )
    return np.array(rows)


if __name__ == "__main__":
    for priors in (None, {"coef": "flat"}):
        scores, rejected = recovery(200, priors)
        covered = (scores.abs() < 1.96).mean()
        print(
            f"priors {priors}: cover {covered.mean():.1%} (least {covered.min():.1%}),",
            f"rejected {rejected.mean():.1%}",
            flush=True,
        )
    print(f"the true values: rejected {true_rejections(200).mean():.1%}", flush=True)
    for name in ("neurons", "head_direction"):
        found = false_couplings(es.sample(name), 8)
        print(name, "shifted: intervals without 0, and verdicts", *found.T, flush=True)

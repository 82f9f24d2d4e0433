"""The six models with moderate parameters, and ways to run their sampler, for several test files."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd

import eventscope as es
from eventscope.families.ddcp.model import DDCP
from eventscope.families.ddcp.process import DIFFUSIONS, LINKS, build_process

CASES = Path(__file__).parents[2] / "cases"
SIX = list(itertools.product(DIFFUSIONS, LINKS))
VALUES = {"level": 0.0, "delta": 2.5, "sigma": 0.5, "rho": 0.3, "mu": 1.0}
PRIORS = {
    "level": "normal(0,0.3)",
    "delta": "gamma(25,10)",
    "sigma": "lognormal(-0.7,0.3)",
    "rho": "gamma(9,30)",
    "mu": "uniform(0.3,1.7)",
}


def model_of(diffusion, link, free=(), **fixed):
    names = [parameter.name for parameter in DDCP(diffusion=diffusion, link=link).parameters()]
    priors = {name: PRIORS[name] if name in free else (VALUES | fixed)[name] for name in names}
    return DDCP(diffusion=diffusion, link=link, priors=priors)


def process_of(model):
    return build_process(*model._codes(), np.array(list(model.priors.values()), dtype=float))


def as_counts(events, intervals):
    counts, edges = np.histogram(events.times, intervals, (events.start, events.end))
    return es.read_events(pd.DataFrame({"time": edges[:-1], "n": counts}), count="n")


def load_case(name):
    case = json.loads((CASES / name / "case.json").read_text())
    _, start, _, end = case["args"]
    events = es.read_events(CASES / name / case["file"], start=start, end=end)
    return DDCP.from_settings(case["set"]), events, case["expect"]


def run_sampler(model, events, count, rng, chains=2, warm_up=(50, 100), plant=lambda sampler: None):
    """The sampler, and its rows shaped (chain, draw, column). A fixed length keeps the errors honest."""
    sampler = model._sampler(events)
    states = [sampler.initial_state(chain, rng) for chain in range(chains)]
    for window in warm_up:
        sampler.adapt(np.concatenate([sampler.advance(state, rng, window)[20:] for state in states]))
    sampler.learning_rate = 0.0
    plant(sampler)
    return sampler, np.array([sampler.advance(state, rng, count + 20)[20:] for state in states])

"""Whatever a family overrides for speed must equal what the core derives from its process."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import MODELS
from eventscope.families.mrpp.likelihood import build_grid
from eventscope.families.mrpp.likelihood import log_likelihood as mrpp_likelihood
from eventscope.families.mrpp.streams import streams_of
from eventscope.inference.process_fit import ProcessModel
from eventscope.plugin import BayesianFit, History, MaximumLikelihoodFit, Process
from eventscope.process import Gaps, no_events
from tests.checks.scenarios import SCENARIOS
from tests.statistics import MIN_P

VARIANTS = {
    "renewal-lomax": es.Renewal(family="lomax"),
    "renewal-inverse-gaussian": es.Renewal(family="inverse-gaussian"),
    "mtdpp-seasonal": es.MTDPP(family="gamma", harmonics=1, period=7),
    "mtdpp-copula": es.MTDPP(family="copula", marginal="weibull"),
    "hawkes-constant": es.Hawkes(background="constant"),
    "hawkes-power-law": es.Hawkes(background="constant", kernel="power-law"),
    "hawkes-periodic": es.Hawkes(background="periodic", period=7),
    "mrpp-two-types": es.MRPP(types=2),
    "glm-two-types": es.GLM(spline=3),
}
PROCESSES = {key: each() for key, each in MODELS.items() if issubclass(each, ProcessModel)} | VARIANTS
BURSTS = es.Hawkes(priors={"alpha": 0.4, "beta": 4}).simulate(
    60, seed=1, background_rate=lambda t: 1.2 + np.sin(2 * np.pi * t / 7)
)
PAIRS = SCENARIOS["MR-PP, two types"].simulate(1, 60)


@pytest.fixture(scope="module", params=PROCESSES)
def fitted(request):
    """An early fit will do, since any parameter values must keep the contract."""
    events = PAIRS if request.param.endswith("two-types") else BURSTS
    *_, fit = itertools.islice(PROCESSES[request.param].iter_fit(events, seed=1, threads=1), 4)
    return fit.stopped()


@pytest.fixture
def process(fitted):
    return list(fitted._processes())[-1]


def test_the_compensator_integrates_the_intensity(fitted, process):
    events, steps = fitted.events, (np.arange(400) + 0.5) / 400
    history = History(events, np.append(events.times[::9], np.linspace(0.5, events.end, 7)))
    # Nodes crowd after the last event, where an intensity changes fastest.
    nodes = history.last[:, None] + history.waited[:, None] * steps**4
    for kind in fitted._kinds(None):
        rates = process.of_type(kind).intensity(History(events, nodes.ravel())).reshape(nodes.shape)
        areas = history.waited * (rates * 4 * steps**3).mean(axis=1)
        np.testing.assert_allclose(process.of_type(kind).compensator_increments(history), areas, rtol=2e-3)


def test_densities_and_the_likelihood_are_those_derived(fitted, process):
    gaps = Gaps(fitted.events)
    derived = Process.log_densities(process, gaps)
    np.testing.assert_allclose(process.log_densities(gaps), derived, rtol=1e-9, atol=1e-12)
    assert process.log_likelihood(gaps) == pytest.approx(derived[process.conditioned_gaps :].sum(), rel=1e-10)


def test_a_compiled_likelihood_is_the_derived_one(fitted, process):
    model, events = fitted.model, fitted.events
    if model.key == "hawkes":
        process, fast = fitted._estimated, fitted.scores["log_likelihood"]
        # As in the paper, an event takes the rate of the background's step that it starts.
        before = fitted.intensity_at_events()["before"]
        fast -= np.log(
            (fitted.intensity_at_events()["after"] - fitted.kernel(0)["mean"].iloc[0]) / before
        ).sum()
    elif model.key == "glm":
        process, fast = fitted._estimated, fitted.scores["log_likelihood"]
    elif model.key == "mrpp":
        streams = streams_of(events, model.types)
        grid = build_grid(streams, process.panels.first, 4)
        fast = sum(mrpp_likelihood(streams, grid, process.values, n) for n in range(model.types))
    else:
        sampler, values = model._sampler(events), fitted.samples[0, -1].copy()
        fast = sampler.log_likelihood(values[: len(sampler.coordinates.fixed)])
        values[len(sampler.coordinates.fixed) :] = getattr(sampler, "_weights", [])
        process = model.process(values)
    assert fast == pytest.approx(process.log_likelihood(Gaps(events)), abs=1e-3)


def test_a_fits_own_intensity_is_the_derived_one(fitted):
    times = np.linspace(1, 60, 30)
    derived = (BayesianFit if isinstance(fitted, BayesianFit) else MaximumLikelihoodFit).intensity(
        fitted, times
    )
    np.testing.assert_allclose(fitted.intensity(times)["mean"], derived["mean"], rtol=1e-10)


@pytest.mark.parametrize("afresh", [False, True])
def test_simulation_follows_the_compensator(fitted, process, afresh):
    """Onward from the events, and from nothing: each of the first gaps must rescale to an exponential one."""
    past, rng, rows = no_events(0.0) if afresh else fitted.events, np.random.default_rng(0), []
    for future in process.futures(past, 59.0, 300, 5000, rng):
        times = past.end + future.times[:3]
        labels = {
            role: replace(each, codes=np.append(each.codes[: len(past)], future.kinds[:3]))
            for role, each in fitted.events.labels.items()
        }
        joined = es.EventData(np.append(past.times, times), past.start, past.end + 59, labels=labels)
        if len(times) == 3 and not (afresh and fitted.model.settings().get("background") == "spline"):
            steps = process.compensator_increments(History(joined, np.append(past.end, times)))
            rows.append([steps[1] - steps[0], *steps[2:]])
        elif len(times) == 3:
            # Its background steps at the fitted events, so only the wait for the first is rescaled here.
            edges = np.append(fitted.events.times[fitted.events.times < times[0]], times[0])
            rows.append([process.backgrounds[0].integrals(History(fitted.events, edges)).sum()])
    assert len(rows) > 295
    assert stats.kstest(rows, "expon").pvalue.min() > MIN_P

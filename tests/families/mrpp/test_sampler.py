"""Whole fits, against independent references, the Gibbs twin and the truth."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import true_fit
from eventscope.families.mrpp import sampler
from eventscope.families.mrpp.model import MRPP
from tests.families.mrpp.networks import verdict_counts
from tests.families.mrpp.test_joint_distribution import CONJUGATE
from tests.statistics import MAX_Z, MIN_P, rate_is_within, standard_error
from tests.twins.mrpp import TRIO, Twin
from tests.twins.mrpp_gibbs import gibbs

CASES = sorted((Path(__file__).parents[2] / "cases").glob("mrpp*"))


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_reference_case(folder):
    case = json.loads((folder / "case.json").read_text())
    events = es.read_events(folder / case["file"], start=case["args"][1], end=case["args"][3])
    fit = MRPP.from_settings(case["set"]).fit(events, seed=1)
    assert fit.converged
    for path, (value, tolerance) in case["expect"].items():
        _, name, column = path.split(".")
        assert fit.summary().loc[name, column] == pytest.approx(value, abs=tolerance), path


@pytest.mark.slow
@pytest.mark.parametrize("direct_types", [0, 3])
def test_agrees_with_the_supplements_gibbs_sampler(direct_types, monkeypatch):
    monkeypatch.setattr(sampler, "MAX_DIRECT_TYPES", direct_types)
    model = MRPP(types=2, hierarchy="flat", priors=CONJUGATE)
    events = model.simulate(40, seed=2)
    ours = model.fit(events, seed=1, ess=3000, threads=1).samples
    theirs = gibbs(model, events, Twin.from_row(ours[0, 0], 2), 500, 12_000)
    for column in np.flatnonzero(ours.std(axis=(0, 1))):
        a, b = ours[:, :, column], theirs[:, :, column]
        assert abs(a.mean() - b.mean()) < MAX_Z * np.hypot(standard_error(a), standard_error(b))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["heartbeats", "simulated-gamma", "simulated-clusters-80"])
def test_one_type_finds_the_same_posterior_from_any_start(name):
    """These lie on bent ridges, far from where chains start."""
    first, second = (MRPP().fit(es.sample(name), seed=seed) for seed in (1, 2))
    assert (first.converged, second.converged) == (True, True)
    for column in np.flatnonzero(first.samples.std(axis=(0, 1))):
        median = np.median(first.samples[:, :, column])
        a, b = ((fit.samples[:, :, column] < median).astype(float) for fit in (first, second))
        assert abs(a.mean() - b.mean()) < MAX_Z * np.hypot(standard_error(a), standard_error(b))


def test_simulated_events_have_uniform_residuals_under_their_truth():
    events = MRPP.from_settings(TRIO.settings()).simulate(4000, seed=1)
    fit = true_fit(events)
    assert fit.types == ("1", "2", "3")
    np.testing.assert_array_equal(fit.samples[0, 0], TRIO.row())
    for label in fit.types:
        assert stats.kstest(fit.residuals(label), "uniform").pvalue > MIN_P
    swapped = MRPP.from_settings(TRIO._replace(w=TRIO.w.T).settings()).fit(events)
    assert stats.kstest(swapped.residuals("2"), "uniform").pvalue < MIN_P


@pytest.mark.slow
def test_five_type_networks_are_recovered():
    """The fit finds 90% of strong effects and flags at most 5% of absent ones; the verdict half and 1%."""
    networks = 32
    counts = sum((verdict_counts(seed, 400, 200) for seed in range(networks)), Counter())
    print(dict(counts))
    for column, found, false in (("under_model", 0.9, (0, 0.05)), ("verdict", 0.5, (0, 0.01))):
        assert counts[column, "excites", "inhibits"] == counts[column, "inhibits", "excites"] == 0
        for kind in ("excites", "inhibits"):
            assert rate_is_within(counts[column, kind, kind], 5 * networks, found, 1)
        assert rate_is_within(15 * networks - counts[column, "none", "unclear"], 15 * networks, *false)

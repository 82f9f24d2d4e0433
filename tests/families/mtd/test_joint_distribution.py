"""Geweke's test: alternating fresh data with sampler steps must leave the prior in place."""

import numpy as np
import pytest

from eventscope.families.mtd.named_laws import CopulaProcess
from eventscope.families.mtd.season import phases_of
from tests.families.mtd.calibration import MODELS, draw_events, draw_values
from tests.statistics import MAX_Z, z_score


def with_gaps(series, events):
    """What `model.series` gives for one stretch, in a tenth of the time."""
    edges = np.concatenate([[events.start], events.times, [events.end]])
    phases, size = phases_of(series.season, edges), len(edges) - 1
    waits = series.waits._replace(lengths=np.diff(edges), starts=phases[:-1], ends=phases[1:])
    return series._replace(size=size, waits=waits, opens=np.array([size - 1 - series.lags]))


def worst_z(model, sweeps, plant=lambda sampler: None):
    rng = np.random.default_rng(1)
    priors, values = model.element_priors(), draw_values(model, rng)
    sampler = model._sampler(draw_events(model, values, rng, 60, 30))
    state = sampler.initial_state(0, rng)
    sampler.adapt(sampler.advance(state, rng, 200))
    rows = []
    for _ in range(sweeps + 100):
        sampler.series = with_gaps(sampler.series, draw_events(model, values, rng, 5, 14))
        plant(sampler)
        state = state._replace(tables=np.empty((2, model.lags, sampler.series.size - model.lags)))
        rows.append(sampler.advance(state, rng, 3)[-1])
        values = dict(zip(priors, rows[-1], strict=True))
    return max(
        z_score(column < prior.quantile(level), level)
        for column, prior in zip(np.array(rows[100:]).T, priors.values(), strict=True)
        for level in (0.2, 0.5, 0.8)
    )


@pytest.mark.parametrize(
    ("name", "sweeps"),
    [(name, 10_000) for name in ("burr", "seasonal", "mtdcpp")]
    + [("copula", 1_500)]
    + [pytest.param(x, 15_000 if MODELS[x]._named_law else 150_000, marks=pytest.mark.slow) for x in MODELS],
)
def test_the_prior_stays_in_place(name, sweeps):
    assert worst_z(MODELS[name], sweeps) < MAX_Z


def ignore_the_open_gap(sampler):
    sampler.series.waits.lengths[-1] = 0


def misstate_the_weight_prior(sampler):
    sampler.moves.prior[0, 0] = 4.0


def misstate_the_proposal_density(sampler):
    sampler.proposal.inverse_roots[:] = 0


@pytest.mark.parametrize(
    "plant", [ignore_the_open_gap, misstate_the_weight_prior, misstate_the_proposal_density]
)
@pytest.mark.slow
def test_a_planted_bug_is_caught(plant):
    assert worst_z(MODELS["burr"], 10_000, plant) > MAX_Z


@pytest.mark.slow
def test_a_copula_without_its_normalising_factor_is_caught(monkeypatch):
    right = CopulaProcess.log_densities_given
    monkeypatch.setattr(
        CopulaProcess, "log_densities_given", lambda x, *given: right(x, *given) + np.log(x.spread)
    )
    assert worst_z(MODELS["copula"], 1_500) > MAX_Z

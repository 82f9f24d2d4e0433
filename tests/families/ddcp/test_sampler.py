"""The exact sampler against a grid filter that shares nothing with it, and against reference cases."""

from functools import cache

import numpy as np
import pytest

import eventscope as es
from eventscope.families.ddcp import knots
from eventscope.families.ddcp.model import DDCP
from tests.families.ddcp.scenarios import PRIORS, SIX, as_counts, load_case, model_of, run_sampler
from tests.statistics import MAX_Z, z_score
from tests.twins.ddcp import posterior_means

# Busy at first and then quiet, with a tie, and an event on the window's start.
EVENTS = es.read_events(
    [0, 0.4, 0.9, 1.3, 1.3, 1.9, 2.2, 2.8, 3.1, 3.3, 3.9, 4.4, 5, 5.6, 7.5, 12.1, 16.4, 17, 19.2], end=20
)
FIRST_TWO = ("level", "delta", "sigma")


@cache
def reference(diffusion, link, free, intervals, rho):
    events = as_counts(EVENTS, intervals) if intervals else EVENTS
    model = model_of(diffusion, link, free, rho=rho)
    return model, events, posterior_means(model, events, 5.0, *((5, 60) if intervals else (7, 120)))


def worst_z(diffusion, link, free, count, intervals=0, rho=0.3, **options):
    """Over the free parameters, and the intensity a quarter of the way through."""
    model, events, expected = reference(diffusion, link, free, intervals, rho)
    sampler, rows = run_sampler(model, events, count, np.random.default_rng(1), **options)
    assert sampler.overflows() == 0
    columns = dict(zip([*model.priors, "integral", "intensity"], np.moveaxis(rows, 2, 0), strict=False))
    return max(
        z_score(columns[name], mean) for name, mean in expected.items() if name in (*free, "intensity")
    )


@pytest.mark.parametrize(("diffusion", "link"), SIX)
def test_all_six_models_match_the_grid_filter(diffusion, link):
    assert worst_z(diffusion, link, FIRST_TWO, 500 if diffusion == "cauchy" else 1200) < MAX_Z


@pytest.mark.slow
@pytest.mark.parametrize(("diffusion", "link"), SIX)
def test_all_six_models_match_with_every_parameter_free(diffusion, link):
    assert worst_z(diffusion, link, tuple(PRIORS), 10_000) < MAX_Z


def test_the_path_is_sampled_when_every_parameter_is_fixed():
    assert worst_z("double-well", "exp", (), 3000) < MAX_Z


@pytest.mark.parametrize(("diffusion", "intervals"), [("ou", 4), ("double-well", 20)])
def test_counts_match_the_grid_filter(diffusion, intervals):
    assert worst_z(diffusion, "cdf", ("delta",), 1500, intervals) < MAX_Z


@pytest.mark.slow
@pytest.mark.parametrize("diffusion", ["ou", "double-well", "cauchy"])
@pytest.mark.parametrize("intervals", [4, 20])
def test_counts_match_with_sigma_free(diffusion, intervals):
    assert worst_z(diffusion, "cdf", FIRST_TWO, 5000, intervals) < MAX_Z


@pytest.fixture
def spacing(monkeypatch):
    def set_spacing(cells):
        monkeypatch.setattr(knots, "MIN_CELLS", cells)
        monkeypatch.setattr(knots, "POINTS_PER_SEGMENT", 1e9)

    return set_spacing


@pytest.mark.parametrize(("cells", "count"), [(4, 8000), (40, 3000), (400, 1000)])
def test_the_knot_spacing_does_not_move_the_posterior(spacing, cells, count):
    spacing(cells)
    assert worst_z("ou", "exp", FIRST_TWO, count, rho=0.8) < MAX_Z


def straighten_the_bridges(sampler):
    sampler.target.mesh["root"] = 0


def test_a_discretised_path_is_caught(spacing):
    spacing(4)
    assert worst_z("ou", "exp", FIRST_TWO, 8000, rho=0.8, plant=straighten_the_bridges) > MAX_Z


def test_the_integral_is_unbiased_on_coarse_knots(spacing):
    """Under a normal(m, s) prior on the level, E∫g = n − (E level − m)/s²."""
    spacing(4)
    _, rows = run_sampler(model_of("ou", "exp", FIRST_TWO), EVENTS, 8000, np.random.default_rng(1))
    assert z_score(rows[..., 3] + rows[..., 0] / 0.3**2, len(EVENTS)) < MAX_Z


@pytest.mark.parametrize(
    "name", ["ddcp-exp-ou", "ddcp-coal", pytest.param("ddcp-exp-cauchy", marks=pytest.mark.slow)]
)
def test_reference_cases(name):
    model, events, expected = load_case(name)
    fit = model.fit(events, seed=1)
    assert fit.converged
    for path, (value, tolerance) in expected.items():
        group, *keys = path.split(".")
        found = fit.expected_events() if group == "expected_events" else fit.summary().loc[tuple(keys)]
        assert found == pytest.approx(value, abs=tolerance), path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["coal", "sp500", "ridgecrest"])
@pytest.mark.parametrize("link", ["exp", "cdf"])
def test_defaults_converge_on_the_samples(name, link):
    assert DDCP(link=link).fit(es.sample(name).pool(), seed=1).converged

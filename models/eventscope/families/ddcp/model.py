"""DDCP: its settings and parameters."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import param
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline
from eventscope.errors import InputError, counted, quoted
from eventscope.families.ddcp.axis import UNOBSERVED, Axis
from eventscope.families.ddcp.fit import DDCPFit
from eventscope.families.ddcp.knots import MIN_TRIAL_CELLS
from eventscope.families.ddcp.paths import Paths
from eventscope.families.ddcp.process import DIFFUSIONS, LINKS, DiffusionCox, build_process, rates_along
from eventscope.families.ddcp.sampler import DDCPSampler
from eventscope.families.ddcp.simulation import draw_stationary, follow
from eventscope.inference.chains import run_chains
from eventscope.inference.coefficients import coefficient, covariates_setting
from eventscope.inference.fit import Fit
from eventscope.inference.model import FEW_EVENTS, Simulated
from eventscope.inference.parameters import DataScale, Parameter, around
from eventscope.inference.run import CONVERGED, WARMING_UP, Run
from eventscope.inference.sampled import SampledModel

MAX_EVENTS = 200_000
MAX_SIMULATION_STEPS = 30_000_000
# In time units, for the cauchy diffusion.
LONG_WINDOW = 500
TRUTH_POINTS, MIN_TRUTH_POINTS = 2001, 21
# By default the diffusion forgets its past about this many times in the window, and at least in a trial.
TURNS, TRIAL_TURNS = 10, 2


def _pace(scale: DataScale) -> float:
    return max(TURNS / math.sqrt(scale.trials), TRIAL_TURNS) / scale.length


LEVEL = Parameter(
    "level",
    "The usual rate",
    lambda scale: f"normal({-math.log(scale.mean_gap):.3f},1)",
    lower=-math.inf,
    time_power=-1,
    logarithmic=True,
)
DELTA = Parameter("delta", "The rate's ceiling", lambda s: around(2.5 / s.mean_gap, 0.6), time_power=-1)
SIGMA = Parameter(
    "sigma",
    "How far the hidden path X moves the rate",
    lambda scale: around(math.sqrt(_pace(scale)), 0.6),
    time_power=-0.5,
)
RHO = Parameter(
    "rho", "How fast the rate returns to its usual level", lambda s: around(_pace(s), 0.8), time_power=-1
)
# Events say little about how stiff a well is, so that needs a firmer prior.
WELL_RHO = replace(RHO, default=lambda scale: around(0.5 * _pace(scale), 0.5))
MU = Parameter("mu", "How far apart the two levels lie: at sigma·X = ±√mu", "lognormal(0,0.5)", closed=(0.0,))
DRIFT_PARAMETERS = {"ou": [RHO], "double-well": [WELL_RHO, MU], "cauchy": []}


class DDCP(SampledModel):
    """The diffusion-driven Cox process: events are Poisson with intensity g(X), where dX = α(X)dt + dW.

    By `link`, g(x) is exp(level + σx) or δΦ(σx). By `diffusion`, α(x) is

    - ou: −ρx, which pulls X back to 0;
    - double-well: −ρx(σ²x² − μ), which makes it switch between two levels;
    - cauchy: −x/(1 + x²), which allows long excursions.

    Any `covariates` multiply g by exp(coef·x(t)). X starts in its stationary law, afresh in each trial,
    and goes on through pauses. Fitting and simulation have no discretisation error.

    Example:
        >>> import eventscope as es
        >>> fit = es.DDCP().fit(es.sample("coal"), seed=1, ess=100)
        >>> early, late = fit.intensity([1870, 1920])["mean"]
        >>> early > 2 * late
        True
    """

    key = "ddcp"
    title = "DDCP"
    fit_type = DDCPFit
    takes_segments = True
    phrase = "a hidden, wandering rate"
    _is_slow = True
    purpose = "A hidden rate that wanders over time, driven from outside and not by the events."
    slow_advice = (
        "Sharp bursts or very many events need a finely drawn path. Try a shorter window, or Hawkes or "
        "MTDCPP for bursts."
    )
    misfit_advice = "Try another diffusion, or a wider prior for sigma."
    citation = (
        "Gonçalves, Łatuszyński and Roberts, Exact Bayesian inference for diffusion driven Cox processes"
    )

    diffusion = param.Selector(
        objects=dict(zip(("one level (ou)", "two levels", "excursions"), DIFFUSIONS, strict=True)),
        label="Diffusion",
        doc="ou, the Ornstein–Uhlenbeck process, wanders about one level, "
        "double-well switches between two, and cauchy makes rare long "
        "excursions.",
    )
    link = param.Selector(
        objects=dict(zip(("no ceiling (exp)", "a ceiling (cdf)"), LINKS, strict=True)),
        label="Link",
        doc="exp lets the intensity rise without limit. cdf keeps it below a ceiling, and also takes counts "
        "per interval.",
    )
    covariates = covariates_setting("They multiply the rate.")

    def parameters(self) -> list[Parameter]:
        effects = (coefficient(name, "Effect on the log rate") for name in self.covariate_names)
        return [LEVEL if self.link == "exp" else DELTA, SIGMA, *DRIFT_PARAMETERS[self.diffusion], *effects]

    @classmethod
    def check_shape(cls, events: EventData) -> None:
        # Counts per interval are welcome too, and have their own check.
        super().check_shape(replace(events, edges=None))

    def check(self, events: EventData) -> None:
        super().check(events)
        if events.edges is not None and self.link != "cdf":
            raise InputError(
                "Counts per interval need an intensity with a ceiling, and the exp link has none.",
                remedy="Choose the cdf link",
                flags="--set link=cdf",
                call='DDCP(link="cdf")',
            )
        if max(len(events), 0 if events.edges is None else len(events.edges) - 1) > MAX_EVENTS:
            raise InputError(
                f"{self.title} takes up to {MAX_EVENTS:,} events or intervals, and these are more. "
                "Shorten the window."
            )
        if len(events.covariate_steps(self.covariate_names)) + MIN_TRIAL_CELLS * events.n_trials > MAX_EVENTS:
            raise InputError(
                f"{self.title} keeps its path at every change of a covariate, and a few times in each "
                "trial, up to "
                f"{MAX_EVENTS:,} times. Keep fewer trials, or sample the covariates more coarsely."
            )

    def simulate(
        self, end: float, *, seed: int | None = None, start_value: float | None = None, **observation: Any
    ) -> EventData:
        """Events from time 0 to `end`. A parameter that is not fixed is first drawn from its prior.

        X starts at `start_value`, by default in its stationary law. The result's `truth` holds the
        values that were used, and the curves "latent" and "intensity". The `observation` may have
        a number of `trials`, and `intervals` and `covariates` as in `read_events`.
        """
        if start_value is not None and not (isinstance(start_value, Real) and abs(start_value) < 1e100):
            raise InputError(f"X cannot start at {quoted(start_value)}. Give a finite number, or none.")
        layout = self._plan(end, **observation)
        simulate = self._simulate if layout is None else self._simulate_in
        return self._run_simulation(partial(simulate, start_value=start_value), end, seed, layout)

    def _codes(self) -> tuple[int, int]:
        return DIFFUSIONS.index(self.diffusion), LINKS.index(self.link)

    def _process(self, values: Floats) -> DiffusionCox:
        return build_process(*self._codes(), values)

    def _prepare(self, events: EventData) -> EventData:
        if events.edges is None:
            events = super()._prepare(events)
        elif len(events) < FEW_EVENTS:
            events = events.noting(f"With a total count of only {len(events)} the priors matter. Try others.")
        if self.diffusion != "cauchy":
            return events
        length, unit = events.support.span, events.clock.unit_name
        slow = " Chains mix slowly in such a long window, so count time in a longer unit (divide the times)."
        advice = slow * (length > LONG_WINDOW)
        return events.noting(
            f"The cauchy diffusion turns about once a {unit}, so another unit gives another model.{advice}"
        )

    def _sampler(self, events: EventData) -> DDCPSampler:
        scale = DataScale.of(events)
        defaults = [each.default_prior(scale).median for each in self.parameters()]  # type: ignore[union-attr]
        return DDCPSampler(
            *self._codes(), list(self.element_priors().values()), defaults, Axis(events, self.covariate_names)
        )

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        sampler, size = self._sampler(events), len(self.parameters())
        for draws, progress in run_chains(sampler, run):
            lost = 0 if progress.stage == WARMING_UP else sampler.overflows()
            notice = (
                f"Turned down {counted(lost, 'proposal')} too wild to weigh within the memory limit, so the "
                "highest peaks of the intensity may be cut short. Lower sigma, or use the cdf link."
            )
            yield DDCPFit(
                model=self,
                events=events.noting(notice) if lost else events,
                seed=run.seed,
                progress=progress,
                samples=draws[:, :, :size],
                _paths=sampler.paths(),
                _integral=float(draws[:, :, size].mean()),
            )

    def _simulate(
        self, values: Floats, end: float, rng: Generator, limit: int, start_value: float | None = None
    ) -> Simulated:
        return self._simulate_in(values, EventData(np.empty(0), 0.0, end), rng, limit, start_value)

    def _simulate_in(
        self, values: Floats, layout: EventData, rng: Generator, limit: int, start_value: float | None = None
    ) -> Simulated:
        """With trials, the curves run on from each to the next, along the `Axis`."""
        process, axis, parts = self._process(values), Axis(layout, self.covariate_names), []
        lifts = np.append(axis.lifts(values), UNOBSERVED)
        for trial in range(layout.n_trials):
            marks = axis.marks(trial, max(TRUTH_POINTS // layout.n_trials, MIN_TRUTH_POINTS))
            own = lifts[axis.steps_between(marks)]
            start = draw_stationary(process, rng) if start_value is None else start_value
            limits = (limit, min(MAX_SIMULATION_STEPS, 30 * (limit + TRUTH_POINTS)))
            latent, _, times = follow(process, start, marks - marks[0], limits, True, rng, own)
            if np.isnan(latent[-1]) and len(times) <= limit:
                raise InputError(
                    "The diffusion moves too fast to follow that far. Choose an earlier end, a lower sigma "
                    "or rho, or a start nearer to 0."
                )
            rates = rates_along(process.link, values[None], latent[None])[0] * np.exp(np.append(own, own[-1]))
            times = np.minimum(layout.start + times, layout.end)
            parts.append((times, layout.segments.locate(times, trial), marks, latent, rates))
            if (limit := limit - len(times)) < 0:
                break
        times, segments, marks, latent, rates = map(np.concatenate, zip(*parts, strict=True))
        curves = {"latent": Polyline(marks, latent), "intensity": Polyline(marks, rates)}
        return Simulated(times, curves, segments=segments)

    def _true_fit(self, events: EventData) -> DDCPFit:
        if events.truth is None or "latent" not in events.truth.curves:
            raise InputError("These events do not carry the path that made them. Simulate them again.")
        curve, axis = events.truth.curves["latent"], Axis(events, self.covariate_names)
        start, end = axis.openings[0], axis.closings[-1]
        if start < curve.times[0] or end > curve.times[-1]:
            raise InputError("The window reaches past the simulated path. Narrow it.")
        if events.labels and (start, end) != (curve.times[0], curve.times[-1]):
            raise InputError("The simulated paths are those of all the trials, whole. Keep them all.")
        times = np.concatenate([[start], curve.times[(curve.times > start) & (curve.times < end)], [end]])
        values = np.array([[prior.median for prior in self.element_priors().values()]])
        build = partial(DDCPFit, model=self.frozen(), events=events, seed=0, progress=CONVERGED)
        fit = build(
            samples=values[None], _paths=Paths(times, values, curve.at(times)[None]), _integral=math.nan
        )
        (joined, rates), *_ = fit._rate_draws(1, np.random.default_rng(0))
        return replace(fit, _integral=float(np.trapezoid(rates, joined)))

    def _compile(self) -> None:
        super()._compile()
        model = DDCP(link="cdf", priors={"delta": 2, "sigma": 0.2, "rho": 0.1})
        events = model.simulate(20, seed=0)
        for each in (events, replace(events, edges=np.array([0.0, 10.0, 20.0]))):
            model._true_fit(each).residuals()

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        saved = {name: values for name, (_, values) in results["paths"].items()}
        paths = Paths(saved["time"], saved["parameters"], saved["latent"])
        return super()._restore(results, _paths=paths, _integral=float(saved["expected_events"]), **common)

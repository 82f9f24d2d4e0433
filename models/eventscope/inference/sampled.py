"""Models fitted by running chains, and their fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import EventData, Floats
from eventscope.inference.chains import Sampler, run_chains
from eventscope.inference.fit import SUMMARY_COLUMNS, Fit
from eventscope.inference.model import Model
from eventscope.inference.priors import Fixed
from eventscope.inference.run import CONVERGED, STOPPED, WARMING_UP, Run
from eventscope.numerics import MAX_RHAT, ess_rhat, spaced

BAND_DRAWS = 200
LIVE_BAND_DRAWS = 48
LIVE_CELLS = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledFit(Fit):
    """`samples` is shaped (chain, draw, column), with a column per element of the model's parameters."""

    summary_note = (
        "ESS counts effectively independent draws, and an R-hat of 1.01 or less means that the chains agree."
    )

    samples: Floats

    def __post_init__(self) -> None:
        self.samples.flags.writeable = False

    @property
    def draws(self) -> Mapping[str, Floats]:
        """Each parameter's posterior draws, shaped (chain, draw)."""
        return dict(zip(self.model.element_names(), self.samples.transpose(2, 0, 1), strict=True))

    @property
    def notices(self) -> tuple[str, ...]:
        progress = self.progress
        if progress.converged or not progress.finished:
            return super().notices
        if not self._is_warm:
            advice = "Stopped during warm-up, so these draws are only a sketch. Fit again to finish."
        elif progress.stage.startswith(STOPPED):
            advice = "Stopped before convergence, so the intervals are rough. Fit again to finish."
        else:
            advice = (
                f"Not converged within its budget: the smallest ESS is {progress.ess or 0:.0f} "
                f"and the largest R-hat {progress.rhat or np.inf:.3f} (at most {MAX_RHAT} is needed). "
                f"{self.model.slow_advice} A higher ESS raises the budget."
            )
        return (*super().notices, advice)

    def summary(self) -> pd.DataFrame:
        return self._summary.copy()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        samples = self._table_draws(self.samples.shape[2])
        flat = np.ascontiguousarray(samples.reshape(-1, samples.shape[2]).T)
        lower, upper = np.quantile(flat, [0.025, 0.975], axis=1)
        varies = np.ptp(flat, axis=1) > 0
        mean, sd = np.where(varies, flat.mean(axis=1), lower), flat.std(axis=1, ddof=int(flat.shape[1] > 1))
        columns = (mean, sd * varies, lower, upper, *ess_rhat(samples if self._is_warm else samples[:, :0]))
        return pd.DataFrame(np.transpose(columns), pd.Index(self.draws, name="parameter"), SUMMARY_COLUMNS)

    @property
    def _is_warm(self) -> bool:
        return not self.progress.stage.endswith(WARMING_UP)

    def _table_draws(self, columns: int) -> Floats:
        """While the fit runs, no more than a table of so many columns has time for."""
        if self.progress.finished:
            return self.samples
        return spaced(self.samples, max(LIVE_CELLS // (len(self.samples) * columns), 16))

    def _thinned(self, points: int = 1) -> Floats:
        """Evenly spaced rows to compute curves from: fewer while running, or if the curves are long."""
        chains, count, _ = self.samples.shape
        wanted = min(
            BAND_DRAWS if self.progress.finished else LIVE_BAND_DRAWS, max(20, 10**7 // max(points, 1))
        )
        picks = np.linspace(0, chains * count - 1, min(wanted, chains * count)).astype(int)
        return self.samples[picks // count, picks % count]

    def _rows_for(self, runs: int, rng: np.random.Generator | None = None) -> Floats:
        """Evenly spaced rows of draws for so many simulations. With an `rng` they start at random."""
        rows = self.samples.reshape(-1, self.samples.shape[2])
        return rows[((np.arange(runs) + (rng.random() if rng else 0.5)) * len(rows) / runs).astype(int)]

    def results(self) -> dict[str, Any]:
        vectors: dict[str, list[Floats]] = {}
        posterior: dict[str, Any] = {}
        for name, draws in self.draws.items():
            if "[" in name:
                vectors.setdefault(name.partition("[")[0], []).append(draws)
            else:
                posterior[name] = (("chain", "draw"), draws)
        for name, elements in vectors.items():
            posterior[name] = (("chain", "draw", f"{name}_index"), np.stack(elements, axis=2))
        return {"posterior": posterior}


class SampledModel(Model):
    """A family of this kind supplies a `Sampler` and its `fit_type`."""

    def _sampler(self, events: EventData) -> Sampler:
        raise NotImplementedError

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        stages: Any
        priors = self.resolved_priors()
        if all(isinstance(prior, Fixed) for prior in priors.values()):
            values = self._draw_values(np.random.default_rng(run.seed))
            stages = [(values[None, None], CONVERGED)]
        else:
            stages = run_chains(self._sampler(events), run)
        for samples, progress in stages:
            yield self._fit_type()(
                model=self, events=events, seed=run.seed, progress=progress, samples=samples
            )

    def _compile(self) -> None:
        rng = np.random.default_rng(0)
        events = EventData(np.cumsum(rng.exponential(size=30)), 0.0, 60.0)
        sampler = self._sampler(events)
        sampler.advance(sampler.initial_state(0, rng), rng, 1)

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        return self._fit_type()(model=self, samples=self._restore_samples(results), **common)

    def _restore_samples(self, results: dict[str, Any]) -> Floats:
        variables = [name.partition("[")[0] for name in self.element_names()]
        parts = [results["posterior"][variable][1] for variable in dict.fromkeys(variables)]
        samples = np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=2)
        return samples.take(
            np.argsort(np.argsort(list(map(variables.index, variables)), kind="stable")), axis=2
        )

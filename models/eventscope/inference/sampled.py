"""Models fitted by running chains, and their fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.inference.chains import WARMING_UP, Sampler, run_chains
from eventscope.inference.diagnostics import MAX_RHAT, mixing
from eventscope.inference.fit import STOPPED, SUMMARY_COLUMNS, Fit
from eventscope.inference.model import Model
from eventscope.inference.priors import Fixed
from eventscope.inference.run import Progress, Run
from eventscope.process.arrivals import Future

BAND_DRAWS = 200
LIVE_BAND_DRAWS = 48


def band(curves: Floats, index: Any) -> pd.DataFrame:
    """The mean and pointwise 95% interval of curves shaped (draw, point)."""
    with np.errstate(invalid="ignore"):
        lower, upper = np.quantile(curves, [0.025, 0.975], axis=0)
    return pd.DataFrame({"mean": curves.mean(axis=0), "lower": lower, "upper": upper}, index=index)


def log_mean(logs: Any) -> Floats:
    """From each draw's log densities to the log of their mean."""
    return special.logsumexp(logs, axis=0) - np.log(len(logs))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledFit(Fit):
    """`samples` is shaped (chain, draw, column), with a column per element of the model's parameters."""

    samples: Floats

    def __post_init__(self) -> None:
        self.samples.flags.writeable = False

    @property
    def draws(self) -> Mapping[str, Floats]:
        """Each parameter's posterior draws, shaped (chain, draw)."""
        names = [name for parameter in self.model.parameters() for name in parameter.names]
        return {name: self.samples[:, :, column] for column, name in enumerate(names)}

    @property
    def notices(self) -> tuple[str, ...]:
        progress = self.progress
        if progress.converged or not progress.finished:
            return super().notices
        if progress.stage.endswith(WARMING_UP):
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
        rows = {name: self._summarise(draws) for name, draws in self.draws.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=SUMMARY_COLUMNS).rename_axis("parameter")

    def _summarise(self, draws: Floats) -> tuple[float, ...]:
        low, high = np.quantile(draws, [0.025, 0.975])
        if draws.min() == draws.max():
            return (low, 0.0, low, high, np.nan, np.nan)
        settled = not self.progress.stage.endswith(WARMING_UP)
        return (draws.mean(), draws.std(ddof=1), low, high, *(mixing(draws) if settled else (np.nan, np.nan)))

    def _thinned(self, points: int = 1) -> Floats:
        """Evenly spaced rows to compute curves from: fewer while running, or if the curves are long."""
        chains, count, _ = self.samples.shape
        wanted = min(
            BAND_DRAWS if self.progress.finished else LIVE_BAND_DRAWS, max(20, 10**7 // max(points, 1))
        )
        picks = np.linspace(0, chains * count - 1, min(wanted, chains * count)).astype(int)
        return self.samples[picks // count, picks % count]

    def _rows_for(self, runs: int) -> Floats:
        """A row of draws for each of so many simulations."""
        rows = self.samples.reshape(-1, self.samples.shape[2])
        return rows[((np.arange(runs) + 0.5) * len(rows) / runs).astype(int)]

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        length = self.events.end - self.events.start
        return (self.model._replicate(values, length, limit, rng) for values in self._rows_for(runs))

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
    """A family of this kind supplies a `Sampler` and the class of its fits."""

    def _sampler(self, events: EventData) -> Sampler:
        raise NotImplementedError

    def _fit_type(self) -> type[SampledFit]:
        raise NotImplementedError

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        stages: Any
        priors = self.resolved_priors()
        if all(isinstance(prior, Fixed) for prior in priors.values()):
            values = self._draw_values(np.random.default_rng(run.seed))
            stages = [(values[None, None], Progress("converged", 1.0, finished=True, converged=True))]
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
        mixing(rng.random((2, 20)))

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        columns = []
        for name in (name for parameter in self.parameters() for name in parameter.names):
            variable, _, index = name.rstrip("]").partition("[")
            values = results["posterior"][variable][1]
            columns.append(values[:, :, int(index) - 1] if index else values)
        return self._fit_type()(model=self, samples=np.stack(columns, axis=2), **common)

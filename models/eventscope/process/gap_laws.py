"""Gaps x are independent, with density f and survival function S. A wait of x after the last event has

    the intensity λ = f(x) / S(x), and the compensator increment −log S(x).

A law gives log S, a way to draw gaps, and whichever is simpler of log f and log λ.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from eventscope.data import Floats
from eventscope.numerics import log_gamma_survivals
from eventscope.process.contract import Process
from eventscope.process.history import Gaps, History

# Keeps log(0) out of a wait of length 0.
SHORTEST = 1e-150
BATCH = 128


class RenewalProcess(Process):
    spans_segments = True

    @abstractmethod
    def log_survival(self, x: Floats) -> Floats: ...

    @abstractmethod
    def draw(self, count: int, rng: Generator) -> Floats: ...

    def log_density(self, x: Floats) -> Floats:
        return self.log_hazard(x) + self.log_survival(x)

    def log_hazard(self, x: Floats) -> Floats:
        return self.log_density(x) - self.log_survival(x)

    @property
    def mean_gap(self) -> float:
        """Infinite under a heavy tail."""
        raise NotImplementedError

    def normal_scores(self, x: Floats) -> Floats:
        """Φ⁻¹(F(x)), which is standard normal for a gap of this law."""
        return -special.ndtri_exp(np.minimum(self.log_survival(x), -1e-300))

    def gaps_at(self, scores: Floats) -> Floats:
        """The inverse of `normal_scores`, to about five digits."""
        return np.exp(np.interp(scores, *self._score_table))

    @cached_property
    @np.errstate(all="ignore")
    def _score_table(self) -> tuple[Floats, Floats]:
        """Scores at even steps in log x, over a range that closes in on those from −8 to 8."""
        low, high = math.log(SHORTEST), -math.log(SHORTEST)
        for size in (200, 200, 200, 4000):
            logs = np.linspace(low, high, size)
            scores = np.maximum.accumulate(np.nan_to_num(self.normal_scores(np.exp(logs)), nan=np.inf))
            low, high = logs[(np.searchsorted(scores, [-8, 8]) - [1, 0]).clip(0, size - 1)]
        return scores.clip(-1e6, 1e6), logs

    def stationary_gap(self, gaps: Floats) -> tuple[Floats, Floats]:
        return self.log_hazard(x := np.maximum(gaps, SHORTEST)), self.log_survival(x)

    def intensity(self, history: History) -> Floats:
        return np.exp(self.log_hazard(np.maximum(history.waited, SHORTEST)))

    def compensator_increments(self, history: History) -> Floats:
        return -self.log_survival(np.maximum(history.waited, SHORTEST))

    def log_densities(self, gaps: Gaps) -> Floats:
        """Only the open gaps need the survival function, which is the costly one."""
        x = np.maximum(gaps.waited, SHORTEST)
        logs = self.log_density(x)
        logs[gaps.open_rows] = self.log_survival(x[gaps.open_rows])
        return logs

    def simulate(self, history: History, rng: Generator) -> Iterator[float]:
        time = history.last + self._gap_beyond(history.waited, rng)
        while True:
            *times, time = (time + np.append(0, self.draw(BATCH, rng).cumsum())).tolist()
            yield from times

    def _gap_beyond(self, waited: float, rng: Generator) -> float:
        """By rejection; far in the tail, by solving S(x) / S(waited) = exp(−E) for an exponential E."""
        if (longer := (gaps := self.draw(BATCH, rng)) > waited).any() or not waited:
            return float(gaps[longer.argmax()])
        target = self.log_survival(np.array([waited]))[0] - rng.standard_exponential()

        @np.errstate(all="ignore")
        def excess(log_ratio: float) -> float:
            return float(np.nan_to_num(self.log_survival(waited * np.exp([log_ratio]))[0] - target, nan=-1.0))

        return math.inf if excess(30) > 0 else waited * math.exp(optimize.brentq(excess, -30, 30))


@dataclass
class ShapeAndScale(RenewalProcess):
    shape: float
    scale: float


class Gamma(ShapeAndScale):
    def log_density(self, x: Floats) -> Floats:
        scaled = x / self.scale
        return (self.shape - 1) * np.log(scaled) - scaled - (np.log(self.scale) + math.lgamma(self.shape))

    def log_survival(self, x: Floats) -> Floats:
        return log_gamma_survivals(float(self.shape), np.ravel(x / self.scale)).reshape(x.shape)

    def draw(self, count: int, rng: Generator) -> Floats:
        return rng.gamma(self.shape, self.scale, count)

    def normal_scores(self, x: Floats) -> Floats:
        """From the nearer tail, which keeps its digits."""
        scores = special.ndtri(np.maximum(special.gammainc(self.shape, x / self.scale), 1e-300))
        far = scores > 4
        scores[far] = super().normal_scores(x[far])
        return scores

    @property
    def mean_gap(self) -> float:
        return self.shape * self.scale


class Weibull(ShapeAndScale):
    def log_hazard(self, x: Floats) -> Floats:
        return np.log(self.shape / self.scale) + (self.shape - 1) * np.log(x / self.scale)

    def log_survival(self, x: Floats) -> Floats:
        return -((x / self.scale) ** self.shape)

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.scale * rng.weibull(self.shape, count)

    @property
    def mean_gap(self) -> float:
        return self.scale * special.gamma(1 + 1 / self.shape)


class Lomax(ShapeAndScale):
    def log_hazard(self, x: Floats) -> Floats:
        return np.log(self.shape / (self.scale + x))

    def log_survival(self, x: Floats) -> Floats:
        return -self.shape * np.log1p(x / self.scale)

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.scale * rng.pareto(self.shape, count)

    @property
    def mean_gap(self) -> float:
        return self.scale / (self.shape - 1) if self.shape > 1 else math.inf


class LogLogistic(ShapeAndScale):
    def log_hazard(self, x: Floats) -> Floats:
        return np.log(self.shape / x) + special.log_expit(self.shape * np.log(x / self.scale))

    def log_survival(self, x: Floats) -> Floats:
        return special.log_expit(-self.shape * np.log(x / self.scale))

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.scale * np.exp(rng.logistic(0, 1 / self.shape, count).clip(max=500))

    @property
    def mean_gap(self) -> float:
        return self.scale / float(np.sinc(1 / self.shape)) if self.shape > 1 else math.inf


@dataclass
class Lognormal(RenewalProcess):
    median: float
    sigma: float

    def log_density(self, x: Floats) -> Floats:
        return -((np.log(x / self.median) / self.sigma) ** 2) / 2 - np.log(
            x * self.sigma * math.sqrt(2 * math.pi)
        )

    def log_survival(self, x: Floats) -> Floats:
        return special.log_ndtr(-np.log(x / self.median) / self.sigma)

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.median * rng.lognormal(0, self.sigma, count)

    def normal_scores(self, x: Floats) -> Floats:
        return np.log(x / self.median) / self.sigma

    def gaps_at(self, scores: Floats) -> Floats:
        return self.median * np.exp((self.sigma * scores).clip(max=500))

    @property
    def mean_gap(self) -> float:
        return self.median * math.exp(min(self.sigma**2 / 2, 500))


@dataclass
class InverseGaussian(RenewalProcess):
    mean: float
    shape: float

    def log_density(self, x: Floats) -> Floats:
        return (
            np.log(self.shape / (2 * math.pi)) - 3 * np.log(x) - self.shape / x * (x / self.mean - 1) ** 2
        ) / 2

    def log_survival(self, x: Floats) -> Floats:
        """S = Φ(−a) − exp(2·shape/mean)·Φ(−b), written so that neither term overflows."""
        a, b = (np.sqrt(self.shape / x) * (x / self.mean + sign) for sign in (-1, 1))
        ratio = special.erfcx(b / math.sqrt(2)) / special.erfcx(a / math.sqrt(2))
        return special.log_ndtr(-a) + np.log1p(-ratio)

    def draw(self, count: int, rng: Generator) -> Floats:
        return rng.wald(self.mean, self.shape, count)

    @property
    def mean_gap(self) -> float:
        return self.mean


@dataclass
class AfterDeadTime(RenewalProcess):
    """A gap is the `dead_time` plus one of the `law`. The share `early` skips the dead time."""

    law: RenewalProcess
    dead_time: float
    early: float

    def log_density(self, x: Floats) -> Floats:
        late = self.law.log_density(np.maximum(x - self.dead_time, SHORTEST))
        return self._mixed(self.law.log_density(x), np.where(x > self.dead_time, late, -np.inf))

    def log_survival(self, x: Floats) -> Floats:
        late = self.law.log_survival(np.maximum(x - self.dead_time, SHORTEST))
        return self._mixed(self.law.log_survival(x), late)

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.law.draw(count, rng) + self.dead_time * (rng.random(count) >= self.early)

    def _mixed(self, early: Floats, late: Floats) -> Floats:
        return np.logaddexp(np.log(self.early) + early, np.log1p(-self.early) + late)

"""The MTD models written straight from their definitions with SciPy: slow, and obviously right."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import integrate, stats

import eventscope as es
from tests.twins.renewal import LAWS


@dataclass
class Twin:
    family: str
    values: dict
    weights: list
    betas: list = field(default_factory=list)
    period: float = 7.0
    season: str = "clock"
    # A copula's marginal or MTDCPP's outside law, whose two values come first but for pi0.
    law: str = ""

    def model(self):
        """The eventscope model with these values fixed."""
        priors = self.values | {"weights": self.weights}
        if self.family == "mtdcpp":
            return es.MTDCPP(lags=len(self.weights), outside=self.law or "exponential", priors=priors)
        seasonal = {"harmonics": len(self.betas) // 2, "period": self.period, "season": self.season}
        seasonal |= {"marginal": self.law} if self.law else {}
        priors |= {"beta": self.betas} if self.betas else {}
        return es.MTDPP(family=self.family, lags=len(self.weights), priors=priors, **seasonal)

    @cached_property
    def named(self):
        if not self.law:
            return stats.expon(scale=1 / self.values.get("mu", 1))
        return LAWS[self.law](*[x for name, x in self.values.items() if name != "pi0"][:2])

    def lag_terms(self, gap, v):
        """The density and survival of a gap, given each of the earlier gaps v."""
        if self.family != "copula":
            law, arguments = self.given(v)
            return law.pdf(gap, *arguments), law.sf(gap, *arguments)
        if not gap:
            return 0 * v, 1 + 0 * v
        z, earlier, rho = *(stats.norm.ppf(self.named.cdf(x)) for x in (gap, v)), self.values["rho"]
        given = rho * earlier, np.sqrt(1 - rho**2)
        return stats.norm.pdf(z, *given) / stats.norm.pdf(z) * self.named.pdf(gap), stats.norm.sf(z, *given)

    def given(self, v):
        """The law of a gap given the earlier gap v, as a SciPy distribution and its arguments."""
        p = self.values
        if self.family in ("burr", "log-logistic"):
            scale = (p["lambda"] ** p["gamma"] + v ** p["gamma"]) ** (1 / p["gamma"])
            return stats.burr12, (p["gamma"], p.get("kappa", 2), 0, scale)
        if self.family == "gamma":
            rate = p["shape"] / p["scale"] * (1 - p["rho"] + p["rho"] * v / p["scale"])
            return stats.gamma, (p["shape"], 0, 1 / rate)
        scale = p["phi"] * (p["alpha"] if self.family == "scaled-lomax" else 1)
        return stats.lomax, (p["alpha"], 0, scale + v)

    def factor(self, t):
        angles = 2 * np.pi * t / self.period * np.arange(1, len(self.betas) // 2 + 1)
        return np.exp(np.dot(self.betas, np.concatenate([np.sin(angles), np.cos(angles)])))

    def adjusted(self, start, end):
        if not self.betas or self.season == "end":
            return (end - start) / self.factor(end)
        return integrate.quad(lambda t: 1 / self.factor(t), start, end, limit=500)[0]

    def terms(self, gap, history):
        """The density and survival of a gap after at least one other, by equations (3), (4) and (9)."""
        lags = min(len(history), len(self.weights))
        weights = [*self.weights[: lags - 1], sum(self.weights[lags - 1 :])]
        density, survival = np.array(self.lag_terms(gap, np.array(history[::-1][:lags]))) @ weights
        if not (pi0 := self.values.get("pi0", 0)):
            return density, survival
        return pi0 * self.named.pdf(gap) + (1 - pi0) * density, pi0 * self.named.sf(gap) + (
            1 - pi0
        ) * survival

    def history(self, events):
        edges = [events.start, *events.arrivals, events.end]
        return edges, [self.adjusted(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]

    def log_likelihood(self, events):
        """Equation (11)."""
        edges, gaps = self.history(events)
        total = np.log(self.terms(gaps[-1], gaps[:-1])[1])
        for i in range(len(self.weights), len(gaps) - 1):
            total += np.log(self.terms(gaps[i], gaps[:i])[0] / self.factor(edges[i + 1]))
        return total


WEIGHTS = [0.5, 0.1, 0.4]
BETAS = [0.6, -0.2, -0.4, 0.3]
TWINS = {
    "burr": Twin("burr", {"lambda": 1.3, "gamma": 2.2, "kappa": 4.0}, WEIGHTS),
    "falling-burr": Twin("burr", {"lambda": 2.0, "gamma": 0.7, "kappa": 5.0}, [1.0]),
    "log-logistic": Twin("log-logistic", {"lambda": 0.7, "gamma": 2.5}, WEIGHTS),
    "lomax": Twin("lomax", {"alpha": 4.0, "phi": 2.0}, WEIGHTS),
    "scaled-lomax": Twin("scaled-lomax", {"alpha": 5.0, "phi": 0.5}, [0.0, 0.3, 0.7]),
    "gamma": Twin("gamma", {"shape": 4.0, "scale": 0.8, "rho": 0.6}, WEIGHTS),
    "mtdcpp": Twin("mtdcpp", {"pi0": 0.4, "mu": 0.6, "phi": 0.2, "alpha": 4.0}, WEIGHTS),
    "copula": Twin("copula", {"median": 0.8, "sigma": 0.3, "rho": 0.7}, WEIGHTS, law="lognormal"),
    "alternating": Twin("copula", {"shape": 4.0, "scale": 0.2, "rho": -0.6}, WEIGHTS, BETAS, law="gamma"),
    "general": Twin(
        "mtdcpp",
        {"pi0": 0.4, "outside_shape": 3.0, "outside_scale": 1.5, "phi": 0.2, "alpha": 4.0},
        WEIGHTS,
        law="weibull",
    ),
    "clock": Twin("scaled-lomax", {"alpha": 5.0, "phi": 0.5}, WEIGHTS, BETAS),
    "fast-clock": Twin("gamma", {"shape": 3.0, "scale": 0.8, "rho": 0.3}, WEIGHTS, BETAS, period=0.5),
    "end": Twin("burr", {"lambda": 1.3, "gamma": 1.5, "kappa": 4.0}, WEIGHTS, BETAS, season="end"),
}

"""Data drawn from the model, for the tests that the sampler is calibrated.

The likelihood conditions on the first L gaps, so those are drawn without the parameters. The rest
come from a simulator that shares nothing with the library's.
"""

import math

import numpy as np
from numba import njit
from scipy import special

import eventscope as es

PRIORS = {
    "burr": {"lambda": "lognormal(0.3,0.4)", "gamma": "gamma(12,8)", "kappa": "gamma(6,1.5)"},
    "log-logistic": {"lambda": "uniform(0.5,2)", "gamma": "normal(2,0.5)"},
    "lomax": {"alpha": "exponential(0.4)", "phi": "gamma(4,2)"},
    "scaled-lomax": {"alpha": "gamma(6,1.5)", "phi": "lognormal(-0.5,0.4)"},
    "gamma": {"shape": "gamma(4,1)", "scale": "lognormal(0,0.3)", "rho": "beta(2,1.5)"},
}
CLUSTER_PRIORS = {"pi0": "beta(1,1)", "mu": "gamma(4,6)", "phi": "gamma(3,6)", "alpha": "gamma(6,1.5)"}
MODELS = {
    **{name: es.MTDPP(family=name, priors=priors) for name, priors in PRIORS.items()},
    "mtdcpp": es.MTDCPP(lags=3, priors=CLUSTER_PRIORS),
    "copula": es.MTDPP(
        family="copula",
        lags=2,
        priors={"median": "lognormal(-0.5,0.3)", "sigma": "gamma(8,12)", "rho": "uniform(-0.9,0.9)"},
    ),
    "gamma copula": es.MTDPP(
        family="copula",
        marginal="gamma",
        priors={"shape": "gamma(12,4)", "scale": "gamma(12,40)", "rho": "normal(0,0.4)"},
    ),
    "general mtdcpp": es.MTDCPP(
        lags=2,
        outside="weibull",
        priors={x: CLUSTER_PRIORS[x] for x in ("pi0", "phi", "alpha")}
        | {"outside_shape": "gamma(8,4)", "outside_scale": "gamma(8,6)"},
    ),
    # Dirichlet shapes from 2.2 down to 0.02, so that lags switch on and off.
    "sparse": es.MTDPP(family="gamma", lags=4, priors=PRIORS["gamma"] | {"weights": "cdp(3.2,1,3.7)"}),
    "seasonal": es.MTDPP(
        family="scaled-lomax",
        lags=2,
        harmonics=1,
        period=5,
        priors=PRIORS["scaled-lomax"] | {"beta": "normal(0,0.5)"},
    ),
}


@njit
def _walk(first, law, weights, betas, period, length, most, rng):
    is_gamma, shape, scale, power, rho, pi0, mu = law
    times, adjusted, time, step = [0.0], [0.0], 0.0, period / 400
    for i in range(most):
        if i < len(first):
            wanted = 0.0
            target = time + first[i]
        else:
            v = adjusted[-1 - np.searchsorted(np.cumsum(weights), rng.random() * weights.sum())]
            if rng.random() < pi0:
                wanted = rng.exponential(1 / mu)
            elif is_gamma:
                wanted = rng.gamma(shape, 1 / (shape / scale * (1 - rho + rho * v / scale)))
            else:
                wanted = ((scale**power + v**power) * (rng.random() ** (-1 / shape) - 1)) ** (1 / power)
            target = math.inf
        # Run the seasonal clock in small steps until the target time or the wanted adjusted gap.
        done = 0.0
        while time < length:
            angle = 2 * math.pi * (time + step / 2) / period
            speed = math.exp(-betas[0] * math.sin(angle) - betas[1] * math.cos(angle))
            left = target - time if i < len(first) else (wanted - done) / speed
            taken = min(left, step) if betas.any() else left
            time, done = time + taken, done + taken * speed
            if taken == left:
                break
        if time >= length:
            return np.array(times[1:]), length
        times.append(time)
        adjusted.append(done)
    return np.array(times[1:]), time


def _next_gap(model, p, earlier, rng):
    if model.key == "mtdcpp":
        outside = p["outside_scale"] * rng.weibull(p["outside_shape"])
        return outside if rng.random() < p["pi0"] else (p["phi"] + earlier) * rng.pareto(p["alpha"])
    noise = math.sqrt(1 - p["rho"] ** 2) * rng.standard_normal()
    if model.marginal == "lognormal":
        return p["median"] * (earlier / p["median"]) ** p["rho"] * math.exp(p["sigma"] * noise)
    score = -special.ndtri(special.gammaincc(p["shape"], earlier / p["scale"]))
    return p["scale"] * special.gammainccinv(p["shape"], special.ndtr(-p["rho"] * score - noise))


def _draw_named(model, p, rng, length, most):
    gaps, weights = list(rng.uniform(0.1, 3, model.lags)), np.cumsum(list(p.values())[-model.lags :])
    end = sum(gaps) + length
    while len(gaps) < most:
        gap = _next_gap(model, p, gaps[-1 - np.searchsorted(weights[:-1], rng.random())], rng)
        if sum(gaps) + gap > end:
            return es.EventData(np.cumsum(gaps), 0.0, end)
        gaps.append(gap)
    return es.EventData(np.cumsum(gaps), 0.0, np.cumsum(gaps)[-1])


def draw_events(model, values, rng, length, most):
    """Events until `length` after the first L, or until there are `most`."""
    p = values
    if model._named_law:
        return _draw_named(model, p, rng, length, most)
    family = getattr(model, "family", "lomax")
    shape = p.get("kappa") or p.get("alpha") or p.get("shape") or 2.0
    scale = p.get("lambda") or p.get("scale") or p["phi"] * (shape if family == "scaled-lomax" else 1)
    law = (
        float(family == "gamma"),
        shape,
        scale,
        p.get("gamma", 1.0),
        p.get("rho", 0.0),
        p.get("pi0", 0.0),
        p.get("mu", 1.0),
    )
    weights = np.array([p[f"w[{lag + 1}]"] for lag in range(model.lags)])
    betas = np.array([p.get("beta_sin[1]", 0.0), p.get("beta_cos[1]", 0.0)])
    first = rng.uniform(0.1, 3, model.lags)
    period = getattr(model, "period", None) or 1.0
    times, end = _walk(first, tuple(map(float, law)), weights, betas, period, first.sum() + length, most, rng)
    return es.EventData(times, 0.0, end)


def draw_values(model, rng):
    priors = model.resolved_priors()
    values = np.concatenate([priors[each.name].draw(len(each.names), rng) for each in model.parameters()])
    return dict(zip(model.element_priors(), values, strict=True))

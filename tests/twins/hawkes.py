"""The Hawkes model as the paper writes it: double sums, dense matrices and SciPy's B-splines."""

import numpy as np
from scipy import optimize, stats
from scipy.interpolate import BSpline

W = 1e4
BUMP = BSpline.basis_element(np.arange(5.0), extrapolate=False)


def triggered(queries, times, alpha, beta):
    lags = np.subtract.outer(queries, times)
    return (alpha * beta * np.exp(-beta * np.abs(lags)) * (lags > 0)).sum(axis=-1)


def log_likelihood(events, event_rates, background_integral, alpha, beta):
    times = events.times
    offspring = alpha * (1 - np.exp(-beta * (events.end - times))).sum()
    return np.log(event_rates + triggered(times, times, alpha, beta)).sum() - background_integral - offspring


def bumps(places, derivative=0):
    return np.nan_to_num(BUMP(places, derivative))


def natural_design(events, events_per_basis):
    """The basis at the events; the basis and time spent on each step; the roughness matrix."""
    n = len(events)
    m = 3 + max(1, int(n / events_per_basis + 0.5))
    w = (n + 1) / (m - 3)
    places = (np.arange(n + 1)[:, None] - (np.arange(1, m + 1) - 4) * w) / w
    slopes = bumps(places[1:], 1) / w
    return (
        bumps(places[1:]),
        bumps(places),
        np.diff([events.start, *events.times, events.end]),
        slopes.T @ slopes,
    )


def cyclic_design(events, period, m, steps):
    def basis(times, derivative=0):
        middles = (np.floor(times / period * steps) + 0.5) / steps
        return bumps((middles[:, None] * m - np.arange(m) + 3) % m, derivative)

    cuts = np.arange(events.start // period * steps, (events.end // period + 1) * steps) * period / steps
    edges = np.unique(np.clip(cuts, events.start, events.end))
    slopes = m * basis((np.arange(steps) + 0.5) * period / steps, 1)
    return basis(events.times), basis((edges[1:] + edges[:-1]) / 2), np.diff(edges), slopes.T @ slopes / steps


def laplace(events, design, mu, alpha, beta, smoothness):
    """Equation (9): the log evidence, the mode and the Hessian there."""
    at_events, on_steps, spent, roughness = design
    m = len(roughness)
    precision = smoothness * roughness + W / m**2
    prior = stats.multivariate_normal(np.full(m, np.log(mu)), np.linalg.inv(precision))
    excited = triggered(events.times, events.times, alpha, beta)

    def slope(a):
        shares = 1 / (1 + excited * np.exp(-at_events @ a))
        return (
            at_events.T @ shares - on_steps.T @ (np.exp(on_steps @ a) * spent) - precision @ (a - np.log(mu))
        )

    def likelihood(a):
        return log_likelihood(events, np.exp(at_events @ a), np.exp(on_steps @ a) @ spent, alpha, beta)

    rough = optimize.minimize(lambda a: -likelihood(a) - prior.logpdf(a), prior.mean, jac=lambda a: -slope(a))
    mode = optimize.root(slope, rough.x, tol=1e-13).x
    assert np.abs(slope(mode)).max() < 1e-8
    hessian = -np.array([slope(mode + step) - slope(mode - step) for step in 1e-5 * np.eye(m)]) / 2e-5
    height = likelihood(mode)
    evidence = m / 2 * np.log(2 * np.pi) - np.linalg.slogdet(hessian)[1] / 2 + height + prior.logpdf(mode)
    return evidence, mode, hessian


def simulate_by_generations(arrivals, alpha, beta, end, rng):
    events, parents = [arrivals], arrivals
    while len(parents):
        parents = np.repeat(parents, rng.poisson(alpha, len(parents)))
        parents = parents + rng.exponential(1 / beta, len(parents))
        parents = parents[parents <= end]
        events.append(parents)
    return np.sort(np.concatenate(events))


def kernel_of(values, source, target, types=1):
    """g and its integral from 0, from parameters by name."""

    def named(stem):
        pair = f"{source + 1},{target + 1}" if types > 1 else ""
        return [
            x
            for name, x in values.items()
            if name.partition("[")[0] == stem and pair in name[: len(stem) + 4]
        ]

    if named("K"):
        (k,), (c,), (p,) = map(named, "Kcp")
        return (
            lambda x: k * (x + c) ** -p,
            lambda x: k * (np.log(x + c) if p == 1 else (x + c) ** (1 - p) / (1 - p)),
        )
    terms = list(zip(named("alpha"), named("beta"), strict=True))
    return (
        lambda x: sum(a * b * np.exp(-b * x) for a, b in terms),
        lambda x: sum(-a * np.exp(-b * x) for a, b in terms),
    )


def all_pairs(values, times, kinds, marks, start, end, types=1):
    """The log-likelihood, with the events before `start` as history, and what each event adds to each."""
    total, added = 0.0, np.zeros((len(times), len(times)))
    lags, is_scored = np.subtract.outer(times, times), times >= start
    for target in range(types):
        own, suffix = is_scored & (kinds == target), f"[{target + 1}]" * (types > 1)
        weights, mu = np.exp(values.get(f"a{suffix}", 0) * marks), values[f"mu{suffix}"]
        for source in range(types):
            (g, integral), theirs = kernel_of(values, source, target, types), kinds == source
            block = lags[np.ix_(own, theirs)]
            added[np.ix_(own, theirs)] = weights[theirs] * g(np.abs(block)) * (block > 0)
            total -= weights[theirs] @ (
                integral(end - times[theirs]) - integral((start - times[theirs]).clip(0))
            )
        total += np.log(mu + added[own].sum(axis=1)).sum() - mu * (end - start)
    return total, added[is_scored]

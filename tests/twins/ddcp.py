"""DDCP by brute force, from its drift and link alone: quadrature, sine series and dense matrices."""

import itertools

import numpy as np
from scipy import integrate, linalg, stats


def drift(diffusion, theta, x):
    if diffusion == "ou":
        return -theta["rho"] * x
    if diffusion == "double-well":
        return -theta["rho"] * x * (theta["sigma"] ** 2 * x**2 - theta["mu"])
    return -x / (1 + x**2)


def rate(theta, x):
    if "level" in theta:
        return np.exp(np.minimum(theta["level"] + theta["sigma"] * x, 12))
    return theta["delta"] * stats.norm.cdf(theta["sigma"] * x)


def psi(diffusion, theta, x):
    slope = drift(diffusion, theta, x + 1e-20j).imag / 1e-20
    return (drift(diffusion, theta, x) ** 2 + slope) / 2


def drift_integral(diffusion, theta, x):
    return integrate.quad(lambda y: drift(diffusion, theta, y), 0, x)[0]


def stay_density(bound, p, q, span):
    """The density at q of a Brownian motion from p that has not left (−bound, bound)."""
    waves = np.arange(1, 400)[:, None] * np.pi / (2 * bound)
    terms = np.sin(waves * (p + bound)) * np.sin(waves * (q + bound)) * np.exp(-(waves**2) * span / 2)
    return terms.sum(axis=0) / bound * (np.abs(p) < bound) * (np.abs(q) < bound)


def bridge_density(layer, u, w):
    """The joint density of a standard bridge's value at time u and its layer, up to a constant."""

    def within(bound):
        return stay_density(bound, 0.0, w, u) * stay_density(bound, w, 0.0, 1 - u)

    return within(layer) - (within(layer - 0.5) if layer > 1 else 0)


class GridModel:
    """X as a Markov chain on a grid, which makes the events a Markov-modulated Poisson process."""

    def __init__(self, diffusion, theta, cells=120):
        if diffusion == "cauchy":
            places = np.sinh(np.linspace(-5.5, 5.5, 2 * cells + 1))
        elif diffusion == "ou":
            places = np.linspace(-1, 1, 2 * cells + 1) * np.sqrt(16 / theta["rho"])
        else:
            reach = np.sqrt(theta["mu"] + theta["sigma"] * np.sqrt(32 / theta["rho"])) / theta["sigma"]
            places = np.linspace(-reach, reach, 2 * cells + 1)
        density = np.exp(
            2 * integrate.cumulative_simpson(drift(diffusion, theta, places), x=places, initial=0)
        )
        self.x, mass = places[1::2], density[1::2] * np.diff(places[::2])
        flow = density[2:-1:2] / (2 * np.diff(self.x))
        jumps = (np.diag(flow, 1) + np.diag(flow, -1)) / mass[:, None]
        self.generator = jumps - np.diag(jumps.sum(axis=1))
        self.mass, self.rate = mass / mass.sum(), rate(theta, self.x)
        # The chain is reversible, so its matrix is symmetric once scaled by the roots of the masses.
        root = np.sqrt(self.mass)
        self._decays, vectors = linalg.eigh((self.generator - np.diag(self.rate)) * root[:, None] / root)
        self._into, self._back = vectors / root[:, None], vectors.T * root
        self._counting = {}

    def wait(self, row, span):
        """Carry masses over a span without events."""
        return (row @ self._into * np.exp(self._decays * span)) @ self._back

    def count(self, span, most=40):
        """By count, the matrix of the chances of each move with that many events, by Fourier inversion."""
        key = round(span, 9)
        if key not in self._counting:
            circle = np.exp(-2j * np.pi * np.arange(most // 2 + 1) / most)
            transforms = [linalg.expm(span * (self.generator + np.diag((z - 1) * self.rate))) for z in circle]
            self._counting[key] = np.fft.irfft(transforms, most, axis=0)
        return self._counting[key]

    def forward(self, events, tilt_at=None):
        """The log likelihood, the residuals' parts, and the intensity just before each event or edge.

        With `tilt_at` the likelihood is multiplied by the intensity at that time, as by one more event.
        """
        row, log_likelihood, parts, before = self.mass, 0.0, [], []
        if events.edges is None:
            times = events.times if tilt_at is None else np.sort([*events.times, tilt_at])
            for span in np.diff(times, prepend=events.start):
                row = self.wait(row, span)
                parts.append((1 - row.sum(), 0.0))
                before.append(row @ self.rate / row.sum())
                log_likelihood += np.log(row @ self.rate)
                row = row * self.rate / (row @ self.rate)
            log_likelihood += np.log(self.wait(row, events.end - times[-1]).sum())
        else:
            for (start, end), count in zip(itertools.pairwise(events.edges), events.counts, strict=True):
                rows = (row * self.rate if start == tilt_at else row) @ self.count(end - start)
                parts.append((rows[:count].sum(), rows[count].sum()))
                before.append(rows.sum(axis=0) @ self.rate)
                log_likelihood += np.log(rows[count].sum())
                row = rows[count] / rows[count].sum()
        return log_likelihood, np.array(parts), np.array(before)


def posterior_means(model, events, time, nodes=9, cells=120):
    """Of each free parameter and of the intensity at one time, by quadrature over the priors."""
    priors = model.resolved_priors()
    scores, weights = np.polynomial.hermite_e.hermegauss(nodes)
    axes = [
        list(zip(prior.quantile(stats.norm.cdf(scores)), weights, strict=True))
        if hasattr(prior, "quantile")
        else [(prior.values[0], 1.0)]
        for prior in priors.values()
    ]
    rows, log_weights = [], []
    for point in itertools.product(*axes):
        values, weights = zip(*point, strict=True)
        grid = GridModel(model.diffusion, dict(zip(priors, values, strict=True)), cells)
        log_likelihood = grid.forward(events)[0]
        rows.append([*values, np.exp(grid.forward(events, time)[0] - log_likelihood)])
        log_weights.append(log_likelihood + np.log(weights).sum())
    means = np.average(rows, axis=0, weights=np.exp(np.array(log_weights) - max(log_weights)))
    return dict(zip([*priors, "intensity"], means, strict=True))

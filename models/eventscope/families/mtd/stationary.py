"""The stationary law of one gap, written as a mixture over earlier gaps so that one function serves it."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.families.mtd.laws import Law, mixture_terms

MAX_NODES = 2000
# Nodes cover the log density down to this far below its peak.
DEPTH = 25.0


class Mixture(NamedTuple):
    """A gap follows `law` given the earlier gap `nodes[k]`, with probability `masses[k]`."""

    law: Law
    nodes: Floats
    masses: Floats

    def terms(self, gaps: Floats) -> tuple[Floats, Floats]:
        """The log density and log survival at these gaps."""
        seen = np.full(len(gaps), len(self.nodes))
        return mixture_terms(self.law, self.masses[::-1].copy(), self.nodes, seen, seen, gaps)


def stationary_law(law: Law) -> Mixture:
    """The lag weights play no part: every lag maps the stationary law to itself."""
    if law.is_gamma:
        return _gamma_mixture(law)
    if law.pi0 > 0:
        return _cluster_mixture(law)
    return Mixture(law._replace(shape=law.shape - 1), np.zeros(1), np.ones(1))


def first_gap_law(law: Law, is_cluster: bool) -> Mixture:
    """MTDPP starts in its stationary law, and MTDCPP with an exponential gap."""
    return Mixture(law._replace(pi0=1.0), np.zeros(1), np.ones(1)) if is_cluster else stationary_law(law)


def _gamma_mixture(law: Law) -> Mixture:
    """Trapezoid nodes in y = log(v/scale), whose log density is a·(y − (1−ρ)eʸ − log(1−ρ+ρeʸ)).

    This avoids the closed form's Tricomi function, which overflows at large shapes.
    """
    shape, rho = law.shape, law.rho

    def log_density(y: Floats | float) -> Floats:
        return shape * (y - (1 - rho) * np.exp(y) - np.log(1 - rho + rho * np.exp(y)))

    # The peak is at y = 0 for every ρ, and the log density is concave.
    step = 0.6 / math.sqrt(shape + 2)
    reach = step * 1.2 ** np.arange(8, 120)
    reach = reach[reach < 100]
    low, high = (reach[(log_density(side * reach) > log_density(0.0) - DEPTH).sum()] for side in (-1, 1))
    grid = np.linspace(-low, high, min(int((low + high) / step) + 2, MAX_NODES))
    masses = np.exp(log_density(grid) - log_density(0.0))
    return Mixture(law, law.scale * np.exp(grid), masses / masses.sum())


def _cluster_mixture(law: Law) -> Mixture:
    """Solve f = π₀·Exp + (1−π₀)·∫ Lomax(·|v) f(v) dv on trapezoid nodes in log v.

    The law is not the plain mixture of the two parts' own stationary laws, because exponential
    gaps also serve as earlier gaps of the Lomax part.
    """
    lengths = (law.scale / law.shape, law.scale, 1 / law.mu)
    low, high = math.log(min(lengths)) - 16, math.log(max(lengths)) + 4 + min(18 / (law.shape - 1), 30)
    nodes = np.exp(np.linspace(low, high, min(int((high - low) / 0.5) + 2, 400)))
    outside = nodes * np.exp(-law.mu * nodes)
    ratios = nodes[:, None] / (law.scale + nodes)
    onward = ratios * np.exp(-(law.shape + 1) * np.log1p(ratios))
    onward /= onward.sum(axis=0)
    pi0 = max(law.pi0, 1e-12)
    masses = np.linalg.solve(np.eye(len(nodes)) - (1 - pi0) * onward, outside / outside.sum()).clip(0)
    return Mixture(law, nodes, masses / masses.sum())

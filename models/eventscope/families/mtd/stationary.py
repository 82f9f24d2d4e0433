"""The stationary law of one gap, written as a mixture over earlier gaps so that one function serves it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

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


def mean_gap(law: Law, outside: float) -> float:
    """Of the stationary law, if the outside gaps have this mean. Infinite under a heavy tail."""
    if law.is_gamma:
        _, nodes, masses = _gamma_mixture(law)
        return float(masses @ nodes)
    if law.pi0 > 0:
        # Given an earlier gap v, a Lomax gap has the mean (φ + v) / (α − 1).
        carried = (1 - law.pi0) / (law.shape - 1)
        return (law.pi0 * outside + carried * law.scale) / (1 - carried) if carried < 1 else math.inf
    tail, root = law.shape - 1, 1 / law.power
    return law.scale * tail * float(special.beta(tail - root, 1 + root)) if tail > root else math.inf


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
    nodes = _nodes(law, 1 / law.mu)
    outside = nodes * np.exp(-law.mu * nodes)
    masses = _with_descendants(law, nodes, outside / outside.sum())
    return Mixture(law, nodes, masses / masses.sum())


def lomax_part(law: Law, outside: Floats, chances: Floats) -> Mixture:
    """The stationary law of MTDCPP's self-driven gaps, if the outside gaps have these `chances`."""
    nodes = _nodes(law, float(outside[chances > 1e-6].max()))
    masses = np.append(
        chances, _with_descendants(law, nodes, (1 - law.pi0) * _onward(law, nodes, outside) @ chances)
    )
    return Mixture(law._replace(pi0=0.0), np.append(outside, nodes), masses / masses.sum())


def _nodes(law: Law, length: float) -> Floats:
    lengths = (law.scale / law.shape, law.scale, length)
    low, high = math.log(min(lengths)) - 16, math.log(max(lengths)) + 4 + min(18 / (law.shape - 1), 30)
    return np.exp(np.linspace(low, high, min(int((high - low) / 0.5) + 2, 400)))


def _onward(law: Law, nodes: Floats, earlier: Floats) -> Floats:
    """The chance of each node (rows) after each earlier gap."""
    ratios = nodes[:, None] / (law.scale + earlier)
    onward = ratios * np.exp(-(law.shape + 1) * np.log1p(ratios))
    return onward / onward.sum(axis=0)


def _with_descendants(law: Law, nodes: Floats, masses: Floats) -> Floats:
    carried = (1 - max(law.pi0, 1e-12)) * _onward(law, nodes, nodes)
    return np.linalg.solve(np.eye(len(nodes)) - carried, masses).clip(0)

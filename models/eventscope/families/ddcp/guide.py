"""A Gaussian approximation to the path's posterior, given the parameters. It only shapes proposals.

It is Brownian motion, tilted at each knot by exp(pull·x − precision·x²/2). The tilts stand for an OU
prior and for the likelihood, expanded about the intensity that warm-up found.
"""

import math

import numpy as np

from eventscope.families.ddcp.bridges import START, Records
from eventscope.families.ddcp.process import CDF, DiffusionCox
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit

# Given the previous knot's x, this knot's is normal with mean keep·x + shift and sd `spread`.
GUIDE = np.dtype([(name, "f8") for name in ("precision", "pull", "keep", "shift", "spread")])


@jit
def fill_guide(process: DiffusionCox, stiffness: float, mesh: Records, path: Records, guide: Records) -> None:
    """The guide over the whole window. `stiffness` is the ρ of the OU prior, and `path` has the factors."""
    end, mean = len(mesh) - 1, 0.0
    # The cdf link bends, so it is expanded a second time, about the first expansion's mean.
    for again in range(1 + (process.link == CDF)):
        for i in range(end + 1):
            knot, here = mesh[i], guide[i]
            slope = knot.slope * process.sigma
            pull = slope * (knot.score - knot.information * (process.level + path[i].lift - knot.offset))
            if again:
                mean = here.keep * mean + here.shift
                scaled = min(max(process.sigma * mean, -30.0), 30.0)
                share = 0.5 * math.erfc(-math.sqrt(0.5) * scaled)
                slope = process.sigma * vector_exp(-0.5 * scaled * scaled) / (math.sqrt(2 * math.pi) * share)
                surprise = knot.score + knot.information - path[i].exposure * process.scale * share
                pull = slope * (surprise + knot.information * slope * mean)
            here.pull = pull
            here.precision = (
                knot.information * slope * slope + (knot.weight * stiffness + knot.is_edge) * stiffness
            )
        fill_steps(mesh, guide, START, end, 0.0)


@jit
def fill_steps(mesh: Records, guide: Records, first: int, last: int, next_x: float) -> None:
    """Filter backwards over the knots `first` to `last`, given the x after them if there is one."""
    precision, pull = 0.0, 0.0
    if last < len(mesh) - 1:
        precision, pull = mesh[last].stiffness, next_x * mesh[last].stiffness
    for i in range(last, first - 1, -1):
        here = guide[i]
        precision += here.precision
        pull += here.pull
        if i == 0 or not mesh[i - 1].width:
            here.keep, variance = 0.0, 1.0 / precision
        else:
            here.keep = 1.0 / (1.0 + mesh[i - 1].width * precision)
            variance = mesh[i - 1].width * here.keep
        here.shift, here.spread = variance * pull, math.sqrt(variance)
        precision *= here.keep
        pull *= here.keep


@jit
def carry(guide: Records, path: Records, new_guide: Records, new_path: Records) -> float:
    """Map a path to the one with the same innovations under another guide. Returns the log Jacobian."""
    x, new_x, jacobian, log_jacobian = 0.0, 0.0, 1.0, 0.0
    for i in range(len(path)):
        old, new = guide[i], new_guide[i]
        stretch = new.spread / old.spread
        new_x = new.keep * new_x + new.shift + stretch * (path[i].x - old.keep * x - old.shift)
        x, new_path[i].x = path[i].x, new_x
        jacobian *= stretch
        if not 1e-100 < jacobian < 1e100:
            jacobian, log_jacobian = 1.0, log_jacobian + math.log(jacobian)
    return log_jacobian + math.log(jacobian)

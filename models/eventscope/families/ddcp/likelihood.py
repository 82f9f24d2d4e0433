"""The augmented posterior density, which is exact although it sees the path at finitely many times.

With φ = f·g + ψ, Girsanov's formula and the Poisson likelihood leave the factor exp(−∫φ). On a segment
between knots, the bridge's layer gives a bound U ≥ φ, and that factor is the integral of
exp(−UΔ) ∏ (U − φ(Xₖ)) over a unit-rate Poisson process of points k. So the points join the state.
The factor f is exp(coef·x) on a segment that is observed, and 0 in a pause. Between trials lies a segment
without width, which ties nothing together.

For delayed acceptance, the density is split into a *surrogate*, which takes φ as its mean c at a segment's
two ends, and a *correction* that makes it exact. A proposal must pass both in turn, and most bad ones fail
the cheap one.
"""

import math

import numpy as np

from eventscope.data import Floats
from eventscope.families.ddcp.bridges import Records
from eventscope.families.ddcp.process import EXP, DiffusionCox, drift_integral, psi, psi_ceiling, rate_at
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit

# A chain's state at one knot, and on the segment that starts there.
PATH = np.dtype(
    [
        ("x", "f8"),
        ("rate", "f8"),
        ("psi", "f8"),
        ("lift", "f8"),  # log f
        ("factor", "f8"),  # f
        ("exposure", "f8"),  # the weight of g in the trapezoid rule
        ("surrogate", "f8"),
        ("layer", "f8"),
        ("slack", "f8"),  # the least that U − c can be
        ("correction", "f8"),
        ("integral", "f8"),  # an unbiased estimate of ∫f·g
        ("first", "i8"),  # the segment's points, as a range of the pool
        ("last", "i8"),
        ("hidden", "i8"),  # how many of them are events known only by their interval
    ]
)


@jit
def fill_factors(offsets: Floats, values: Floats, mesh: Records, path: Records) -> None:
    """From the covariates' `offsets` on each step, and their coefficients, which end the `values`."""
    size, earlier = offsets.shape[1], 0.0
    for i in range(len(mesh)):
        here, step, lift = path[i], mesh[i].step, 0.0
        for k in range(size):
            lift += values[len(values) - size + k] * offsets[max(step, 0), k]
        # A knot at which the observation ends goes with the step before it.
        here.lift = lift if step >= 0 or i == 0 else path[i - 1].lift
        here.factor = vector_exp(lift) if step >= 0 else 0.0
        here.exposure, earlier = (
            earlier + 0.5 * here.factor * mesh[i].width,
            0.5 * here.factor * mesh[i].width,
        )


@jit
def fill_knots(process: DiffusionCox, mesh: Records, path: Records, first: int, last: int) -> float:
    """Fill in what follows from x at the knots `first` to `last` inclusive, and return their surrogate."""
    total = 0.0
    for i in range(first, last + 1):
        here, knot = path[i], mesh[i]
        here.rate = rate_at(process, here.x)
        here.psi = psi(process, here.x * here.x)
        surrogate = -here.exposure * here.rate - knot.weight * here.psi
        if process.link == EXP:
            surrogate += knot.events * (process.level + process.sigma * here.x)
        elif knot.events:
            surrogate += knot.events * math.log(here.rate)
        if knot.is_edge:
            surrogate += drift_integral(process, here.x)
        here.surrogate = surrogate
        total += surrogate
    return total


@jit
def fill_slack(process: DiffusionCox, mesh: Records, path: Records, first: int, last: int) -> None:
    """Bound φ on the segments between the knots `first` and `last`, given their layers."""
    for i in range(first, last):
        left, right = path[i], path[i + 1]
        reach = left.layer * mesh[i].root
        low, high = min(left.x, right.x) - reach, max(left.x, right.x) + reach
        rise = left.factor * (rate_at(process, high) - 0.5 * (left.rate + right.rate))
        left.slack = rise + psi_ceiling(process, low, high) - 0.5 * (left.psi + right.psi) if reach else 0.0


@jit
def fill_corrections(
    process: DiffusionCox, mesh: Records, path: Records, pool: Records, first: int, last: int
) -> float:
    """Return the log of ∏ (U − φ)/(U − c) over those segments' points, times g/ḡ at hidden events."""
    total = 0.0
    for i in range(first, last):
        left, right, segment = path[i], path[i + 1], mesh[i]
        mean_rate = 0.5 * (left.rate + right.rate)
        excess = max(left.slack, segment.padding)
        ceiling = left.factor * mean_rate + 0.5 * (left.psi + right.psi) + excess
        correction, integral = 0.0, mean_rate * segment.width
        for k in range(left.first, left.last):
            point = pool[k]
            x = left.x + point.u * (right.x - left.x) + segment.root * point.w
            rate = rate_at(process, x)
            if point.is_event:
                correction += math.log(rate / mean_rate)
            else:
                room = ceiling - left.factor * rate - psi(process, x * x)
                correction += math.log(room / excess)
                # Given the path, the points are a Poisson process whose rate is `room`.
                integral += (rate - mean_rate) / room
        left.correction, left.integral = correction, left.factor * integral
        total += correction
    return total


@jit
def whole_surrogate(mesh: Records, path: Records) -> float:
    """The log surrogate of the whole window: its knots' terms, the Brownian steps, and ḡ at hidden events."""
    total = path[len(mesh) - 1].surrogate
    for i in range(len(mesh) - 1):
        left, right = path[i], path[i + 1]
        total += left.surrogate - 0.5 * (right.x - left.x) ** 2 * mesh[i].stiffness
        if left.hidden:
            total += left.hidden * math.log(0.5 * (left.rate + right.rate))
    return total


@jit
def whole_correction(mesh: Records, path: Records) -> float:
    """The rest of the log density, up to a constant.

    U − c is the larger of a segment's slack and its fixed padding. As the padding mostly wins, the
    number of points says next to nothing about the parameters, and does not hold them back.
    """
    total = 0.0
    for i in range(len(mesh) - 1):
        here, segment = path[i], mesh[i]
        total += here.correction
        if not here.slack <= segment.padding:
            total -= (here.slack - segment.padding) * segment.width
            count = here.last - here.first - here.hidden
            if count > 0:
                total += count * math.log(here.slack / segment.padding)
    return total

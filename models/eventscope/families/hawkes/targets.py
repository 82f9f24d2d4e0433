"""`Target`: what the fit of one type of event needs, and the range in which each parameter is sought."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eventscope.data import EventData, Floats
from eventscope.families.hawkes.designs import Design
from eventscope.families.hawkes.drivers import Drivers
from eventscope.families.hawkes.parameters import NOTHING, Structure
from eventscope.families.hawkes.power_law import P_RANGE
from eventscope.families.hawkes.triggering import Triggering, longest_lag
from eventscope.inference.optimisation import Unknowns
from eventscope.inference.priors import Fixed, Prior

MAX_ALPHA = 100.0
# Of a covariate's coefficient and of a, for one standard deviation of what they multiply.
MAX_EFFECT, MAX_MARK_EFFECT = 100.0, 10.0
# The log of a height moves with p and a, by as much as the time unit and the marks' reference make it.
HEIGHT_UNIT = 10.0


@dataclass(frozen=True, eq=False)
class Target:
    """`own` are its events among `events`. It has a `design` if the background varies."""

    events: EventData
    own: EventData
    structure: Structure
    design: Design | None = None

    @cached_property
    def drivers(self) -> Drivers:
        return Drivers(self.own, self.structure.names)

    @cached_property
    def triggering(self) -> Triggering:
        return Triggering(self.events, self.structure, self.own.segments.times, self.own.segments.owners)

    @cached_property
    def spent(self) -> Callable[[Floats], Floats]:
        """From a weight on each step of the covariates to the weighted time at each of the design's rows."""
        assert self.design is not None
        return self.design.spending(self.drivers.steps.starts, self.drivers.steps.ends)

    @property
    def rate(self) -> float:
        return len(self.own) / self.events.exposure

    @property
    def supple(self) -> float:
        """The V at which the background changes by about a third from knot to knot."""
        assert self.design is not None
        return 10 * self.design.extent / self.design.splines.cells

    @cached_property
    def mark_unit(self) -> float:
        return 1 / (float(np.concatenate([each.marks for each in self.triggering.sources]).std()) or 1.0)

    @cached_property
    def units(self) -> Floats:
        """The size of a long step in each coordinate."""
        structure, units = self.structure, np.ones(self.structure.size)
        structure.table(units)[0] = HEIGHT_UNIT if structure.has_logged_heights else 1.0
        structure.coefficients(units)[:] = self.drivers.units
        if structure.mark:
            units[structure.kernel.stop - 1] = self.mark_unit / 2
        return units

    def poisson_values(self) -> Floats:
        """No triggering, at the mean rate, with any a at a likely size and any V supple."""
        structure, values = self.structure, np.zeros(self.structure.size)
        shape = (
            [NOTHING, 1 / self.rate, 1.1]
            if structure.is_power_law
            else [NOTHING * bool(structure.mark), self.rate]
        )
        values[0], structure.table(values)[:] = self.rate, np.array(shape)[:, None]
        if structure.mark:
            values[structure.kernel.stop - 1] = self.mark_unit / 2
        if structure.varies:
            values[structure.smoothness] = self.supple
        return values

    def unknowns(self, priors: Sequence[Prior]) -> Unknowns:
        """A kernel that outlasts every stretch is a trend, and past the largest V the background is flat."""
        structure, longest, priors = self.structure, longest_lag(self.events), list(priors)
        limits = np.empty((2, structure.size))
        # Where the covariates are 0, the rate may be far from any that was seen.
        reach = 1e80 if structure.names else 1.0
        limits[:, 0] = 1e-6 / self.events.exposure / reach, 1e9 * self.rate * reach
        heights = (NOTHING, 1 / NOTHING) if structure.has_logged_heights else (0.0, MAX_ALPHA)
        shapes = (
            [(1e-15 / self.rate, longest), P_RANGE]
            if structure.is_power_law
            else [(1 / longest, 1e15 * self.rate)]
        )
        for side in (0, 1):
            structure.table(limits[side])[:] = np.array([heights, *shapes])[:, side, None]
            structure.coefficients(limits[side])[:] = (2 * side - 1) * MAX_EFFECT * self.drivers.units
        if structure.mark:
            limits[:, structure.kernel.stop - 1] = np.array([-1, 1]) * MAX_MARK_EFFECT * self.mark_unit
        if self.design is not None:
            cap = 10 * len(self.own) * self.design.extent
            limits[:, structure.smoothness] = self.supple / 1000, cap
            if isinstance(smoothness := priors[structure.smoothness], Fixed):
                # Beyond the cap nothing changes but the rounding error.
                priors[structure.smoothness] = Fixed((min(smoothness.values[0], cap),))
        for k in np.flatnonzero(structure.scales.logged):
            priors[k] = Fixed((NOTHING,)) if priors[k] == Fixed((0.0,)) else priors[k]
        return Unknowns(structure.scales, priors, list(zip(*limits.tolist(), strict=True)))

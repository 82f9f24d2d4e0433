"""The MFPCA model: its settings, and the data that it takes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import param

from eventscope.data import EventData, Labels, Polyline, Truth
from eventscope.data.days import split_days
from eventscope.errors import InputError, counted, listed
from eventscope.families.mfpca import bandwidths, simulation
from eventscope.families.mfpca.estimation import Level, estimate
from eventscope.families.mfpca.fit import MFPCAFit
from eventscope.families.mfpca.grid import Grid
from eventscope.families.mfpca.layout import MAX_ROWS, Layout, arrange
from eventscope.families.mfpca.simulation import Function
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model, check_end, choose_seed
from eventscope.inference.parameters import Parameter
from eventscope.inference.run import Run
from eventscope.inference.settings import AutoDuration
from eventscope.inference.suitability import check_unbroken
from eventscope.storage.fit_file import from_variables

LEVELS = ("group", "unit", "day", "group_day", "residual")
SIMULATED_ROWS = 100


def _declared(role: str) -> param.Integer:
    return param.Integer(
        None,
        bounds=(1, MAX_ROWS),
        precedence=1,
        label=f"{role.title()}s in all",
        doc=f"How many {role}s were observed, if some had no events. They count in the estimates.",
    )


class MFPCA(Model):
    """Multi-level functional PCA: unit i has the rate λ₀(t)·exp(Xᵢ(t) + Yⱼ(t) + Zᵢⱼ(t)) on day j.

    X, Y and Z are Gaussian processes: the unit, day and residual levels. Each is summarised by its
    leading eigenfunctions. Groups of units add two levels, and a second type adds cross-correlations.

    Example:
        >>> import eventscope as es
        >>> events = es.MFPCA(units=30, days=30).simulate(1, seed=1)
        >>> es.MFPCA(bandwidth=0.2, components=2).fit(events, seed=1).component_scores("unit").shape
        (30, 2)
    """

    key = "mfpca"
    title = "MFPCA"
    phrase = "daily patterns of many units"
    purpose = "Many units on many days, or repeated trials: finds how their daily patterns differ."
    citation = "Xu et al., Semi-parametric Learning of Structured Temporal Point Processes (2020)"
    misfit_advice = "Try more components or a narrower bandwidth, or fit single units with Hawkes."
    compares_replicates = True

    components = param.Integer(
        3, bounds=(1, 10), label="Components", doc="Eigenfunctions to keep at each level."
    )
    bandwidth = AutoDuration(
        label="Bandwidth", doc="The smoothing half-width, in the data's time unit; auto cross-validates it."
    )
    day_start = param.Number(
        None,
        bounds=(0, 24),
        precedence=1,
        label="Hour at which a day starts",
        doc="For timestamps, which are split into days: at midnight UTC unless this is set.",
    )
    units = _declared("unit")
    days = _declared("day")
    grid = param.Integer(
        100, bounds=(20, 300), step=20, precedence=1, label="Grid points", doc="The points on each curve."
    )
    types = param.Integer(1, bounds=(1, 2), doc="For simulation only: the types of event.")
    groups = param.Integer(1, bounds=(1, 10_000), doc="For simulation only: the groups of units.")

    def parameters(self) -> list[Parameter]:
        return []

    @classmethod
    def candidates(cls) -> list[Self]:
        return [cls(components=count) for count in (1, 2, 3)]

    def active_settings(self) -> list[str]:
        return [name for name in self.declared_settings() if name not in ("types", "groups")]

    @classmethod
    def check_shape(cls, events: EventData) -> None:
        events.require_times(cls.title)
        check_unbroken(events, cls.title)
        if (count := events.n_labels("type")) > 2:
            raise InputError(
                f"MFPCA takes one or two types, and these events have {count} "
                f"({listed(events.labels['type'].present, 3)}).",
                remedy="Keep one or two, pool them, or read that column as the units",
                flags="--where type=LABEL, --type none, or --type none --unit COLUMN",
                call="events.select(type=...) or events.pool('type')",
            )

    def check(self, events: EventData) -> None:
        super().check(events)
        if not self._splits(events):
            self._check_days(events)

    def simulate(
        self,
        end: float,
        *,
        seed: int | None = None,
        baseline: Function = simulation.paper_baseline,
        components: Mapping[str, Sequence[tuple[float, Function]]] | None = None,
        cross: Mapping[str, Any] | None = None,
        **observation: Any,
    ) -> EventData:
        """`units` × `days` cells (100 of each if unset) with times from 0 to `end`. By default the paper's.

        Args:
            end: The length of a day.
            seed: The same seed gives the same events.
            baseline: λ₀ on the window rescaled to [0, 1], in events a cell.
            components: By level, pairs of an eigenvalue and its eigenfunction on [0, 1].
            cross: By level, the covariances between the two types' scores.
        """
        self._plan(end, **observation)
        check_end(end)
        units, days = self.units or SIMULATED_ROWS, self.days or SIMULATED_ROWS
        if self.groups > max(units // 2, 1):
            raise InputError(
                f"{counted(units, 'unit')} cannot fill {self.groups:,} groups. Allow two to each."
            )
        several = {"group": self.groups > 1, "unit": units > 1, "day": days > 1}
        several |= {"group_day": self.groups > 1 and days > 1, "residual": units > 1 and days > 1}
        levels = simulation.processes(
            [x for x in LEVELS if several[x]], self.types, components or {}, cross or {}
        )
        rates = simulation.tabulated(baseline, "baseline")
        if rates.min() < 0:
            raise InputError("The baseline is negative somewhere. Keep it at 0 or above.")
        group_of = np.arange(units) * self.groups // units
        rng = np.random.default_rng(choose_seed(seed))
        places, cells, kinds = simulation.simulate(levels, rates, group_of, days, self.types, rng)
        order = np.argsort(places)
        unit, day = np.divmod(cells[order], days)
        codes = {"type": kinds[order].astype(np.int64), "unit": unit, "day": day, "group": group_of[unit]}
        counts = {"type": self.types, "unit": units, "day": days, "group": self.groups}
        labels = {
            role: Labels(role, tuple(map(str, range(1, count + 1))), codes[role])
            for role, count in counts.items()
            if count > 1
        }
        curves, values = simulation.true_parts(levels, self.types, end)
        curves["baseline"] = Polyline(end * simulation.POINTS[::8], rates[::8] / end)
        truth = Truth(self.key, self.settings() | {"units": units, "days": days}, curves, values)
        return EventData(end * places[order], 0.0, float(end), labels=labels, name="simulation", truth=truth)

    def _prepare(self, events: EventData) -> EventData:
        """Ties and rounding do no harm here, since the times are binned and smoothed."""
        if self._splits(events):
            self._check_days(events := split_days(events, self.day_start or 0))
        return events

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        layout = self._layout(events)
        share = self.bandwidth and self.bandwidth / events.support.span
        for found, progress in estimate(layout, share, self.components, np.random.default_rng(run.seed)):
            yield MFPCAFit(
                model=self, events=events, seed=run.seed, progress=progress, layout=layout, found=found
            )

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        found = {x: from_variables(Level, results[f"level_{x}"]) for x in LEVELS if f"level_{x}" in results}
        return MFPCAFit(model=self, layout=self._layout(common["events"]), found=found, **common)

    def _true_fit(self, events: EventData) -> None:
        """Its truth is all in the events' own curves and values."""

    def _layout(self, events: EventData) -> Layout:
        return arrange(events, Grid(self.grid), {"unit": self.units, "day": self.days})

    def _splits(self, events: EventData) -> bool:
        return events.origin is not None or (self.day_start is not None and "day" not in events.labels)

    def _check_days(self, events: EventData) -> None:
        """For events whose times are times of day."""
        if max(events.n_labels("unit"), events.n_labels("day")) < 2:
            raise InputError(
                "MFPCA compares at least two units or days, and these events are one stream.",
                remedy="Name a unit or a day column, or give timestamps that span several days",
                flags="--unit COLUMN or --day COLUMN",
                call="read_events(..., unit=COLUMN, day=COLUMN)",
            )
        length, unit = events.support.span, f"{events.clock.unit_name}s"
        least = bandwidths.narrowest(Grid(self.grid)) * length
        if self.bandwidth is not None and not least <= self.bandwidth <= length:
            raise InputError(
                f"A bandwidth of {self.bandwidth:g} {unit} does not suit a day of {length:.4g}. Choose one "
                f"from {1.005 * least:.3g} to {length:.4g}, or auto. More grid points allow less."
            )

"""What an MFPCA fit can show. Eigenvalues, eigenfunctions and scores refer to the window as [0, 1]."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import Floats
from eventscope.errors import InputError, listed, quoted
from eventscope.families.mfpca import bandwidths
from eventscope.families.mfpca.covariances import Components, decompose, project
from eventscope.families.mfpca.estimation import DIMENSIONS, Level, correlations
from eventscope.families.mfpca.layout import Layout
from eventscope.families.mfpca.results import level_notices
from eventscope.inference.cox_fit import CoxFit
from eventscope.inference.fit import SUMMARY_COLUMNS, Z_95, memoised
from eventscope.storage.fit_file import to_variables

SCREE_LENGTH = 10


def by_component(values: Floats, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index, pd.RangeIndex(1, values.shape[1] + 1, name="component"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentFit(CoxFit):
    """The covariances and their components. Where a method takes a `type`, None means the first."""

    layout: Layout
    found: dict[str, Level]

    @property
    def levels(self) -> tuple[str, ...]:
        """Those that could be estimated, of group, unit, day, group_day and residual."""
        return tuple(name for name, level in self.found.items() if level.covariances is not None)

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(self.layout.names["type"])

    @property
    def bandwidths(self) -> dict[str, float]:
        """By level, in the data's time unit."""
        return {name: self.found[name].bandwidth * self._length for name in self.levels}

    @property
    def notices(self) -> tuple[str, ...]:
        return (*super().notices, *level_notices(self))

    @property
    def scores(self) -> dict[str, float]:
        """The divergence (18) averaged over the window, and over two types."""
        found = {}
        for name, level in self.found.items():
            if level.divergences is not None:
                found[f"kl_{name}"] = float(level.divergences.mean())
                if len(self.types) > 1:
                    found |= {f"kl_{name}[{k}]": float(x) for k, x in enumerate(level.divergences, start=1)}
        return found

    def summary(self) -> pd.DataFrame:
        """Units and days have bootstrap errors. A component without a positive eigenvalue has no row."""
        rows = {
            name: (value, error, *np.clip([value - Z_95 * error, value + Z_95 * error], *limits))
            for name, value, error, limits, _ in self._quantities()
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=SUMMARY_COLUMNS[:4], dtype=float)
        return table.reindex(columns=SUMMARY_COLUMNS).rename_axis("parameter")

    def meanings(self) -> dict[str, str]:
        return {name: meaning for name, *_, meaning in self._quantities()}

    def eigenvalues(self, level: str, type: str | None = None) -> pd.DataFrame:
        """The first ten: `eigenvalue`, its `share` of the level's variance, and whether it is `kept`."""
        found = self._components(level, self._kind(type))
        values, index = found.spectrum[:SCREE_LENGTH], pd.RangeIndex(1, SCREE_LENGTH + 1, name="component")
        shares = values.clip(0) / (found.total or 1)
        return pd.DataFrame(
            {"eigenvalue": values, "share": shares, "kept": index <= len(found.values)}, index
        )

    def eigenfunctions(self, level: str, type: str | None = None) -> pd.DataFrame:
        """By time, a column for each component that is kept."""
        return by_component(self._components(level, self._kind(type)).functions, self._times)

    def variance_shares(self, type: str | None = None) -> pd.Series:
        """Each level's share of the variance of the log intensity."""
        totals = pd.Series(
            {name: self._components(name, self._kind(type)).total for name in self.levels}, dtype=float
        )
        return (totals / (totals.sum() or 1)).rename("share").rename_axis("level")

    def covariance(self, level: str, type: str | None = None) -> pd.DataFrame:
        """Of the log intensity at each two times."""
        return pd.DataFrame(self._level(level).own(self._kind(type)), self._times, self._times)

    def cross_correlations(self, level: str) -> pd.DataFrame:
        """Between component `k` of the first type and `l` of the second, with bootstrap errors."""
        if len(self.types) < 2:
            raise InputError("Cross-correlations need two types of event. Name the type column when reading.")
        found, (first, second) = self._level(level), (self._components(level, kind) for kind in (0, 1))
        assert found.covariances is not None
        cross = project(found.covariances[1], first.functions, second.functions, self.layout.grid)
        columns = {"covariance": cross, "correlation": correlations(cross, first.values, second.values)}
        for name, errors in (
            ("covariance_se", found.cross_errors),
            ("correlation_se", found.correlation_errors),
        ):
            columns[name] = np.nan * cross if errors is None else errors[: len(cross), : cross.shape[1]]
        index = pd.MultiIndex.from_product([range(1, n + 1) for n in cross.shape], names=["k", "l"])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def cross_validation(self) -> pd.DataFrame:
        """The score (19) by bandwidth, for units and days if it was auto; inf where pairs are too few."""
        curves = {
            name: level.validation for name, level in self.found.items() if level.validation is not None
        }
        index = pd.Index(bandwidths.candidates(self.layout.grid) * self._length, name="bandwidth")
        return pd.DataFrame(curves, index)

    def results(self) -> dict[str, Any]:
        return {f"level_{name}": to_variables(level, DIMENSIONS) for name, level in self.found.items()}

    @property
    def _length(self) -> float:
        return self.events.support.span

    @property
    def _times(self) -> pd.Index:
        return pd.Index(self.events.support.grid(self.layout.grid.size), name="time")

    def _row(self, role: str, label: Any) -> int:
        names = self.layout.names[role]
        if not len(found := np.flatnonzero(names == str(label))):
            known = f"Choose from {listed(names)}." if names[0] else f"These events have no {role}s."
            raise InputError(f"There is no {role} {quoted(label)}. {known}")
        return int(found[0])

    def _level(self, name: str) -> Level:
        if name not in self.levels:
            known = f"Choose from {', '.join(self.levels)}." if self.levels else "See the fit's notices."
            raise InputError(f"The fit has no estimate for the level {quoted(name)}. {known}")
        return self.found[name]

    @memoised
    def _components(self, level: str, kind: int) -> Components:
        return decompose(self._level(level).own(kind), self.layout.grid, self.model.components)

    def _quantities(self) -> Iterator[tuple[str, float, float, tuple[float, float], str]]:
        """Each reported number: its name, value, error, range and meaning."""
        two = len(self.types) > 1
        for name in self.levels:
            errors: Floats | None = self.found[name].value_errors
            for kind, label in enumerate(self.types):
                found = self._components(name, kind)
                for k, value in enumerate(found.values):
                    index = f"{kind + 1},{k + 1}" if two else k + 1
                    meaning = (
                        f"{value / found.total:.0%} of this level's variance" + two * f" for {quoted(label)}"
                    )
                    error = np.nan if errors is None else errors[kind, k]
                    yield f"eta_{name}[{index}]", value, error, (0, np.inf), meaning
            table = self.cross_correlations(name) if two else pd.DataFrame()
            for prefix, column, limit in (("cross", "covariance", np.inf), ("corr", "correlation", 1)):
                for (k, other), row in table.iterrows():
                    meaning = (
                        f"Scores' {column}: {quoted(self.types[0])} {k} with {quoted(self.types[1])} {other}"
                    )
                    value, error = row[column], row[f"{column}_se"]
                    yield f"{prefix}_{name}[{k},{other}]", value, error, (-limit, limit), meaning

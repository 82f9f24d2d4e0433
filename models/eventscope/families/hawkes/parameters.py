"""Which parameters the settings bring, and where each sits.

Each target type is a problem of its own. Its values are μ, the kernels' table, any a, any V and any coef.
The table has a column for each *component*, which is one term from one source type. Its rows are α and β,
or K, c and p. The optimiser moves the logs of those that `scales` names.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.inference.coefficients import coefficient
from eventscope.inference.optimisation import Scales
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import FLAT

# Of one type with one exponential term.
MU, ALPHA, BETA = range(3)
# Stands for 0 where the optimiser takes logs.
NOTHING = 1e-280


@dataclass(frozen=True)
class Structure:
    types: int = 1
    terms: int = 1
    is_power_law: bool = False
    mark: str = ""
    reference: float = 0.0
    varies: bool = False
    names: tuple[str, ...] = ()

    @property
    def is_plain(self) -> bool:
        """One type, one exponential term and no marks."""
        return self.components == 1 and not (self.is_power_law or self.mark)

    @property
    def components(self) -> int:
        return self.types * self.terms

    @property
    def rows(self) -> int:
        return 3 if self.is_power_law else 2

    @property
    def kernel(self) -> slice:
        """The table and any a."""
        return slice(1, 1 + self.rows * self.components + bool(self.mark))

    @property
    def smoothness(self) -> int:
        """The place of V."""
        return self.kernel.stop

    @property
    def size(self) -> int:
        return self.kernel.stop + self.varies + len(self.names)

    @property
    def has_logged_heights(self) -> bool:
        """Of α or K, when a marks' reference or a time unit can make them any size."""
        return self.is_power_law or bool(self.mark)

    @cached_property
    def scales(self) -> Scales:
        # With p itself and not its log, a change of time unit is linear, which Newton's method ignores.
        rows = np.repeat([self.has_logged_heights, True, False][: self.rows], self.components).tolist()
        return Scales(
            (True, *rows, *[False] * bool(self.mark), *[True] * self.varies, *[False] * len(self.names))
        )

    @cached_property
    def all_scales(self) -> Scales:
        logged = np.empty(self.types * self.size, dtype=bool)
        logged[self.columns] = self.scales.logged
        return Scales(tuple(logged.tolist()))

    @cached_property
    def columns(self) -> Ints:
        """A row for each target, with the places of its values among all the model's."""
        types, places = self.types, np.arange(self.types * self.size)
        end = types * (1 + self.rows * self.components)
        table = places[types:end].reshape(self.rows, types, types, self.terms).transpose(2, 0, 1, 3)
        return np.hstack([places[:types, None], table.reshape(types, -1), places[end:].reshape(-1, types).T])

    def table(self, own: Any) -> Any:
        """A view of one target's kernels, by row and component."""
        return own[..., 1 : 1 + self.rows * self.components].reshape(
            *own.shape[:-1], self.rows, self.components
        )

    def effect(self, own: Floats) -> float:
        """a, or 0 without marks."""
        return float(own[self.kernel.stop - 1]) if self.mark else 0.0

    def coefficients(self, own: Floats) -> Floats:
        return own[self.size - len(self.names) :]

    def parameters(self) -> list[Parameter]:
        numbers = [str(n + 1) for n in range(self.types)] if self.types > 1 else [""]
        terms = [str(j + 1) for j in range(self.terms)] if self.terms > 1 else [""]

        def each(parameter: Parameter, *indices: list[str]) -> Parameter:
            stem, _, inner = parameter.name.rstrip("]").partition("[")
            places = [",".join(filter(None, (inner, *place))) for place in product(*indices)]
            return (
                replace(parameter, elements=tuple(f"{stem}[{x}]" for x in places))
                if places[1:]
                else parameter
            )

        def flat(name: str, doc: str, typical: float, **options: Any) -> Parameter:
            return Parameter(name, doc, FLAT, typical=typical, **options)

        share = 1 / self.components / (1 + bool(self.mark))
        if self.is_power_law:
            kernel = [
                flat("K", "Height of the kernel", 0.04 * share, closed=(0,)),
                flat("c", "Delay before the kernel falls", 0.01, time_power=1),
                flat("p", "Power at which the kernel falls", 1.3),
            ]
        else:
            doc = (
                "Offspring of an event at the reference mark"
                if self.mark
                else "Branching ratio: offspring per event"
            )
            kernel = [
                flat("alpha", doc, 0.5 * share, closed=(0,)),
                flat("beta", "Decay rate of the kernel", 2.0, time_power=-1),
            ]
        level = "Background baseline" if self.varies else "Background rate"
        others = [
            *[flat("a", "Effect of the mark on the log of the kernel", 1.0, lower=-np.inf)] * bool(self.mark),
            *[flat("V", "Smoothness of the background", 0.3)] * self.varies,
            *(coefficient(name, "Effect on the log background", typical=0.0) for name in self.names),
        ]
        return [
            each(flat("mu", level, 1.0, time_power=-1, closed=(0,)), numbers),
            *(each(parameter, numbers, numbers, terms) for parameter in kernel),
            *(each(parameter, numbers) for parameter in others),
        ]

"""Each level's covariance as a log ratio of smoothed pair tables (10), and its components (11)."""

from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.families.mfpca.grid import Grid
from eventscope.families.mfpca.layout import Layout
from eventscope.families.mfpca.pairs import PairClass, Pairs, PairTable

# With fewer pairs than this near some two times, weighted by the kernel, the log there is mostly noise.
MIN_PAIRS = 3.0
WIDENING, WIDEST = 1.25, 0.6
Formula = dict[PairClass, int]


class Components(NamedTuple):
    """`spectrum` holds every eigenvalue, largest first; `functions` (point, k) those that are kept."""

    spectrum: Floats
    functions: Floats
    variance: Floats

    @property
    def values(self) -> Floats:
        return self.spectrum[: self.functions.shape[1]]

    @property
    def total(self) -> float:
        """Negative eigenvalues are noise, and would make shares add up to over 100%."""
        return float(self.spectrum.clip(0).sum())

    def leading(self, count: int) -> "Components":
        return self._replace(functions=self.functions[:, :count])


def formulas(layout: Layout) -> dict[str, Formula]:
    """For each level that the layout has: the power of each kind of pair in its ratio."""
    several = {role: layout.count(role) > 1 for role in ("unit", "day", "group")}
    if not several["unit"]:
        return {"day": {PairClass("unit", True): 1, PairClass("unit", False): -1}}

    def ratio(near: str, far: str, same_day: bool, power: int = 1) -> Formula:
        return {PairClass(near, same_day): power, PairClass(far, same_day): -power}

    found = {"group": ratio("group", "nothing", not several["day"])} if several["group"] else {}
    found["unit"] = ratio("unit", "group", not several["day"])
    if several["day"]:
        farthest = "nothing" if several["group"] else "group"
        found["day"] = {PairClass(farthest, True): 1, PairClass(farthest, False): -1}
        if several["group"]:
            found["group_day"] = ratio("group", "nothing", True) | ratio("group", "nothing", False, -1)
        found["residual"] = ratio("unit", "group", True) | ratio("unit", "group", False, -1)
    return found


def covariance(pairs: Pairs, formula: Formula, grid: Grid, bandwidth: float) -> Floats | None:
    """None if some two times have too few pairs near them."""
    return log_ratio(
        [(pairs.table(*pair_class), power) for pair_class, power in formula.items()], grid, bandwidth
    )


def single_level_covariance(pairs: Pairs, days: int, grid: Grid, bandwidth: float) -> Floats | None:
    """What the unit level would be if each unit's days were pooled, as in the model (24)."""
    terms = []
    for shared, power in (("unit", 1), ("group", -1)):
        same, other = (pairs.table(shared, same_day) for same_day in (True, False))
        terms.append((PairTable((same.mean + (days - 1) * other.mean) / days, days * same.cell_pairs), power))
    return log_ratio(terms, grid, bandwidth)


def log_ratio(terms: list[tuple[PairTable, int]], grid: Grid, bandwidth: float) -> Floats | None:
    """The kernel's constant and the edge correction are the same in every term, and cancel."""
    bumps, total = grid.bumps(bandwidth), np.zeros((grid.size, grid.size))
    for table, power in terms:
        smoothed = bumps @ table.mean @ bumps.T
        if not smoothed.min() * table.cell_pairs >= MIN_PAIRS:
            return None
        total += power * np.log(smoothed)
    return total


def decompose(matrix: Floats, grid: Grid, count: int) -> Components:
    """Up to `count` components with positive eigenvalues, signed so that ∫(1 − t)φ(t)dt > 0."""
    roots = np.sqrt(grid.weights)
    values, vectors = np.linalg.eigh(matrix * roots * roots[:, None])
    values, functions = values[::-1], vectors[:, ::-1][:, :count] / roots[:, None]
    functions = functions[:, values[:count] > 1e-10]
    signs = np.where((grid.weights * (1 - grid.points)) @ functions < 0, -1, 1)
    return Components(values, functions * signs, matrix.diagonal().copy())


def project(matrix: Floats, left: Floats, right: Floats, grid: Grid) -> Floats:
    """∬ Q(s, t) φ(s) ψ(t) for each two functions. `matrix` may be a stack."""
    return (left * grid.weights[:, None]).T @ matrix @ (right * grid.weights[:, None])

"""How many events one event triggers: in all, and within the window. Values come in rows, by target."""

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes import power_law
from eventscope.families.hawkes.branching import MarkLaw
from eventscope.families.hawkes.parameters import Structure
from eventscope.families.hawkes.sources import MAX_LOG_WEIGHT, Sources

# Of each source, so many of the largest marks are counted exactly, and so many others stand for the rest.
LARGEST, OTHERS = 100, 300


def kernels(structure: Structure, values: Floats, source: int, lags: Floats) -> Floats:
    """By row and lag, for one target, of an event at the reference mark."""
    table = structure.table(values)[..., source * structure.terms : (source + 1) * structure.terms, None]
    if structure.is_power_law:
        return (table[:, 0] * (lags + table[:, 1]) ** -table[:, 2])[:, 0]
    return (table[:, 0] * table[:, 1] * np.exp(-table[:, 1] * lags)).sum(axis=1)


def in_all(structure: Structure, values: Floats, law: MarkLaw) -> Floats:
    """By row, source and target: the branching ratios. They are infinite if p ≤ 1, or if a is too large."""
    table = structure.table(values)
    totals = table[..., 0, :]
    if structure.is_power_law:
        c, excess = table[..., 1, :], table[..., 2, :] - 1
        totals = np.where(excess > 0, totals * c ** -excess.clip(0) / np.where(excess > 0, excess, 1), np.inf)
    if structure.mark:
        effects = values[..., structure.kernel.stop - 1]
        weights = [law.mean_weight(effect, structure.reference) for effect in effects.ravel()]
        totals = totals * np.reshape(weights, (*effects.shape, 1))
    return _by_pair(structure, totals)


def unit_areas(structure: Structure, values: Floats, sources: Sources) -> Floats:
    """By row, target and component, at a height of 1: the mean offspring of an event in the scored time."""
    table, found = structure.table(values)[..., None], np.zeros((*values.shape[:2], structure.components))
    effects = values[..., structure.kernel.stop - 1, None] if structure.mark else np.zeros((1, 1, 1))
    for kind, source in enumerate(sources.by_type):
        order = np.argsort(-source.marks, kind="stable") if structure.mark else np.arange(len(source.marks))
        largest, rest = np.split(order, [LARGEST * bool(structure.mark)])
        others = np.sort(rest)[
            ((np.arange(min(OTHERS, len(rest))) + 0.5) * max(len(rest) / OTHERS, 1)).astype(int)
        ]
        rows, shares = (
            np.append(largest, others),
            np.repeat([1, len(rest) / max(len(others), 1)], [len(largest), len(others)]),
        )
        heads, tails = source.heads[rows], source.tails[rows]
        weights = np.exp((effects * source.marks[rows]).clip(None, MAX_LOG_WEIGHT)) * shares / len(order)
        for k in range(kind * structure.terms, (kind + 1) * structure.terms):
            if structure.is_power_law:
                areas = power_law.integrals(heads, tails, table[:, :, 1, k], table[:, :, 2, k])
            else:
                areas = -np.exp(-table[:, :, 1, k] * heads) * np.expm1(-table[:, :, 1, k] * (tails - heads))
            found[..., k] = (areas * weights).sum(axis=-1)
    return found


def in_window(structure: Structure, values: Floats, sources: Sources) -> Floats:
    """By row, source and target."""
    return _by_pair(structure, structure.table(values)[..., 0, :] * unit_areas(structure, values, sources))


def _by_pair(structure: Structure, by_component: Floats) -> Floats:
    return (
        by_component.reshape(-1, structure.types, structure.types, structure.terms)
        .sum(axis=3)
        .transpose(0, 2, 1)
    )


def spectral_radius(matrices: Floats) -> Floats:
    """The process is stable if this is under 1. With one type it is the branching ratio."""
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    radii = np.abs(np.linalg.eigvals(np.where(is_finite[:, None, None], matrices, 0))).max(axis=1)
    return np.where(is_finite, radii, np.inf)

"""The options of a run, and the copy of a workspace from which a reloaded tab goes on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import param

from eventscope.checks import Comparison
from eventscope.inference.fit import DEFAULT_ESS
from eventscope.inference.model import ESS_RANGE, MAX_SEED
from eventscope_app.state.datasets import Dataset
from eventscope_app.state.fit_store import FitStore
from eventscope_app.state.links import DEFAULT_SEED


class RunOptions(param.Parameterized):
    ess = param.Integer(
        DEFAULT_ESS,
        bounds=ESS_RANGE,
        step=100,
        label="Target ESS",
        doc="Sampling goes on until every parameter has this many effectively independent draws.",
    )
    seed = param.Integer(
        DEFAULT_SEED, bounds=(0, MAX_SEED), label="Seed", doc="The same seed gives the same draws."
    )


class Snapshot(NamedTuple):
    """A workspace's state without its threads and watchers, from which another can go on."""

    values: Mapping[str, Any]
    options: Mapping[str, Any]
    fit_store: FitStore
    comparison: tuple[Dataset, Comparison] | None
    fitted_with: Any
    is_loading: bool
    owes_fit: bool

    @property
    def is_beyond_a_link(self) -> bool:
        """Whether it holds more than a sample and one fit, which the page's address brings back."""
        is_own = not self.values["choice"].is_public
        return is_own or self.fit_store.version > 1 or self.comparison is not None

    @property
    def version(self) -> tuple[int, ...]:
        """Changes whenever its size may have changed much."""
        parts = self.values["choice"], self.values["dataset"], self.comparison
        return *map(id, parts), self.fit_store.version, self.is_loading


def values_of(owner: param.Parameterized) -> dict[str, Any]:
    return {name: getattr(owner, name) for name in type(owner).param if name != "name"}

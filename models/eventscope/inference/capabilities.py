"""What a fit can show. Views and checks ask these protocols, never a model's name.

A *band* is a DataFrame with the columns `mean`, `lower` and `upper` (pointwise 95%).
"""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from eventscope.data.arrays import Floats


@runtime_checkable
class HasDraws(Protocol):
    @property
    def draws(self) -> Mapping[str, Floats]: ...


@runtime_checkable
class HasIntensity(Protocol):
    def intensity(self, times: Any) -> pd.DataFrame: ...


@runtime_checkable
class HasResiduals(Protocol):
    def residuals(self) -> pd.Series: ...

    def residual_quantiles(self) -> pd.DataFrame: ...


@runtime_checkable
class HasGapLaw(Protocol):
    def gap_density(self, gaps: Any) -> pd.DataFrame: ...

    def gap_hazard(self, gaps: Any) -> pd.DataFrame: ...

    def median_gap(self) -> float: ...

    def adjusted_gaps(self) -> Floats: ...


@runtime_checkable
class HasLagWeights(Protocol):
    def lag_weights(self) -> pd.DataFrame: ...


@runtime_checkable
class HasSeason(Protocol):
    @property
    def period(self) -> float: ...

    def season(self, times: Any) -> pd.DataFrame: ...


@runtime_checkable
class HasEndogenousEvents(Protocol):
    def endogenous_share(self) -> pd.Series: ...

    def endogenous_probability(self) -> pd.Series: ...


@runtime_checkable
class HasBackground(Protocol):
    def background_rate(self, times: Any) -> pd.DataFrame: ...

    def background_probability(self) -> pd.Series: ...


@runtime_checkable
class HasKernel(Protocol):
    def kernel(self, lags: Any) -> pd.DataFrame: ...

    def half_life(self) -> pd.Series: ...

    def intensity_at_events(self) -> pd.DataFrame: ...


@runtime_checkable
class HasBasis(Protocol):
    """A background built from basis functions, with the fit that a constant one gives."""

    @property
    def constant_fit(self) -> Any: ...

    @property
    def n_basis(self) -> int: ...

    def basis(self, start: Any, end: Any, *, at_most: int) -> pd.DataFrame: ...


@runtime_checkable
class HasCycle(Protocol):
    def background_cycle(self) -> pd.DataFrame: ...


@runtime_checkable
class HasClimb(Protocol):
    def climb(self) -> pd.Series: ...


@runtime_checkable
class HasLevels(Protocol):
    """Variation between units and days, summarised by components. Its intensity is over the time of day."""

    @property
    def types(self) -> tuple[str, ...]: ...

    @property
    def levels(self) -> tuple[str, ...]: ...

    @property
    def bandwidths(self) -> dict[str, float]: ...

    def labels(self, role: str) -> tuple[str, ...]: ...

    def eigenfunctions(self, level: str, type: str | None = None) -> pd.DataFrame: ...

    def component_scores(self, level: str, type: str | None = None) -> pd.DataFrame: ...

    def divergence(self, level: str, type: str | None = None) -> pd.DataFrame: ...


@runtime_checkable
class HasLatentPath(Protocol):
    """A hidden process drives the rate. `intensity` has seen all events, the filtered one only the past."""

    def latent(self, times: Any) -> pd.DataFrame: ...

    def potential(self, x: Any) -> pd.DataFrame: ...

    def intensity_paths(self, times: Any, count: int) -> pd.DataFrame: ...

    def filtered_intensity(self, times: Any) -> pd.DataFrame: ...

    def predict(self, horizon: float) -> Any: ...


@runtime_checkable
class HasNetwork(Protocol):
    """Types of event that act on one another. Its intensity and residuals take a `type`."""

    @property
    def types(self) -> tuple[str, ...]: ...

    def net_effects(self) -> pd.DataFrame: ...

    def effect(self, source: Any, target: Any, lags: Any = None) -> pd.DataFrame: ...

    def resting_rates(self) -> pd.DataFrame: ...

    def hawkes_factor(self, times: Any, type: str) -> pd.DataFrame: ...

    def thinning_probability(self, times: Any, type: str) -> pd.DataFrame: ...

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

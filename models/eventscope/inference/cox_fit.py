"""The contract for a hidden rate: given it, the events are Poisson, which makes a Cox process.

The intensity given the past alone then has no closed form. So in place of processes a family gives the
hidden rate's posterior as its `intensity`, the abstract methods here, and held-out log densities
with the hidden rate integrated out.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

from numpy.random import Generator

from eventscope.data import Floats, Polyline
from eventscope.inference.fit import Fit, memoised
from eventscope.process import Future, Rescaled, curve_arrivals, summarise


class CoxFit(Fit):
    @abstractmethod
    def _residual_draws(self, kind: int) -> tuple[Floats, Iterable[Floats], Floats | None]:
        """Times, draws of the uniform residuals there, and the ones to report if not the draws' mean."""

    @abstractmethod
    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """With the hidden rate simulated too."""

    def _rate_draws(self, count: int, rng: Generator) -> Iterable[Polyline]:
        """Posterior draws of the hidden rate, by observed time from 0 on; none for many streams."""
        return ()

    def _kind(self, label: str | None) -> int:
        """Each type has a hidden rate of its own, and None stands for the first."""
        return super()._kind(label) or 0

    @memoised
    def _rescale(self, kind: int | None) -> Rescaled:
        return summarise(*self._residual_draws(kind or 0))

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """Under the fitted rate, as other families keep their fitted season or background."""
        return (Future(curve_arrivals(rates, rng)) for rates in self._rate_draws(runs, rng))

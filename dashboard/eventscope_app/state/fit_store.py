"""The fits that a browser tab keeps, within a count and a memory limit."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eventscope import Fit, Model
from eventscope_app.state.datasets import Dataset
from eventscope_app.state.uploads import Upload

MAX_FITS, MAX_BYTES = 30, 400_000_000
MAX_NAME = 80


def entries_of(model: Model) -> tuple[dict[str, Any], dict[str, str]]:
    """The settings and priors that the sidebar would need to give this model."""
    declared = model.declared_settings()
    settings = {
        name: getattr(model, name) for name in declared if getattr(model, name) != declared[name].default
    }
    return settings, {name: str(prior) for name, prior in model.priors.items()}


@dataclass(eq=False)
class StoredFit:
    """`settings` and `priors` are as they were typed, so that defaults stay defaults when it is reopened."""

    name: str
    fit: Fit
    dataset: Dataset
    settings: Mapping[str, Any]
    priors: Mapping[str, str]
    # Started by a change, and so replaced by the next such fit of the same model.
    is_draft: bool = False
    number: int = 0
    # Made by Try all, and so the first to go when there are too many.
    is_ranked: bool = False
    size: int = field(init=False)

    def __post_init__(self) -> None:
        arrays = (values for group in self.fit.results().values() for _, values in group.values())
        # Its curves and residuals are cached too, at a few numbers for each event.
        self.size = sum(np.asarray(each).nbytes for each in arrays) + 64 * len(self.fit.events)


class FitStore:
    def __init__(self) -> None:
        self.fits: list[StoredFit] = []
        self.dropped = 0
        self.version = 0
        self._last_number = 0

    def copy(self) -> "FitStore":
        """For another tab, which may rename and remove its own."""
        twin = copy.copy(self)
        twin.fits = list(map(copy.copy, self.fits))
        return twin

    def add(self, kept: StoredFit) -> None:
        """A repeat of a fit takes its place, and its name."""
        twins = [each for each in self.fits if _request(each) == _request(kept)]
        kept.is_draft &= all(each.is_draft for each in twins)
        if kept.is_draft and not twins:
            twins = [x for x in self.fits if x.is_draft and (x.name, x.dataset) == (kept.name, kept.dataset)]
        self._last_number += not twins
        kept.number = twins[0].number if twins else self._last_number
        kept.name = twins[0].name if twins else kept.name
        self.fits = [*(each for each in self.fits if each not in twins), kept]
        while len(self.fits) > 1 and (len(self.fits) > MAX_FITS or self._size() > MAX_BYTES):
            self.fits.remove(max(self.fits[:-1], key=lambda each: (each.is_ranked, each.is_draft)))
            self.dropped += 1
        self.version += 1

    def find(self, number: Any) -> StoredFit | None:
        return next((each for each in self.fits if each.number == number), None)

    def rename(self, kept: StoredFit, name: str) -> None:
        kept.name = " ".join(name.split())[:MAX_NAME] or kept.name
        kept.is_draft = False
        self.version += 1

    def remove(self, kept: StoredFit) -> None:
        self.fits = [each for each in self.fits if each is not kept]
        self.version += 1

    def _size(self) -> int:
        choices = [each.dataset.choice for each in self.fits]
        uploads = {x for choice in choices for x in (choice.source, *choice.observation.files)}
        covariates = {x for each in self.fits for x in each.fit.events.covariates.values()}
        # A file stays as its bytes, its table and its events, and a covariate as its rows and its steps.
        return (
            sum(each.size for each in self.fits)
            + sum(3 * len(x.content) for x in uploads if isinstance(x, Upload))
            + sum(8 * x.values.nbytes for x in covariates)
        )


def _request(kept: StoredFit) -> Any:
    fit = kept.fit
    return kept.dataset.choice, fit.model.key, fit.model.settings(), fit.seed, fit.target_ess, fit.converged

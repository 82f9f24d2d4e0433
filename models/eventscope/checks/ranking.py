"""From held-out scores to a ranking: paired differences, their errors, and which models tie."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eventscope.checks.verdict import Verdict
from eventscope.data import Flags, Floats
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model

# The chance of calling a given model worse than another that is no better.
LEVEL = 0.025
# In log-likelihood over all held-out events. A lead this small is never firm, however steady.
SMALL_LEAD = 4.0
COLUMNS = [
    "model", "name", "settings", "gain", "se", "behind", "behind_se", "tied", "converged", "method", "fits",
    "stopped_early",
]  # fmt: skip


class Score(NamedTuple):
    """The `fit` is to the events before the last stretch. A baseline has none, and goes by its
    `baseline`: its key, its name, and how it predicts.
    """

    fit: Fit | None
    logs: Floats
    model: Model | None
    verdict: Verdict | None = None
    stopped_early: bool = False
    baseline: tuple[str, str, str] = ("poisson", "Poisson", "The constant rate of each type goes on.")


def ranking_of(scores: Sequence[Score], poisson: Floats, counts: Floats) -> pd.DataFrame:
    """`scores` are sorted, best first."""
    behind, errors = np.transpose([per_event(scores[0].logs - each.logs, counts) for each in scores])
    rows = []
    for (fit, logs, _, verdict, is_stopped, (key, name, method)), *paired in zip(
        scores, behind, errors, ties(behind, errors, counts), strict=True
    ):
        model = fit and fit.model
        about = (model.key, model.describe(), model.settings()) if model else (key, name, {})
        method = method if fit is None else fit.prediction_method
        gain = per_event(logs - poisson, counts)
        rows.append(
            (
                *about,
                *gain,
                *paired,
                fit is None or fit.converged,
                method,
                verdict and verdict.fits,
                is_stopped,
            )
        )
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"fits": object})
    # The user's own model may differ from another only in its priors.
    has_priors = np.array([bool(each.model and each.model.priors) for each in scores])
    table.loc[table["name"].duplicated(keep=False) & has_priors, "name"] += ", own priors"
    return table


def ties(behind: Floats, errors: Floats, counts: Floats) -> Flags:
    """Ties end at the first model that is clearly worse, so noise cannot save one that is further behind.

    The bar does not depend on the number of models, so more of them never widen a tie.
    """
    critical = special.stdtrit(len(counts) - 1, 1 - LEVEL)
    return np.logical_and.accumulate((behind <= critical * errors) | (behind * counts.sum() <= SMALL_LEAD))


def per_event(differences: Floats, counts: Floats) -> tuple[float, float]:
    """Their sum for each event, and its standard error with Newey and West's allowance for correlation."""
    mean = differences.sum() / counts.sum()
    errors, lags = differences - mean * counts, int(len(counts) ** (1 / 3))
    plain = errors @ errors
    carried = sum(2 * (1 - lag / (lags + 1)) * errors[lag:] @ errors[:-lag] for lag in range(1, lags + 1))
    variance = (plain + max(carried, 0)) * len(counts) / (len(counts) - 1)
    return float(mean), math.sqrt(variance) / counts.sum()

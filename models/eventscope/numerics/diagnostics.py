"""Bulk ESS and rank-normalised R-hat, equal to ArviZ's, which takes a millisecond or more for each column."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from eventscope.data import Floats

MAX_RHAT = 1.01
MIN_DRAWS = 8
CELLS_PER_BATCH = 200_000


class Diagnostics(NamedTuple):
    """Of one column, or arrays for several. NaN where the draws are too few, or never vary."""

    ess: Any = math.nan
    rhat: Any = math.nan

    def shortfall(self, target_ess: float) -> Any:
        """Roughly how many times more draws are needed; at most 1 once the stopping rule is met."""
        return np.nan_to_num(np.maximum(target_ess / self.ess, (self.rhat - 1) / (MAX_RHAT - 1)), nan=np.inf)


def spaced(samples: Floats, most: int) -> Floats:
    """At most `most` evenly spaced draws of each chain, up to the latest."""
    step = math.ceil(samples.shape[1] / max(most, 1))
    return samples[:, (samples.shape[1] - 1) % step :: step]


def ess_rhat(samples: Floats) -> Diagnostics:
    """Of draws shaped (chain, draw, column), or (chain, draw)."""
    if samples.ndim == 2:
        return Diagnostics(*(float(each[0]) for each in ess_rhat(samples[:, :, None])))
    chains, count, columns = samples.shape
    found = np.full((2, columns), np.nan)
    if count >= MIN_DRAWS:
        varying = np.flatnonzero(np.ptp(samples, axis=(0, 1)) > 0)
        size, half = max(1, CELLS_PER_BATCH // (chains * count)), count // 2
        for batch in (varying[first : first + size] for first in range(0, len(varying), size)):
            draws = samples[:, :, batch].transpose(2, 0, 1)
            halves = np.ascontiguousarray(np.concatenate([draws[..., :half], draws[..., -half:]], axis=1))
            with np.errstate(all="ignore"):
                scores, medians = _normal_scores(halves)
                folded, _ = _normal_scores(np.abs(halves - medians))
                found[:, batch] = _ess(scores), np.maximum(_rhat(scores), _rhat(folded))
    return Diagnostics(*found)


def _normal_scores(draws: Floats) -> tuple[Floats, Floats]:
    """Each column's ranks as normal quantiles, ties sharing their mean rank, and its median."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = (flat.argsort(axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    fresh = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    fresh[::size] = True
    firsts = np.flatnonzero(fresh)
    lengths = np.diff(firsts, append=len(ordered))
    table = special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order] = np.repeat(table[2 * (firsts % size) + lengths - 1], lengths)
    medians = (ordered[(size - 1) // 2 :: size] + ordered[size // 2 :: size]) / 2
    return scores.reshape(draws.shape), medians[:, None, None]


def _rhat(scores: Floats) -> Floats:
    count = scores.shape[2]
    between, within = scores.mean(axis=2).var(axis=1, ddof=1), scores.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + (count - 1) / count)


def _ess(scores: Floats) -> Floats:
    """By Geyer's initial monotone sequence of paired autocorrelations."""
    columns, chains, count = scores.shape
    means, length = scores.mean(axis=2, keepdims=True), fft.next_fast_len(2 * count, real=True)
    spectrum = fft.rfft(scores - means, length)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :count] / count
    variance = covariance[:, :1]
    rho = 1 - (variance * count / (count - 1) - covariance) / (variance + means.var(axis=1, ddof=1))
    rho[:, 0] = 1
    size = (count - 1) // 2
    pairs = rho[:, : 2 * size].reshape(columns, size, 2).sum(axis=2)
    stops = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1).sum(axis=1)
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(size) < stops[:, None])
    rows = np.arange(columns)
    last = rho[rows, 2 * stops]
    time = 2 * kept.sum(axis=1) - 1 + np.where(pairs[rows, stops] >= 0, last, last.clip(0))
    return chains * count / np.maximum(time, 1 / math.log10(chains * count))

"""MR-PP from its definition, with a sum over all earlier events at every time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

import eventscope as es
from eventscope.data import Labels


class Twin(NamedTuple):
    """Matrices are [source, target]."""

    baseline: np.ndarray
    b: np.ndarray
    alpha: np.ndarray
    delta: np.ndarray
    w: np.ndarray
    c: float
    gamma: float

    @classmethod
    def from_row(cls, row, types):
        matrices = row[2 * types : -2].reshape(3, types, types)
        return cls(row[:types], row[types : 2 * types], *matrices, *row[-2:])

    def row(self):
        return np.concatenate([np.ravel(part) for part in self]).astype(float)

    def settings(self):
        fixed = {name: np.ravel(part).tolist() for name, part in self._asdict().items()}
        return {"types": len(self.baseline), **fixed}

    def factors(self, times, codes, time, target):
        lags, sources = time - times[times < time], codes[times < time]
        excitation = self.alpha[sources, target] * np.exp(-self.delta[sources, target] * lags)
        push = self.w[sources, target] * np.exp(-self.gamma * lags)
        return self.baseline[target] + excitation.sum(), special.expit(self.b[target] + self.c * push.sum())

    def rate(self, times, codes, time, target):
        hawkes, kept = self.factors(times, codes, time, target)
        return hawkes * kept

    def integral(self, times, codes, low, high, target):
        edges = np.concatenate([[low], times[(times > low) & (times < high)], [high]])
        return sum(
            integrate.quad(lambda time: self.rate(times, codes, time, target), *ends)[0]
            for ends in pairwise(edges)
        )

    def log_likelihood(self, times, codes, low, high, target):
        own = times[(codes == target) & (times > low) & (times <= high)]
        heights = sum(np.log(self.rate(times, codes, time, target)) for time in own)
        return heights - self.integral(times, codes, low, high, target)


TRIO = Twin(
    baseline=np.array([0.6, 1.1, 0.4]),
    b=np.array([1.5, 0.3, 2.0]),
    alpha=np.array([[0.8, 0.0, 0.5], [1.2, 0.3, 0.0], [0.1, 2.0, 0.2]]),
    delta=np.array([[2.0, 3.0, 1.5], [4.0, 1.0, 2.5], [0.5, 9.0, 3.5]]),
    w=np.array([[0.0, -3.0, 0.4], [0.5, -1.0, 0.0], [-2.0, 0.2, -6.0]]),
    c=1.3,
    gamma=2.2,
)


def labelled(times, codes, names, start, end):
    labels = Labels("type", tuple(names), np.array(codes, dtype=np.int64))
    return es.EventData(np.array(times, dtype=float), start, end, labels={"type": labels})

"""The GLM's log rate term by term, from its formula and the reported values, and a brute-force integral."""

import numpy as np
from scipy.interpolate import BSpline

ROOTS, WEIGHTS = np.polynomial.legendre.leggauss(12)


def spline(weights, low, high, pieces):
    return BSpline(low + (high - low) / pieces * np.arange(-3, pieces + 4), weights, 3)


class Twin:
    """One trial of a model with the covariates x (linear), s (smooth), a (circular) and u (lagged).

    `rows` is their table, `values` are by parameter name, and `stretches` hold rows of a start and an end.
    """

    def __init__(self, model, values, times, kinds, rows, stretches):
        self.model, self.values, self.times, self.kinds = model, values, times, kinds
        self.rows, self.stretches = {name: rows[name].to_numpy() for name in rows}, np.array(stretches)

    def weights(self, prefix):
        return np.array([value for name, value in self.values.items() if name.startswith(prefix)])

    def log_rate(self, target, now, smooth_range):
        model, rows, n, pieces = self.model, self.rows, target + 1, self.model.pieces
        row = np.searchsorted(rows["time"], now, "right") - 1
        total = self.values[f"intercept[{n}]"] + self.values[f"coef[x,{n}]"] * rows["x"][row]
        total += spline(self.weights(f"tuning[s,{n},"), *smooth_range, pieces)(rows["s"][row])
        around = self.weights(f"tuning[a,{n},")
        total += spline(np.append(around, around[:3]), 0, 360, pieces)(rows["a"][row] % 360)
        total += spline(self.weights(f"trend[{n},"), *self.stretches.ravel()[[0, -1]], model.spline)(now)
        area = spline(
            np.append(self.weights(f"filter[u,{n},"), [0] * 3), 0, model.max_lag, pieces
        ).antiderivative()
        lags = now[:, None] - np.concatenate([[-np.inf], rows["time"][1:], [np.inf]])
        total -= np.diff(area(lags.clip(0, model.max_lag))) @ rows["u"]
        start = self.stretches[np.searchsorted(self.stretches[:, 0], now, "right") - 1, 0]
        for time, kind in zip(self.times, self.kinds, strict=True):
            weights = self.weights(f"own[{n}," if kind == target else f"cross[{kind + 1},{n},")
            scales = np.geomspace(model.shortest, model.longest, len(weights))
            effect = np.exp(-np.abs(now - time)[:, None] / scales) @ weights
            total += np.where((start <= time) & (time < now), effect, 0)
        return total

    def integral(self, target, start, end, smooth_range):
        cuts = np.concatenate([np.linspace(start, end, 60), self.times, self.rows["time"]])
        cuts = np.unique(cuts.clip(start, end))
        halves = np.diff(cuts)[:, None] / 2
        nodes = (cuts[:-1, None] + halves * (1 + ROOTS)).ravel()
        return (halves * WEIGHTS).ravel() @ np.exp(self.log_rate(target, nodes, smooth_range))

    def log_likelihood(self, smooth_range):
        return sum(
            self.log_rate(n, self.times[self.kinds == n], smooth_range).sum()
            - sum(self.integral(n, *each, smooth_range) for each in self.stretches)
            for n in range(self.model.types)
        )

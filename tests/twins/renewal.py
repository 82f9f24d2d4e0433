"""The Renewal families as SciPy's distributions."""

import numpy as np
from scipy import stats

LAWS = {
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "log-logistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "lognormal": lambda median, sigma: stats.lognorm(sigma, scale=median),
    "inverse-gaussian": lambda mu, shape: stats.invgauss(mu / shape, scale=shape),
}


def log_likelihood(law, events):
    edges = [events.start, *(time for time in events.times if time > events.start)]
    return law.logpdf(np.diff(edges)).sum() + law.logsf(events.end - edges[-1])

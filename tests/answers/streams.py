"""Streams that none of our models made, and the answers that their truth allows.

Each has about one event per time unit, and draws its own strengths and time scales. `has` are plain effects,
which should get a yes. `may` have an effect that is weak or a matter of words, where any answer goes. The
rest are absent. `hides` are real, so that a no is wrong, though they need not be told from their rivals.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import eventscope as es
from eventscope.answers import answer_questions

FINE = 0.05


class Kind(NamedTuple):
    draw: Callable
    has: str = ""
    hides: str = ""
    may: str = ""


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def grid(n):
    return np.arange(0, n, FINE)


def warped(arrivals, rate):
    """From a clock on which the rate is 1 on average."""
    clock = np.append(0, np.cumsum(rate / rate.mean() * FINE))
    return np.interp(arrivals[arrivals < clock[-1]], clock, np.arange(len(clock)) * FINE)


def poisson(rng, n, rate=None):
    times = np.sort(rng.uniform(0, n, rng.poisson(n)))
    return times if rate is None else warped(times, rate)


def from_gaps(gaps, n):
    return np.cumsum(gaps[: n + 1])[:-1] / gaps[: n + 1].sum() * n


def autoregression(rng, count, correlation):
    noise = rng.normal(size=count) * np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise, zi=[correlation * rng.normal()])[0]


def wandering_rate(rng, n, low=10, high=40):
    return np.exp(
        rng.uniform(0.5, 0.9) * autoregression(rng, len(grid(n)), np.exp(-FINE / log_uniform(rng, low, high)))
    )


def step_rate(rng, n):
    return np.where(grid(n) < rng.uniform(0.25, 0.75) * n, 1, rng.uniform(2, 4) ** rng.choice([-1, 1]))


def cyclic_rate(rng, n):
    return 1 + rng.uniform(0.6, 0.9) * np.sin(
        2 * np.pi * (grid(n) / log_uniform(rng, 3, min(60, n / 8)) + rng.random())
    )


def switching_rate(rng, n, low=5, high=15):
    flips = np.cumsum(rng.exponential(log_uniform(rng, low, high), 4 * n))
    return np.where((np.searchsorted(flips, grid(n)) + rng.integers(2)) % 2, rng.uniform(4, 10), 1)


def branching(rng, n, offspring, delays, rate=None):
    """Without a rate, it has run for ten windows before this one."""
    if rate is None:
        found = [rng.uniform(-10 * n, n, rng.poisson(11 * n * (1 - offspring)))]
    else:
        found = [(times := poisson(rng, n, rate))[rng.random(len(times)) > offspring]]
    while len(found[-1]):
        parents = np.repeat(found[-1], rng.poisson(offspring, len(found[-1])))
        found.append((children := parents + delays(len(parents)))[children < n])
    return np.sort((times := np.concatenate(found))[times > 0])


def bursts(rng, n, rate=None, low=0.03, high=0.3):
    delay = log_uniform(rng, low, high)
    return branching(rng, n, rng.uniform(0.3, 0.6), lambda count: rng.exponential(delay, count), rate)


def power_law(rng, n):
    tail = rng.uniform(0.2, 0.6)
    return branching(rng, n, rng.uniform(0.6, 0.85), lambda count: 0.02 * rng.pareto(tail, count))


def regular(rng, n):
    return from_gaps(rng.gamma(log_uniform(rng, 2, 30), size=n + 1), n)


def correlated_gaps(rng, n):
    scores = autoregression(rng, n + 1, rng.uniform(0.35, 0.7) * rng.choice([-1, 1]))
    return from_gaps(stats.gamma.ppf(special.ndtr(scores), 6), n)


def opening_hours(rng, n):
    return poisson(
        rng, n, 1.0 * ((grid(n) / rng.choice([12, 24]) + rng.random()) % 1 < rng.uniform(0.3, 0.7))
    )


def outage(rng, n):
    return poisson(rng, n, 1.0 * (np.abs(grid(n) / n - rng.uniform(0.2, 0.8)) > rng.uniform(0.03, 0.1)))


def rounded(rng, n):
    step = rng.choice([0.1, 0.5, 1])
    times = np.round(poisson(rng, n) / step) * step
    return np.unique(times) if rng.random() < 0.5 else times


def frames(rng, n):
    """Sampled at a rate that the written digits do not hold exactly."""
    rate = rng.choice([2.4, 3, 6, 7.5])
    times = (np.round(poisson(rng, n) * rate) / rate).round(2)
    return np.unique(times) if rng.random() < 0.5 else times


def heaped(rng, n):
    """Some times are rounded more coarsely: at random, or early in the record."""
    times, step, share = poisson(rng, n), rng.choice([0.1, 0.5, 1, 5]), log_uniform(rng, 0.05, 0.99)
    is_coarse = (times / n if rng.random() < 0.3 else rng.random(len(times))) < share
    steps = np.where(is_coarse, step, step / rng.choice([5, 10, 100, 10**6]))
    return np.sort(np.round(times / steps) * steps).clip(0, n)


def broken_ties(rng, n):
    step = rng.choice([0.1, 0.5, 1])
    times = np.floor(poisson(rng, n) / step) * step
    return times + 1e-3 * step * (np.arange(len(times)) - np.searchsorted(times, times))


def duplicates(rng, n):
    times = poisson(rng, n).round(3)
    return np.repeat(times, 1 + (rng.random(len(times)) < 0.15))


def shot_noise(rng, n):
    shots = rng.poisson(FINE / 20, len(grid(n))) * 20.0
    duration = log_uniform(rng, 1, 5)
    return poisson(rng, n, 0.7 + signal.lfilter([1 / duration / 2], [1, -np.exp(-FINE / duration)], shots))


KINDS = {
    "Poisson": Kind(poisson),
    "Rounded, with or without ties": Kind(rounded),
    "Frames written with two decimals": Kind(frames),
    "Partly rounded": Kind(heaped),
    "Ties broken by adding a little": Kind(broken_ties),
    "Duplicated rows": Kind(duplicates, may="memory"),
    "One step": Kind(lambda rng, n: poisson(rng, n, step_rate(rng, n)), "drift"),
    "A trend": Kind(lambda rng, n: poisson(rng, n, np.exp(grid(n) / n * rng.uniform(1, 2.5))), "drift"),
    "An outage": Kind(outage, hides="drift"),
    "A wandering rate": Kind(lambda rng, n: poisson(rng, n, wandering_rate(rng, n)), hides="drift"),
    "A rate that switches": Kind(lambda rng, n: poisson(rng, n, switching_rate(rng, n)), may="memory drift"),
    "A sine wave": Kind(lambda rng, n: poisson(rng, n, cyclic_rate(rng, n)), "cycle"),
    "Opening hours": Kind(opening_hours, "cycle"),
    "Heavy-tailed gaps": Kind(
        lambda rng, n: from_gaps(rng.pareto(rng.uniform(1.2, 2.5), n + 1), n), may="excitation"
    ),
    "Regular gaps": Kind(regular, "regulation"),
    "A dead time": Kind(
        lambda rng, n: from_gaps(rng.uniform(0.1, 0.4) + rng.exponential(size=n + 1), n), "regulation"
    ),
    "Regular gaps that slow down": Kind(
        lambda rng, n: warped(regular(rng, n), 1 / (1 + grid(n) / n)), "regulation drift"
    ),
    "Regular gaps on a cycle": Kind(
        lambda rng, n: warped(regular(rng, n), 2 + np.sin(grid(n) / rng.uniform(2, 4))), "regulation cycle"
    ),
    "Correlated regular gaps": Kind(correlated_gaps, "regulation memory"),
    "Fast bursts": Kind(bursts, "excitation", may="memory"),
    "Fast bursts on a cycle": Kind(
        lambda rng, n: bursts(rng, n, cyclic_rate(rng, n)), "excitation cycle", may="memory"
    ),
    "Fast bursts on a step": Kind(
        lambda rng, n: bursts(rng, n, step_rate(rng, n)), "excitation", "drift", "memory"
    ),
    "Slow bursts": Kind(lambda rng, n: bursts(rng, n, None, 0.7, 3), hides="excitation", may="memory"),
    "Power-law bursts": Kind(power_law, "excitation", may="memory"),
}
# A hidden rate as fast as the gaps themselves looks much like triggering.
HARD_KINDS = {
    "A rate that flickers": Kind(
        lambda rng, n: poisson(rng, n, wandering_rate(rng, n, 0.3, 2)), may="memory"
    ),
    "A rate with sudden shocks": Kind(shot_noise, may="memory drift"),
}


def stream(name, n, seed):
    rng = np.random.default_rng([seed, n, *name.encode()])
    return es.EventData((KINDS | HARD_KINDS)[name].draw(rng, n), 0.0, float(n))


def wrong_word(name, key):
    kind = (KINDS | HARD_KINDS)[name]
    return "" if key in kind.may else "no" if key in kind.has + kind.hides else "yes"


def words_of(events):
    return {key: each.answer for key, each in answer_questions(events).items()}


def answers_to(name, n, seed):
    return words_of(stream(name, n, seed))


def tally(name, n, seeds):
    """By question, how often each answer came."""
    words = pd.DataFrame(answers_to(name, n, seed) for seed in seeds)
    return pd.DataFrame({word: (words == word).sum() for word in ("yes", "no", "unclear")})

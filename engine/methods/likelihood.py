"""How well expected deaths explain the observed ones."""

import math

import numpy as np

from .lifetable import Array


def _log_factorial(counts: Array) -> Array:
    """Stirling's series, which is good to 1e-12 from 20 on. SciPy has this too, but is slow to load."""
    n, small = np.maximum(counts, 20.0), counts < 20
    logs = (
        (n + 0.5) * np.log(n) - n + math.log(2 * math.pi) / 2 + (1 / 12 - (1 / 360 - 1 / (1260 * n * n)) / (n * n)) / n
    )
    logs[small] = [math.lgamma(count + 1) for count in counts[small].tolist()]
    return np.asarray(logs)


def poisson_likelihood(deaths: Array, expected: Array, weights: Array) -> tuple[float, float]:
    """Return the deviance and the log-likelihood of the deaths, over the cells that have weight.

    No deaths where three are expected have a chance of exp(−3):

    >>> poisson_likelihood(np.array([0.0]), np.array([3.0]), np.ones(1))
    (6.0, -3.0)
    """
    used = weights > 0
    deaths, expected, weights = deaths[used], expected[used], weights[used]
    deviance = 2 * weights @ (deaths * np.log(np.where(deaths > 0, deaths, 1) / expected) - deaths + expected)
    return float(deviance), float(weights @ (deaths * np.log(expected) - expected - _log_factorial(deaths)))

"""How well expected deaths explain the observed ones."""

import math

import numpy as np

from .lifetable import Array


def poisson_likelihood(deaths: Array, expected: Array, weights: Array) -> tuple[float, float]:
    """Deviance and log-likelihood."""
    used = weights > 0
    deaths, expected, weights = deaths[used], expected[used], weights[used]
    deviance = 2 * weights @ (deaths * np.log(np.where(deaths > 0, deaths, 1) / expected) - deaths + expected)
    factorials = np.array([math.lgamma(count + 1) for count in deaths.tolist()])
    return float(deviance), float(weights @ (deaths * np.log(expected) - expected - factorials))

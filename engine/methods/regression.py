"""Poisson regression with a log link, and normal priors on its coefficients."""

import numpy as np

from .lifetable import Array


def poisson_regression(design: Array, deaths: Array, expected: Array, prior_sd: Array) -> tuple[Array, Array]:
    """Fit deaths ~ Poisson(expected · exp(design · coefficients)); return the coefficients and covariance.

    With one level and a wide prior, it finds the ratio of actual to expected deaths, with a variance of 1 / deaths:

    >>> level, variance = poisson_regression(np.ones((1, 1)), np.array([80.0]), np.array([100.0]), np.array([1e3]))
    >>> np.exp(level).round(4).tolist(), variance.round(4).tolist()
    ([0.8], [[0.0125]])
    """
    coefficients, precision = np.zeros(design.shape[1]), np.diag(prior_sd**-2.0)
    for _ in range(50):
        fitted = expected * np.exp(design @ coefficients)
        information = design.T @ (design * fitted[:, None]) + precision
        step = np.linalg.solve(information, design.T @ (deaths - fitted) - precision @ coefficients)
        coefficients = coefficients + step / max(1.0, float(np.abs(design @ step).max()))
        if np.abs(step).max() < 1e-9:
            break
    return coefficients, np.linalg.inv(information)

"""Poisson regression with a log link, and normal priors on its coefficients."""

import numpy as np

from .lifetable import Array


def poisson_regression(design: Array, deaths: Array, expected: Array, prior_sd: Array) -> tuple[Array, Array]:
    """The coefficients of deaths ~ Poisson(expected · exp(design · coefficients)), and their covariance."""
    coefficients, precision = np.zeros(design.shape[1]), np.diag(prior_sd**-2.0)
    for _ in range(50):
        fitted = expected * np.exp(design @ coefficients)
        information = design.T @ (design * fitted[:, None]) + precision
        step = np.linalg.solve(information, design.T @ (deaths - fitted) - precision @ coefficients)
        coefficients = coefficients + step / max(1.0, float(np.abs(design @ step).max()))
        if np.abs(step).max() < 1e-9:
            break
    return coefficients, np.linalg.inv(information)

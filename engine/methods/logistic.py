"""The laws that are not linear in their coefficients: Makeham, Thatcher and Perks.

Least squares on ln m by Levenberg-Marquardt, for many curves at once. The constant c stays between 0 and the lowest
rate, and Perks's d between 0 and 2, so that the curve is positive and levels off no lower than m = 0.5.
"""

import numpy as np

from .lifetable import Array

MAX_STEPS = 60


def _rates(family: str, coefficients: Array, x: Array) -> tuple[Array, Array, Array]:
    """m, z = exp(a + bx), and the denominator."""
    a, b, c = (coefficients[..., k, None] for k in range(3))
    z = np.exp(np.clip(a + b * x, -40, 20))
    if family == "perks":
        below = 1 + coefficients[..., 3, None] * z
        return (c + z) / below, z, below
    below = 1 + z if family == "thatcher" else np.ones(1)
    return c + z / below, z, below


def logistic_curve(family: str, coefficients: Array, x: Array) -> Array:
    return _rates(family, coefficients, x)[0]


def _jacobian(family: str, point: Array, x: Array) -> tuple[Array, Array]:
    """ln m and its derivatives [curve, coefficient, age]."""
    m, z, below = _rates(family, point, x)
    if family == "perks":
        level = z * (1 - point[:, 2:3] * point[:, 3:4]) / below**2 / m
        columns = [level, level * x, 1 / (below * m), -z / below]
    else:
        level = z / below**2 / m
        columns = [level, level * x, 1 / m]
    return np.log(m), np.stack(columns, axis=1)


def fit_logistic(family: str, ages: Array, rates: Array) -> Array:
    m = rates.reshape(-1, len(ages))
    y, x, size = np.log(m), ages - ages.mean(), 4 if family == "perks" else 3
    low, high = np.zeros((len(m), size)), np.full((len(m), size), 2.0)
    low[:, 0], high[:, 0], high[:, 1], high[:, 2] = -30.0, 10.0, 0.5, 0.95 * m.min(axis=1)
    point = np.zeros((len(m), size))
    point[:, 0], point[:, 1] = y.mean(axis=1), np.clip(y @ x / (x @ x), 0.0, 0.5)
    damping, moving, identity = np.full(len(m), 1e-6), np.arange(len(m)), np.eye(size)
    for _ in range(MAX_STEPS):
        now = point[moving]
        fitted, jacobian = _jacobian(family, now, x)
        residual = y[moving] - fitted
        gradient = (jacobian @ residual[..., None])[..., 0]
        loose = ~(((now <= low[moving]) & (gradient < 0)) | ((now >= high[moving]) & (gradient > 0)))
        matrix = jacobian @ jacobian.transpose(0, 2, 1) * (loose[:, :, None] & loose[:, None, :])
        matrix += identity * (matrix * damping[moving, None, None] + 1e-14 + ~loose[:, :, None])
        step = np.linalg.solve(matrix, (gradient * loose)[..., None])[..., 0]
        trial = np.clip(now + step, low[moving], high[moving])
        loss = (residual**2).sum(axis=1)
        gain = loss - ((y[moving] - np.log(logistic_curve(family, trial, x))) ** 2).sum(axis=1)
        point[moving[gain > 0]] = trial[gain > 0]
        damping[moving] *= np.where(gain > 0, 0.1, 20.0)
        moving = moving[np.abs(gain) > 1e-7 * loss + 1e-18]
        if not len(moving):
            break
    point[:, 0] -= point[:, 1] * ages.mean()
    return point.reshape(*rates.shape[:-1], size)

"""The laws that are not linear in their coefficients: Makeham, Thatcher and Perks.

Least squares on ln m by Levenberg-Marquardt, for many curves at once. The constant c stays between 0 and the lowest
rate, and Perks's d between 0 and 2, so that the curve is positive and levels off no lower than m = 0.5.

In here the curves are the last axis, since a simulation has a thousand of them and only some fifteen ages.
"""

import numpy as np

from .lifetable import Array

MAX_STEPS = 60
SHARES = np.linspace(0, 1, 8)  # of the highest c
# What a step must gain for another to follow, as a share of the loss and an amount.
FINE, ROUGH = (1e-7, 1e-18), (1e-2, 1e-8)


def _rates(family: str, coefficients: Array, x: Array) -> tuple[Array, Array, Array]:
    """m, z = exp(a + bx), and the denominator, as [age, curve]."""
    a, b, c = coefficients[:3]
    z = np.exp(np.clip(a + np.multiply.outer(x, b), -40, 20))
    if family == "perks":
        below = 1 + coefficients[3] * z
        return (c + z) / below, z, below
    below = 1 + z if family == "thatcher" else np.ones(1, z.dtype)
    return c + z / below, z, below


def logistic_curve(family: str, coefficients: Array, x: Array) -> Array:
    """m[..., age], from coefficients[..., k]."""
    return _rates(family, coefficients.T, x)[0].T


def _jacobian(family: str, point: Array, x: Array) -> tuple[Array, Array]:
    """ln m and its derivatives [coefficient, age, curve]."""
    m, z, below = _rates(family, point, x)
    if family == "perks":
        level = z * (1 - point[2] * point[3]) / below**2 / m
        columns = [level, level * x[:, None], 1 / (below * m), -z / below]
    else:
        level = z / below**2 / m
        columns = [level, level * x[:, None], 1 / m]
    return np.log(m), np.array(columns)


def _solve(matrix: Array, right: Array) -> Array:
    """Gauss-Jordan elimination for positive definite [k, k, curve]. LAPACK would take the curves one at a time."""
    rows = np.concatenate([matrix, right[:, None]], axis=1)
    for k in range(len(rows)):
        pivot = rows[k] / rows[k, k]
        rows -= rows[:, k, None] * pivot
        rows[k] = pivot
    return rows[:, -1]


def _near(family: str, m: Array, x: Array, highest: Array) -> Array:
    """a, b and c near the least squares. Given c, the law is a straight line in ln z, so c is tried at a few values."""
    m, powers = m.astype(np.float32), np.vander(x, 3, True).T.astype(np.float32)
    c = np.outer(SHARES, highest).astype(np.float32)
    rest = np.minimum(m - c[:, None], 0.99) if family == "thatcher" else m - c[:, None]
    below = 1 - rest if family == "thatcher" else 1
    line, weight = np.log(rest / below), (rest * below / m) ** 2
    (w, wx, wxx), (wy, wxy) = (powers @ weight).swapaxes(0, 1), (powers[:2] @ (weight * line)).swapaxes(0, 1)
    b = (w * wxy - wx * wy) / (w * wxx - wx**2)
    a = (wy - b * wx) / w
    loss = (weight * (line - a[:, None] - b[:, None] * powers[1, :, None]) ** 2).sum(axis=1)
    return np.array([a, b, c])[:, loss.argmin(axis=0), np.arange(m.shape[1])]


def fit_logistic(family: str, ages: Array, rates: Array) -> Array:
    """Rates in single precision are simulated ones, which start near their answer and need fewer of its digits.
    Perks's law has no such start."""
    m = np.ascontiguousarray(rates.reshape(-1, len(ages)).T, float)
    rough = rates.dtype == np.float32 and family != "perks"
    share, amount = ROUGH if rough else FINE
    y, x, shape = np.log(m), ages - ages.mean(), (4 if family == "perks" else 3, m.shape[1])
    low, high, point = np.zeros(shape), np.full(shape, 2.0), np.zeros(shape)
    low[0], high[0], high[1], high[2] = -30.0, 10.0, 0.5, 0.95 * m.min(axis=0)
    start = _near(family, m, x, high[2]) if rough else [y.mean(axis=0), x @ y / (x @ x)]
    point[: len(start)] = start
    point = np.clip(point, low, high)
    damping, moving, diagonal = np.full(shape[1], 1e-6), np.arange(shape[1]), np.diag_indices(shape[0])
    for _ in range(MAX_STEPS):
        now = point.take(moving, axis=1)
        fitted, jacobian = _jacobian(family, now, x)
        residual = y - fitted
        gradient = np.einsum("kac,ac->kc", jacobian, residual)
        loose = ~(((now <= low) & (gradient < 0)) | ((now >= high) & (gradient > 0)))
        matrix = np.einsum("kac,jac->kjc", jacobian, jacobian) * (loose[:, None] & loose)
        matrix[diagonal] += matrix[diagonal] * damping + 1e-14 + ~loose
        trial = np.clip(now + _solve(matrix, gradient * loose), low, high)
        loss = (residual**2).sum(axis=0)
        gain = loss - ((y - np.log(_rates(family, trial, x)[0])) ** 2).sum(axis=0)
        point[:, moving] = np.where(gain > 0, trial, now)
        damping *= np.where(gain > 0, 0.1, 20.0)
        going = np.abs(gain) > share * loss + amount
        if not going.any():
            break
        if not going.all():
            moving, damping, y, low, high = (each.compress(going, axis=-1) for each in (moving, damping, y, low, high))
    point[0] -= point[1] * ages.mean()
    return point.T.reshape(*rates.shape[:-1], shape[0])

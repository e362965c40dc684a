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
    """Return the m[..., age] of "makeham", "thatcher" or "perks" at the ages x, from coefficients[..., k].

    Thatcher's m is c + 1/2 at the age where a + b·x = 0:

    >>> logistic_curve("thatcher", np.array([-10.0, 0.1, 0.01]), np.array([100.0])).tolist()
    [0.51]
    """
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


def _solve_by_curve(matrix: Array, right: Array) -> Array:
    """Gauss-Jordan elimination for positive definite [k, k, curve]. LAPACK would take the curves one at a time."""
    rows = np.concatenate([matrix, right[:, None]], axis=1)
    for k in range(len(rows)):
        pivot = rows[k] / rows[k, k]
        rows -= rows[:, k, None] * pivot
        rows[k] = pivot
    return rows[:, -1]


def _near_start(family: str, m: Array, x: Array, highest: Array) -> Array:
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


def _bounds(family: str, m: Array) -> tuple[Array, Array]:
    """The lowest and the highest [coefficient, curve], for ages that are centred on their mean."""
    shape = (4 if family == "perks" else 3, m.shape[1])
    low, high = np.zeros(shape), np.full(shape, 2.0)
    low[0], high[0] = -30.0, 10.0
    high[1] = 0.5
    high[2] = 0.95 * m.min(axis=0)
    return low, high


def _damped_step(
    family: str, point: Array, x: Array, y: Array, low: Array, high: Array, damping: Array
) -> tuple[Array, Array]:
    """The point that one step leads to within the bounds, and each curve's loss before the step."""
    fitted, jacobian = _jacobian(family, point, x)
    residual = y - fitted
    gradient = np.einsum("kac,ac->kc", jacobian, residual)
    # A coefficient that is pressed against its bound stays there, and the others move without it.
    loose = ~(((point <= low) & (gradient < 0)) | ((point >= high) & (gradient > 0)))
    matrix = np.einsum("kac,jac->kjc", jacobian, jacobian) * (loose[:, None] & loose)
    diagonal = np.diag_indices(len(point))
    matrix[diagonal] += matrix[diagonal] * damping + 1e-14 + ~loose
    return np.clip(point + _solve_by_curve(matrix, gradient * loose), low, high), (residual**2).sum(axis=0)


def fit_logistic(family: str, ages: Array, rates: Array) -> Array:
    """Fit "makeham", "thatcher" or "perks" to rates[..., age], and return coefficients[..., k] for true ages.

    Rates in single precision are simulated ones, which start near their answer and need fewer of its digits. Perks's
    law has no such start.

    >>> ages = np.arange(70.0, 90.0)
    >>> fit_logistic("makeham", ages, 0.005 + np.exp(-11 + 0.1 * ages)).round(4).tolist()
    [-11.0, 0.1, 0.005]
    """
    m = np.ascontiguousarray(rates.reshape(-1, len(ages)).T, float)
    y, x = np.log(m), ages - ages.mean()
    low, high = _bounds(family, m)
    point = np.zeros(low.shape)
    if rates.dtype == np.float32 and family != "perks":
        share, amount = ROUGH
        point[:3] = _near_start(family, m, x, high[2])
    else:
        share, amount = FINE
        point[:2] = y.mean(axis=0), x @ y / (x @ x)  # Gompertz's line
    point = np.clip(point, low, high)

    moving, damping = np.arange(m.shape[1]), np.full(m.shape[1], 1e-6)
    for _ in range(MAX_STEPS):
        now = point.take(moving, axis=1)
        trial, loss = _damped_step(family, now, x, y, low, high, damping)
        gain = loss - ((y - np.log(_rates(family, trial, x)[0])) ** 2).sum(axis=0)
        point[:, moving] = np.where(gain > 0, trial, now)
        damping *= np.where(gain > 0, 0.1, 20.0)
        going = np.abs(gain) > share * loss + amount
        if not going.any():
            break
        if not going.all():  # the curves that have settled take no more steps
            moving, damping, y, low, high = (
                by_curve.compress(going, axis=-1) for by_curve in (moving, damping, y, low, high)
            )
    point[0] -= point[1] * ages.mean()
    return point.T.reshape(*rates.shape[:-1], len(point))

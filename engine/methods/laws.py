"""The table of old-age laws (Flici 2016). Each fits any number of curves at once; age is the last axis.

Coefficients refer to true ages, so the formula as shown reproduces the curve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ..errors import LongviewError
from .lifetable import Array, expit, logit
from .logistic import fit_logistic, logistic_curve

HISTORY = 16  # the most ages below its start that a law without a calibration range reads
COALE_GUO_BASE = 75  # the first age of the group that sets its last rate


@dataclass(frozen=True)
class Calibration:
    """What a law is fitted to: m[..., age] over `ages`, of which `window` are the calibration ages."""

    ages: Array
    m: Array
    window: tuple[int, int]
    from_age: int
    limit: int
    constrained: bool
    sex: str

    def between(self, first: int, last: int) -> Array:
        return self.m[..., first - self.ages[0] : last - self.ages[0] + 1]

    @property
    def x(self) -> Array:
        return np.arange(self.window[0], self.window[1] + 1, dtype=float)

    @property
    def rates(self) -> Array:
        return self.between(*self.window)

    @property
    def q(self) -> Array:
        return np.minimum(self.rates / (1 + self.rates / 2), 0.999)


@dataclass(frozen=True)
class Law:
    """One old-age law: `fit` gives its coefficients[..., k], and `curve` turns them into m at the given ages.

    `names` are the coefficients' letters in the `formula`. `constraints` counts the coefficients that the age limit
    fixes. A law with a `usual_start` extrapolates from the ages just below the first replaced age and has no
    calibration range.

    Gompertz's law carries on rates that double every eight years, from 0.05 at 80:

    >>> ages = np.arange(80, 90)
    >>> data = Calibration(ages, 0.05 * 2 ** ((ages - 80) / 8), (80, 89), 90, 120, constrained=True, sex="male")
    >>> law = LAWS["gompertz"]
    >>> law.curve(law.fit(data), np.array([96, 104])).round(6).tolist()
    [0.2, 0.4]
    """

    label: str
    formula: str
    names: str
    fit: Callable[[Calibration], Array]
    curve: Callable[[Array, Array], Array]
    constraints: int = 0
    usual_start: int | None = None


@lru_cache(256)
def _least_squares(columns: tuple[tuple[float, ...], ...]) -> Array:
    """From values by age to coefficients. A simulation asks for the same in every year."""
    design = np.array(columns).T
    scale = np.abs(design).max(axis=0)
    return np.linalg.pinv(design / scale).T / scale


def _regress(y: Array, *columns: Array) -> Array:
    return y @ _least_squares(tuple(tuple(column.tolist()) for column in columns))


def _fit_polynomial(y: Array, x: Array, degree: int) -> Array:
    return _regress(y, *(x**power for power in range(degree + 1)))


def _polynomial_at(coefficients: Array, x: Array) -> Array:
    powers = np.vander(x, coefficients.shape[-1], True).astype(coefficients.dtype)
    return np.tensordot(powers, coefficients.T, 1).T


def _parabola_around(centre: float, value: Array | float, slope: Array, bend: Array) -> Array:
    """Coefficients in true ages of value + slope·(x − centre) + bend·(x − centre)²."""
    return np.stack([value - slope * centre + bend * centre**2, slope - 2 * bend * centre, bend], axis=-1)


def _exp_polynomial(coefficients: Array, x: Array) -> Array:
    return np.exp(np.clip(_polynomial_at(coefficients, x), -30, 10))


def _m_of_q(q: Array) -> Array:
    return q / (1 - q / 2)


def _logit_m(m: Array) -> Array:
    return logit(np.minimum(m, 0.99))  # the logistic laws cannot reach m = 1


def _coale_kisker(data: Calibration) -> Array:
    y = np.log(data.rates)
    if not data.constrained:
        return _fit_polynomial(y, data.x, 2)
    top, gap = np.log(2.0), data.x - data.limit  # q = 1 is m = 2
    slope, bend = np.moveaxis(_regress(y - top, gap, gap**2), -1, 0)
    # A parabola that would peak before the limit is replaced by the best one that peaks at it.
    bend = np.where(slope < 0, _regress(y - top, gap**2)[..., 0], bend)
    return _parabola_around(data.limit, top, np.maximum(slope, 0.0), bend)


def _denuit_goderniaux(data: Calibration) -> Array:
    if not data.constrained:
        return _fit_polynomial(np.log(data.q), data.x, 2)
    bend = _regress(np.log(data.q), (data.x - data.limit) ** 2)[..., 0]
    return _parabola_around(data.limit, 0.0, np.zeros_like(bend), bend)


def _need_history(data: Calibration, ages: int) -> None:
    if data.from_age - ages < data.ages[0] or data.from_age > 100:
        raise LongviewError(
            f"This law starts from the {ages} ages below the first replaced age, which can be 100 at most; it is "
            f"{data.from_age} and the fitted ages begin at {data.ages[0]}. Change it, or choose another law.",
            "closure.from_age",
        )


def _coale_kisker_1990(data: Calibration) -> Array:
    """Coale and Kisker (1990), who start at 80. If the data ends below the start, k is taken one age lower."""
    start = data.from_age
    top = min(start, int(data.ages[-1]))
    _need_history(data, 15 + start - top)
    y = np.log(data.between(top - 15, top))
    k, last, n = (y[..., -1] - y[..., 0]) / 15, y[..., 14 + start - top], 111 - start
    target = np.log({"male": 1.0, "female": 0.8}.get(data.sex, 0.9))
    s = -(last - target + n * k) / (n * (n - 1) / 2)
    return _parabola_around(start - 1, last, k - s / 2, s / 2)


def _coale_guo(data: Calibration) -> Array:
    """Coale and Guo (1989): growth between five-year groups falls by a constant, to m(105–109) = m(75–79) + 0.66."""
    _need_history(data, 10)
    start = data.from_age

    def group(first: int) -> Array:
        return np.log(data.between(first, first + 4)).mean(axis=-1)

    last = group(start - 5)
    k, n = last - group(start - 10), (110 - start) / 5
    target = np.log(np.exp(group(int(np.clip(COALE_GUO_BASE, data.ages[0], start - 5)))) + 0.66)
    fall = (last + n * k - target) / (n * (n + 1) / 2)
    return _parabola_around(start - 3, last, (k - fall / 2) / 5, -fall / 50)


def _himes_preston_condran(data: Calibration) -> Array:
    m = data.rates.copy()
    for _ in range(2):
        m[..., 1:-1] = (m[..., :-2] + m[..., 1:-1] + m[..., 2:]) / 3
    return _fit_polynomial(_logit_m(m), data.x, 1)


def _logistic(label: str, formula: str, names: str) -> Law:
    family = label.lower()
    return Law(
        label, formula, names, lambda data: fit_logistic(family, data.x, data.rates), partial(logistic_curve, family)
    )


QUADRATIC = "ln m = a + b·x + c·x²"
LAWS = {
    "coale-kisker": Law("Coale-Kisker", QUADRATIC, "abc", _coale_kisker, _exp_polynomial, constraints=1),
    "coale-kisker-1990": Law(
        "Coale-Kisker 1990", QUADRATIC, "abc", _coale_kisker_1990, _exp_polynomial, usual_start=80
    ),
    "coale-guo": Law("Coale-Guo", QUADRATIC, "abc", _coale_guo, _exp_polynomial, usual_start=80),
    "denuit-goderniaux": Law(
        "Denuit-Goderniaux",
        "ln q = a + b·x + c·x²",
        "abc",
        _denuit_goderniaux,
        lambda c, x: _m_of_q(np.minimum(_exp_polynomial(c, x), 1.0)),
        constraints=2,
    ),
    "gompertz": Law(
        "Gompertz", "ln m = a + b·x", "ab", lambda d: _fit_polynomial(np.log(d.rates), d.x, 1), _exp_polynomial
    ),
    "makeham": _logistic("Makeham", "m = c + exp(a + b·x)", "abc"),
    "weibull": Law(
        "Weibull",
        "ln m = a + b·ln x",
        "ab",
        lambda d: _fit_polynomial(np.log(d.rates), np.log(d.x), 1),
        lambda c, x: _exp_polynomial(c, np.log(x)),
    ),
    "heligman-pollard": Law(
        "Heligman-Pollard",
        "logit q = a + b·x",
        "ab",
        lambda d: _fit_polynomial(logit(d.q), d.x, 1),
        lambda c, x: _m_of_q(expit(_polynomial_at(c, x))),
    ),
    "kannisto": Law(
        "Kannisto",
        "logit m = a + b·x",
        "ab",
        lambda d: _fit_polynomial(_logit_m(d.rates), d.x, 1),
        lambda c, x: expit(_polynomial_at(c, x)),
    ),
    "himes-preston-condran": Law(
        "Himes-Preston-Condran",
        "logit m = a + b·x",
        "ab",
        _himes_preston_condran,
        lambda c, x: expit(_polynomial_at(c, x)),
    ),
    "perks": _logistic("Perks", "m = (c + z) / (1 + d·z), z = exp(a + b·x)", "abcd"),
    "thatcher": _logistic("Thatcher", "m = c + z / (1 + z), z = exp(a + b·x)", "abc"),
}

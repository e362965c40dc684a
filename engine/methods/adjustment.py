"""How a fund's death rates relate to the population's (Flici and Planchet 2019, section 4)."""

from dataclasses import dataclass

import numpy as np

from .lifetable import Array, expit, logit

FULL_CREDIBILITY = 1082  # deaths that put the ratio within 5% of the truth nine times in ten
HIGHEST_RATE = 0.9  # above this the logit is of no use, and the adjustment at this rate is kept as a factor
LEAST_SLOPE = 0.2
DEGREES = {"logit-linear": 1, "logit-quadratic": 2}


@dataclass(frozen=True)
class Adjustment:
    """A function from the population's m to the fund's.

    It is a ratio, or a polynomial in L = logit m(population) that gives the fund's logit and goes on in a straight line
    outside `span`.

    >>> Adjustment("ratio", (0.8,))(np.array([0.01, 0.05])).round(6).tolist()
    [0.008, 0.04]
    """

    method: str
    coefficients: tuple[float, ...]
    span: tuple[float, float] = (0.0, 0.0)

    def slope(self, level: Array) -> Array:
        _, linear, square = (*self.coefficients, 0.0)[:3]
        return linear + 2 * square * level

    def __call__(self, m: Array) -> Array:
        if self.method not in DEGREES:
            return m * self.coefficients[0] if self.coefficients else m
        capped = np.minimum(m, HIGHEST_RATE)
        level = logit(capped)
        moved = self.coefficients[0] + self.coefficients[1] * level
        if len(self.coefficients) > 2:  # L² within the span, and its tangent beyond
            inside = np.clip(level, *self.span)
            moved += self.coefficients[2] * inside * (2 * level - inside)
        return expit(moved) * m / capped

    @property
    def rises(self) -> bool:
        """Whether higher population rates always give clearly higher fund rates."""
        return self.method not in DEGREES or bool(self.slope(np.array(self.span)).min() >= LEAST_SLOPE)

    def believed(self, credibility: float) -> "Adjustment":
        """Return the adjustment moved towards none, so that only the share `credibility` of it is left.

        >>> Adjustment("ratio", (0.5,)).believed(0.5).coefficients
        (0.75,)
        """
        neutral = (0.0, 1.0, 0.0) if self.method in DEGREES else (1.0,)
        mixed = tuple(
            float(credibility * a + (1 - credibility) * b) for a, b in zip(self.coefficients, neutral, strict=False)
        )
        return Adjustment(self.method, mixed, self.span)


UNADJUSTED = Adjustment("none", ())


def _poisson_coefficients(design: Array, deaths: Array, exposure: Array, start: Array) -> Array | None:
    """Fisher scoring with step halving, for deaths ~ Poisson(exposure · expit(design · coefficients))."""

    def likelihood(coefficients: Array) -> float:
        m = expit(design @ coefficients)
        return float(deaths @ np.log(m) - exposure @ m)

    coefficients = start
    for _ in range(100):
        m = expit(design @ coefficients)
        information = design.T @ (design * (exposure * m * (1 - m) ** 2)[:, None])
        step = np.linalg.lstsq(information, design.T @ ((deaths - exposure * m) * (1 - m)))[0]
        if np.abs(step).max() < 1e-7:
            return np.asarray(coefficients + step)
        while likelihood(coefficients + step) < likelihood(coefficients) - 1e-7 and np.abs(step).max() > 1e-9:
            step = step / 2
        coefficients = coefficients + step
    return None


def regress(method: str, reference: Array, deaths: Array, exposure: Array, poisson: bool) -> Adjustment | None:
    """Fit one of the logit adjustments, or return None if the cells cannot identify it."""
    level = logit(np.minimum(reference, HIGHEST_RATE))
    used = exposure > 0 if poisson else (deaths > 0) & (deaths < exposure)
    design = np.vander(level[used], DEGREES[method] + 1, True)
    if len(np.unique(level[used & (deaths > 0)].round(6))) <= DEGREES[method]:
        return None
    if poisson:
        coefficients = _poisson_coefficients(design, deaths[used], exposure[used], np.eye(design.shape[1])[1])
    else:
        coefficients = np.linalg.lstsq(design, logit(deaths[used] / exposure[used]))[0]
    if coefficients is None:
        return None
    return Adjustment(method, tuple(map(float, coefficients)), (float(level[used].min()), float(level[used].max())))

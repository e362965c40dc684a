"""The final table: forecast rates carried through the fund's adjustment, the closure and the stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .closure.stage import Closed, close, limit_of
from .errors import LongviewError, Notice
from .fit.results import Fit
from .methods.adjustment import Adjustment
from .methods.lifetable import Array, cohort_expectancy, inclusive, m_from_q, period_expectancy, positive_log
from .prepare import Surface
from .scenario import sections

PATTERN_YEARS = 5


@dataclass(frozen=True)
class Finish:
    """The stages after the forecast, as one function that serves the central table and every simulated path alike.

    `young` is q at each age below the fitted ones, as a multiple of q at the first fitted age.
    """

    ages: Array
    adjustments: dict[str, Adjustment]
    closure: sections.Closure
    stress: sections.Stress
    young: dict[str, Array]

    @property
    def limit(self) -> int:
        return limit_of(self.closure, self.ages)

    def closed(self, log_m: Mapping[str, Array]) -> dict[str, Closed]:
        m = {sex: np.exp(rates) for sex, rates in log_m.items()}
        m |= {sex: adjust(m[sex]) for sex, adjust in self.adjustments.items() if sex in m}
        return close(m, self.ages, self.closure)

    def stressed(self, sex: str, q: Array, first: int) -> Array:
        """Closed q[..., age], stressed, for the ages from `first` to the limit."""
        wanted = np.clip(inclusive(first, self.limit) + self.stress.age_shift, 0, self.limit)
        start = int(self.ages[0])
        if wanted[0] < start:
            q = np.concatenate([np.minimum(q[..., :1] * self.young[sex][wanted[0] :], 0.99), q], axis=-1)
            start = int(wanted[0])
        if self.stress == sections.Stress():
            return q[..., first - start :]
        q = np.minimum(q[..., wanted - start] * self.stress.mortality_factor, 1.0)
        q[..., wanted == self.limit] = q[..., -1] = 1.0
        return q

    def __call__(self, log_m: Mapping[str, Array], first: int) -> dict[str, Array]:
        return {sex: self.stressed(sex, each.q, first) for sex, each in self.closed(log_m).items()}


def young_pattern(surface: Surface, fit: Fit, sex: str) -> Array:
    """From the last observed years. Below the data's first age the pattern stays level."""
    series, first = surface.series[sex], int(fit.ages[0] - surface.ages[0])
    rows = fit.counted_years[-PATTERN_YEARS:] - surface.years[0]
    mean = positive_log(series.m[rows].mean(axis=0, keepdims=True), None)[0]
    pattern = np.exp(mean[: first + 1] - mean[first])
    return np.concatenate([np.full(surface.ages[0], pattern[0]), pattern[:-1]])


@dataclass(frozen=True)
class Table:
    """`whole` holds q[year, age] from age 0. Ages below `ages[0]` serve only to value lives that young."""

    years: Array
    ages: Array
    last_fitted: int
    youngest_observed: int
    whole: dict[str, Array]
    notices: tuple[Notice, ...] = ()

    @property
    def limit(self) -> int:
        return int(self.ages[-1])

    @property
    def sexes(self) -> tuple[str, ...]:
        return tuple(self.whole)

    def row(self, year: int) -> int:
        return year - int(self.years[0])

    def q(self, sex: str) -> Array:
        return self.whole[sex][:, self.ages[0] :]

    def m(self, sex: str) -> Array:
        return m_from_q(self.q(sex), int(self.ages[0]))

    @cached_property
    def expectancies(self) -> dict[str, dict[str, Array]]:
        """Life expectancy [year, age] by basis and sex."""
        methods = {"period": period_expectancy, "cohort": cohort_expectancy}
        return {
            basis: {sex: method(self.q(sex), int(self.ages[0])) for sex in self.sexes}
            for basis, method in methods.items()
        }

    def expectancy(self, sex: str, age: int, basis: str) -> Array:
        """By year."""
        return self.expectancies[basis][sex][:, age - self.ages[0]]

    def temporary_expectancy(self, sex: str, age: int, until: int) -> Array:
        """Period years lived between two ages, by year."""
        return period_expectancy(self.whole[sex][:, age:until], age)[:, 0]

    def ahead(self, sex: str, year: int, basis: str) -> Array:
        """q[age now, years from now] for lives of every age from 0 on 1 January of `year`."""
        if year < self.years[0]:
            raise LongviewError(
                f"The table starts in {self.years[0]}. Choose that year or a later one.", "annuity.valuation_year"
            )
        steps = inclusive(0, self.limit)
        rows = self.row(year) + steps * (basis == "cohort")
        return self.whole[sex][rows, np.minimum(steps[:, None] + steps, self.limit)]

"""The way from forecast rates to the table: the fund's adjustment, the closure and the stress."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..closure.curves import Start, close, youngest_needed
from ..closure.settings import Rule
from ..experience.study import Experience, adjusted
from ..methods.lifetable import Array, inclusive, q_from_m
from .settings import StressSettings


@dataclass(frozen=True)
class TableMaker:
    """Turns forecast rates into a finished table, through the fund's adjustment, the closure and the stress.

    It serves the central table and every simulated path alike. `young` is q at each age below the fitted ones, as a
    multiple of q at the first fitted age.
    """

    ages: Array
    experience: Experience | None
    rule: Rule
    stress: StressSettings
    young: dict[str, Array]
    last_fitted: int
    starts: dict[str, Start]

    @property
    def limit(self) -> int:
        return self.rule.limit

    def _shifted_ages(self, first: int, last: int) -> Array:
        """The age whose rate each of these takes, under the stress."""
        return np.clip(inclusive(first, last) + self.stress.age_shift, 0, self.limit)

    def _stressed(self, sex: str, q: Array, start: int, first: int, last: int) -> Array:
        """From closed q[..., age] that begins at the age `start`."""
        wanted = self._shifted_ages(first, last)
        if wanted[0] < start:
            young = np.minimum(q[..., :1] * self.young[sex][wanted[0] :].astype(q.dtype), 0.99)
            q, start = np.concatenate([young, q], axis=-1), int(wanted[0])
        if self.stress.is_neutral:
            return q[..., first - start : last - start + 1]
        q = np.minimum(q[..., wanted - start] * self.stress.mortality_factor, 1.0)
        q[..., np.maximum(wanted, inclusive(first, last)) == self.limit] = 1.0
        return q

    def stressed(self, sex: str, q: Array) -> Array:
        """Stress closed q[..., age], and extend it down to age 0."""
        return self._stressed(sex, q, int(self.ages[0]), 0, self.limit)

    def between(
        self, log_m: Callable[[slice], Mapping[str, Array]], first: int, last: int, year: int
    ) -> dict[str, Array]:
        """Return finished q[..., age] by sex, from the age `first` to `last`.

        `log_m` is asked only for the fitted ages that these rest on.
        """
        starts, youngest = self.starts if year > self.last_fitted else None, int(self.ages[0])
        low, high = (max(int(age), youngest) for age in self._shifted_ages(first, last)[[0, -1]])
        if high < self.rule.from_age:
            m = adjusted(log_m(slice(low - youngest, high - youngest + 1)), self.experience)
            q = {sex: q_from_m(rates, low) for sex, rates in m.items()}
        else:
            low = max(min(low, youngest_needed(self.rule, bool(starts))), youngest)
            part = slice(low - youngest, None)
            closed = close(adjusted(log_m(part), self.experience), self.ages[part], self.rule, starts)
            q = {sex: curves.q for sex, curves in closed.items()}
        return {sex: self._stressed(sex, rates, low, first, last) for sex, rates in q.items()}

    def __call__(self, log_m: Mapping[str, Array], first: int, year: int) -> dict[str, Array]:
        """Return finished q[..., age] by sex, from the age `first` to the limit, given ln m at every fitted age."""

        def at_ages(part: slice) -> dict[str, Array]:
            return {sex: rates[..., part] for sex, rates in log_m.items()}

        return self.between(at_ages, first, self.limit, year)

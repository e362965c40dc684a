"""The way from forecast rates to the table: the fund's adjustment, the closure and the stress."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..closure.curves import Start, close
from ..closure.settings import Rule
from ..experience.study import Experience, adjusted
from ..methods.lifetable import Array, inclusive
from .settings import StressSettings


@dataclass(frozen=True)
class Finish:
    """The stages after the forecast, as one function that serves the central table and every simulated path alike.

    `young` is q at each age below the fitted ones, as a multiple of q at the first fitted age.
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

    def stressed(self, sex: str, q: Array, first: int) -> Array:
        """Closed q[..., age], stressed, for the ages from `first` to the limit."""
        wanted = np.clip(inclusive(first, self.limit) + self.stress.age_shift, 0, self.limit)
        start = int(self.ages[0])
        if wanted[0] < start:
            q = np.concatenate([np.minimum(q[..., :1] * self.young[sex][wanted[0] :], 0.99), q], axis=-1)
            start = int(wanted[0])
        if self.stress.is_neutral:
            return q[..., first - start :]
        q = np.minimum(q[..., wanted - start] * self.stress.mortality_factor, 1.0)
        q[..., wanted == self.limit] = q[..., -1] = 1.0
        return q

    def __call__(self, log_m: Mapping[str, Array], first: int, year: int) -> dict[str, Array]:
        starts = self.starts if year > self.last_fitted else None
        closed = close(adjusted(log_m, self.experience), self.ages, self.rule, starts)
        return {sex: self.stressed(sex, each.q, first) for sex, each in closed.items()}

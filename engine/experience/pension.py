"""Mortality that varies with the pension: one Poisson regression for both sexes.

With z the logarithm of a pension over its sex's typical one, and u the age, ln m moves by z·(b₀ + b₁·u + b₂·z), and by
a small further slope for each sex.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..methods.improvement import taper
from ..methods.lifetable import Array
from ..methods.regression import poisson_regression
from .cells import Compared

FREE = 3.0  # a prior that leaves its coefficient to the data
PRIORS = (0.3, 0.15, 0.04)  # of b₀, b₁ and b₂
SEX_PRIOR = 0.05
SUPPORTED = 2.5  # standard errors
FADES = (90, 120)
NODES = 5


def age_scale(ages: Array) -> Array:
    """Return u, which runs from −1 at age 55 to 1 at 95, and is level beyond.

    >>> age_scale(np.array([50, 75, 85])).tolist()
    [-1.0, 0.0, 0.5]
    """
    return np.asarray(np.clip((ages - 75) / 20, -1, 1))


def fade(ages: Array) -> Array:
    """Return the share of a difference from the reference that is left at each age.

    At the oldest ages every difference dies away along a parabola, as the closure makes it.
    """
    return np.asarray(1 - (1 - taper(ages, FADES)) ** 2)


@dataclass(frozen=True)
class PensionEffect:
    """How ln m varies with the size of the pension, as fitted to the fund's deaths.

    `slopes` are each sex's b₀, and `shape` is b₁ and b₂. `slope` is the b₀ that the sexes share, with its standard
    `error`. `centres` are the typical ln pensions, and `span` those beyond which the effect stays level. `levels` is a
    straight line in u that keeps each age's expected deaths.
    """

    slopes: dict[str, float]
    shape: tuple[float, float]
    slope: float
    error: float
    centres: dict[str, float]
    span: tuple[float, float]
    levels: dict[str, Array]

    @property
    def is_supported(self) -> bool:
        return abs(self.slope) > SUPPORTED * self.error

    @property
    def nodes(self) -> Array:
        """The ln pensions between which members are shared out."""
        return np.linspace(*self.span, NODES)

    def size(self, sex: str, log_pension: Array) -> Array:
        return np.asarray(np.clip(log_pension, *self.span) - self.centres[sex])

    def __call__(self, sex: str, log_pension: Array, ages: Array) -> Array:
        """Return what the effect adds to ln m, for these pensions and ages."""
        z, u = self.size(sex, log_pension), age_scale(ages)
        own = z * (self.slopes[sex] + self.shape[0] * u + self.shape[1] * z)
        return np.asarray((own + np.polyval(self.levels[sex], u)) * fade(ages))


def stacked(by_sex: dict[str, pd.DataFrame]) -> tuple[pd.DataFrame, Array]:
    """Return all the sexes' cells in one table, and which sex each is, as [cell, sex]."""
    cells = pd.concat(by_sex.values(), ignore_index=True)
    return cells, np.repeat(np.eye(len(by_sex)), [len(of_sex) for of_sex in by_sex.values()], axis=0)


def _level(effect: PensionEffect, sex: str, cells: pd.DataFrame) -> Array:
    expected = (cells["exposure"] * cells["reference"]).to_numpy()
    moved = expected * np.exp(effect(sex, cells["log_pension"].to_numpy(), cells["age"].to_numpy()))
    design = np.vander(age_scale(cells["age"].to_numpy()), 2)
    return poisson_regression(design, expected, moved, np.full(2, FREE))[0]


def pension_effect(compared: Compared) -> PensionEffect | None:
    """Fit the effect of the pension, or return None if the file has no pension for each life."""
    banded = {sex: cells for sex, cells in compared.banded.items() if cells["exposure"].sum() > 0}
    if not banded:
        return None
    cells, of_sex = stacked(banded)
    centres = {sex: float(np.average(own["log_pension"], weights=own["exposure"])) for sex, own in banded.items()}
    z, u = cells["log_pension"].to_numpy() - of_sex @ list(centres.values()), age_scale(cells["age"].to_numpy())
    n, apart = len(banded), of_sex - 1 / len(banded)
    design = np.column_stack([z, z * u, z * z, apart * z[:, None], of_sex, of_sex * u[:, None]])
    priors = np.array([*PRIORS, *[SEX_PRIOR] * n, *[FREE] * (2 * n)])
    b, covariance = poisson_regression(
        design, cells["deaths"].to_numpy(), (cells["exposure"] * cells["reference"]).to_numpy(), priors
    )
    slopes = {sex: float(b[0] + b[3 + k] - b[3 : 3 + n].mean()) for k, sex in enumerate(banded)}
    span = float(cells["log_pension"].min()), float(cells["log_pension"].max())
    effect = PensionEffect(
        slopes,
        (float(b[1]), float(b[2])),
        float(b[0]),
        float(np.sqrt(covariance[0, 0])),
        centres,
        span,
        dict.fromkeys(banded, np.zeros(2)),
    )
    return replace(effect, levels={sex: _level(effect, sex, own) for sex, own in banded.items()})


def is_supported(effect: PensionEffect | None) -> bool:
    """Say whether there is an effect, and it is too large to be chance."""
    return effect is not None and effect.is_supported

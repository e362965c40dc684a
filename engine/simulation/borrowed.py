"""A published basis has no uncertainty of its own, so it borrows how far each fitted future strays from its
forecast."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..forecast.projection import LOG_M_RANGE
from ..methods.lifetable import Array
from ..published.basis import Basis
from ..published.improvement import at_every_age
from ..published.tables import MAIN
from .futures import ALL_AGES, Futures


@dataclass(frozen=True)
class Borrowed:
    """Moves a published basis as the fitted futures move, and serves wherever `Futures` do."""

    futures: Futures
    basis: Basis
    taper_ages: tuple[int, int]

    def only(self, batch: slice) -> Self:
        """Gives a batch of these same futures."""
        return replace(self, futures=self.futures.only(batch))

    def scatter_of(self, sex: str, ages: Array) -> Array:
        """A published rate is no observation, and has no scatter."""
        return np.zeros((len(ages), self.futures.paths), np.float32).T

    @cached_property
    def _spread(self) -> Array:
        """Says how much of a move at each fitted age reaches each age of the basis, as [basis age, fitted age]."""
        ages = self.futures.projection.ages
        return at_every_age(np.eye(len(ages)), ages, self.taper_ages).T[self.basis.ages].astype(np.float32)

    def log_m(self, sex: str, year: int, role: str = MAIN, part: slice = ALL_AGES) -> Array:
        projection = self.futures.projection
        own = self.basis.log_m[role][sex][year - self.basis.years[0], part, None].astype(np.float32)
        if year <= projection.last_fitted:
            return np.tile(own, self.futures.paths).T
        key = sex if sex in self.futures.keys else self.futures.keys[0]
        central = projection.series[key].log_m[year - projection.years[0]].astype(np.float32)
        strays = self.futures.log_m(key, year) - central
        return np.clip(own + self._spread[part] @ strays.T, *LOG_M_RANGE).T

"""A published basis has no uncertainty of its own, so it borrows how far each fitted future strays from its
forecast."""

from dataclasses import dataclass

import numpy as np

from ..forecast.projection import LOG_M_RANGE
from ..methods.lifetable import Array
from ..published.basis import Basis
from ..published.improvement import at_every_age
from ..published.tables import MAIN
from .futures import Futures


@dataclass(frozen=True)
class Borrowed:
    """It serves wherever `Futures` do."""

    futures: Futures
    basis: Basis
    taper_ages: tuple[int, int]

    def scatter_of(self, sex: str, ages: Array) -> Array:
        """A published rate is no observation, and has no scatter."""
        return np.zeros((self.futures.paths, len(ages)))

    def log_m(self, sex: str, year: int, role: str = MAIN) -> Array:
        projection, own = self.futures.projection, self.basis.log_m[role][sex][year - self.basis.years[0]]
        if year <= projection.last_fitted:
            return np.tile(own, (self.futures.paths, 1))
        key = next(each for each in (sex, *self.futures.keys) if each in self.futures.keys)
        strays = self.futures.log_m(key, year) - projection.series[key].log_m[year - projection.years[0]]
        return np.clip(own + at_every_age(strays, projection.ages, self.taper_ages)[:, self.basis.ages], *LOG_M_RANGE)

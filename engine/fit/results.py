"""What a fit gives: predictors made of age loadings and time indexes. Surfaces are [year, age]."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..methods.lifetable import Array, m_from_q
from ..methods.models import MODELS, JumpOff, Model

Link = Literal["m", "q", "deaths"]
IndexKind = Literal["period", "cohort", "own", "level"]


@dataclass(frozen=True)
class Index:
    """κ or γ over consecutive years, NaN where it was not estimated.

    A population's `own` index must settle; a `level` only wanders. `support` is each year's weight, or for a cohort
    the number of cells that saw it. `raw` is γ before correction.
    """

    symbol: str
    kind: IndexKind
    times: Array
    values: Array
    support: Array
    raw: Array | None = None
    memory: int | None = None


@dataclass(frozen=True)
class Term:
    loading: Array
    index: str
    by_cohort: bool = False


@dataclass(frozen=True)
class Predictor:
    """η = α + Σ loading·index, which is ln m, ln q, or the logarithm of life-table deaths up to a constant."""

    model: str
    link: Link
    first_age: int
    alpha: Array
    terms: tuple[Term, ...]
    parameters: int
    converged: bool
    jump_off: JumpOff | None = None

    def eta(self, paths: Mapping[str, Array], n_years: int) -> Array:
        """`paths` holds each index's values from its first time on."""
        n_ages = len(self.alpha)
        rows = np.arange(n_years)[:, None]
        eta = np.tile(self.alpha, (n_years, 1))
        for term in self.terms:
            eta += term.loading * paths[term.index][rows + np.arange(n_ages)[::-1] if term.by_cohort else rows]
        return eta

    def log_m(self, eta: Array) -> Array:
        if self.link == "m":
            return eta
        if self.link == "q":
            q = np.exp(np.clip(eta, -40, 0))
        else:
            deaths = np.exp(np.maximum(eta - eta.max(axis=-1, keepdims=True), -300))
            q = (deaths / np.cumsum(deaths[..., ::-1], axis=-1)[..., ::-1])[..., :-1]
        return np.log(m_from_q(q, self.first_age))


@dataclass(frozen=True)
class SeriesFit:
    """`observed` is ln m, NaN where there is none or it is zero; `weights` are those of the fit's cells.

    A `sound` fit converged and did not run away.
    """

    members: tuple[Predictor, ...]
    observed: Array
    weights: Array
    fitted: Array
    deviance: float
    log_likelihood: float
    seconds: float
    sound: bool

    @property
    def parameters(self) -> int:
        return sum(member.parameters for member in self.members)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(np.log((self.weights > 0).sum())) * self.parameters - 2 * self.log_likelihood


@dataclass(frozen=True)
class Fit:
    """`years` run from the first to the last year that has weight.

    `stand_ins` says why Lee-Carter took the place of a blend's member, by that member's model.
    """

    model: str
    years: Array
    ages: Array
    year_weights: Array
    series: dict[str, SeriesFit]
    indexes: dict[str, Index]
    stand_ins: dict[str, str]

    @property
    def models(self) -> list[Model]:
        """Those that were fitted: a blend's members, or the one model."""
        return [MODELS[member.model] for member in next(iter(self.series.values())).members]

    @property
    def counted_years(self) -> Array:
        """The years that are observed and have weight."""
        return np.asarray(self.years[self.year_weights > 0])

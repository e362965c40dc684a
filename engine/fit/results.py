"""What a fit gives: predictors made of age loadings and time indexes. Surfaces are [year, age]."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..methods.anchored import Posterior
from ..methods.lifetable import Array, m_from_q
from ..methods.models import MODELS, JumpOff, Model
from ..scenario.versions import PANDEMIC

Link = Literal["m", "q", "deaths"]
IndexKind = Literal["period", "cohort", "own", "level", "shape", "excess", "time"]


@dataclass(frozen=True)
class Index:
    """κ or γ over consecutive years, NaN where it was not estimated.

    A population's `own` index must settle; a `level` only wanders. The anchored model has indexes that change
    the `shape` of the age curve, the pandemic's `excess`, and `time` itself. `support` is each year's weight, or for a
    cohort the number of cells that saw it. `raw` is γ before correction.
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
    """One product in a predictor: a `loading` at each age, times the index of that name, by year or by cohort."""

    loading: Array
    index: str
    by_cohort: bool = False


@dataclass(frozen=True)
class Predictor:
    """η = α + Σ loading·index, which is ln m, ln q, or the logarithm of life-table deaths up to a constant.

    One that composes a whole life table gives rates at the ages `kept`, and has its group's α too.
    """

    model: str
    link: Link
    first_age: int
    alpha: Array
    terms: tuple[Term, ...]
    parameters: int
    converged: bool
    jump_off: JumpOff | None = None
    kept: slice | None = None
    group_alpha: Array | None = None

    def eta(self, paths: Mapping[str, Array], n_years: int) -> Array:
        """Return η[year, age], from `paths` that hold each index's values from its first time on.

        A cohort effect whose path ends early stays, at each age, as it was in its last year.
        """
        n_ages = len(self.alpha)
        rows = np.arange(n_years)[:, None]
        eta = np.tile(self.alpha, (n_years, 1))
        for term in self.terms:
            path = paths[term.index]
            at = np.minimum(rows, len(path) - n_ages) + np.arange(n_ages)[::-1] if term.by_cohort else rows
            eta += term.loading * path[at]
        return eta

    def log_m(self, eta: Array) -> Array:
        """Turn η[..., age] into ln m."""
        if self.link == "m":
            return eta
        if self.link == "q":
            q = np.exp(np.clip(eta, -40, 0))
        else:
            deaths = np.exp(np.maximum(eta - eta.max(axis=-1, keepdims=True), -300))
            q = (deaths / np.cumsum(deaths[..., ::-1], axis=-1)[..., ::-1])[..., :-1]
        return np.log(m_from_q(q, self.first_age))[..., self.kept or slice(None)]


@dataclass(frozen=True)
class SeriesFit:
    """The fit to one population and sex: a predictor for each member of the model, and how well they fit.

    `observed` is ln m, NaN where there is none or it is zero; `weights` are those of the fit's cells. A `sound` fit
    converged and did not run away.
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
class Anchoring:
    """What the anchored model's forecast rests on.

    `change` is μ(x) at the long-term `rate` and its `taper`, and `widening` scales its uncertainty to how much this
    population's rates have lately moved.
    """

    posterior: Posterior
    rate: float
    change: Array
    taper: Array
    widening: float


@dataclass(frozen=True)
class Fit:
    """A model fitted to every series, with the indexes that the forecast carries on.

    `years` run from the first to the last year that has weight. `stand_ins` says why Lee-Carter took the place of a
    blend's member, by that member's model. `past_rate` is the data's own yearly improvement, if it has a history. With
    `holds_cohorts`, no cohort effect is carried forward.
    """

    model: str
    years: Array
    ages: Array
    year_weights: Array
    series: dict[str, SeriesFit]
    indexes: dict[str, Index]
    stand_ins: dict[str, str]
    past_rate: float | None
    cohorts_observed: bool
    holds_cohorts: bool
    anchoring: Anchoring | None

    @property
    def models(self) -> list[Model]:
        """The models that were fitted: a blend's members, or the one model."""
        return [MODELS[member.model] for member in next(iter(self.series.values())).members]

    @property
    def counted_years(self) -> Array:
        """The years that are observed and have weight."""
        return np.asarray(self.years[self.year_weights > 0])

    @property
    def excess_years(self) -> list[int]:
        """The pandemic's years that are fitted with an excess. There are none if the fit has no excess."""
        has_excess = any(index.kind == "excess" for index in self.indexes.values())
        return [year for year in PANDEMIC if has_excess and year in self.counted_years]

    @property
    def ordinary_years(self) -> Array:
        """The counted years, without those of the pandemic that are fitted with an excess."""
        return np.setdiff1d(self.counted_years, np.array(self.excess_years, int))

    def excess(self, key: str, paths: Mapping[str, Array] | None = None) -> Array:
        """Gives the pandemic's part of a series' ln m[year, age]: in the fitted years, or along the indexes' `paths`.

        Without an excess it is one row of zeros, which stands for every year.
        """
        total = np.zeros((1, len(self.ages)))
        for term in self.series[key].members[0].terms:
            if (index := self.indexes[term.index]).kind == "excess":
                total = total + np.outer(paths[term.index] if paths else index.values, term.loading)
        return total

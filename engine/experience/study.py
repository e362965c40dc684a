"""Sets the fund's deaths against the population's rates, and fits the adjustment between them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.adjustment import DEGREES, FULL_CREDIBILITY, UNADJUSTED, Adjustment, regress
from ..methods.lifetable import Array
from ..methods.likelihood import poisson_likelihood
from ..methods.ungroup import graduate
from ..published.basis import Basis, Reference
from ..read.fund import Fund
from .cells import Compared
from .pension import PensionEffect, fade
from .settings import StudySettings

METHODS = ("none", "ratio", "logit-linear", "logit-quadratic")


@dataclass(frozen=True)
class Option:
    """One method fitted in full, before any allowance for the fund's size."""

    adjustment: Adjustment
    deviance: float
    bic: float


@dataclass(frozen=True)
class Weighed:
    """The adjustments under one weighting. `spread` is d, by which unequal pensions make deaths count for less.

    In `cells`, amounts are scaled so that their deaths vary as Poisson counts do.
    """

    cells: pd.DataFrame
    options: dict[str, Option]
    adjustment: Adjustment
    credibility: float
    spread: float

    @property
    def ratio(self) -> float:
        return self.options["ratio"].adjustment.coefficients[0]

    @property
    def supported(self) -> str:
        return _supported(self.options)


@dataclass(frozen=True)
class SexExperience:
    """The study of one sex, with its adjustments by `lives` and by `amounts`, one of which is `used`.

    `cells` are as in `Compared`, and `reference` has the population's rates.
    """

    cells: pd.DataFrame
    reference: Reference
    lives: Weighed
    amounts: Weighed | None
    used: Weighed

    @property
    def graduated(self) -> pd.DataFrame:
        """The cells' rates by single age."""
        return _graduated(self.cells, self.reference)

    @property
    def actual(self) -> float:
        return float(self.cells["deaths"].sum())

    @property
    def expected(self) -> float:
        return float(self.cells["exposure"] @ self.cells["reference"])

    @property
    def adjustment(self) -> Adjustment:
        return self.used.adjustment

    @property
    def amounts_against_lives(self) -> float:
        """Deaths by amounts, over those that the fund's own rates by lives would give at the same ages."""
        sums = (
            self.cells.groupby("age")[["deaths", "exposure", "amount_deaths", "amount_exposure"]]
            .sum()
            .query("exposure > 0")
        )
        return float(
            sums["amount_deaths"].sum()
            / max((sums["amount_exposure"] * sums["deaths"] / sums["exposure"]).sum(), 1e-300)
        )


@dataclass(frozen=True)
class Experience:
    """A fund's mortality against its reference: the study of each sex, and the effect of the pension.

    There is an `effect` if the file can show one. Members are valued on it only with `by_pension`.
    """

    form: str
    sexes: dict[str, SexExperience]
    compared: Compared
    effect: PensionEffect | None
    by_pension: bool

    @property
    def adjusts(self) -> bool:
        return self.by_pension or any(study.adjustment.method != "none" for study in self.sexes.values())

    def own_factor(self, sex: str, log_pension: Array, ages: Array, reference: Array) -> Array:
        """Return what a member's own pension adds to the adjusted table's ln m.

        It starts from the adjustment by lives, since the one by amounts has the pension's effect in it already.
        """
        if not (self.by_pension and self.effect and sex in self.effect.slopes):
            return np.zeros(np.broadcast_shapes(log_pension.shape, ages.shape))
        study = self.sexes[sex]
        to_lives = np.log(study.lives.adjustment(reference) / study.adjustment(reference))
        return np.asarray(self.effect(sex, log_pension, ages) + to_lives * fade(ages))


def _supported(options: dict[str, Option]) -> str:
    """The simplest method whose BIC is within 2 of the lowest; a smaller gap is no evidence."""
    lowest = min(option.bic for option in options.values())
    return next(method for method, option in options.items() if option.bic <= lowest + 2)


def _graduated(cells: pd.DataFrame, reference: Reference) -> pd.DataFrame:
    """Each year's rates as a quadratic in ln m, weighted by deaths, at single ages."""
    parts = [np.empty((0, 4))]
    table = cells.loc[cells["exposure"] > 0, ["year", "age", "width", "deaths", "exposure"]].to_numpy(float)
    for year in np.unique(table[:, 0]):
        _, first, width, deaths, exposure = table[table[:, 0] == year].T
        if (deaths > 0).sum() >= 3:
            ages = np.arange(first.min(), (first + width).max(), dtype=int)
            m = np.exp(np.clip(graduate(deaths / exposure, deaths, first + width / 2, ages), -20, 0))
            parts.append(np.column_stack([np.full(len(ages), year), ages, m, reference.at(int(year), ages)]))
    return pd.DataFrame(np.vstack(parts), columns=["year", "age", "m", "reference"]).dropna()


def _options(cells: pd.DataFrame, graduated: pd.DataFrame | None) -> dict[str, Option]:
    """By Poisson likelihood, or with `graduated` rates by least squares."""
    reference, deaths, exposure = (cells[name].to_numpy() for name in ("reference", "deaths", "exposure"))
    fits = {"none": UNADJUSTED, "ratio": Adjustment("ratio", (float(deaths.sum() / (exposure @ reference)),))}
    points = reference, deaths, exposure
    if graduated is not None and (cells["width"] > 1).any():  # the paper regresses the graduated rates
        points = graduated["reference"].to_numpy(), graduated["m"].to_numpy(), np.ones(len(graduated))
    for method in DEGREES:
        if (fitted := regress(method, *points, graduated is None)) and fitted.rises:
            fits[method] = fitted
    options = {}
    for method, fitted in fits.items():
        deviance = poisson_likelihood(deaths, np.maximum(exposure * fitted(reference), 1e-12), exposure > 0)[0]
        options[method] = Option(fitted, deviance, deviance + len(fitted.coefficients) * np.log(max(deaths.sum(), 3)))
    return options


def _as_counts(cells: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """The amounts in the place of the lives, and d = Σq·Σq·b² / (Σq·b)²."""
    q, qb, qbb = (
        float(cells[name] @ cells["reference"]) for name in ("exposure", "amount_exposure", "square_exposure")
    )
    as_counts = cells.assign(deaths=cells["amount_deaths"] * qb / qbb, exposure=cells["amount_exposure"] * qb / qbb)
    return as_counts, q * qbb / qb**2


def _weighed(
    cells: pd.DataFrame, spread: float, deaths: float, reference: Reference, settings: StudySettings
) -> Weighed:
    poisson = settings.loss == "poisson"
    options = _options(cells, None if poisson else _graduated(cells, reference))
    wanted = _supported(options) if settings.method == "auto" else settings.method
    wanted_or_simpler = METHODS[: METHODS.index(wanted) + 1]
    method = next(name for name in reversed(wanted_or_simpler) if name in options)
    full = FULL_CREDIBILITY * spread
    credibility = min(1.0, math.sqrt(deaths / full)) if settings.credibility or deaths == 0 else 1.0
    return Weighed(cells, options, options[method].adjustment.believed(credibility), credibility, spread)


def _study(cells: pd.DataFrame, reference: Reference, settings: StudySettings) -> SexExperience:
    deaths = float(cells["deaths"].sum())
    lives, amounts = _weighed(cells, 1.0, deaths, reference, settings), None
    if "amount_exposure" in cells and cells["amount_exposure"].sum() > 0:
        amounts = _weighed(*_as_counts(cells), deaths, reference, settings)
    return SexExperience(
        cells,
        reference,
        lives,
        amounts,
        amounts if amounts and settings.weight == "amounts" else lives,
    )


def study(
    fund: Fund, compared: Compared, effect: PensionEffect | None, basis: Basis, settings: StudySettings
) -> Experience:
    """Fit each sex's adjustment, or refuse a weighting that the fund's file cannot support."""
    if settings.weight == "amounts" and not fund.has_amounts:
        raise LongviewError(
            "The fund's file lacks its pensions, or its deaths and exposure by amounts. Add them, or count by lives.",
            "experience.weight",
        )
    if settings.by_pension and effect is None:
        raise LongviewError(
            "Mortality by pension needs a file with a row and a pension for each life, and with dates. Load one, or "
            "switch this off.",
            "experience.by_pension",
        )
    sexes = {sex: _study(cells, basis.reference[sex], settings) for sex, cells in compared.cells.items()}
    return Experience(fund.form, sexes, compared, effect, settings.by_pension)


def adjusted(log_m: Mapping[str, Array], experience: Experience | None) -> dict[str, Array]:
    """Return the fund's m from the population's ln m, by sex. A sex that was not studied keeps the population's."""
    studied = experience.sexes if experience else {}
    return {sex: studied[sex].adjustment(np.exp(y)) if sex in studied else np.exp(y) for sex, y in log_m.items()}

"""Sets the fund's deaths against the population's rates, and fits the adjustment between them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError, spans
from ..methods.adjustment import DEGREES, FULL_CREDIBILITY, UNADJUSTED, Adjustment, regress
from ..methods.lifetable import Array
from ..methods.likelihood import poisson_likelihood
from ..methods.ungroup import graduate
from ..published.basis import Basis
from ..read.fund import Fund
from ..read.labels import OPEN
from .settings import StudySettings

METHODS = ("none", "ratio", "logit-linear", "logit-quadratic")


@dataclass(frozen=True)
class Option:
    """One method fitted in full, before any allowance for the fund's size."""

    adjustment: Adjustment
    deviance: float
    bic: float


@dataclass(frozen=True)
class SexExperience:
    """`cells` has year, age, width, deaths, exposure, and m as `reference`; `graduated` has the same by single age."""

    cells: pd.DataFrame
    graduated: pd.DataFrame
    options: dict[str, Option]
    adjustment: Adjustment
    credibility: float

    @property
    def actual(self) -> float:
        return float(self.cells["deaths"].sum())

    @property
    def expected(self) -> float:
        return float(self.cells["exposure"] @ self.cells["reference"])

    @property
    def supported(self) -> str:
        """The simplest method whose BIC is within 2 of the lowest; a smaller gap is no evidence."""
        lowest = min(option.bic for option in self.options.values())
        return next(method for method, option in self.options.items() if option.bic <= lowest + 2)


@dataclass(frozen=True)
class Experience:
    """`unmatched` has, by sex, the year of each cell that was left out for lack of a population rate."""

    form: str
    sexes: dict[str, SexExperience]
    unmatched: dict[str, Array]


def _group_rates(reference: pd.DataFrame, cells: pd.DataFrame) -> Array:
    """The reference's central rate over each cell's ages, weighting them as its life table does."""
    m = reference.reindex(index=cells["year"]).to_numpy()
    deaths, lived, alive = np.zeros(len(cells)), np.zeros(len(cells)), np.ones(len(cells))
    rows, width = np.arange(len(cells)), cells["width"].to_numpy()
    for step in range(int(width.max(initial=0))):
        column = cells["age"].to_numpy() + step - reference.columns[0]
        rate = np.where((column >= 0) & (column < m.shape[1]), m[rows, np.clip(column, 0, m.shape[1] - 1)], np.nan)
        years = np.where(step < width, alive / (1 + rate / 2), 0.0)
        died = np.where(step < width, years * rate, 0.0)
        deaths, lived, alive = deaths + died, lived + years, np.maximum(alive - died, 0)
    return deaths / lived


def _graduated(cells: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Each year's rates as a quadratic in ln m, weighted by deaths, at single ages."""
    parts, rates = [np.empty((0, 4))], reference.to_numpy()
    table = cells.loc[cells["exposure"] > 0, ["year", "age", "width", "deaths", "exposure"]].to_numpy(float)
    for year in np.unique(table[:, 0]):
        _, first, width, deaths, exposure = table[table[:, 0] == year].T
        if (deaths > 0).sum() >= 3:
            ages = np.arange(first.min(), (first + width).max(), dtype=int)
            m = np.exp(np.clip(graduate(deaths / exposure, deaths, first + width / 2, ages), -20, 0))
            population = rates[reference.index.get_loc(year), ages - reference.columns[0]]
            parts.append(np.column_stack([np.full(len(ages), year), ages, m, population]))
    return pd.DataFrame(np.vstack(parts), columns=["year", "age", "m", "reference"]).dropna()


def _options(cells: pd.DataFrame, graduated: pd.DataFrame, poisson: bool) -> dict[str, Option]:
    reference, deaths, exposure = (cells[name].to_numpy() for name in ("reference", "deaths", "exposure"))
    fits = {"none": UNADJUSTED, "ratio": Adjustment("ratio", (float(deaths.sum() / (exposure @ reference)),))}
    points = reference, deaths, exposure
    if not poisson and (cells["width"] > 1).any():  # the paper regresses the graduated rates
        points = graduated["reference"].to_numpy(), graduated["m"].to_numpy(), np.ones(len(graduated))
    for method in DEGREES:
        if (fitted := regress(method, *points, poisson)) and fitted.rises:
            fits[method] = fitted
    options = {}
    for method, fitted in fits.items():
        deviance = poisson_likelihood(deaths, np.maximum(exposure * fitted(reference), 1e-12), exposure > 0)[0]
        options[method] = Option(fitted, deviance, deviance + len(fitted.coefficients) * np.log(max(deaths.sum(), 3)))
    return options


def _study(cells: pd.DataFrame, reference: pd.DataFrame, settings: StudySettings) -> SexExperience:
    graduated = _graduated(cells, reference)
    options = _options(cells, graduated, settings.loss == "poisson")
    method = next(each for each in reversed(METHODS[: METHODS.index(settings.method) + 1]) if each in options)
    deaths = float(cells["deaths"].sum())
    credibility = min(1.0, math.sqrt(deaths / FULL_CREDIBILITY)) if settings.credibility or deaths == 0 else 1.0
    return SexExperience(cells, graduated, options, options[method].adjustment.believed(credibility), credibility)


def _compared(fund: Fund, basis: Basis, settings: StudySettings) -> pd.DataFrame:
    """The fund's cells within the chosen ages and years, with both sexes added up if the table needs that."""
    frame = fund.frame
    if "total" in basis.sexes and "total" not in set(frame["sex"]):
        both = frame.groupby(["year", "age", "width"], as_index=False)[["deaths", "exposure"]].sum()
        frame = pd.concat([frame, both.assign(sex="total")])
    inside = (frame["width"] != OPEN) & (frame["age"] >= settings.ages[0])
    inside &= frame["age"] + frame["width"] - 1 <= settings.ages[1]
    if settings.years:
        inside &= frame["year"].between(*settings.years)
    return frame[inside & (frame["exposure"] + frame["deaths"] > 0)]


def _no_overlap(fund: Fund, basis: Basis, settings: StudySettings) -> LongviewError:
    frame, years = fund.frame, f", in {settings.years[0]}–{settings.years[1]}" if settings.years else ""
    return LongviewError(
        f"The fund and the population do not overlap. The fund covers {', '.join(dict.fromkeys(frame['sex']))} "
        f"aged {frame['age'].min()}–{frame['age'].max()} in {spans(frame['year'])}; the comparison covers "
        f"{', '.join(basis.sexes)} aged {settings.ages[0]}–{settings.ages[1]} from "
        f"{basis.reference[basis.sexes[0]].index[0]}{years}. "
        "Choose other ages or years, or other population data.",
        "experience.ages",
    )


def study(fund: Fund, basis: Basis, settings: StudySettings) -> Experience:
    frame, sexes, unmatched = _compared(fund, basis, settings), {}, {}
    for sex in basis.sexes:
        cells, reference = frame[frame["sex"] == sex].drop(columns="sex"), basis.reference[sex]
        cells = cells.assign(reference=_group_rates(reference, cells))
        matched = cells["reference"].notna()
        if cells["exposure"][matched].sum() > 0:
            sexes[sex] = _study(cells[matched], reference, settings)
            unmatched[sex] = cells["year"][~matched].to_numpy()
    if not sexes:
        raise _no_overlap(fund, basis, settings)
    return Experience(fund.form, sexes, unmatched)


def adjusted(log_m: Mapping[str, Array], experience: Experience | None) -> dict[str, Array]:
    """The fund's m, from the population's ln m, by sex."""
    studied = experience.sexes if experience else {}
    return {sex: studied[sex].adjustment(np.exp(y)) if sex in studied else np.exp(y) for sex, y in log_m.items()}
